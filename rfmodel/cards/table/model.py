"""The large-signal card, and what a simulator should find when it biases it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, PerBias, Real
from rfmodel.cards.table.channel import Charges, Current
from rfmodel.cards.table.network import GATE_RESISTANCE, Network
from rfmodel.cards.table.surface import Curve, slope
from rfmodel.circuit import Circuit, Transcapacitance, Transconductance, s_parameters
from rfmodel.messages import Notice

CONDUCTANCES = ("dId/dvgs", "dId/dvds", "dId/dvbs")
CAPACITANCES = ("dQg/dvgs", "dQg/dvds", "dQd/dvgs", "dQd/dvds")
_HALVINGS = 12
_NEWTON_STEPS = 4


@dataclass(frozen=True, eq=False)
class Conduction:
    """All of the card but the channel's charges, as an n-type device with source and body grounded."""

    network: Network
    current: Current
    junctions: Mapping[str, Curve]
    """By element, the charge on its first node against its voltage."""

    def drain_current(self, vgs: Real, vds: Real) -> Real:
        """Solves Id = I(vgs - Rs Id, vds - (Rd + Rs) Id, -Rs Id), which lies between 0 and vds / (Rd + Rs).

        By bisection, then Newton's method inside the bracket.
        """

        def excess(current: Real) -> Real:
            return current - self.current(*self.network.controls(vgs, vds, current))

        resistance = sum(self.network.series)
        if not resistance:
            return self.current(vgs, vds, 0 * vds)
        low, high = np.sort([0 * vds, vds / resistance], axis=0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = np.where(excess(middle) > 0, [low, middle], [middle, high])
        current = (low + high) / 2
        for _ in range(_NEWTON_STEPS):
            current = np.clip(current - excess(current) / slope(excess, [current], [1]), low, high)
        return current

    def linearised(self, vgs: Real, vds: Real) -> tuple[dict[str, PerBias], tuple[Real, Real]]:
        """The values for `circuit` that do not come from the charges, and the channel's own vgs and vds."""
        current = self.drain_current(vgs, vds)
        controls, volts = self.network.controls(vgs, vds, current), self.network.voltages(vgs, vds, current)
        values: dict[str, PerBias] = dict(self.network.values)
        values |= {
            name: slope(self.current, controls, step) for name, step in zip(CONDUCTANCES, np.eye(3), strict=True)
        }
        for e in self.network.junctions:
            values[e.parameter] = slope(self.junctions[e.name], [volts[e.a] - volts[e.b]], [1]) / e.scale
        return values, controls[:2]

    @property
    def circuit(self) -> Circuit:
        """The network with the channel's derivatives in it, in common source."""
        n = self.network
        flows = [(a, plus) for a in (n.gate, n.drain) for plus in (n.gate, n.drain)]
        channel = [
            *(
                Transconductance(name, n.drain, n.source, plus, n.source)
                for name, plus in zip(CONDUCTANCES, (n.gate, n.drain, n.body), strict=True)
                if plus != n.source
            ),
            *(
                Transcapacitance(name, a, n.source, plus, n.source, scale=-1)
                for name, (a, plus) in zip(CAPACITANCES, flows, strict=True)
            ),
        ]
        return n.circuit.adding(channel).seen_from("g", "d")


@dataclass(frozen=True, eq=False)
class LargeSignal:
    """Its methods take the voltages at the pins as a simulator would, with source and body grounded."""

    polarity: int
    """1 for an n-type device, -1 for a p-type one."""
    conduction: Conduction
    charges: Charges
    vgs_range: tuple[float, float]
    vds_range: tuple[float, float]
    capacitance: float
    """A typical one, by which a netlist turns charges into voltages."""
    notices: tuple[Notice, ...] = ()
    """Its errors at the measured biases, and what is doubtful."""

    def drain_current(self, vgs: ArrayLike, vds: ArrayLike) -> Real:
        return self.polarity * self.conduction.drain_current(*self._n_type(vgs, vds))

    def values(self, vgs: ArrayLike, vds: ArrayLike) -> dict[str, PerBias]:
        """The elements of ``conduction.circuit`` at each operating point."""
        values, controls = self.conduction.linearised(*self._n_type(vgs, vds))
        by_vgs, by_vds = (slope(self.charges, controls, step) for step in np.eye(2))
        capacitances = dict(zip(CAPACITANCES, (by_vgs[0], by_vds[0], by_vgs[1], by_vds[1]), strict=True))
        return values | capacitances | {GATE_RESISTANCE: self.charges.resistance(*controls)}

    def s_parameters(self, vgs: ArrayLike, vds: ArrayLike, frequency: ArrayLike) -> Complex:
        """``[bias, frequency, port, port]``, with the gate at the first port and the drain at the second."""
        return s_parameters(self.conduction.circuit, self.values(vgs, vds), frequency)

    def _n_type(self, vgs: ArrayLike, vds: ArrayLike) -> list[Real]:
        return [self.polarity * volts for volts in np.broadcast_arrays(np.atleast_1d(vgs), np.asarray(vds, float))]
