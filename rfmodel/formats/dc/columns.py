"""A table's columns by name, from an MDM file or a spreadsheet."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.numerals import read_quantity
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.common.sheets import filled_lines, sheets_in
from rfmodel.formats.mdm.syntax import Mdm, table_values
from rfmodel.messages import InputError
from rfmodel.units import parse_quantity

Columns = dict[str, Real]
"""In SI, under names in lower case."""
_HEADING = re.compile(r"[#!%\s]*([A-Za-z_]*)[\s(\[/]*(.*?)[\s)\]]*", re.DOTALL)


def mdm_columns(reading: Reading, mdm: Mdm) -> Iterator[Columns]:
    for table in mdm.tables:
        constants, columns = table_values(reading, mdm, table)
        named = {name: np.full(len(table.rows.lines), value) for name, value in constants.items()} | columns
        yield {name.lower(): values for name, values in named.items()}


def sheet_columns(
    reading: Reading, is_key: Callable[[str], object], unit_of: Callable[[str], str]
) -> Iterator[Columns]:
    """Of the sheets that have a key column. Columns for which ``unit_of`` gives nothing are left out."""

    def parts(heading: str) -> tuple[str, str]:
        match = _HEADING.fullmatch(heading[:200])
        return (match[1].lower(), match[2]) if match else ("", "")

    def key_column(heading: Sequence[str]) -> int | None:
        return next((k for k, cell in enumerate(heading) if is_key(parts(cell)[0])), None)

    for sheet in sheets_in(filled_lines(reading), key_column):
        wanted = {k: parts(cell) for k, cell in enumerate(sheet.heading) if unit_of(parts(cell)[0])}
        sheet.check_cells(reading, list(wanted))
        found = {}
        for k, (name, stated) in wanted.items():
            unit = (stated or sheet.unit(k).strip("()[] ")).replace("^", "").replace("\N{SUPERSCRIPT TWO}", "2")
            try:
                scale = parse_quantity(f"1 {unit}", unit_of(name))
            except InputError:
                raise reading.error(
                    sheet.line, f"the unit of {quoted(sheet.heading[k])} is not {unit_of(name)}"
                ) from None
            found[name] = scale * np.array([read_quantity(reading, line, cells[k]) for line, cells in sheet.rows])
        yield found
