"""The channel's current and charges as functions of its terminal voltages. The netlists print exactly these.

All is for an n-type device. The tables are functions of two voltages that stay the same when source and drain change
places, so the channel is symmetric, and smooth through vds = 0.
"""

from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.table.surface import ABOVE, Curve, Plane, Surface


@dataclass(frozen=True)
class Folding:
    rounding: float
    """In volts: how near to vds = 0 the roles of source and drain blend."""
    body_effect: float = 0.0

    def __call__(self, vgs: Real, vds: Real, vbs: Real | float = 0.0) -> tuple[Real, Real]:
        """The drive, which is the gate's voltage over the lower of source and drain, and the span between those two.

        span = √(vds² + rounding²)
        drive = vgs + lift + body_effect (vbs + lift), where lift = (span - vds) / 2 ≈ max(-vds, 0)
        """
        span = np.sqrt(vds * vds + self.rounding**2)
        lift = (span - vds) / 2
        return vgs + lift + self.body_effect * (vbs + lift), span

    def unfolded(self, drive: Real, span: Real) -> tuple[Real, Real]:
        """A vgs and a positive vds that give these at vbs = 0."""
        vds = np.sqrt(np.maximum(span**2 - self.rounding**2, (self.rounding / 10) ** 2))
        return drive - self(0 * vds, vds)[0], vds


def saturation_span(plane: Plane) -> float:
    """The span at which a table that levels off appears to have stopped."""
    return float(plane.second.bounds[-2:].mean())


def saturating(plane: Plane, vds: Real, span: Real) -> Real:
    """vds inside the table, and a constant far beyond it."""
    return vds / (1 + Curve.basis(plane.second, ABOVE)(span) / saturation_span(plane))


@dataclass(frozen=True, eq=False)
class Relaxation:
    """What changes the current only for a while: heat, and traps. With "slow" for a low-pass of this ``time``,

        Id = I(drive + shift(slow drive, slow span) (span - slow span), span) exp(level - slow level)

    At DC that is I itself. It only scales the current and moves the gate, so it stays passive, and zero at vds = 0.
    """

    time: float
    level: Surface
    shift: Surface


@dataclass(frozen=True, eq=False)
class Current:
    """vds times a conductance that is tabulated by its logarithm: zero at vds = 0, and never a source of power.

    Id = `saturating`(vds) exp(log_conductance(drive, span)) Π (1 + growth ramp), with a ramp above each axis.
    """

    folding: Folding
    log_conductance: Surface
    growth: tuple[float, float]
    """Beyond the greatest drive and the greatest span, the current rises by these shares for each volt."""
    relaxations: tuple[Relaxation, ...] = ()
    log_noise: Surface | None = None
    """The channel's noise current has the density 4kT exp(log_conductance + log_noise). The first release had none."""

    def noise_conductance(self, vgs: Real, vds: Real, vbs: Real) -> Real:
        point = self.folding(vgs, vds, vbs)
        return np.exp(self.log_conductance(*point) + self.log_noise(*point)) if self.log_noise else 0 * vds

    def __call__(self, vgs: Real, vds: Real, vbs: Real, rest: tuple[Real, Real] | None = None) -> Real:
        """At DC; or just after a step from ``rest``, a vgs and a vds at which the slow states still stand."""
        drive, span = self.folding(vgs, vds, vbs)
        plane, gain = self.log_conductance.plane, np.zeros(1)
        if rest:
            folding = Folding(self.folding.rounding)
            now, then = folding(vgs, vds), folding(*rest)
            for relaxation in self.relaxations:
                drive = drive + relaxation.shift(*then) * (span - then[1])
                gain = gain + relaxation.level(*now) - relaxation.level(*then)
        current = saturating(plane, vds, span) * np.exp(self.log_conductance(drive, span) + gain)
        for growth, axis, volts in zip(self.growth, plane.axes, (drive, span), strict=True):
            current = current * (1 + growth * Curve.basis(axis, ABOVE)(volts))
        return current


@dataclass(frozen=True, eq=False)
class Charges:
    """The source holds minus the sum of the gate's and the drain's charges."""

    folding: Folding
    gate: Surface
    partition: Surface
    """What the drain holds beyond half of the gate's opposite charge, at a positive vds."""
    asymmetry: float
    """A plain capacitance from gate to source, of either sign: Cgs - Cgd at vds = 0."""
    log_resistance: Surface
    """Of the gate resistor, through which the charges arrive."""

    def __call__(self, vgs: Real, vds: Real) -> Real:
        """The gate's charge and the drain's: Qg = gate + asymmetry vgs, Qd = (vds / span) partition - gate / 2."""
        drive, span = self.folding(vgs, vds)
        gate = self.gate(drive, span)
        return np.array([gate + self.asymmetry * vgs, vds / span * self.partition(drive, span) - gate / 2])

    def resistance(self, vgs: Real, vds: Real) -> Real:
        return np.exp(self.log_resistance(*self.folding(vgs, vds)))
