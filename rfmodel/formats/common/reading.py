"""A file that is being read: its numbered lines, and errors and notices that point at them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import repeat
from operator import itemgetter
from pathlib import Path

from rfmodel.formats.common.limits import MAX_LINE_LENGTH, MAX_LINES
from rfmodel.formats.text import read_text
from rfmodel.formats.workbooks import workbook_sheets
from rfmodel.messages import InputError, Notice

Line = tuple[int, str]
"""A line's number, counted from 1, and its text."""

PADDING = '",; \t'
"""What a spreadsheet puts around a line's text."""

_MAX_NOTICES = 50


@dataclass(frozen=True)
class Reading:
    path: Path
    text: str
    _notices: dict[str, Notice] = field(default_factory=dict)
    sheet: str = ""
    """Of a workbook, whose rows are the lines."""

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(self._notices.values())

    def lines(self) -> list[Line]:
        """The lines that hold more than a ``!`` comment, less the padding that spreadsheets add."""
        texts = map(str.strip, re.sub("!.*", "", self.text).split("\n"))
        texts = map(str.rstrip, texts, repeat(PADDING))
        texts = map(str.lstrip, texts, repeat(PADDING.replace(",", "")))  # ",5" is a number
        return list(filter(itemgetter(1), enumerate(texts, 1)))

    def until(self, lines: Iterator[Line], start: int, end: str) -> list[Line]:
        """Takes from ``lines`` the body of the block that began on line ``start``, and its ``end``."""
        body: list[Line] = []
        for line in lines:
            if line[1] >= "A":  # no number starts with a letter
                keyword = line[1].split()[0].upper()
                if keyword == end:
                    return body
                if keyword in ("BEGIN", "BEGIN_DB"):
                    raise self.error(line[0], f"{end} is missing for the block that starts on line {start}")
            body.append(line)
        last = body[-1][0] if body else start
        raise self.error(last, f"the file is cut short: the block of line {start} has no {end}")

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(self._located(line, cause))

    def note(self, line: int | None, remark: str) -> None:
        """A remark that holds for many lines is made once, at the first."""
        if remark not in self._notices and len(self._notices) < _MAX_NOTICES:
            self._notices[remark] = Notice(self._located(line, remark))

    def warn(self, line: int | None, remark: str) -> None:
        self._notices.setdefault(remark, Notice(self._located(line, remark), warning=True))

    def _located(self, line: int | None, text: str) -> str:
        if self.sheet and line is not None:
            return f"{self.path}, sheet {quoted(self.sheet)}, row {line}: {text}"
        return f"{self.path}: {text}" if line is None else f"{self.path}, line {line}: {text}"


def start_readings(path: str | Path) -> list[Reading]:
    """One for a text file, and one for each sheet of a workbook. They share their notices."""
    sheets = workbook_sheets(Path(path))
    if sheets is None:
        return [start_reading(path)]
    if not sheets:
        raise InputError(f"{path}: is empty")
    notices: dict[str, Notice] = {}
    return [Reading(Path(path), text, notices, name) for name, text in sheets.items()]


def start_reading(path: str | Path) -> Reading:
    """Of a text file, within the limits."""
    reading = Reading(Path(path), read_text(path))
    if not reading.text or reading.text.isspace():
        raise reading.error(None, "is empty")
    if reading.text.count("\n") > MAX_LINES:
        raise reading.error(None, f"has more than the limit of {MAX_LINES:,} lines")
    if len(reading.text) > MAX_LINE_LENGTH:
        for number, line in enumerate(reading.text.split("\n"), 1):
            if len(line) > MAX_LINE_LENGTH:
                raise reading.error(number, f"is longer than the limit of {MAX_LINE_LENGTH:,} characters")
    return reading


def quoted(text: str) -> str:
    """A piece of a user's file, short and printable enough for a message."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")
