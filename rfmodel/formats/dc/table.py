"""Tables of DC readings in CSV files, as instruments and spreadsheets save them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from rfmodel.formats.common.bias import BIPOLAR, is_bipolar, is_drain_current, voltage_terminals
from rfmodel.formats.common.limits import MAX_POINTS
from rfmodel.formats.common.numerals import read_quantity, to_number
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.common.sheets import Sheet, filled_lines, sheets_in
from rfmodel.formats.dc import records
from rfmodel.messages import InputError
from rfmodel.units import parse_quantity

ZERO_CELSIUS = 273.15
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_STATED_VOLTAGE = re.compile(rf"(?i)(v_?[dsb]{{1,2}}) ?= ?({_NUMBER}(?:e[-+]?\d+)? ?m?v?)")
_STATED_TEMPERATURE = re.compile(rf"({_NUMBER}) ?(?:\W|deg)?([KC])\b")
_DERIVED = re.compile(
    r"(?i)^\W*[-+\N{MINUS SIGN}\N{EN DASH}] *v(?!s\b|olt)\w|^\)? *[*^]|^ */ *(?!.?[av]\b|volt|amp)"
    r"|(?<![a-z])(eff|th|ov|od|overdrive|norm[a-z]*|sqrt|log|ln|fit|sim[a-z]*|model)(?![a-z])"
)
"""What follows the name in the heading of a column that was computed from it: Vgs-Vth, Id/W, Id^0.5, Vg_eff."""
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
    lines = filled_lines(reading)
    if records.has_records(lines):
        lines = list(records.plain_lines(reading, lines))
    sheets = sheets_in(lines, _gate_column)
    if not sheets:
        if any(is_bipolar(re.findall(r"\w+", text[:1000])) for _, text in lines[:100]):
            raise reading.error(None, BIPOLAR)
        raise reading.error(None, "has no heading such as 'Vgs (V), Id (A)' above rows of numbers")
    if sum(len(sheet.rows) * len(sheet.heading) for sheet in sheets) > 10 * MAX_POINTS:
        raise reading.error(None, f"has more than the limit of {10 * MAX_POINTS:,} values")
    for sheet in sheets:
        columns = [
            _Column(c.index, c.name, f"{c.remark} {sheet.unit(c.index)}".rstrip()) for c in _columns(sheet.heading)
        ]
        sheet.check_cells(reading, [column.index for column in columns])
        for current in filter(lambda entry: is_drain_current(entry.name), columns):
            yield from _series(reading, sheet, columns, current)


def _columns(heading: Sequence[str]) -> list[_Column]:
    """Those that were measured. A current per width will do if there is no other."""
    named = [column for index, cell in enumerate(heading) if (column := _column(index, cell))]
    plain = [column for column in named if not _DERIVED.search(column.remark)]
    if any(is_drain_current(column.name) for column in plain):
        return plain
    return [c for c in named if c in plain or (is_drain_current(c.name) and c.remark.lstrip().startswith("/"))]


def _gate_column(heading: Sequence[str]) -> int | None:
    columns = _columns(heading)
    gates = (column.index for column in columns if "g" in (voltage_terminals(column.name) or ()))
    return next(gates, None) if any(is_drain_current(column.name) for column in columns) else None


def _column(index: int, heading: str) -> _Column | None:
    """The longest start of the heading that names a voltage, the drain current or the temperature."""
    heading = re.sub(r"^abs\(", "", heading[:200].lstrip("#!%|-' "), flags=re.IGNORECASE)
    for word in reversed(list(re.finditer("[A-Za-z]+", heading))[:3]):
        name = heading[: word.end()]
        known = voltage_terminals(name) or is_drain_current(name) or is_temperature(name)
        if known and re.fullmatch(r"[\w .]+|[VvIi]\(\w+", name):
            return _Column(index, name, heading[word.end() :])
    return None


def _series(reading: Reading, sheet: Sheet, columns: Sequence[_Column], current: _Column) -> Iterator[Point]:
    """The readings of one current column, with the nearest column of each voltage."""
    heading = sheet.line
    left_first = sorted(columns, key=lambda entry: (entry.index > current.index, abs(entry.index - current.index)))
    if is_drain_current(columns[0].name):  # each group of columns starts with its current
        left_first.sort(key=lambda entry: entry.index < current.index)
    voltages = {pair: entry for entry in reversed(left_first) if (pair := voltage_terminals(entry.name))}
    scales = {entry: _scale(reading, heading, entry, "V") for entry in voltages.values()}
    scales[current] = _scale(reading, heading, current, "A")
    stated = {name: read_quantity(reading, heading, text) for name, text in _STATED_VOLTAGE.findall(current.remark)}
    if not stated and not any("d" in pair for pair in voltages):
        stated = _stated_in_titles(reading, sheet)
    thermometer = next((entry for entry in left_first if is_temperature(entry.name)), None)
    if thermometer and re.search(r"\b[mun]?s\b", thermometer.remark):
        thermometer = None  # "t (s)" is time
    for number, cells in sheet.rows:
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


def _stated_in_titles(reading: Reading, sheet: Sheet) -> dict[str, float]:
    """As in "Vds = 50 mV" above the heading. A list or a range of them belongs to no one curve."""
    found = [(line, match) for line, text in sheet.titles for match in _STATED_VOLTAGE.finditer(text)]
    names = [match[1].lower() for _, match in found]
    return {
        match[1]: read_quantity(reading, line, match[2].strip())
        for line, match in found
        if names.count(match[1].lower()) == 1 and not re.match(r" *(to|and|[-,:.]+) *-?\d", match.string[match.end() :])
    }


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
