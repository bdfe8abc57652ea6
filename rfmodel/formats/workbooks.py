"""Workbooks (xlsx, xls and ods), read by python-calamine and handed on as text with tabs between the cells."""

import io
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from rfmodel.formats.common.limits import MAX_CELLS, MAX_UNPACKED_BYTES, MAX_WORKBOOK_BYTES
from rfmodel.formats.text import read_bytes
from rfmodel.messages import InputError

ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]{1,3})(\d{1,7})")


def workbook_sheets(path: Path) -> dict[str, str] | None:
    """The text of each sheet that is not empty. None for any other file: some instruments call their text ``.xls``."""
    if path.suffix.lower() not in ENDINGS or not (content := read_bytes(path)).startswith(_MARKS):
        return None
    from python_calamine import CalamineError, CalamineWorkbook

    if len(content) > MAX_WORKBOOK_BYTES:
        raise InputError(f"{path}: is larger than a workbook's limit of {MAX_WORKBOOK_BYTES // 2**20} MB")
    _check_unpacked_size(path, content)
    texts = {}
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            _check_cell_count(path, *(1 + last for last in sheet.end or (0, 0)))
            rows = sheet.to_python(skip_empty_area=False)
            texts[name] = "\n".join("\t".join(map(_cell_text, row)) for row in rows)
    except BaseException as error:
        if not isinstance(error, CalamineError) and type(error).__name__ != "PanicException":  # Rust's, unexported
            raise
        raise InputError(f"{path}: is a workbook that cannot be opened ({error}); save it again, or as CSV") from None
    return {name: text for name, text in texts.items() if text.strip()}


def _check_unpacked_size(path: Path, content: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray cell far from the rest could fill the memory."""
    with suppress(zipfile.BadZipFile, NotImplementedError, RuntimeError, OSError, EOFError, zlib.error):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB")
        for member in archive.namelist():
            cells = _CELL.findall(archive.read(member)) if "worksheets/" in member else []
            columns = max((_column_number(letters) for letters in {letters for letters, _ in cells}), default=0)
            _check_cell_count(path, max((int(row) for _, row in cells), default=0), columns)


def _check_cell_count(path: Path, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(f"{path}: has a sheet that spans more than the limit of {MAX_CELLS:,} cells")


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - ord("A") + 1) for place, letter in enumerate(reversed(letters)))


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return " ".join(str(cell).replace('"', "").split())
