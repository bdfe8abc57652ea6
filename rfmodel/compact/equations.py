"""Kirchhoff's equations of a compact model in its network: their solution, and its sensitivity to the parameters."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Index, Real
from rfmodel.circuit import PINS
from rfmodel.compact.network import Network
from rfmodel.compact.operating_points import INNER, B, NearbyPoints, OperatingPoints
from rfmodel.simulators.osdi import layout
from rfmodel.simulators.osdi.instance import Biases, Instance
from rfmodel.simulators.osdi.module import Refused

_NEVER_ZERO = 1e-13  # volts of vbs: at exactly zero, the compiled BSIM4 loses its junctions' capacitance
_LEAK = 1e-18  # siemens, so that a node which only capacitors hold has a DC voltage
_MOST_STEPS = 100
_FIRST_REACH = 0.5  # volts: the longest first step
_REPEATED = 0.02  # of a step
_DC = layout.IN_DC | layout.CURRENTS
_AC = layout.IN_AC | layout.CURRENTS | layout.CONDUCTANCES | layout.CAPACITANCES
_NOISE = _AC | layout.IN_NOISE | layout.NOISE


class _Stride:
    """How far each bias goes along its Newton step.

    A step is cut to a reach, which doubles while the steps keep their direction, and halves when they turn. A step
    that repeats the last is stretched, since Newton's method comes down a diode's exponential by only kT/q at a time.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._last = np.zeros(shape)
        self._reach, self._stretch = np.full(shape[0], _FIRST_REACH), np.ones(shape[0])

    def taken(self, step: Real, length: Real, rows: Index) -> Real:
        """``length`` is each step's greatest entry."""
        last = self._last[rows]
        reach = self._reach[rows] * 2 ** np.sign((step * last).sum(axis=1))
        reach = np.minimum(reach, np.maximum(2 * length, _FIRST_REACH))
        repeats = np.abs(step - last).max(axis=1, initial=0) < _REPEATED * length
        stretch = np.where(repeats & (length < reach), 2 * self._stretch[rows], 1)
        self._last[rows], self._reach[rows], self._stretch[rows] = step, reach, stretch
        return step * (stretch * reach / np.maximum(stretch * length, reach))[:, None]


class Equations:
    """F(v) = G v + I(v), which is zero at every inner node. G is the network's, and I(v) the core's currents."""

    def __init__(self, network: Network, values: Mapping[str, float], core: Instance) -> None:
        self.network, self.values, self.core = network, values, core
        self.size = network.size + core.count - len(network.terminals)
        self.nodes = np.array([*network.terminals, *range(network.size, self.size)])
        """The place of each of the core's nodes among the unknowns."""
        self.conductances, self.capacitances = network.matrices(values, self.size)

    def changed(self, changes: Mapping[str, float]) -> "Equations":
        """With other values for these elements and parameters."""
        parameters = {name: value for name, value in changes.items() if name not in self.network.names}
        core = self.core.changed(parameters) if parameters else self.core
        if core.collapsed != self.core.collapsed:
            raise Refused("the change adds or removes one of its nodes")
        if len(parameters) < len(changes):
            return Equations(self.network, {**self.values, **changes}, core)
        twin = copy(self)
        twin.core = core
        return twin

    def biases(self, voltages: Real, flags: int) -> Biases:
        """What the core sees of these voltages."""
        at_core = voltages[:, self.nodes]
        if len(self.network.terminals) > B:
            at_core[:, B] += _NEVER_ZERO
        return Biases(self.core.module, at_core, flags)

    def _with_core(self, of_network: Real, of_core: Real) -> Real:
        """The sum of the two matrices, at each bias."""
        total = np.repeat(of_network[None], len(of_core), axis=0)
        total[:, self.nodes[:, None], self.nodes] += of_core
        return total

    def linearised(self, voltages: Real) -> tuple[Real, Real]:
        """F and dF/dv at DC."""
        stamps = self.core.stamps(self.biases(voltages, _DC | layout.CONDUCTANCES))
        currents = voltages @ self.conductances
        currents[:, self.nodes] += stamps.currents
        jacobian = self._with_core(self.conductances, stamps.conductances)
        inner = np.arange(len(PINS), self.size)
        jacobian[:, inner, inner] += _LEAK
        return currents, jacobian

    def small_signal(self, voltages: Real, noise_at: Sequence[float]) -> tuple[Real, Real, Real]:
        """G, C and the densities of the noise sources, as the model gives them in an AC or a noise analysis."""
        stamps = self.core.stamps(self.biases(voltages, _NOISE if noise_at else _AC), noise_at)
        thermal = self.network.densities(self.values, self.core.kelvin)
        densities = np.concatenate([stamps.noise, np.tile(thermal, (len(voltages), len(noise_at), 1))], axis=-1)
        conductances = self._with_core(self.conductances, stamps.conductances)
        inner = np.arange(len(PINS), self.size)
        conductances[:, inner, inner] += _LEAK
        return conductances, self._with_core(self.capacitances, stamps.capacitances), densities

    @property
    def source_nodes(self) -> Index:
        """The two nodes of each noise source. Ground is -1."""
        return np.vstack([np.append(self.nodes, -1)[self.core.source_nodes], self.network.source_nodes])

    def first_guess(self, pins: Real) -> Real:
        """Each inner node is at the voltage of the pin that it follows in the unbiased device, if there is one."""
        voltages = np.zeros((len(pins), self.size))
        voltages[:, : len(PINS)] = pins
        is_voltage = np.arange(self.size) < self.network.node_count
        is_kept = self.core.mapping < self.core.count
        is_voltage[self.nodes[self.core.mapping[is_kept]]] = self.core.module.is_voltage[is_kept]
        jacobian = self.conductances + _LEAK * np.eye(self.size)
        with suppress(Refused):
            jacobian = np.nan_to_num(self.linearised(np.zeros((1, self.size)))[1][0])
        shares = -np.linalg.solve(jacobian[INNER, INNER], jacobian[INNER, : len(PINS)])
        follows = (shares > 0.5) & (shares == shares.max(axis=1, keepdims=True)) & is_voltage[INNER, None]
        voltages[:, INNER] = pins @ follows.T
        return voltages

    def newton(self, guess: Real, tolerance: float) -> tuple[Real, Real, Real]:
        """The voltages, the currents into the pins, and dF/dv. A bias is done when its step is under ``tolerance``."""
        voltages, count = guess.copy(), len(guess)
        at_pins, jacobians = np.empty((count, len(PINS))), np.empty((count, self.size, self.size))
        stride, active = _Stride(guess[:, INNER].shape), np.arange(count)
        for _ in range(_MOST_STEPS):
            currents, jacobian = self.linearised(voltages[active])
            step = -np.linalg.solve(jacobian[:, INNER, INNER], currents[:, INNER, None])
            at_pins[active] = (currents + (jacobian[:, :, INNER] @ step)[..., 0])[:, : len(PINS)]
            if not np.isfinite(at_pins[active]).all():
                raise Refused("its equations are not finite")
            jacobians[active], step = jacobian, step[..., 0]
            length = np.abs(step).max(axis=1, initial=0)
            voltages[active, INNER] += stride.taken(step, length, active)
            active = active[length > tolerance * np.abs(voltages[active]).max(axis=1, initial=1)]
            if not len(active):
                return voltages, at_pins, jacobians
        raise Refused("no operating point was found")

    def solved(
        self, pins: Real, with_charges: bool, noise_at: Sequence[float], tolerance: float, guess: Real | None
    ) -> "Solution":
        """See `Transistor.solve`."""
        if guess is None or guess.shape != (len(pins), self.size):
            guess = self.first_guess(pins)
        voltages, currents, jacobian = self.newton(guess, tolerance)
        conductances, capacitances, densities = jacobian, np.zeros(0), np.zeros(0)
        if with_charges:
            conductances, capacitances, densities = self.small_signal(voltages, noise_at)
            if not np.isfinite(conductances + capacitances).all():
                raise Refused("its equations are not finite")
        return Solution(
            voltages, currents, conductances, capacitances, self.source_nodes, densities, self, jacobian, noise_at
        )


@dataclass(frozen=True, eq=False)
class Solution(OperatingPoints):
    """Operating points that still know their equations."""

    equations: Equations
    jacobian: Real
    """dF/dv at DC."""
    noise_at: Sequence[float]

    def nudged(self, changes: Sequence[Mapping[str, float]]) -> NearbyPoints:
        """These points, then those with each small change of values, to first order. A refused change gives NaN.

        No Newton iteration is needed: a change leaves the currents ΔF at the old voltages, so the inner nodes move by
        Δv = -Jii⁻¹ ΔFi, and the pins' currents by ΔFp + Jpi Δv.
        """
        neighbours, imbalance = self._imbalances(changes)
        shifts = -np.linalg.inv(self.jacobian[:, INNER, INNER]) @ imbalance[..., INNER].transpose(1, 2, 0)
        through_inner_nodes = (self.jacobian[:, : len(PINS), INNER] @ shifts).transpose(2, 0, 1)
        currents = self.currents + imbalance[..., : len(PINS)] + through_inner_nodes
        voltages = np.repeat(self.voltages[None], len(imbalance), axis=0)
        voltages[..., INNER] += shifts.transpose(2, 0, 1)
        if not self.capacitances.size:
            nothing = np.zeros(0)
            return NearbyPoints(voltages, currents, nothing, nothing, self.source_nodes, nothing)
        conductances, capacitances, densities = (
            np.repeat(array[None], len(imbalance), axis=0)
            for array in (self.conductances, self.capacitances, self.densities)
        )
        for row, equations in neighbours.items():
            try:
                conductances[row], capacitances[row], densities[row] = equations.small_signal(
                    voltages[row], self.noise_at
                )
            except Refused:
                currents[row] = np.nan
        is_refused = np.isnan(currents).any(axis=(1, 2))
        conductances[is_refused] = densities[is_refused] = np.nan
        return NearbyPoints(voltages, currents, conductances, capacitances, self.source_nodes, densities)

    def _imbalances(self, changes: Sequence[Mapping[str, float]]) -> tuple[dict[int, Equations], Real]:
        """The equations of each row that the model accepts; and ΔF, ``[row, bias, node]``."""
        base = self.equations
        biases = base.biases(self.voltages, _DC)
        core_currents = base.core.currents(biases)
        neighbours: dict[int, Equations] = {}
        of_core = np.zeros((1 + len(changes), *core_currents.shape))
        imbalance = np.zeros((1 + len(changes), *self.voltages.shape))
        for row, change in enumerate(changes, 1):
            try:
                equations = base.changed(change)
                if equations.core is not base.core:
                    of_core[row] = equations.core.currents(biases) - core_currents
            except Refused:
                imbalance[row] = np.nan
                continue
            if equations.conductances is not base.conductances:
                imbalance[row] = self.voltages @ (equations.conductances - base.conductances)
            neighbours[row] = equations
        imbalance[..., base.nodes] += of_core
        return neighbours, imbalance
