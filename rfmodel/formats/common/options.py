"""The option line ``# GHz S MA R 50`` of Touchstone and MDIF, and the number pairs that it describes."""

from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Z0, Complex, Index, Real
from rfmodel.formats.common.numerals import to_number
from rfmodel.formats.common.reading import Line, Reading, quoted
from rfmodel.formats.common.sweep import NOT_OVER_FREQUENCY

FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
_FIELDS = {
    **dict.fromkeys(FREQUENCY_UNITS, "unit"),
    **dict.fromkeys("syzhg", "kind"),
    **dict.fromkeys(("ri", "ma", "db"), "form"),
}
_OTHER_STIMULI = frozenset(("sec", "seconds", "ms", "us", "ns", "ps", "dbm"))


@dataclass(frozen=True)
class Options:
    """The defaults are those of the Touchstone specification."""

    unit: str = "ghz"
    kind: str = "s"
    form: str = "ma"
    reference: tuple[float, ...] = (Z0,)

    def in_hertz(self, frequency: Real) -> Real:
        if self.unit == "hz":
            return frequency
        # Rounding makes 1.1 GHz the same number as 1100 MHz.
        return np.round(frequency * FREQUENCY_UNITS[self.unit], 4)


def _option_words(text: str) -> list[str]:
    cells = (cell.strip(",") for cell in text.lstrip("#").translate(str.maketrans('=;"', "   ")).split())
    split = (part for cell in cells for part in ([cell] if to_number(cell) else cell.split(",")))
    # "R50" is "R 50"
    return [
        word
        for cell in split
        for word in (("R", cell[1:]) if cell[:1] in "rR" and to_number(cell[1:]) is not None else (cell,))
        if word and word.lower() not in ("ohm", "ohms")
    ]


def is_option_line(text: str) -> bool:
    """Whether a line that starts with ``#`` is an option line, even a faulty one, and not a comment."""
    cells = [word.lower() for word in _option_words(text) if to_number(word) is None]
    return 2 * sum(word in _FIELDS or word in _OTHER_STIMULI or word == "r" for word in cells) >= len(cells)


def read_options(reading: Reading, line: Line, bare_r: bool = False) -> Options:
    """With ``bare_r``, R may lack its value, because the file states the impedances elsewhere."""
    number, text = line
    lowered = [word.lower() for word in _option_words(text)]
    if lowered.count("s") > 1 or _OTHER_STIMULI.intersection(lowered):
        raise reading.error(number, NOT_OVER_FREQUENCY)
    fields: dict[str, str] = {}
    reference: list[float] = []
    last = ""
    for word in _option_words(text):
        value = to_number(word)
        if last == "r" and value is not None:
            reference.append(value)
            continue
        last = word.lower()
        field = "reference" if last == "r" else _FIELDS.get(last)
        if field is None:
            raise reading.error(
                number,
                f"unknown word {quoted(word)} in the option line; it takes a frequency unit (Hz, kHz, MHz, "
                "GHz), a parameter (S, Y, Z, H, G), a format (RI, MA, DB) and R with a resistance",
            )
        if field in fields:
            raise reading.error(number, f"the option line has both {fields[field]!r} and {last!r}")
        fields[field] = last
    if fields.pop("reference", None) and not reference and not bare_r:
        raise reading.error(number, "R in the option line must be followed by a resistance")
    return Options(**fields, reference=tuple(reference) or (Z0,))


def port_references(reading: Reading, line: int | None, reference: tuple[float, ...], ports: int) -> Real:
    """One positive impedance for each port, from one for all or one each."""
    if len(reference) not in (1, ports):
        raise reading.error(line, f"there are {len(reference)} reference impedances for {ports} ports")
    if not all(0 < value < np.inf for value in reference):
        raise reading.error(line, "a reference impedance must be a positive number")
    return np.resize(reference, ports)


def to_complex(reading: Reading, pairs: Real, form: str, lines: Index) -> Complex:
    """Columns ``[row, 2 n]`` in the form ``ri``, ``ma`` or ``db`` as ``[row, n]`` complex values."""
    first, second = pairs[:, 0::2], pairs[:, 1::2]
    if form == "ri":
        return first + 1j * second
    if form == "db":
        first = 10 ** (first / 20)
    elif (first < 0).any():
        raise reading.error(
            lines[(first < 0).any(axis=1).argmax()],
            "a magnitude is negative, so these are not magnitudes and angles; is the format RI or DB?",
        )
    return first * np.exp(1j * np.radians(second))


def to_pairs(values: Complex) -> Real:
    """Complex ``[row, ...]`` as columns of real and imaginary parts, in row-major order."""
    return np.stack([values.real, values.imag], axis=-1).reshape(len(values), -1)
