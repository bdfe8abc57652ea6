"""Numbers as instruments, simulators and spreadsheets spell them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rfmodel.arrays import Index, Real
from rfmodel.formats.common.reading import Line, Reading, quoted
from rfmodel.messages import InputError
from rfmodel.units import parse_quantity

_SPELLINGS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "d": "e", "D": "e", ";": " ", '"': " ", "_": "?"}
)
_WORD = re.compile(r'(?:[^\s,;"(\[]++|\([^()]{0,20}\)|\[[^\[\]]{0,20}\]|[(\[])++')
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+)?")
_GROUPED_DIGITS = re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d+|(?:,\d{3}){2,}|(?:\.\d{3})+,\d+)")


@dataclass(frozen=True, eq=False)
class Rows:
    """A table of numbers, with the line on which each row starts."""

    values: Real
    lines: Index


@lru_cache(maxsize=4096)
def to_number(word: str) -> float | None:
    """One number, perhaps with a decimal comma or a Fortran exponent; None for anything else."""
    try:
        return float(word.translate(_SPELLINGS).replace(",", "."))
    except ValueError:
        return None


def to_quantity(text: str) -> float | None:
    """A finite number that may carry a prefix and a unit, as in ``500m`` or ``0.8 V``."""
    number = to_number(text)
    if number is not None:
        return number if math.isfinite(number) else None
    for unit in ("V", "A", "Hz"):
        with suppress(InputError):
            return parse_quantity(text.replace(",", ".").replace("MEG", "meg"), unit)
    return None


def read_quantity(reading: Reading, line: int, text: str) -> float:
    """As `to_quantity`, but anything else is an error on that line."""
    number = to_quantity(text)
    if number is None:
        raise reading.error(line, f"{quoted(text)} is not a finite number")
    return number


def to_count(word: str) -> int | None:
    """A whole number in plain digits, or None."""
    return int(word) if re.fullmatch("[0-9]{1,12}", word) else None


def words(text: str) -> list[str]:
    """The cells of a line of names. A comma inside brackets, as in ``S(1,1)``, separates nothing."""
    return _WORD.findall(text)


def is_title(text: str) -> bool:
    """Whether a line is prose or column headings, rather than a row of numbers, even a damaged one."""
    numeric = [to_number(cell) is not None for cell in words(text)[:100]]
    return not any(numeric) or (not numeric[0] and (sum(numeric) < 2 or not all(numeric[1:])))


def read_rows(reading: Reading, lines: Sequence[Line], width: int, need: str) -> Rows:
    """One row of ``width`` numbers a line. ``need`` says who wants that many: "the heading names"."""
    table = uniform_table(lines)
    if table is None or table.shape[1] != width:
        rows = split_numbers(reading, lines)
        for (number, _), row in zip(lines, rows, strict=True):
            if len(row) != width:
                raise _count_error(reading, number, len(row), width, need)
        table = np.array(rows).reshape(-1, width)
    return Rows(table, line_numbers(lines))


def read_wrapped_rows(reading: Reading, lines: Sequence[Line], width: int, need: str, in_pairs: bool = False) -> Rows:
    """Rows that start on a new line and may run over several.

    ``in_pairs`` is for a frequency followed by complex values, which are never split between lines.
    """
    table = uniform_table(lines)
    if table is not None and table.shape[1] == width:
        return Rows(table, line_numbers(lines))
    values: list[float] = []
    starts: list[int] = []
    for (number, _), row in zip(lines, split_numbers(reading, lines), strict=True):
        held = len(values) % width
        if not held:
            starts.append(number)
        if held + len(row) > width or (in_pairs and (held + len(row)) % 2 == 0):
            raise _count_error(reading, starts[-1], held or len(row), width, need)
        values += row
    if len(values) % width:
        raise _count_error(reading, starts[-1], len(values) % width, width, need)
    return Rows(np.array(values).reshape(-1, width), np.array(starts))


def _count_error(reading: Reading, line: int, count: int, width: int, need: str) -> InputError:
    fault = "is cut short" if count < width else "is too long"
    return reading.error(line, f"the row {fault}: it has {count} numbers, but {need} {width}")


def line_numbers(lines: Sequence[Line]) -> Index:
    if lines and lines[-1][0] - lines[0][0] == len(lines) - 1:
        return np.arange(lines[0][0], lines[-1][0] + 1)
    return np.array([number for number, _ in lines], dtype=int)


def uniform_table(lines: Sequence[Line], delimiter: str | None = None) -> Real | None:
    """The fast path: plain numbers, equally many on every line."""
    if lines:
        with suppress(ValueError):
            return np.loadtxt([text for _, text in lines], comments=None, delimiter=delimiter, ndmin=2)
    return None


def split_numbers(reading: Reading, lines: Sequence[Line]) -> list[list[float]]:
    """The numbers of each line. Commas are decimal marks or separators, the same in all the lines."""
    texts = [text.translate(_SPELLINGS) for _, text in lines]
    comma = "." if _has_decimal_commas(reading, lines, texts) else " "
    rows = []
    for (number, original), text in zip(lines, texts, strict=True):
        try:
            rows.append([float(cell) for cell in text.replace(",", comma).split()])
        except ValueError:
            culprit = next((cell for cell in words(original) if to_number(cell) is None), original)
            raise reading.error(number, f"{quoted(culprit)} is not a number") from None
    return rows


def _has_decimal_commas(reading: Reading, lines: Sequence[Line], texts: Sequence[str]) -> bool:
    first_comma: tuple[int, str] | None = None
    for (number, _), text in zip(lines, texts, strict=True):
        cells = text.split() if "," in text else []
        for cell in cells if len(cells) > 1 else ():
            if _GROUPED_DIGITS.fullmatch(cell):
                raise reading.error(number, f"{quoted(cell)} has thousands separators; save without them")
            if first_comma is None and _DECIMAL_COMMA.fullmatch(cell):
                first_comma = number, cell
    if first_comma and any("." in text for text in texts):
        raise reading.error(
            first_comma[0],
            f"{quoted(first_comma[1])} is ambiguous among numbers with decimal points; use one decimal mark",
        )
    return first_comma is not None


def spell(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def spell_rows(table: Real, separator: str = " ") -> list[str]:
    """A line for each row, at full precision."""
    return [separator.join(map(spell, row)) for row in table.tolist()]
