"""The limits of a process specification, and the figures that they are set on."""

from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.library.sections import FAST, SLOW, TYPICAL
from rfmodel.scoring.currents import THRESHOLD_CURRENT, threshold
from rfmodel.units import engineering

FIGURES = ("vth", "vth_gm", "id")
VTH_TOLERANCE, CURRENT_TOLERANCE = 5e-3, 0.02
"""Within these a target is met: in volts, and relative."""


@dataclass(frozen=True)
class Target:
    """One line of the specification, at 27 C and vbs = 0. Voltages and currents have their signs at the pins."""

    figure: str
    w: float
    """The total width."""
    l: float  # noqa: E741
    vds: float
    slow: float
    fast: float
    typical: float | None = None
    vgs: float | None = None
    """For ``id``."""
    nf: int = 1

    @property
    def is_current(self) -> bool:
        """Otherwise it is a threshold voltage."""
        return self.figure == "id"

    def limit(self, speed: str) -> float | None:
        """None for a typical value that was not given."""
        return {SLOW: self.slow, TYPICAL: self.typical, FAST: self.fast}[speed]

    def fault(self, polarity: int) -> str:
        """Why its signs or its limits cannot hold for a transistor of this polarity. Empty if they can."""
        kind, sign = ("an NMOS", "above") if polarity > 0 else ("a PMOS", "below")
        limits = [limit for limit in (self.slow, self.typical, self.fast) if limit is not None]
        if polarity * self.vds <= 0:
            return f"vds must be {sign} zero for {kind}"
        if self.is_current and min(polarity * limit for limit in limits) <= 0:
            return f"the currents must be {sign} zero for {kind}"
        # From slow to fast, the current's magnitude rises and the threshold moves towards conduction.
        if (np.diff(limits) * (polarity if self.is_current else -polarity) < 0).any():
            slow = "draws the least current" if self.is_current else "has the threshold furthest from conduction"
            return (
                f"its limits contradict each other: slow {slow}, and typical lies between slow and fast "
                f"(for {kind}, with the signs as at its pins)"
            )
        return ""

    def gate_voltages(self, sweep: Real) -> Real:
        """Those at which its figure needs the current, given the device's ``sweep`` from off to on."""
        return np.array([self.vgs], float) if self.is_current else sweep

    def value(self, vgs: Real, current: Real) -> float:
        """Its figure, from the drain current at its `gate_voltages`. NaN if the curve does not show it."""
        if self.is_current:
            return float(current[0])
        if self.figure == "vth":
            return threshold(vgs, current, THRESHOLD_CURRENT * self.w / self.l)
        # The tangent at the peak of gm meets zero current at vth + vds / 2.
        gm = np.gradient(current, vgs)
        peak = int(np.argmax(gm))
        return float(vgs[peak] - current[peak] / gm[peak] - self.vds / 2) if gm[peak] > 0 else np.nan

    def excess(self, value: float, reference: float) -> float:
        """How far ``value`` lies above ``reference``: in volts, or for a current as a share of it."""
        return value / reference - 1 if self.is_current else value - reference

    def is_met(self, value: float, limit: float) -> bool:
        """Whether ``value`` is within the tolerance of ``limit``."""
        return abs(self.excess(value, limit)) <= (CURRENT_TOLERANCE if self.is_current else VTH_TOLERANCE)

    def lies_within(self, value: float) -> bool:
        """Whether ``value`` is between the slow and the fast limit, or within the tolerance of one."""
        limits = sorted((self.slow, self.fast))
        return limits[0] <= value <= limits[1] or any(self.is_met(value, limit) for limit in limits)

    def shown(self, value: float | None) -> str:
        """A value of its figure, with its unit."""
        if value is None or not isfinite(value):
            return "-"
        return engineering(value, "A", 3) if self.is_current else f"{value:.3f} V"

    def __str__(self) -> str:
        fingers = f" in {self.nf} fingers" if self.nf > 1 else ""
        gate = f"vgs {self.vgs:g} V, " if self.is_current else ""
        return f"{self.figure} of {1e6 * self.w:.4g}/{1e6 * self.l:.4g} um{fingers} at {gate}vds {self.vds:g} V"


@dataclass(frozen=True)
class TargetResult:
    """A target's figure in the fitted card, and in each corner of the library."""

    device: str
    target: Target
    of_card: float
    values: dict[str, float]
    limits: dict[str, float | None]
    """By corner, as ``values``."""

    @property
    def missed(self) -> list[str]:
        """The corners in which it is not met."""
        return [
            corner
            for corner, limit in self.limits.items()
            if limit is not None and not self.target.is_met(self.values[corner], limit)
        ]

    def records(self) -> list[dict[str, Any]]:
        """One for each corner, with numbers in SI."""
        return [
            {"device": self.device, "target": str(self.target), "corner": corner}
            | {"limit": self.limits[corner], "value": value, "met": corner not in self.missed}
            for corner, value in self.values.items()
        ]
