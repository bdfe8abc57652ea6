"""The kinds of number that a recipe holds: in SI, or as text with a unit."""

import math
import re
from typing import ClassVar, Self

from rfmodel.units import ZERO_CELSIUS, parse_quantity


class _Quantity(float):
    """A number in SI, or text with its unit."""

    unit: ClassVar[str]
    may_be_zero: ClassVar[bool] = True

    @classmethod
    def parse(cls, value: object) -> Self:
        number = parse_quantity(value, cls.unit)
        if cls.unit not in ("V", "A") and (number < 0 or not (number or cls.may_be_zero)):
            raise ValueError(f"{value!r} must {'not be negative' if cls.may_be_zero else 'be above zero'}")
        if cls.unit == "m" and number >= 0.1:
            raise ValueError(f'{value!r} is too large; lengths are in metres, or text such as "42 um"')
        return cls(number)


class Volts(_Quantity):
    unit = "V"


class Amperes(_Quantity):
    unit = "A"


class Hertz(_Quantity):
    unit = "Hz"


class Metres(_Quantity):
    unit = "m"


class Width(Metres):
    may_be_zero = False


class Kelvin(_Quantity):
    unit, may_be_zero = "K", False


class Temperature(float):
    """In kelvin, from a number or from text in K or C. A small bare number could mean either."""

    @classmethod
    def parse(cls, value: object) -> Self:
        celsius = re.fullmatch(r"(.*?)\s*(?:\N{DEGREE SIGN}|deg)?\s*C", value) if isinstance(value, str) else None
        kelvin = parse_quantity(celsius[1], "") + ZERO_CELSIUS if celsius else parse_quantity(value, "K")
        if not 0 < kelvin < 1000 or (kelvin < 200 and not str(value).endswith(("K", "C"))):
            raise ValueError(f'{value!r} is not clearly a temperature; write its unit, as in "85 C" or "77 K"')
        return cls(kelvin)


class Ohms(_Quantity):
    unit = "ohm"


class Henries(_Quantity):
    unit = "H"


class Farads(_Quantity):
    unit = "F"


class Decibels(_Quantity):
    unit = "dB"


class Degrees(_Quantity):
    @classmethod
    def parse(cls, value: object) -> Self:
        return super().parse(
            re.sub(r"\s*(deg(rees?)?|\N{DEGREE SIGN})$", "", value) if isinstance(value, str) else value
        )

    unit = ""


class Reflection(float):
    """A magnitude, from a negative number of dB or from the magnitude itself. Zero is none."""

    @classmethod
    def parse(cls, value: object) -> Self:
        number = -math.inf if value == -math.inf else parse_quantity(value, "dB")
        if number >= 1 or (number > 0 and "db" in str(value).lower()):
            raise ValueError(f"{value!r} must be a negative number of dB, such as -45, or 0 for none")
        return cls(10 ** (number / 20) if number < 0 else number)
