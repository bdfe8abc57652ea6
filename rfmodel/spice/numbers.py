"""SPICE's numbers: M is milli, and letters after the suffix are a unit, which is ignored."""

import math
import re

from rfmodel.messages import InputError

DIGITS = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
"""The pattern of a number without its sign and its suffix."""
NUMBER = rf"{DIGITS}[A-Za-z\N{{MICRO SIGN}}]*"
"""The pattern of a number without its sign."""

_EXPONENTS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "\N{MICRO SIGN}": -6, "n": -9, "p": -12, "f": -15}
_EXPONENTS["a"] = -18  # as ngspice 46 reads it; 39 takes it for a unit
_MIL = 25.4e-6
_PARTS = re.compile(rf"([-+]?{DIGITS})([a-z\N{{MICRO SIGN}}]*)")
_LETTER_AS_POINT = re.compile(r"([0-9]+)(meg|[rtgkmunpf\N{MICRO SIGN}])([0-9]+)(?:ohms?|f|h)?")


def is_number(word: str) -> bool:
    """Whether it has the form that `number` reads."""
    return _PARTS.fullmatch(word.lower()) is not None


def number(word: str) -> float:
    """``1.5pF`` as 1.5e-12. A word of which ngspice would read only the start, such as ``1k5``, is refused."""
    parts = _PARTS.fullmatch(word.lower())
    if parts is None:
        raise InputError(f"{word[:40]!r} is not a number")
    digits, letters = parts.groups()
    mantissa, _, exponent = digits.partition("e")
    if len(exponent) > 5:
        raise InputError(f"{word[:40]!r} is out of range")
    if letters.startswith("mil"):
        value = float(digits) * _MIL
    else:
        suffix = "meg" if letters.startswith("meg") else letters[:1]
        # Through the text, so that 0.1u is the same number as 0.1e-6.
        value = float(f"{mantissa}e{int(exponent or 0) + _EXPONENTS.get(suffix, 0)}")
    if not math.isfinite(value):
        raise InputError(f"{word[:40]!r} is out of range")
    return value


def with_decimal_point(word: str) -> str:
    """``4k7`` as ``4.7k``: the marking code of IEC 60062, which schematic editors write. Other words are unchanged."""
    parts = _LETTER_AS_POINT.fullmatch(word.lower())
    return f"{parts[1]}.{parts[3]}{parts[2]}" if parts else word
