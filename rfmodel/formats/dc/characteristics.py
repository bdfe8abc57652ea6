"""A file of DC curves, capacitance curves or noise spectra, told apart by its content."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from rfmodel.formats.common.reading import start_reading
from rfmodel.formats.dc.capacitance import CapacitanceCurve, capacitance_curves
from rfmodel.formats.dc.curves import TransferCurve, read_curves
from rfmodel.formats.dc.spectra import Spectrum, spectra
from rfmodel.formats.mdm.syntax import is_mdm, matrix_column, parse_mdm
from rfmodel.formats.traces import holds_traces
from rfmodel.messages import Notice

_SHEETS = (".csv", ".tsv", ".txt", ".dat")


@dataclass(frozen=True, eq=False)
class Characteristics:
    path: Path
    curves: tuple[TransferCurve | CapacitanceCurve | Spectrum, ...]
    properties: Mapping[str, str]
    notices: tuple[Notice, ...]


def read_characteristics(path: Path) -> Characteristics | None:
    """None for a file of S-parameters."""
    reading = start_reading(path)
    mdm = parse_mdm(reading) if is_mdm(reading) else None
    if (
        any(map(matrix_column, mdm.tables[0].names))
        if mdm
        else path.suffix.lower() not in _SHEETS or holds_traces(reading)
    ):
        return None
    properties = mdm.properties if mdm else {}
    found: tuple[CapacitanceCurve | Spectrum, ...] = (*spectra(reading, mdm), *capacitance_curves(reading, mdm))
    if found:
        return Characteristics(path, found, properties, reading.notices)
    file = read_curves(path)
    return Characteristics(path, file.curves, properties, file.notices)
