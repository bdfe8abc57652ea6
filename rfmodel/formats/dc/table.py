"""Tables of curves in text files and workbooks, as instruments and spreadsheets save them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import BIPOLAR, SAME_VOLTAGE, Terminals, is_bipolar, voltage_terminals
from rfmodel.formats.common.limits import MAX_CELLS
from rfmodel.formats.common.numerals import read_quantity, to_number, to_quantity
from rfmodel.formats.common.reading import Line, Reading, quoted
from rfmodel.formats.common.sheets import Row, Sheet, cell_at, cells_of, filled_lines, sheets_in
from rfmodel.formats.conditions import condition_value, is_kelvin
from rfmodel.formats.dc import records
from rfmodel.formats.dc.capacitance import wiring_by_name
from rfmodel.formats.dc.headings import (
    STATED_VOLTAGE,
    Column,
    columns_in,
    is_capacitance,
    is_condition,
    is_result,
    role_named,
    terminals_of,
)
from rfmodel.formats.dc.readings import Readings
from rfmodel.formats.dc.titles import Stated, conditions_in_text, stated_above
from rfmodel.messages import InputError, listing, suggest
from rfmodel.units import parse_quantity

_HARMLESS = re.compile(r"(?i)\W*(no|nr|n|index|idx|point|row|time\w*|t|date|datavalue|dataname)?(\W.*)?")
"""Columns that count the rows or the time."""
_NOT_A_CONDITION = 0.5  # a column with more distinct values than this share of the rows is a result


class NoTableError(InputError):
    """A text in which no table of curves was found."""

    headings = False
    """Whether it has a table all the same, whose headings are unknown."""


def table_readings(reading: Reading, names: Mapping[str, str]) -> Iterator[Readings]:
    """For each column of results, with the columns that belong to it, and for each device and temperature."""
    lines = filled_lines(reading)
    if records.has_records(lines):
        lines = list(records.plain_lines(reading, lines))
    sheets = sheets_in(lines, lambda heading: _key_column(columns_in(heading, names)))
    if not sheets:
        line, cause = _why_no_table(lines, names)
        error = NoTableError(*reading.error(line, cause).args)
        error.headings = line is not None
        raise error
    if sum(len(sheet.rows) * len(sheet.heading) for sheet in sheets) > MAX_CELLS:
        raise reading.error(None, f"has more than the limit of {MAX_CELLS:,} values")
    conditions = conditions_in_text(reading, 1, reading.sheet.replace("_", " "))
    for sheet in sheets:
        stated = stated_above(reading, sheet)
        conditions = stated.conditions.filled_from(conditions)  # a size at the top holds for the later tables too
        yield from _sheet_readings(reading, sheet, names, replace(stated, conditions=conditions))


def _key_column(columns: Sequence[Column]) -> int | None:
    """The gate's voltage, or else what else is swept, if the heading also names a result."""
    if not any(is_result(column.role) or column.role == "ib" for column in columns):
        return None
    swept = [column for column in columns if terminals_of(column.role) or column.role == "f"]
    return min(swept, key=lambda column: "g" not in column.role).index if swept else None


def _why_no_table(lines: Sequence[Line], names: Mapping[str, str]) -> tuple[int | None, str]:
    if any(is_bipolar(re.findall(r"\w+", text[:1000])) for _, text in lines[:100]):
        return None, BIPOLAR
    advice = "has no heading such as 'Vgs (V), Id (A)' above rows of numbers"
    for (line, text), (_, below) in pairwise(lines[:1000]):
        for delimiter in "\t;, ":
            cells, numbers = cells_of(text, delimiter), cells_of(below, delimiter)
            is_row = len(numbers) > 1 and all(to_number(cell) is not None for cell in numbers if cell)
            if is_row and any(re.search(r"[^\W\d]", cell) and to_quantity(cell) is None for cell in cells):
                headings = listing([quoted(cell) for cell in cells if cell], most=12)
                example = 'names = { vgs = "...", vds = "...", id = "..." }'
                fix = (
                    "`names` must give a voltage and a result among them"
                    if names
                    else f"say which is which by {example}"
                )
                return line, f"{advice}; its headings are {headings}: {fix}"
    return None, advice


def _sheet_readings(reading: Reading, sheet: Sheet, names: Mapping[str, str], stated: Stated) -> Iterator[Readings]:
    columns = [_with_unit(sheet, column) for column in columns_in(sheet.heading, names)]
    for role, name in names.items():
        if not any(column.role == role_named(role) for column in columns):
            raise reading.error(
                sheet.line, f"names.{role}: no column is {quoted(name)}; {suggest(name, sheet.heading)}"
            )
    if not sheet.rows:
        raise reading.error(sheet.line, "there are no rows under this heading")
    sheet.check_cells(reading, [column.index for column in columns if column.role not in ("label", "is")])
    columns = [column for column in columns if not _is_time(sheet, column)]
    used = set()
    for result in _results(reading, sheet, columns):
        rivals = [column for column in columns if column.role == result.role]
        roles = dict.fromkeys(column.role for column in columns if _belongs_with(column.role, result.role))
        partners = [_partner(reading, sheet, result, rivals, [c for c in columns if c.role == role]) for role in roles]
        labels = [column for column in columns if column.role == "label"]
        used |= {column.index for column in (result, *partners, *labels)}
        label = f"{reading.sheet} {result.heading if len(rivals) > 1 else ''}".strip()
        yield from _result_readings(reading, sheet, [result, *partners, *labels], stated, label)
    _report_unused(reading, sheet, used | {column.index for column in columns if column.role == "is"})


def _with_unit(sheet: Sheet, column: Column) -> Column:
    """From the row of units. The unit of a matrix of currents can only stand in a title, as in "Id (mA)"."""
    unit = sheet.unit(column.index)
    if column.role == "id" and STATED_VOLTAGE.match(column.heading) and not unit:
        titles = " ".join(text for _, text in sheet.titles)
        match = re.search(r"(?i)\b(?:ids?|current)\W*(?:in )?([^\W\d]?A(?:/\w?m)?)\b", titles)
        unit = match[1] if match else ""
    return replace(column, remark=f"{column.remark} {unit}".rstrip())


def _is_time(sheet: Sheet, column: Column) -> bool:
    """A bare T that changes from row to row."""
    if column.role != "kelvin" or re.search("(?i)temp|[ck]", column.heading + column.remark):
        return False
    return _is_a_result(sheet, column.index) or "s" in column.remark


def _is_a_result(sheet: Sheet, index: int) -> bool:
    return len({cell_at(cells, index) for _, cells in sheet.rows}) > max(1, _NOT_A_CONDITION * len(sheet.rows))


def _belongs_with(role: str, result: str) -> bool:
    if terminals_of(role) or is_condition(role):
        return True
    return role in {"id": ("ig", "ib"), "sid": ("f",)}.get(result, ())


def _results(reading: Reading, sheet: Sheet, columns: Sequence[Column]) -> Iterator[Column]:
    """Several columns of one quantity are several curves, if a number, a condition or their own voltages part them."""
    roles = [column.role for column in columns if is_result(column.role)] or ["ib"]
    voltages = [column for column in columns if terminals_of(column.role)]
    has_groups = len({column.role for column in voltages}) < len(voltages)
    for role in dict.fromkeys(roles):
        rivals = [column for column in columns if column.role == role]
        unexplained = [
            column
            for column in rivals
            if column.remark == column.bare_remark
            and not re.search(r"\d", column.tag)
            and not (has_groups and any(voltage.tag == column.tag for voltage in voltages))
        ]
        plain = [column for column in unexplained if not column.tag] or unexplained
        if len(plain) > 1:
            raise _ambiguity(reading, sheet, plain)
        yield from (column for column in rivals if column in plain or column not in unexplained)


def _partner(
    reading: Reading, sheet: Sheet, result: Column, rivals: Sequence[Column], candidates: Sequence[Column]
) -> Column:
    """Which of the columns of one role goes with this result: by its tag, or by its place among repeated groups."""
    alike = [column for column in candidates if column.tag == result.tag]
    alike = alike or [column for column in candidates if not column.tag] or list(candidates)
    if len(alike) == 1:
        return alike[0]
    peers = [column for column in rivals if column.tag == result.tag and alike[0].tag == result.tag] or rivals
    if len(peers) % len(alike) == 0 and len({re.sub(r"\d", "", column.tag) for column in alike}) == 1:
        return alike[peers.index(result) * len(alike) // len(peers)]
    if terminals_of(alike[0].role):  # a setting, and the same voltage read back
        volts = np.array([_numbers(reading, sheet, column, sheet.rows)[0] for column in alike])
        if np.ptp(volts, axis=0).max() < SAME_VOLTAGE:
            return alike[0]
    raise _ambiguity(reading, sheet, alike)


def _ambiguity(reading: Reading, sheet: Sheet, columns: Sequence[Column]) -> InputError:
    role = re.sub("^(v.)0$", r"\1s", columns[0].role)
    role = {"kelvin": "temperature", "width": "w", "length": "l", "fingers": "nf", "copies": "m"}.get(role, role)
    headings = listing([quoted(column.heading) for column in columns], most=6)
    return reading.error(sheet.line, f'{headings} could each be {role}; choose one by names = {{ {role} = "..." }}')


def _result_readings(
    reading: Reading, sheet: Sheet, columns: Sequence[Column], stated: Stated, label: str
) -> Iterator[Readings]:
    """The first column is the result."""
    result = columns[0]
    rows = [row for row in sheet.rows if row[1][result.index]]
    if len(rows) < len(sheet.rows):
        line = next(line for line, cells in sheet.rows if not cells[result.index])
        reading.note(line, f"a row without a value under {quoted(result.heading)} is left out")
    if not rows:
        return
    voltages: dict[Terminals, Real] = {}
    values, per, conditions = {}, {}, {}
    for column in columns:
        if pair := terminals_of(column.role):
            voltages[pair] = _numbers(reading, sheet, column, rows)[0]
        elif is_condition(column.role):
            conditions[column.role] = _condition(reading, sheet, column, rows)
        elif column.role != "label":
            values[column.role], per[column.role] = _numbers(reading, sheet, column, rows)
    in_heading = {voltage_terminals(name): text for name, text in STATED_VOLTAGE.findall(result.remark)}
    held = {pair: read_quantity(reading, sheet.line, text.strip()) for pair, text in in_heading.items() if pair}
    for pair, volts in (*held.items(), *stated.held.items()):
        if not _is_given(pair, voltages):
            voltages[pair] = np.full(len(rows), volts)
    for pair, steps in stated.stepped.items():
        if not _is_given(pair, voltages):
            voltages[pair] = _stepped(reading, sheet, pair, steps, voltages)
    tags = [column for column in columns if column.role == "label"]
    labels = [" ".join(f"{tag.heading} {cell_at(cells, tag.index)}" for tag in tags) for _, cells in rows if tags]
    fixed = conditions_in_text(reading, sheet.line, result.remark).filled_from(stated.conditions)
    meters = {result.role: wiring_by_name(result.role)} if is_capacitance(result.role) else {}
    lines = np.array([line for line, _ in rows])
    yield from Readings(lines, voltages, values, fixed, label, per, {}, meters).by_device(conditions, labels)


def _is_given(pair: Terminals, voltages: Mapping[Terminals, Real]) -> bool:
    terminal = pair[1] if pair[0] == "s" and pair[1] in "gdb" else pair[0]
    return any(terminal in other for other in voltages)


def _stepped(reading: Reading, sheet: Sheet, pair: Terminals, steps: Real, voltages: Mapping[Terminals, Real]) -> Real:
    """A voltage that only the title gives takes one step each time that the swept one starts again."""
    for swept in voltages.values():
        runs = swept.reshape(len(steps), -1) if len(swept) % len(steps) == 0 else None
        if runs is not None and np.ptp(runs[0]) and np.ptp(runs, axis=0).max() < SAME_VOLTAGE:
            return np.repeat(steps, runs.shape[1])
    cause = f"the title steps V{pair[0]} through {len(steps)} values, but the rows are not {len(steps)} equal sweeps"
    raise reading.error(sheet.line, f"{cause}; give V{pair[0]} a column")


def _numbers(reading: Reading, sheet: Sheet, column: Column, rows: Sequence[Row]) -> tuple[Real, str]:
    """In SI, and what they are per. A cell's own unit outranks the heading's."""
    try:
        amperes, power = column.spectrum_scale() if column.role == "sid" else (1.0, 0)
        scale, per = (1.0, "") if power else column.scale()
    except InputError as error:
        raise reading.error(sheet.line, str(error)) from None
    if power:
        return np.array([read_quantity(reading, n, cells[column.index]) for n, cells in rows]) ** power * amperes**2, ""
    values = []
    for line, cells in rows:
        cell = cells[column.index]
        if not cell and column.role in ("ig", "ib"):
            values.append(np.nan)
        elif to_number(cell) is None:
            values.append(_with_own_unit(reading, line, cell, column))
        else:
            values.append(float(f"{read_quantity(reading, line, cell) * scale:.15g}"))
    return np.array(values), per


def _with_own_unit(reading: Reading, line: int, cell: str, column: Column) -> float:
    unit = {"v": "V", "i": "A", "c": "F", "f": "Hz"}[column.role[0]]
    try:
        return parse_quantity(cell.replace(",", ".").replace("MEG", "meg"), unit)
    except InputError:
        raise reading.error(line, f"{quoted(cell)} is not a finite number in {unit}") from None


def _condition(reading: Reading, sheet: Sheet, column: Column, rows: Sequence[Row]) -> Real:
    """A column of sizes or temperatures. A blank cell continues the one above, as under a merged cell."""
    cells, last = [], ""
    for _, row in rows:
        cells.append(last := row[column.index] or last)
    unit = re.sub(r"^[\s_/,(\[]+|[\s)\]]+$", "", column.remark).removeprefix("o")
    numbers = [number for cell in set(cells) if (number := to_number(cell)) is not None]
    if column.role == "kelvin" and numbers and not unit:
        unit = "K" if is_kelvin(numbers) else "C"
        reading.note(sheet.line, f"{quoted(column.heading)} states no unit, and is taken to be in {unit}")
    values = {}
    for (line, _), cell in zip(rows, cells, strict=True):
        if cell not in values:
            try:
                values[cell] = condition_value(column.role, cell, unit)
            except InputError as error:
                raise reading.error(line, f"{error}, or give {quoted(column.heading)} its unit") from None
    return np.array([values[cell] for cell in cells])


def _report_unused(reading: Reading, sheet: Sheet, used: set[int]) -> None:
    """A column that is held or stepped may be a condition of the measurement, so it gets a warning."""
    unused = [k for k, cell in enumerate(sheet.heading) if k not in used and not _HARMLESS.fullmatch(cell)]
    unused = [k for k in unused if any(cell_at(cells, k) for _, cells in sheet.rows)]
    if unused:
        is_condition_like = any(not _is_a_result(sheet, k) and _is_numeric(sheet, k) for k in unused)
        tell = reading.warn if is_condition_like else reading.note
        headings = listing([quoted(sheet.heading[k]) for k in unused], most=8)
        tell(sheet.line, f"ignored: {headings}; `names` can give a column its role")


def _is_numeric(sheet: Sheet, index: int) -> bool:
    return all(to_quantity(cell_at(cells, index) or "0") is not None for _, cells in sheet.rows)
