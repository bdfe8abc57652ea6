"""Numbers with units: SI inside, engineering notation for people."""

import math
import re

from rfmodel.messages import InputError

ZERO_CELSIUS = 273.15
"""In kelvin."""

_EXPONENTS = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_PREFIXES = {exponent: prefix for prefix, exponent in _EXPONENTS.items()}
_PREFIX_SPELLINGS = {
    "\N{MICRO SIGN}": "u",
    "\N{GREEK SMALL LETTER MU}": "u",
    "K": "k",
    "meg": "M",
    "Meg": "M",
}
_TAKE_A_PREFIX = ("ohm", "F", "H", "S", "s", "V", "A", "m", "Hz", "F/m", "V/K")
"""A prefix on another unit could be misread: 0.03 m2/Vs is not 30 mm2/Vs."""
_UNIT_SPELLINGS = {"ohm": ("ohms", "ohm", "\N{GREEK SMALL LETTER OMEGA}")}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,3}))?\s*(.*)", re.ASCII | re.DOTALL)


def parse_quantity(value: object, unit: str) -> float:
    """A number, or text such as ``"42 um"``, in SI. Text may leave out the unit but not name another."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e300 else math.inf
    else:
        match = _QUANTITY.fullmatch(str(value).strip().replace("\N{MINUS SIGN}", "-").replace("\xa0", " "))
        exponent = _prefix_exponent(match[3], unit) if match else None
        if match is None or exponent is None:
            raise InputError(f"{value!r} is not a number{f' in {unit}' if unit else ''}")
        number = float(f"{match[1]}e{int(match[2] or 0) + exponent}")
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a finite number")
    return number


def _prefix_exponent(suffix: str, unit: str) -> int | None:
    for spelling in _UNIT_SPELLINGS.get(unit, (unit.lower(),)):
        # "5 f" is femto and "2 S" is siemens: letter case decides where a unit is also a prefix.
        if spelling and suffix.lower().endswith(spelling) and (suffix == unit or suffix not in _EXPONENTS):
            suffix = suffix[: -len(spelling)].strip()
            if unit == "Hz":  # nobody measures at millihertz
                suffix = {"m": "M", "g": "G"}.get(suffix, suffix)
            break
    return _EXPONENTS.get(_PREFIX_SPELLINGS.get(suffix, suffix))


def engineering(value: float, unit: str = "", digits: int = 4) -> str:
    """``1.23e-14, "F"`` as ``12.3 fF``. A percentage takes no prefix, and has three digits."""
    if unit == "%":
        return f"{value:.3g} %"
    if unit not in _TAKE_A_PREFIX or not 1e-21 < abs(value) < 1e15:
        return f"{value + 0.0:.{digits}g} {unit}".strip()
    rounded = float(f"{value:.{digits - 1}e}")
    exponent = min(max(3 * math.floor(math.log10(abs(rounded)) / 3), -18), 12)
    return f"{rounded / 10.0**exponent:.{max(digits, 3)}g} {_PREFIXES[exponent]}{unit}"
