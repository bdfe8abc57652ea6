"""Lumped elements. An element holds its nodes; its value comes at solve time, under its name."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from rfmodel.arrays import Complex

GROUND = "0"
CONSTANT = "1"
"""What an element ``follows`` when its ``scale`` is its whole value."""

Values = Mapping[str, Any]
Pair = tuple[str, str]
_NODE_FIELDS = ("a", "b", "plus", "minus", "reference")


class Product(NamedTuple):
    """A coefficient, kept as two factors so that the engine can multiply them a cache-full at a time."""

    amplitude: Any
    shape: Any = 1.0


@dataclass(frozen=True)
class Element:
    """Its value is ``scale`` times the parameter that it ``follows``, by default the one of its own name."""

    name: str
    _: KW_ONLY
    follows: str = ""
    scale: float = 1.0

    unit: ClassVar[str] = ""
    thermal: ClassVar[bool] = False
    """Whether its loss makes thermal noise."""

    @property
    def parameter(self) -> str:
        return self.follows or self.name

    @property
    def units(self) -> dict[str, str]:
        """Every parameter that it depends on, with its unit."""
        return {} if self.parameter == CONSTANT else {self.parameter: self.unit}

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node for stamp in self.stamps for pair in stamp for node in pair))

    @property
    def stamps(self) -> tuple[tuple[Pair, Pair], ...]:
        """For each coefficient, the nodes that its current flows between and the voltage that drives it."""
        raise NotImplementedError

    def value(self, values: Values) -> Any:
        return self.scale if self.parameter == CONSTANT else self.scale * values[self.parameter]

    def coefficients(self, values: Values, s: Complex) -> list[Product]:
        """An admittance for each stamp at ``s = j omega``; for an `Impedance`, its impedance."""
        return [Product(self.value(values), self._shape(values, s))]

    def slopes(self, parameter: str, values: Values, s: Complex) -> list[Product]:
        """The coefficients' derivatives with respect to one of its parameters."""
        return [Product(self.scale, self._shape(values, s))]

    def _shape(self, values: Values, s: Complex) -> Any:
        return 1.0

    def parts(self) -> tuple["Element", ...]:
        """What the engine stamps for it."""
        return (self,)

    def renamed(self, nodes: Mapping[str, str]) -> Self:
        """With these nodes in place of its own."""
        wired: dict[str, Any] = {key: nodes.get(node, node) for key, node in vars(self).items() if key in _NODE_FIELDS}
        return replace(self, **wired)


@dataclass(frozen=True)
class TwoTerminal(Element):
    a: str
    b: str

    @property
    def stamps(self) -> tuple[tuple[Pair, Pair], ...]:
        return (((self.a, self.b), (self.a, self.b)),)


class Impedance(TwoTerminal):
    """Solved for its current, so that zero is an exact short."""


class Resistor(Impedance):
    unit = "ohm"
    thermal = True


class Inductor(Impedance):
    unit = "H"

    def _shape(self, values: Values, s: Complex) -> Any:
        return s


@dataclass(frozen=True)
class SkinLoss(Impedance):
    """A resistance that grows as √f, with the inductance that goes with it. Its value is that at ``frequency``.

    It is a chain of resistors, each beside an inductor, that follows √(jω) over the two decades below.
    """

    frequency: float

    unit = "ohm"
    thermal = True

    @property
    def sections(self) -> list[tuple[float, float]]:
        """Each resistor's share of the value, and its L / R."""
        corners = (1.4, 1.4 / 7, 1.4 / 49)  # of ``frequency``; a section's resistance goes as the root of its corner
        total = sum(corner**0.5 / (1 + corner**2) for corner in corners)
        return [(corner**0.5 / total, 1 / (2 * np.pi * corner * self.frequency)) for corner in corners]

    def _shape(self, values: Values, s: Complex) -> Any:
        return sum(share * s * time / (1 + s * time) for share, time in self.sections)


class Capacitor(TwoTerminal):
    unit = "F"

    def _shape(self, values: Values, s: Complex) -> Any:
        return s


class Conductance(TwoTerminal):
    """A small-signal slope such as gds: it makes no noise, and may be zero or negative."""

    unit = "S"


class Leakage(Conductance):
    """A conductance with thermal noise. Unlike a resistor it may be zero, as a gate's is until it conducts."""

    thermal = True


@dataclass(frozen=True)
class ControlledSource(Element):
    """A current from ``a`` to ``b``, driven by the voltage of ``plus`` over ``minus``."""

    a: str
    b: str
    plus: str
    minus: str

    @property
    def stamps(self) -> tuple[tuple[Pair, Pair], ...]:
        return (((self.a, self.b), (self.plus, self.minus)),)


@dataclass(frozen=True)
class Transconductance(ControlledSource):
    """``gm exp(-j omega tau)``, where ``delay`` names tau."""

    delay: str | None = None

    unit = "S"

    @property
    def units(self) -> dict[str, str]:
        return super().units | ({self.delay: "s"} if self.delay else {})

    def _shape(self, values: Values, s: Complex) -> Any:
        return np.exp(-s * values[self.delay]) if self.delay else 1.0

    def slopes(self, parameter: str, values: Values, s: Complex) -> list[Product]:
        if parameter == self.delay:
            return [Product(-self.value(values), s * self._shape(values, s))]
        return super().slopes(parameter, values, s)


@dataclass(frozen=True)
class SlowTransconductance(ControlledSource):
    """``g / (1 + j omega tau)``, where ``time`` names tau: what traps or heat add to gm or gds at low frequency."""

    time: str

    unit = "S"

    @property
    def units(self) -> dict[str, str]:
        return super().units | {self.time: "s"}

    def _shape(self, values: Values, s: Complex) -> Any:
        return 1 / (1 + s * values[self.time])

    def slopes(self, parameter: str, values: Values, s: Complex) -> list[Product]:
        if parameter == self.time:
            return [Product(-self.value(values), s * self._shape(values, s) ** 2)]
        return super().slopes(parameter, values, s)


class Transcapacitance(ControlledSource):
    """``-j omega Cm``: beside gm, a positive value makes the current lag."""

    unit = "F"

    def _shape(self, values: Values, s: Complex) -> Any:
        return -s


@dataclass(frozen=True)
class Block(Element):
    """A tabulated N-port. Its value is a `Table`, or Y-parameters ``[..., frequency, N, N]`` to ground."""

    terminals: tuple[str, ...]

    @property
    def units(self) -> dict[str, str]:
        return {}

    @property
    def stamps(self) -> tuple[tuple[Pair, Pair], ...]:
        return tuple(((row, GROUND), (column, GROUND)) for row in self.terminals for column in self.terminals)

    def coefficients(self, values: Values, s: Complex) -> list[Product]:
        y, count = values[self.name], len(self.terminals)
        return [Product(self.scale, y[..., row, column]) for row in range(count) for column in range(count)]

    def renamed(self, nodes: Mapping[str, str]) -> Self:
        return replace(self, terminals=tuple(nodes.get(node, node) for node in self.terminals))


@dataclass(frozen=True)
class NoiseCurrent(Element):
    """A noise current from ``a`` to ``b``: white, of density ``4kT value``, or ``4kT value omega^2`` if ``rising``.

    ``induces`` is ``(tau, a2, b2)``: the fully correlated current ``j omega tau i`` also flows from a2 to b2.
    """

    a: str
    b: str
    rising: bool = False
    induces: tuple[str, str, str] | None = None

    @property
    def units(self) -> dict[str, str]:
        return {self.parameter: "F*s" if self.rising else "S"} | ({self.induces[0]: "s"} if self.induces else {})

    @property
    def stamps(self) -> tuple[tuple[Pair, Pair], ...]:
        paths = [(self.a, self.b)] + ([self.induces[1:]] if self.induces else [])
        return tuple((path, (GROUND, GROUND)) for path in paths)

    def coefficients(self, values: Values, s: Complex) -> list[Product]:
        return [Product(0.0)] * len(self.stamps)

    def slopes(self, parameter: str, values: Values, s: Complex) -> list[Product]:
        return self.coefficients(values, s)

    def renamed(self, nodes: Mapping[str, str]) -> Self:
        moved = super().renamed(nodes)
        if not self.induces:
            return moved
        tau, a, b = self.induces
        return replace(moved, induces=(tau, nodes.get(a, a), nodes.get(b, b)))

    def shares(self, values: Values, s: Complex) -> list[Any]:
        """How much of the white source flows along each stamp."""
        share = s if self.rising else 1.0
        return [share] + ([share * s * values[self.induces[0]]] if self.induces else [])
