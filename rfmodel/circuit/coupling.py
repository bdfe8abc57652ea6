"""Coupled inductors. The engine holds each as a gyrator before a capacitor, whose voltage is the inductor's current."""

from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Z0, Complex
from rfmodel.circuit.elements import (
    CONSTANT,
    GROUND,
    Capacitor,
    Element,
    Inductor,
    Pair,
    Product,
    Transconductance,
    Values,
)

_GYRATION = 1 / Z0


@dataclass(frozen=True)
class Coupling(Element):
    """The factor k between two inductors, by their names: M = k √(L1 L2). Each one's first node has the dot."""

    first: str
    second: str

    @property
    def stamps(self) -> tuple[tuple[Pair, Pair], ...]:
        return ()


@dataclass(frozen=True)
class Mutual(Element):
    """What the engine stamps for a `Coupling`."""

    first: Inductor
    second: Inductor

    @property
    def units(self) -> dict[str, str]:
        return super().units | self.first.units | self.second.units

    @property
    def stamps(self) -> tuple[tuple[Pair, Pair], ...]:
        first, second = ((_current_node(inductor), GROUND) for inductor in (self.first, self.second))
        return (first, second), (second, first)

    def coefficients(self, values: Values, s: Complex) -> list[Product]:
        mean = np.sqrt(self.first.value(values) * self.second.value(values))
        return [Product(self.value(values) * mean * _GYRATION**2, s)] * 2

    def slopes(self, parameter: str, values: Values, s: Complex) -> list[Product]:
        mean = np.sqrt(self.first.value(values) * self.second.value(values))
        slope = self.scale * mean if parameter == self.parameter else 0.0
        for inductor, other in ((self.first, self.second), (self.second, self.first)):
            if parameter == inductor.parameter:
                slope = slope + self.value(values) * inductor.scale * other.value(values) / (2 * mean + 1e-30)
        return [Product(slope * _GYRATION**2, s)] * 2


def _current_node(inductor: Inductor) -> str:
    return f"{inductor.name}_current"


def as_gyrator(inductor: Inductor) -> tuple[Element, ...]:
    name, node, a, b = inductor.name, _current_node(inductor), inductor.a, inductor.b
    return (
        Transconductance(f"{name}_in", GROUND, node, a, b, follows=CONSTANT, scale=_GYRATION),
        Capacitor(name, node, GROUND, follows=inductor.parameter, scale=inductor.scale * _GYRATION**2),
        Transconductance(f"{name}_out", a, b, node, GROUND, follows=CONSTANT, scale=_GYRATION),
    )
