"""Tables of DC readings in CSV files, as instruments and spreadsheets save them."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from rfmodel.formats.common.bias import is_drain_current, voltage_terminals
from rfmodel.formats.common.limits import MAX_POINTS
from rfmodel.formats.common.numerals import read_quantity, to_number, to_quantity
from rfmodel.formats.common.reading import Line, Reading, quoted
from rfmodel.messages import InputError
from rfmodel.units import parse_quantity

ZERO_CELSIUS = 273.15
_DELIMITERS = "\t;, "
_HEADING_WITHIN = 1000
_MAX_COLUMNS = 1000
_COMMENT = re.compile(r'[" ]*(!|#( |$))')  # and not a spreadsheet's "#N/A"
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_STATED_VOLTAGE = re.compile(rf"(?i)(v_?[dsb]{{1,2}}) ?= ?({_NUMBER}(?:e[-+]?\d+)? ?m?v?)")
_STATED_TEMPERATURE = re.compile(rf"({_NUMBER}) ?(?:\W|deg)?([KC])\b")
_UNIT_NAMES = {"volt": "V", "volts": "V", "amp": "A", "amps": "A", "ampere": "A", "amperes": "A"}


@dataclass(frozen=True)
class Point:
    """One reading: its voltages and current under their names, in SI."""

    line: int
    variables: dict[str, float]
    temperature: float | None
    series: object = None
    """What else sets its curve apart from others."""


@dataclass(frozen=True)
class _Column:
    index: int
    name: str
    remark: str
    """The rest of the heading: a unit, and perhaps the conditions of the curve."""


def is_temperature(name: str) -> bool:
    return name.lower() in ("t", "temp", "temperature", "tamb", "tchuck")


def read_csv_points(reading: Reading) -> Iterator[Point]:
    lines = [(number, text) for number, text in enumerate(reading.text.split("\n"), 1) if text.strip()]
    start, delimiter, columns = _find_heading(reading, lines)
    heading = lines[start][0], _cells(lines[start][1], delimiter)
    rows = [(number, _cells(text, delimiter)) for number, text in lines[start + 1 :] if not _COMMENT.match(text)]
    rows = [row for row in rows if any(row[1]) and row[1] != heading[1]]
    if rows and not any(character.isdigit() for cell in rows[0][1] for character in cell):
        units = rows.pop(0)[1]
        columns = [replace(entry, remark=f"{entry.remark} {_cell(units, entry)}") for entry in columns]
    if len(rows) * len(columns) > 10 * MAX_POINTS:
        raise reading.error(None, f"has more than the limit of {10 * MAX_POINTS:,} values")
    _check_rows(reading, heading, rows, columns)
    for current in filter(lambda entry: is_drain_current(entry.name), columns):
        yield from _series(reading, heading[0], rows, columns, current)


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets stays with its name
        return re.findall(r"\S+(?: +[(\[][^()\[\]]{0,40}[)\]])?", text.lstrip().removeprefix("# "))
    with suppress(csv.Error):
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    return [text]


def _cell(cells: Sequence[str], column: _Column) -> str:
    return "".join(cells[column.index : column.index + 1])


def _column(index: int, heading: str) -> _Column | None:
    """The longest start of the heading that names a voltage, the drain current or the temperature."""
    heading = re.sub(r"^abs\(", "", heading[:200].lstrip("#!%|-' "), flags=re.IGNORECASE)
    for word in reversed(list(re.finditer("[A-Za-z]+", heading))[:3]):
        name = heading[: word.end()]
        known = voltage_terminals(name) or is_drain_current(name) or is_temperature(name)
        if known and re.fullmatch(r"[\w .]+|[VvIi]\(\w+", name):
            return _Column(index, name, heading[word.end() :])
    return None


def _find_heading(reading: Reading, lines: Sequence[Line]) -> tuple[int, str, list[_Column]]:
    """The first line that names a gate voltage and a drain current, and has numbers under them."""
    doubtful = None
    for start, (_, text) in enumerate(lines[:_HEADING_WITHIN]):
        for delimiter in _DELIMITERS:
            cells = _cells(text, delimiter)[:_MAX_COLUMNS]
            columns = [column for index, cell in enumerate(cells) if (column := _column(index, cell))]
            gates = [column for column in columns if "g" in (voltage_terminals(column.name) or ())]
            if gates and any(is_drain_current(column.name) for column in columns):
                below = (_cells(row, delimiter) for _, row in lines[start + 1 : start + 3])
                first = next((row for row in below if re.search(r"\d", _cell(row, gates[0]))), [])
                if to_quantity(_cell(first, gates[0])) is not None:
                    return start, delimiter, columns
                doubtful = start, delimiter, columns
    if doubtful:  # its rows will say what is wrong with them
        return doubtful
    raise reading.error(
        None,
        "has no heading such as 'Vgs (V), Id (A)' above rows of numbers",
    )


def _check_rows(
    reading: Reading,
    heading: tuple[int, list[str]],
    rows: Sequence[tuple[int, list[str]]],
    columns: Sequence[_Column],
) -> None:
    comma = point = None
    for number, cells in rows:
        if any(cells[len(heading[1]) :]):
            raise reading.error(
                number,
                f"the row has more cells than the heading on line {heading[0]}; are commas decimal marks too?",
            )
        if len(cells) <= columns[-1].index:
            raise reading.error(number, f"the row is cut short: it has no cell under {quoted(columns[-1].name)}")
        for cell in (cells[column.index] for column in columns):
            comma = comma or ("," in cell and (number, cell))
            point = point or "." in cell
    if comma and point:
        raise reading.error(
            comma[0],
            f"{quoted(comma[1])} is ambiguous among numbers with decimal points; use one decimal mark",
        )


def _series(
    reading: Reading,
    heading: int,
    rows: Sequence[tuple[int, list[str]]],
    columns: Sequence[_Column],
    current: _Column,
) -> Iterator[Point]:
    """The readings of one current column, with the nearest column of each voltage."""
    left_first = sorted(columns, key=lambda entry: (entry.index > current.index, abs(entry.index - current.index)))
    if is_drain_current(columns[0].name):  # each group of columns starts with its current
        left_first.sort(key=lambda entry: entry.index < current.index)
    voltages = {pair: entry for entry in reversed(left_first) if (pair := voltage_terminals(entry.name))}
    scales = {entry: _scale(reading, heading, entry, "V") for entry in voltages.values()}
    scales[current] = _scale(reading, heading, current, "A")
    stated = {name: read_quantity(reading, heading, text) for name, text in _STATED_VOLTAGE.findall(current.remark)}
    thermometer = next((entry for entry in left_first if is_temperature(entry.name)), None)
    if thermometer and re.search(r"\b[mun]?s\b", thermometer.remark):
        thermometer = None  # "t (s)" is time
    for number, cells in rows:
        if not cells[current.index]:
            reading.note(number, "a row without a current is left out")
            continue
        variables = dict(stated)
        for entry, scale in scales.items():
            value = read_quantity(reading, number, cells[entry.index])
            has_own_unit = to_number(cells[entry.index]) is None
            variables[entry.name] = value if has_own_unit else float(f"{value * scale:.15g}")
        setting = f"{cells[thermometer.index][:40]}{re.sub('[^KC]', '', thermometer.remark)}" if thermometer else ""
        yield Point(number, variables, _kelvin(setting or current.remark), (current.index, setting))


def _kelvin(text: str) -> float | None:
    """Only a temperature with its unit counts."""
    match = _STATED_TEMPERATURE.search(text)
    if not match:
        return None
    return (to_number(match[1]) or 0) + (ZERO_CELSIUS if match[2] == "C" else 0)


def _scale(reading: Reading, line: int, column: _Column, unit: str) -> float:
    remark = _STATED_TEMPERATURE.sub(" ", _STATED_VOLTAGE.sub(" ", column.remark))
    remark = re.sub(r"(?i)\b(\w) ([av])\b", r"\1\2", remark)
    # A lost micro sign is saved as "?", and must not leave a bare "A" behind.
    for word in re.findall(r"(?:[A-Za-z?]|[^\s -~])+", remark):
        word = _UNIT_NAMES.get(word.lower(), word).lower()
        if re.fullmatch("(.?|[^ -~]+)[av]|(milli|micro|nano|pico).*", word):
            if word.endswith(unit.lower()):
                with suppress(InputError):
                    return parse_quantity(f"1 {word[:-1]}{unit}", unit)
            raise reading.error(
                line, f"the unit of {quoted(column.name + column.remark)} is not {unit}, m{unit} or u{unit}"
            )
    return 1.0
