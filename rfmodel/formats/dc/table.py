"""Tables of curves in text files and workbooks, as instruments and spreadsheets save them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from unicodedata import normalize

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import BIPOLAR, SAME_VOLTAGE, Terminals, is_bipolar, voltage_terminals
from rfmodel.formats.common.limits import MAX_CELLS
from rfmodel.formats.common.numerals import read_quantity, to_number, to_quantity
from rfmodel.formats.common.reading import Line, Reading, quoted
from rfmodel.formats.common.sheets import Row, Sheet, cell_at, cells_of, filled_lines, sheets_in
from rfmodel.formats.dc import records
from rfmodel.formats.dc.capacitance import wiring_by_name
from rfmodel.formats.dc.cells import NoUnitError, column_conditions, column_values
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
from rfmodel.formats.dc.pairing import belongs_with, partner_of, result_columns
from rfmodel.formats.dc.readings import Readings
from rfmodel.formats.dc.titles import Stated, conditions_in_text, stated_above
from rfmodel.messages import InputError, listing, suggest

_HARMLESS = re.compile(r"(?i)\W*(no|nr|n|index|idx|point|row|time\w*|t|date|datavalue|dataname)(\W.*)?|\W*")
"""Columns that count the rows or the time."""
_FIGURES = re.compile(r"(?i)\W*(gm|gds?|vth?|ro|ron|ss|idsat|idlin|ioff|ion)(?![a-z])")
"""What an analyser computes from the readings."""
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
    earlier = Stated()
    for sheet in sheets:
        # A size, a temperature or a body bias at the top holds for the later tables too.
        stated = stated_above(reading, sheet)
        held = {pair: volts for pair, volts in earlier.held.items() if "b" in pair and pair not in stated.stepped}
        earlier = Stated(held | stated.held, stated.stepped, stated.conditions.filled_from(earlier.conditions))
        yield from _sheet_readings(reading, sheet, names, earlier)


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
    line, cells = _unknown_heading(lines[:1000])
    if not cells:
        return None, advice
    fix = 'say which is which by names = { vgs = "...", vds = "...", id = "..." }, or by --names'
    if names:
        fix = "`names` must give a voltage and a result among them"
    return line, f"{advice}; its headings are {listing([quoted(cell) for cell in cells if cell], most=12)}: {fix}"


def _unknown_heading(lines: Sequence[Line]) -> Row:
    """The words above the first row of numbers, or above their row of units."""
    for place in range(1, len(lines)):
        for delimiter in "\t;, ":
            numbers = cells_of(lines[place][1], delimiter)
            if len(numbers) < 2 or any(to_number(cell) is None for cell in numbers if cell):
                continue
            above = [(line, cells_of(text, delimiter)) for line, text in reversed(lines[max(place - 2, 0) : place])]
            is_units = all(re.fullmatch(r"[(\[]?(\D?[AVFCKs])?[)\]]?", cell) for cell in above[0][1])
            line, cells = above[-1] if is_units else above[0]
            if any(re.search(r"[^\W\d]", cell) and to_quantity(cell) is None for cell in cells):
                return line, cells
    return 0, []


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
    for result in result_columns(reading, sheet, columns):
        rivals = [column for column in columns if column.role == result.role]
        roles = dict.fromkeys(column.role for column in columns if belongs_with(column.role, result.role))
        partners = [
            partner_of(reading, sheet, result, rivals, [c for c in columns if c.role == role]) for role in roles
        ]
        labels = [column for column in columns if column.role == "label"]
        used |= {column.index for column in (result, *partners, *labels)}
        label = f"{reading.sheet} {_label(result, rivals)}".strip()
        yield from _result_readings(reading, sheet, [result, *partners, *labels], stated, label)
    _report_unused(reading, sheet, used | {column.index for column in columns if column.role == "is"})


def _label(result: Column, rivals: Sequence[Column]) -> str:
    """What sets a column apart from others of its quantity, unless its bias or its conditions do."""
    if len(rivals) == 1 or result.remark != result.bare_remark:
        return result.tag if len({rival.tag for rival in rivals}) > 1 else ""
    is_unique = sum(rival.heading == result.heading for rival in rivals) == 1
    return result.heading if is_unique else f"column {result.index + 1}"


def _with_unit(sheet: Sheet, column: Column) -> Column:
    """From the row of units. The unit of a matrix of currents can only stand in a title, as in "Id (mA)"."""
    unit = sheet.unit(column.index)
    if not re.search(r"\w", unit) or f"({unit})" in column.remark:  # a dash for none, or the heading's again
        unit = ""
    if column.role == "id" and STATED_VOLTAGE.match(column.heading) and not unit:
        titles = " ".join(text for _, text in sheet.titles)
        match = re.search(r"(?i)\b(?:ids?|current)\W*(?:in )?([^\W\d]?A(?:/\w?m)?)\b", titles)
        unit = match[1] if match else ""
    return replace(column, remark=normalize("NFKC", f"{column.remark} {unit}".rstrip()))  # full-width brackets


def _is_time(sheet: Sheet, column: Column) -> bool:
    """A bare T that changes from row to row."""
    if column.role != "kelvin" or re.search("(?i)temp|[ck]", column.heading + column.remark):
        return False
    return _is_a_result(sheet, column.index) or "s" in column.remark


def _is_a_result(sheet: Sheet, index: int) -> bool:
    return len({cell_at(cells, index) for _, cells in sheet.rows}) > max(1, _NOT_A_CONDITION * len(sheet.rows))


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
    values, per, conditions, unclear = {}, {}, {}, {}
    for column in columns:
        if pair := terminals_of(column.role):
            voltages[pair] = column_values(reading, sheet, column, rows)[0]
        elif is_condition(column.role):
            try:
                conditions[column.role] = column_conditions(reading, sheet, column, rows)
            except NoUnitError as error:  # it still tells the curves apart
                unclear[column.role] = str(error)
        elif column.role != "label":
            values[column.role], per[column.role] = column_values(reading, sheet, column, rows)
    in_heading = {voltage_terminals(name): text for name, text in STATED_VOLTAGE.findall(result.remark)}
    held = {pair: read_quantity(reading, sheet.line, text.strip()) for pair, text in in_heading.items() if pair}
    for pair, volts in (*held.items(), *stated.held.items()):
        if not _is_given(pair, voltages):
            voltages[pair] = np.full(len(rows), volts)
    for pair, steps in stated.stepped.items():
        if not _is_given(pair, voltages):
            voltages[pair] = _stepped(reading, sheet, pair, steps, voltages)
    tags = [column for column in columns if column.role == "label" or column.role in unclear]
    labels = [" ".join(f"{tag.heading} {cell_at(cells, tag.index)}" for tag in tags) for _, cells in rows if tags]
    fixed = conditions_in_text(reading, sheet.line, result.remark).filled_from(stated.conditions)
    meters = {result.role: wiring_by_name(result.role)} if is_capacitance(result.role) else {}
    lines = np.array([line for line, _ in rows])
    yield from Readings(lines, voltages, values, fixed, label, per, {}, meters, unclear).by_device(conditions, labels)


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


def _report_unused(reading: Reading, sheet: Sheet, used: set[int]) -> None:
    """A column that is held or stepped may be a condition of the measurement, so it gets a warning."""
    unused = [k for k, cell in enumerate(sheet.heading) if k not in used and not _HARMLESS.fullmatch(cell)]
    unused = [k for k in unused if any(cell_at(cells, k) for _, cells in sheet.rows)]
    if unused:
        is_condition_like = any(not (_is_a_result(sheet, k) or _FIGURES.match(sheet.heading[k])) for k in unused)
        tell = reading.warn if is_condition_like else reading.note
        headings = listing([quoted(sheet.heading[k]) for k in unused], most=8)
        tell(sheet.line, f"ignored: {headings}; `names` can give a column its role")
