"""Distributed RC lines, solved exactly.

Two conductors of total series impedances Z1 and Z2 have an admittance Y spread evenly between them. The
telegraph equations then have one mode that does not decay, and one with (gamma l)^2 = Y (Z1 + Z2). So the
line is exactly its conductors as lumped elements, plus a two-port between the two ends' voltage differences.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import factorial
from typing import Any, Self

import numpy as np

from rfmodel.arrays import Complex
from rfmodel.circuit.elements import Capacitor, Element, Pair, Product, Resistor, Values

_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510, 43867 / 798)
_COTH_SERIES = [4**n * b / factorial(2 * n) for n, b in enumerate(_BERNOULLI, 1)][::-1]
_CSCH_SERIES = [(4**n - 2) * b / factorial(2 * n) for n, b in enumerate(_BERNOULLI, 1)][::-1]


@dataclass(frozen=True)
class Conductor:
    """One side of a line: a named total resistance, shunted by a named capacitance. Ideal if it is one node."""

    near: str
    far: str
    resistance: str | None = None
    capacitance: str | None = None

    def lumps(self) -> tuple[Element, ...]:
        resistor = [Resistor(self.resistance, self.near, self.far)] if self.resistance else []
        return (*resistor, *([Capacitor(self.capacitance, self.near, self.far)] if self.capacitance else []))

    def impedance(self, values: Values, s: Complex) -> tuple[Any, dict[str, Any]]:
        """The total impedance, and its derivatives."""
        if not self.resistance:
            return 0.0, {}
        if not self.capacitance:
            return values[self.resistance], {self.resistance: 1.0}
        shunting = 1 / (1 + s * values[self.resistance] * values[self.capacitance])
        z = values[self.resistance] * shunting
        return z, {self.resistance: shunting**2, self.capacitance: -s * z**2}


@dataclass(frozen=True)
class Line(Element):
    """Its own value is the total capacitance between ``upper`` and ``lower``."""

    upper: Conductor
    lower: Conductor

    unit = "F"
    thermal = True

    @property
    def units(self) -> dict[str, str]:
        return super().units | {lump.name: lump.unit for lump in self._lumps}

    @property
    def _lumps(self) -> tuple[Element, ...]:
        return self.upper.lumps() + self.lower.lumps()

    @property
    def stamps(self) -> tuple[tuple[Pair, Pair], ...]:
        near, far = (self.upper.near, self.lower.near), (self.upper.far, self.lower.far)
        return (near, near), (far, far), (near, far), (far, near)

    def renamed(self, nodes: Mapping[str, str]) -> Self:
        upper, lower = (
            replace(side, near=nodes.get(side.near, side.near), far=nodes.get(side.far, side.far))
            for side in (self.upper, self.lower)
        )
        return replace(self, upper=upper, lower=lower)

    def parts(self) -> tuple[Element, ...]:
        return (self, *self._lumps)

    def coefficients(self, values: Values, s: Complex) -> list[Product]:
        y = s * self.value(values)
        z = self.upper.impedance(values, s)[0] + self.lower.impedance(values, s)[0]
        direct, mutual, _, _ = _shares(y * z)
        return [Product(1.0, y * direct)] * 2 + [Product(1.0, y * mutual)] * 2

    def slopes(self, parameter: str, values: Values, s: Complex) -> list[Product]:
        y = s * self.value(values)
        (z1, slopes1), (z2, slopes2) = self.upper.impedance(values, s), self.lower.impedance(values, s)
        dy = s * self.scale if parameter == self.parameter else 0.0
        dmode = dy * (z1 + z2) + y * (slopes1 | slopes2).get(parameter, 0.0)
        direct, mutual, direct_slope, mutual_slope = _shares(y * (z1 + z2))
        return [Product(1.0, dy * direct + y * direct_slope * dmode)] * 2 + [
            Product(1.0, dy * mutual + y * mutual_slope * dmode)
        ] * 2


def _shares(mode: Complex) -> tuple[Complex, ...]:
    """``(x coth x - 1) / x^2`` and ``(1 - x csch x) / x^2`` at ``x^2 = mode``, and their derivatives in it."""
    small = np.abs(mode) < 0.25  # where the closed forms cancel
    safe = np.where(small, 1.0, mode)
    x = np.sqrt(safe)
    decay = np.exp(-x)
    coth, csch = x * (1 + decay**2) / (1 - decay**2), 2 * x * decay / (1 - decay**2)
    direct, mutual = (coth - 1) / safe, (1 - csch) / safe
    closed = direct, mutual, ((coth - csch**2) / (2 * safe) - direct) / safe, (csch * direct / 2 - mutual) / safe
    series: tuple[Any, ...] = _COTH_SERIES, _CSCH_SERIES, np.polyder(_COTH_SERIES), np.polyder(_CSCH_SERIES)
    near_zero = np.where(small, mode, 0.0)
    return tuple(np.where(small, np.polyval(terms, near_zero), far) for terms, far in zip(series, closed, strict=True))
