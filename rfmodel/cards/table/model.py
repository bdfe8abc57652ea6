"""The large-signal card, and what a simulator should find when it biases it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, PerBias, Real
from rfmodel.cards.table.channel import Charges, Current, Folding
from rfmodel.cards.table.gate import GateDiode
from rfmodel.cards.table.network import GATE_RESISTANCE, Network
from rfmodel.cards.table.surface import Curve, slope
from rfmodel.circuit import (
    Circuit,
    Conductance,
    Element,
    NoiseCurrent,
    Transcapacitance,
    Transconductance,
    s_parameters,
)
from rfmodel.circuit.elements import SlowTransconductance
from rfmodel.messages import Notice
from rfmodel.scoring.scores import Score

FORMAT_VERSION = 3
"""Of ``large_signal.json``. Version 2 added the relaxations, the noise and the gate's current. Version 3 adds the
scores, and its SPICE netlist is guarded against Newton's overshoots."""
CONDUCTANCES = ("dId/dvgs", "dId/dvds", "dId/dvbs")
CAPACITANCES = ("dQg/dvgs", "dQg/dvds", "dQd/dvgs", "dQd/dvds")
_DIODES, _NOISE = ("dIg/dvgs", "dIg/dvgd"), "channel noise"
_HALVINGS = 12
_NEWTON_STEPS = 4


def relaxation_names(number: int) -> tuple[str, str, str]:
    """Of what it adds to gm and to gds above its corner, and of its time."""
    return f"gm of relaxation {number}", f"gds of relaxation {number}", f"time of relaxation {number}"


@dataclass(frozen=True, eq=False)
class Conduction:
    """All of the card but the channel's charges, as an n-type device with source and body grounded."""

    network: Network
    current: Current
    junctions: Mapping[str, Curve]
    """By element, the charge on its first node against its voltage."""
    gate: GateDiode | None = None

    def drain_current(self, vgs: Real, vds: Real, rest: tuple[Real, Real] | None = None) -> Real:
        """Solves Id = I(vgs - Rs Id, vds - (Rd + Rs) Id, -Rs Id), which lies between 0 and vds / (Rd + Rs).

        That is the channel's; ``rest`` is as for `Current`. By bisection, then Newton's method inside the bracket.
        """

        def excess(current: Real) -> Real:
            return current - self.current(*self.network.controls(vgs, vds, current), rest)

        resistance = sum(self.network.series)
        if not resistance:
            return self.current(vgs, vds, 0 * vds, rest)
        low, high = np.sort([0 * vds, vds / resistance], axis=0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = np.where(excess(middle) > 0, [low, middle], [middle, high])
        current = (low + high) / 2
        for _ in range(_NEWTON_STEPS):
            current = np.clip(current - excess(current) / slope(excess, [current], [1]), low, high)
        return current

    def linearised(self, vgs: Real, vds: Real) -> tuple[dict[str, PerBias], tuple[Real, Real]]:
        """The values for `circuit` that do not come from the charges, and the intrinsic vgs and vds."""
        current = self.drain_current(vgs, vds)
        controls, volts = self.network.controls(vgs, vds, current), self.network.voltages(vgs, vds, current)
        values: dict[str, PerBias] = dict(self.network.values)
        values |= {
            name: slope(self.current, controls, step) for name, step in zip(CONDUCTANCES, np.eye(3), strict=True)
        }
        for e in self.network.junctions:
            values[e.parameter] = slope(self.junctions[e.name], [volts[e.a] - volts[e.b]], [1]) / e.scale
        if self.gate:
            for side, (name, across) in enumerate(zip(_DIODES, (vgs, vgs - vds), strict=True)):
                values[name] = slope(partial(self.gate, side=side), [across], [1])
        folding = Folding(self.current.folding.rounding)
        drive, span = folding(*controls[:2])
        span_by_vds = controls[1] / span
        for k, relaxation in enumerate(self.current.relaxations):
            by_drive, by_span = (slope(relaxation.level, (drive, span), step) for step in np.eye(2))
            by_vds = by_drive * (span_by_vds - 1) / 2 + by_span * span_by_vds
            moved = values[CONDUCTANCES[0]] * relaxation.shift(drive, span) * span_by_vds
            gm, gds, time = relaxation_names(k)
            values |= {gm: current * by_drive, gds: current * by_vds + moved, time: relaxation.time}
        if self.current.log_noise:
            values[_NOISE] = self.current.noise_conductance(*controls)
        return values, controls[:2]

    @property
    def circuit(self) -> Circuit:
        """The network with the channel's derivatives in it, in common source."""
        n = self.network
        flows = [(a, plus) for a in (n.gate, n.drain) for plus in (n.gate, n.drain)]
        channel: list[Element] = [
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
        for k in range(len(self.current.relaxations)):  # each is a high-pass: all of it, less its low-pass
            *names, time = relaxation_names(k)
            for name, plus in zip(names, (n.gate, n.drain), strict=True):
                ends = n.drain, n.source, plus, n.source
                channel += [
                    Transconductance(name, *ends),
                    SlowTransconductance(f"{name} slow", *ends, time, follows=name, scale=-1),
                ]
        if self.gate:
            channel += [Conductance(name, "g", pin) for name, pin in zip(_DIODES, "sd", strict=True)]
        if self.current.log_noise:
            channel.append(NoiseCurrent(_NOISE, n.drain, n.source))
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
    """What is doubtful. Before format version 3, also its errors in words."""
    scores: tuple[Score, ...] = ()
    format_version: int = FORMAT_VERSION
    """Tables that an earlier release saved print as they did then, so that its netlists can be proofread."""

    def drain_current(self, vgs: ArrayLike, vds: ArrayLike) -> Real:
        """Into the drain's pin, at DC."""
        gate, drain = self._n_type(vgs, vds)
        diode = self.conduction.gate
        return self.polarity * (self.conduction.drain_current(gate, drain) - (diode(gate - drain, 1) if diode else 0))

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
