"""The cells of a column, as numbers in SI."""

import re
from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.numerals import read_quantity, to_number
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.common.sheets import Row, Sheet
from rfmodel.formats.conditions import condition_value, is_kelvin
from rfmodel.formats.dc.headings import (
    Column,
)
from rfmodel.messages import InputError
from rfmodel.units import parse_quantity


class NoUnitError(InputError):
    """A column of sizes that are too large to be in metres. Its message does not name the file."""


def column_values(reading: Reading, sheet: Sheet, column: Column, rows: Sequence[Row]) -> tuple[Real, str]:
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


def column_conditions(reading: Reading, sheet: Sheet, column: Column, rows: Sequence[Row]) -> Real:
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
                if not unit and to_number(cell) is not None:
                    raise NoUnitError(f"{error}, or give {quoted(column.heading)} its unit") from None
                raise reading.error(line, str(error)) from None
    return np.array([values[cell] for cell in cells])
