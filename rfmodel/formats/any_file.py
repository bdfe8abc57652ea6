"""A file that may hold S-parameters or curves."""

from collections.abc import Mapping
from pathlib import Path

from rfmodel.formats.common.reading import start_readings
from rfmodel.formats.dc.characteristics import Characteristics, characteristics_in
from rfmodel.formats.dc.table import NoTableError
from rfmodel.formats.dispatch import format_by_content, is_network_ending, read_file, read_network
from rfmodel.formats.mdm.reader import holds_network
from rfmodel.formats.mdm.syntax import is_mdm, parse_mdm
from rfmodel.formats.traces import has_option_line
from rfmodel.measurement.data import MeasurementFile
from rfmodel.messages import InputError

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".ods")


def read_any(path: str | Path, names: Mapping[str, str] | None = None) -> MeasurementFile | Characteristics:
    """S-parameters where the file has them, and else its curves, to which ``names`` applies."""
    sheets = start_readings(path)
    first = sheets[0]
    if is_mdm(first):
        if holds_network(first):
            return read_network(first)
        return characteristics_in(sheets, parse_mdm(first), names or {})
    if is_network_ending(first.path.suffix) or has_option_line(first) or any(map(format_by_content, sheets)):
        return read_file(path) if first.sheet else read_network(first)
    # Makers give Touchstone files any ending, and instruments their tables too.
    try:
        return characteristics_in(sheets, None, names or {})
    except NoTableError as no_table:
        try:
            return read_network(first)
        except InputError as no_network:
            is_table = first.path.suffix.lower() in TABLE_ENDINGS
            raise no_table if is_table else no_network from None
