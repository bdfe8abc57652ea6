"""The size and the temperature of a measured device, as a file's header or its name states them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from rfmodel.formats.common.numerals import to_number
from rfmodel.formats.common.reading import quoted
from rfmodel.messages import InputError
from rfmodel.units import ZERO_CELSIUS, parse_quantity

_HOTTEST_CHUCK = 225.0  # degrees Celsius; a greater number without a unit is in kelvin
_SPELLINGS = {
    "width": ("w", "width", "wtot", "wtotal", "totalwidth", "gatewidth", "channelwidth"),
    "finger_width": ("wf", "fw", "wfinger", "fingerwidth"),
    "length": ("l", "lg", "length", "gatelength", "channellength"),
    "fingers": ("nf", "ng", "nfing", "nfingers", "fingers"),
    "copies": ("m", "mult", "multiplier", "copies"),
    "kelvin": ("t", "temp", "temperature", "tamb", "tchuck", "chucktemp", "chucktemperature"),
    "drain_area": ("ad",),
    "drain_perimeter": ("pd",),
    "source_area": ("as",),
    "source_perimeter": ("ps",),
}
_FIELDS = {spelling: field for field, spellings in _SPELLINGS.items() for spelling in spellings}
_NOT_MODELLED = ("sa", "sb", "sd", "sc", "sca", "scb", "scc", "nrd", "nrs", "dtemp", "trise")
"""Instance parameters of stress, well proximity, diffusion resistance and heating. Zero switches each off."""
_GREATEST = {"width": 0.1, "finger_width": 0.1, "length": 5e-3, "drain_area": 1e-4, "source_area": 1e-4}
"""In SI. A greater number has lost its prefix."""
_POLARITIES = {"1": 1, "n": 1, "nmos": 1, "nfet": 1, "-1": -1, "p": -1, "pmos": -1, "pfet": -1}

_MICRO = "u\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}"
_DECIMAL = r"\d+(?:[.,p]\d+)?"
_NAMED_SIZE = re.compile(
    rf"(?<![a-z\d])(?P<key>wtot|wf|fw|w|lg|l|nf|ng|m)[=_]?"
    rf"(?:(?P<whole>\d+)[{_MICRO}](?P<fraction>\d+)|(?P<number>{_DECIMAL})(?P<unit>[{_MICRO}n]m?)?)(?![a-z\d])"
)
_WIDTH_BY_LENGTH = re.compile(rf"(?<![a-z\d])({_DECIMAL})(u?)m?_by_({_DECIMAL})")
_NAMED_TEMPERATURE = re.compile(
    r"(?:(?<![A-Za-z\d.])(?i:temp|t)?(?P<sign>-|m|n|neg|minus)?)(?P<number>\d{1,3}(?:[.p]\d+)?)"
    r"(?:\N{DEGREE SIGN}|deg)?(?P<unit>[CK])(?![A-Za-z\d])"
)
_LEAST_NANOMETRES = 30  # a whole number for L in a name is in nanometres from here on, and else in microns


@dataclass(frozen=True)
class Conditions:
    """In SI, with None for what is not stated. ``width`` is that of all fingers, and ``copies`` are in parallel."""

    width: float | None = None
    finger_width: float | None = None
    length: float | None = None
    fingers: float | None = None
    copies: float | None = None
    kelvin: float | None = None
    polarity: float | None = None
    drain_area: float | None = None
    drain_perimeter: float | None = None
    source_area: float | None = None
    source_perimeter: float | None = None

    @property
    def has_width(self) -> bool:
        return bool(self.width or self.finger_width)

    @property
    def total_width(self) -> float | None:
        """Of one copy."""
        if self.width or not self.finger_width:
            return self.width
        return self.finger_width * (self.fingers or 1)

    def filled_from(self, other: "Conditions") -> Self:
        """With the other's values for what this leaves open. The two widths count as one value."""
        missing = {name: value for name, value in vars(other).items() if getattr(self, name) is None}
        if self.has_width:
            missing |= {"width": self.width, "finger_width": self.finger_width}
        return replace(self, **missing)

    def junction(self, terminal: str) -> tuple[float, float] | None:
        """The area and the perimeter of the drain's or the source's junction, or else of the one that is stated."""
        drain, source = (self.drain_area, self.drain_perimeter), (self.source_area, self.source_perimeter)
        for area, perimeter in (source, drain) if terminal == "s" else (drain, source):
            if area:
                return area, perimeter or 0.0
        return None


NOTHING_STATED = Conditions()


def condition_named(name: str) -> str | None:
    """The field of `Conditions` that a header's key or a column's name stands for, as in ``MAIN.W`` or ``Temp``."""
    return _FIELDS.get(_last_word(name))


def _last_word(name: str) -> str:
    return re.sub(r"[\W_]", "", re.split("[./]", name)[-1].lower())


def condition_value(field: str, text: str, unit: str = "") -> float:
    """From text such as ``8um``, ``1.0U`` or ``85C``. ``unit`` is that of a bare number, as a heading gives it."""
    text = text.strip().replace(",", ".")
    if to_number(text) is not None:
        text = f"{to_number(text)!r} {unit}"
    value = _kelvin(text) if field == "kelvin" else _dimension(field, text)
    if value is None:
        example = {"kelvin": "85C or 300K", "fingers": "16", "copies": "4"}.get(field, "10u or 1e-5")
        what = "temperature" if field == "kelvin" else field.replace("_", " ")
        raise InputError(f"{quoted(text.strip())} is not clearly the {what}; write it like {example}")
    return value


def is_kelvin(numbers: Sequence[float]) -> bool:
    """Whether temperatures without a unit are too high to be in degrees Celsius."""
    return max(numbers) > _HOTTEST_CHUCK


def _kelvin(text: str) -> float | None:
    match = re.fullmatch(r"(?i)(.*?\d\.?)\s*(?:[^ -~]|\?|deg\w*?\.?)?\s*(c|k)?\s*", text)
    number = to_number(match[1]) if match else None
    if match is None or number is None:
        return None
    unit = (match[2] or ("k" if is_kelvin([number]) else "c")).lower()
    kelvin = number if unit == "k" else number + ZERO_CELSIUS
    return round(kelvin, 6) if 0 < kelvin < 1000 else None


def _dimension(field: str, text: str) -> float | None:
    # As in SPICE, letter case is free, and a lone "m" is milli. A unit in a heading stands apart from its number.
    text = re.sub("microns?|micromet(er|re)s?", "um", text.lower().strip())
    if re.fullmatch(r"(?!0?\.000)[\d.]+m", text):  # but 8e-6m and 0.000008m are in metres
        text += "m"
    area = re.fullmatch(r"(.*?)\s*([^\d\s]?m) ?(?:\^|\*\*)?[2\N{SUPERSCRIPT TWO}]", text)
    try:
        if area and field.endswith("area"):
            value = parse_quantity(area[1], "") * parse_quantity(f"1 {area[2]}", "m") ** 2
        else:
            value = parse_quantity(text, "" if field in ("fingers", "copies") else "m")
    except InputError:
        return None
    if field == "fingers":
        return value if value >= 1 and value.is_integer() else None
    may_be_zero = field.endswith(("area", "perimeter"))
    return value if (value > 0 or (may_be_zero and value == 0)) and value < _GREATEST.get(field, 1e7) else None


def conditions_in_header(
    properties: Mapping[str, str], unclear: dict[str, str] | None = None
) -> tuple[Conditions, list[str]]:
    """What a header's values state, and remarks on those that are guessed at or ignored.

    A value that cannot be read is an error, unless ``unclear`` is there to take the message under its field.
    """
    values: dict[str, float] = {}
    remarks, ignored = [], []
    for name, text in properties.items():
        field = condition_named(name)
        if field and text.strip():
            try:
                value = condition_value(field, text)
            except InputError as error:
                if unclear is None:
                    raise InputError(f"{name}: {error}") from None
                unclear[field] = f"{name}: {error}"
                continue
            if values.setdefault(field, value) != value:
                raise InputError(f"{name}: the header gives two values for it; keep one")
            if field == "kelvin" and is_kelvin([to_number(text) or 0]):
                remarks.append(f"{name} = {text.strip()} is taken to be in kelvin")
        elif _last_word(name) == "type" and text.strip().lower() in _POLARITIES:
            values["polarity"] = _POLARITIES[text.strip().lower()]
        elif _last_word(name) in _NOT_MODELLED and re.match(r"[\s0.+-]*[1-9]", text):
            ignored.append(name)
    if ignored:
        remarks.append(f"the card has no term for {', '.join(ignored)} of the header, which is ignored")
    return Conditions(**values), remarks


def conditions_in_name(parts: Sequence[str], bare_numbers: bool = False) -> Conditions:
    """From a file's folders and stem, as in ``W10u0_L0u5``, ``w0p42u_l150n_m4``, ``nf16_w4`` or ``m40C``.

    ``W3_L2`` may be a wafer and a lot, so whole numbers without a unit count only with ``bare_numbers``.
    """
    conditions = Conditions()
    for part in reversed(parts):
        in_part = replace(_size_in(part, bare_numbers), kelvin=_temperature_in(part))
        conditions = conditions.filled_from(in_part)
    return conditions


def _size_in(name: str, bare_numbers: bool) -> Conditions:
    name = re.sub(
        r"(?<=[\dunm])(?=(?:L|NF|Nf)[=_]?\d)|(?<=[\dun])(?<=\d.|.\d)(?=l\d)", "_", name
    ).lower()  # as in W10uL1u
    name = _WIDTH_BY_LENGTH.sub(r"w\1u_l\3u_", name)
    values: dict[str, float] = {}
    is_sure, has_decimals = False, False
    for match in _NAMED_SIZE.finditer(name):
        field = _FIELDS[match["key"]]
        digits = re.sub("[,p]", ".", match["number"] or f"{match['whole']}.{match['fraction']}")
        unit = "u" if match["whole"] else match["unit"]
        if field in ("fingers", "copies"):
            # Before the size, M2 is more likely the transistor's name.
            if digits.isdigit() and int(digits) and not unit and (values or field == "fingers"):
                values.setdefault(field, float(digits))
        elif float(digits) and not (re.match(r"0\d+$", digits) and not unit):  # "L013" has lost its decimal point
            in_nanometres = unit[0] == "n" if unit else _is_in_nanometres(field, digits)
            if unit or field not in values:
                values[field] = float(f"{digits}e{-9 if in_nanometres else -6}")
            is_sure |= bool(unit)
            has_decimals |= "." in digits
    size = Conditions(**values)
    if not is_sure and not has_decimals and (size.length or 1) < 1e-6 and (size.width or 0) >= 100e-6:
        size = replace(size, width=float(f"{values['width'] / 1000:.9g}"))  # W420_L150 is in nanometres throughout
    is_pair = size.has_width and (size.fingers or (size.length and (has_decimals or bare_numbers)))
    return size if is_sure or is_pair else Conditions()


def _is_in_nanometres(field: str, digits: str) -> bool:
    return field == "length" and digits.isdigit() and int(digits) >= _LEAST_NANOMETRES


def _temperature_in(name: str) -> float | None:
    kelvins = set()
    for match in _NAMED_TEMPERATURE.finditer(name):
        number = float(match["number"].replace("p", "."))
        if match["unit"] == "K":
            kelvins.add(number)
        elif re.fullmatch("[1-9]", match["number"]) and not match["sign"]:
            continue  # a place on the wafer, such as 3C
        elif match["sign"] or _follows_a_minus(name, match.start(), number):
            kelvins.add(round(ZERO_CELSIUS - number, 6))
        else:
            kelvins.add(round(ZERO_CELSIUS + number, 6))
    return kelvins.pop() if len(kelvins) == 1 and 0 < min(kelvins) < 700 else None


def _follows_a_minus(name: str, start: int, celsius: float) -> bool:
    """A hyphen that joins words, as in ``idvg-85C``, is no sign, except before the two usual cold corners."""
    return name[:start].endswith("-") and celsius in (40, 55)
