"""A file of DC curves, capacitance curves and noise spectra, in any mixture."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rfmodel.formats.common.reading import Reading, quoted, start_readings
from rfmodel.formats.conditions import Conditions
from rfmodel.formats.dc.capacitance import capacitance_curves
from rfmodel.formats.dc.currents import current_curves
from rfmodel.formats.dc.mdm_table import mdm_readings
from rfmodel.formats.dc.readings import Curve, Readings
from rfmodel.formats.dc.spectra import spectra
from rfmodel.formats.dc.table import NoTableError, table_readings
from rfmodel.formats.mdm.syntax import Mdm, is_mdm, parse_mdm
from rfmodel.messages import InputError, Notice, listing


@dataclass(frozen=True, eq=False)
class Characteristics:
    path: Path
    format: str
    curves: tuple[Curve, ...]
    notices: tuple[Notice, ...]
    unclear: Mapping[str, str]
    """As in `Readings`. Only what needs the size or the temperature has to refuse the file."""

    def require_clear(self, stated: Conditions) -> None:
        """Refuses a size or a temperature that cannot be read, unless the recipe has ``stated`` it."""
        for field, message in self.unclear.items():
            if not (stated.has_width if field.endswith("width") else getattr(stated, field)):
                raise InputError(f"{self.path}: {message}")


def read_characteristics(path: str | Path, names: Mapping[str, str] | None = None) -> Characteristics:
    """From MDM, a text table or a workbook. ``names`` gives the column for a role where its heading does not."""
    readings = start_readings(path)
    holds_mdm = is_mdm(readings[0]) or readings[0].path.suffix.lower() == ".mdm"
    return characteristics_in(readings, parse_mdm(readings[0]) if holds_mdm else None, names or {})


def characteristics_in(sheets: Sequence[Reading], mdm: Mdm | None, names: Mapping[str, str]) -> Characteristics:
    """As `read_characteristics`, for a file that is already open."""
    first = sheets[0]
    curves: list[Curve] = []
    unclear: dict[str, str] = {}
    with np.errstate(all="ignore"):
        tables = [(first, table) for table in mdm_readings(first, mdm, names)] if mdm else _tables(sheets, names)
        for reading, table in tables:
            unclear |= table.unclear
            curves += [*current_curves(reading, table), *capacitance_curves(reading, table), *spectra(reading, table)]
    if not curves and mdm:
        variables = listing(list(mdm.tables[0].names), most=12)
        cause = f"there is no drain current (id or ids), capacitance or noise among {variables}"
        raise first.error(mdm.tables[0].heading, f"{cause}; `names` can say which it is")
    if not curves:
        raise first.error(None, "holds no readings of a drain current, a capacitance or noise")
    for message in unclear.values():
        first.warn(None, f"{message}; it is ignored")
    kind = "workbook" if first.sheet else "csv"
    return Characteristics(first.path, "mdm" if mdm else kind, tuple(curves), first.notices, unclear)


def _tables(sheets: Sequence[Reading], names: Mapping[str, str]) -> Iterator[tuple[Reading, Readings]]:
    """A workbook's sheets of settings and notes are passed over."""
    errors = {}
    for sheet in sheets:
        try:
            yield from ((sheet, table) for table in table_readings(sheet, names))
        except NoTableError as error:
            errors[quoted(sheet.sheet)] = error
    if len(errors) == len(sheets):
        raise max(errors.values(), key=lambda error: error.headings)
    if errors:
        sheets[0].note(None, f"no table of curves is on the sheet {listing(list(errors), most=8)}")
