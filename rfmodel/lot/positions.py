"""Where each die sits on the wafer: from its name, or from the user's table."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path

from rfmodel.formats import read_text
from rfmodel.lot.dies import Die
from rfmodel.messages import InputError

Position = tuple[int, int]
"""The column and the row."""

_COLUMNS = ("device", "x", "y")
_IN_NAME = re.compile(r"x_?([-+m]?\d{1,6})[-_ ,.]?y_?([-+m]?\d{1,6})(?!\d)", re.ASCII)
_WHOLE = re.compile(r"([-+]?\d{1,6})(\.0*)?", re.ASCII)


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
    text = read_text(path).lstrip()
    rows = csv.reader(io.StringIO(text), delimiter=max(",;\t", key=text.partition("\n")[0].count))
    positions: dict[str, Position] = {}
    try:
        header = [cell.strip().lower() for cell in next(rows, [])]
        if not set(_COLUMNS) <= set(header):
            raise InputError("needs the columns device, x and y")
        for row in rows:
            cells = dict(zip(header, map(str.strip, row), strict=False))
            name, x, y = (cells.get(column, "") for column in _COLUMNS)
            if (x or y) and positions.setdefault(name, position := (_whole("x", x), _whole("y", y))) != position:
                raise InputError(f"{name!r} already has another position")
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}, line {max(rows.line_num, 1)}: {error}") from None
    return positions


def _whole(column: str, cell: str) -> int:
    if match := _WHOLE.fullmatch(cell):
        return int(match[1])
    raise InputError(f"{column} is {cell!r}, but must be a whole number that counts dies")
