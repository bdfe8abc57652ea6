"""A lossless transmission line, solved exactly as its π equivalent.

With θ = jω delay, the series arm is the impedance Z0 sinh θ and each shunt arm the admittance tanh(θ/2) / Z0.
"""

from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Complex
from rfmodel.circuit.elements import Element, Impedance, Product, TwoTerminal, Values


@dataclass(frozen=True)
class TransmissionLine(TwoTerminal):
    """From ``a`` to ``b``, over ``reference``. Its own value is Z0, and ``delay`` names its delay."""

    reference: str
    delay: str

    unit = "ohm"

    @property
    def units(self) -> dict[str, str]:
        return super().units | {self.delay: "s"}

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.a, self.b, self.reference)))

    def parts(self) -> tuple[Element, ...]:
        return (
            _SeriesArm(self.name, self.a, self.b, self),
            _ShuntArm(f"{self.name}_near", self.a, self.reference, self),
            _ShuntArm(f"{self.name}_far", self.b, self.reference, self),
        )


@dataclass(frozen=True)
class _Arm(TwoTerminal):
    line: TransmissionLine

    @property
    def units(self) -> dict[str, str]:
        return self.line.units


class _SeriesArm(_Arm, Impedance):
    def coefficients(self, values: Values, s: Complex) -> list[Product]:
        return [Product(self.line.value(values), 1j * np.sin(s.imag * values[self.line.delay]))]

    def slopes(self, parameter: str, values: Values, s: Complex) -> list[Product]:
        angle = s.imag * values[self.line.delay]
        if parameter == self.line.delay:
            return [Product(self.line.value(values), s * np.cos(angle))]
        return [Product(self.line.scale, 1j * np.sin(angle))]


class _ShuntArm(_Arm):
    def coefficients(self, values: Values, s: Complex) -> list[Product]:
        return [Product(1 / self.line.value(values), 1j * np.tan(s.imag * values[self.line.delay] / 2))]

    def slopes(self, parameter: str, values: Values, s: Complex) -> list[Product]:
        z0, tangent = self.line.value(values), np.tan(s.imag * values[self.line.delay] / 2)
        if parameter == self.line.delay:
            return [Product(1 / z0, s * (1 + tangent**2) / 2)]
        return [Product(-self.line.scale / z0**2, 1j * tangent)]
