"""Tables in CSV files, as instruments and spreadsheets save them: titles, a heading, perhaps units, then rows."""

import csv
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from rfmodel.formats.common.numerals import to_quantity
from rfmodel.formats.common.reading import Line, Reading, quoted

_DELIMITERS = "\t;, "
_HEADING_WITHIN = 1000
_MAX_COLUMNS = 1000
_COMMENT = re.compile(r'[" ]*(!|#( |$))')  # and not a spreadsheet's "#N/A"

Row = tuple[int, list[str]]
"""A line's number and its cells."""
KeyColumn = Callable[[list[str]], int | None]
"""Tells a heading by its cells: it gives a column that must hold numbers, or None for any other line."""


@dataclass(frozen=True)
class Sheet:
    titles: Sequence[Line]
    line: int
    heading: list[str]
    units: list[str]
    rows: Sequence[Row]
    delimiter: str

    def unit(self, column: int) -> str:
        return cell_at(self.units, column)

    def check_cells(self, reading: Reading, columns: Sequence[int]) -> None:
        """Every row reaches these columns and stays under the heading, and they have one decimal mark."""
        comma = point = None
        for number, cells in self.rows:
            if any(cells[len(self.heading) :]):
                raise reading.error(
                    number,
                    f"the row has more cells than the heading on line {self.line}; are commas decimal marks too?",
                )
            if len(cells) <= max(columns):
                name = quoted(self.heading[max(columns)])
                raise reading.error(number, f"the row is cut short: it has no cell under {name}")
            for column in columns:
                comma = comma or ("," in cells[column] and (number, cells[column]))
                point = point or "." in cells[column]
        if comma and point:
            raise reading.error(
                comma[0], f"{quoted(comma[1])} is ambiguous among numbers with decimal points; use one decimal mark"
            )


def cell_at(cells: Sequence[str], column: int) -> str:
    """Empty beyond the end of a short row."""
    return "".join(cells[column : column + 1])


def cells_of(text: str, delimiter: str) -> list[str]:
    """Without their quotes and padding."""
    if delimiter == " ":  # a unit in brackets stays with its name
        return re.findall(r"\S+(?: +[(\[][^()\[\]]{0,40}[)\]])?", text.lstrip().removeprefix("# "))
    with suppress(csv.Error):
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
    return [text]


def filled_lines(reading: Reading) -> list[Line]:
    """The lines that are not blank, with their numbers."""
    return [(number, text) for number, text in enumerate(reading.text.split("\n"), 1) if text.strip()]


def sheets_in(lines: Sequence[Line], key_column: KeyColumn) -> list[Sheet]:
    """One for each heading. The text between one's last numbers and the next heading is the next one's titles."""
    first = _first_heading(lines, key_column)
    if first is None:
        return []
    start, delimiter, key = first
    titles, number, heading = list(lines[:start]), lines[start][0], cells_of(lines[start][1], delimiter)
    sheets: list[Sheet] = []
    body: list[Line] = []
    for line in lines[start + 1 :]:
        cells = cells_of(line[1], delimiter)
        next_key = None if _is_number(cells, key) else key_column(cells[:_MAX_COLUMNS])
        if next_key is None:
            body.append(line)
            continue
        end = len(body)
        while end and not _is_number(cells_of(body[end - 1][1], delimiter), key):
            end -= 1
        sheets.append(_sheet(titles, number, heading, body[:end], delimiter))
        titles, number, heading, body, key = body[end:], line[0], cells, [], next_key
    return [*(sheet for sheet in sheets if sheet.rows), _sheet(titles, number, heading, body, delimiter)]


def _is_number(cells: Sequence[str], column: int) -> bool:
    return to_quantity(cell_at(cells, column)) is not None


def _sheet(titles: Sequence[Line], line: int, heading: list[str], body: Sequence[Line], delimiter: str) -> Sheet:
    rows = [(number, cells_of(text, delimiter)) for number, text in body if not _COMMENT.match(text)]
    rows = [row for row in rows if any(row[1])]
    has_units = bool(rows) and not any(character.isdigit() for cell in rows[0][1] for character in cell)
    return Sheet(titles, line, heading, rows.pop(0)[1] if has_units else [], rows, delimiter)


def _first_heading(lines: Sequence[Line], key_column: KeyColumn) -> tuple[int, str, int] | None:
    """Its place, its delimiter and its key column. One with numbers under it goes before one without."""
    stated = re.fullmatch(r'(?i)"?sep=(.)[",; \t]*', lines[0][1]) if lines else None
    doubtful = None
    for start, (_, text) in enumerate(lines[:_HEADING_WITHIN]):
        for delimiter in (stated[1] if stated else "") + _DELIMITERS:
            key = key_column(cells_of(text, delimiter)[:_MAX_COLUMNS])
            if key is None:
                continue
            below = (cells_of(row, delimiter) for _, row in lines[start + 1 : start + 3])
            if _is_number(next((row for row in below if re.search(r"\d", cell_at(row, key))), []), key):
                return start, delimiter, key
            doubtful = start, delimiter, key  # its rows will say what is wrong with them
    return doubtful
