"""Where each die sits on the wafer: from its name, or from the user's table."""

import re
from collections.abc import Mapping
from pathlib import Path

from rfmodel.formats.common.numerals import to_number
from rfmodel.formats.common.reading import Reading, quoted, start_reading
from rfmodel.formats.common.sheets import cell_at, filled_lines, sheets_in
from rfmodel.lot.dies import Die

Position = tuple[int, int]
"""The column and the row."""

_COLUMNS = ("device", "x", "y")
_IN_NAME = re.compile(r"x_?([-+m]?\d{1,6})[-_ ,.]?y_?([-+m]?\d{1,6})(?!\d)", re.ASCII)
_FURTHEST = 10**6


def position_of(die: Die, stated: Mapping[str, Position] | None) -> Position | None:
    """Names are read only when there is no table, because the two need not share an origin."""
    for alias in die.aliases:
        if stated is not None and alias in stated:
            return stated[alias]
        if stated is None and (match := _IN_NAME.search(alias.lower())):
            return int(match[1].replace("m", "-")), int(match[2].replace("m", "-"))
    return None


def read_positions(path: Path) -> dict[str, Position]:
    """A CSV file with the columns device, x and y."""
    reading = start_reading(path)
    sheets = sheets_in(filled_lines(reading), lambda heading: next(iter(_columns(heading)[1:]), None))
    if not sheets:
        raise reading.error(1, "needs the columns device, x and y")
    positions: dict[str, Position] = {}
    for sheet in sheets:
        for line, cells in sheet.rows:
            name, x, y = (cell_at(cells, column) for column in _columns(sheet.heading))
            if not (x or y):
                continue
            position = _whole(reading, line, "x", x), _whole(reading, line, "y", y)
            if positions.setdefault(name, position) != position:
                raise reading.error(line, f"{name!r} already has another position")
    return positions


def _columns(heading: list[str]) -> list[int]:
    """Where device, x and y stand, if they all do. A name may have its unit after it."""
    names = [re.sub(r"\s*[(\[].*", "", cell.lstrip("#! ")).lower() for cell in heading]
    return [names.index(name) for name in _COLUMNS] if set(_COLUMNS) <= set(names) else []


def _whole(reading: Reading, line: int, column: str, cell: str) -> int:
    number = to_number(cell)
    if number is None or not abs(number) < _FURTHEST or number != int(number):
        raise reading.error(line, f"{column} is {quoted(cell)}, but must be a whole number that counts dies")
    return int(number)
