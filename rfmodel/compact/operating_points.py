"""A transistor at its biases: the currents, and the admittance and noise of the small-signal circuit there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Complex, Index, Real
from rfmodel.circuit import PINS
from rfmodel.deembed.noise import chain_from_y_form, parameters_from_chain
from rfmodel.measurement import NoiseParameters

D, G, S, B = range(4)
COMMON_SOURCE = (G, D)
INNER = slice(len(PINS), None)
"""The nodes that are not pins."""


@dataclass(frozen=True, eq=False)
class OperatingPoints:
    """Arrays run over the biases, then over the nodes: the pins, the network's, and the core's."""

    voltages: Real
    currents: Real
    """Into the pins."""
    conductances: Real
    capacitances: Real
    source_nodes: Index
    densities: Real
    """Of the noise sources, ``[bias, frequency, source]``."""

    def admittance(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> Complex:
        """``[bias, frequency, port, port]``, with the other pins at AC ground."""
        return _reduced(_nodal_admittance(self.conductances, self.capacitances, frequency, ports), len(ports))[0]

    def noise_currents(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> tuple[Complex, Complex]:
        """Y, and the correlation of the short-circuit noise currents, at the frequencies that were solved for."""
        y, transfer = _reduced(_nodal_admittance(self.conductances, self.capacitances, frequency, ports), len(ports))
        nodes = self.voltages.shape[-1]
        from_nodes = np.zeros((*transfer.shape[:-1], nodes + 1), complex)  # the last is ground
        from_nodes[..., _kept(ports, nodes)] = transfer
        gains = from_nodes[..., self.source_nodes[:, 0]] - from_nodes[..., self.source_nodes[:, 1]]
        return y, gains * np.abs(self.densities)[..., None, :] @ gains.conj().mT

    def noise_parameters(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> NoiseParameters:
        y, correlation = self.noise_currents(frequency, ports)
        with np.errstate(all="ignore"):
            return parameters_from_chain(frequency, chain_from_y_form(correlation, y))


@dataclass(frozen=True, eq=False)
class NearbyPoints(OperatingPoints):
    """With a leading axis over sets of parameters that differ little from the first."""

    def admittance(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> Complex:
        """To first order, Y = T (G + jωC) U: only the first set's T and U are solved for (the adjoint method)."""
        y = _nodal_admittance(self.conductances[0], self.capacitances[0], frequency, ports)
        (first, to_ports), (_, from_ports) = _reduced(y, len(ports)), _reduced(y.mT, len(ports))
        sets, biases, nodes, _ = self.conductances.shape
        kept = _kept(ports, nodes)
        entries = (nodes * kept[:, None] + kept).ravel()
        weights = np.einsum("bfpm,bfqn->bmnfpq", to_ports, from_ports, order="C").reshape(biases, len(entries), -1)

        def projected(matrices: Real) -> Complex:
            used = matrices.reshape(sets, biases, -1).take(entries, axis=-1)
            sums = ((used - used[0]).swapaxes(0, 1) @ weights.view(float)).view(complex)
            return sums.reshape(biases, sets, *first.shape[1:]).swapaxes(0, 1)

        jw = 2j * np.pi * frequency[:, None, None]
        return first + projected(self.conductances) + jw * projected(self.capacitances)


def _kept(ports: Sequence[int], nodes: int) -> Index:
    """The ports, then the inner nodes."""
    return np.array([*ports, *range(len(PINS), nodes)])


def _nodal_admittance(conductances: Real, capacitances: Real, frequency: Real, ports: Sequence[int]) -> Complex:
    """G + jωC, as ``[..., frequency, node, node]``, over the ports and the inner nodes."""
    kept = _kept(ports, conductances.shape[-1])
    y = np.empty((*conductances.shape[:-2], len(frequency), len(kept), len(kept)), complex)
    y.real = conductances[..., None, kept[:, None], kept]
    y.imag = 2 * np.pi * frequency[:, None, None] * capacitances[..., None, kept[:, None], kept]
    return y


def _reduced(y: Complex, ports: int) -> tuple[Complex, Complex]:
    """Ypp - Ypi Yii⁻¹ Yip; and T = [1, -Ypi Yii⁻¹], which takes a current at any node to the shorted ports."""
    transfer = np.empty_like(y[..., :ports, :])
    transfer[..., :ports] = np.eye(ports)
    transfer[..., ports:] = -np.linalg.solve(y[..., ports:, ports:].mT, y[..., :ports, ports:].mT).mT
    return np.einsum("...pn,...nq->...pq", transfer, y[..., :ports]), transfer
