"""Reading a file of any format, and choosing the writer."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np

from rfmodel.formats.common.implausible import implausible_values
from rfmodel.formats.common.plan import distinguishing, variables_to_write
from rfmodel.formats.common.reading import Reading, start_readings
from rfmodel.formats.file_names import name_part
from rfmodel.formats.mdm.syntax import is_mdm
from rfmodel.formats.touchstone.reader import ports_in_ending
from rfmodel.measurement.data import Measurement, MeasurementFile
from rfmodel.messages import InputError, Notice, warning

_ENDINGS = {
    ".ts": "touchstone",
    ".mdm": "mdm",
    ".cti": "citi",
    ".citi": "citi",
    ".mdf": "mdif",
    ".mdif": "mdif",
}
_READERS = {"touchstone": "touchstone.reader", "mdm": "mdm.reader", "citi": "citi", "mdif": "mdif", "traces": "traces"}
_WITH_NOISE = ("touchstone", "mdif")
_MARKS = {"citi": (r"CITIFILE\b",), "mdif": (r"BEGIN\b", "%")}
"""What lines of each format begin with."""


def read_file(path: str | Path) -> MeasurementFile:
    """Read Touchstone, MDM, CITI, MDIF or an analyser's CSV. The content tells which, or else the ending."""
    readings = start_readings(path)
    if len(readings) > 1:
        readings = [reading for reading in readings if format_by_content(reading)] or readings[:1]
    if len(readings) > 1:
        raise InputError(f"{path}: has S-parameters on {len(readings)} sheets; save one measurement a file")
    return read_network(readings[0])


def read_network(reading: Reading) -> MeasurementFile:
    """As `read_file`, for a text that is already open."""
    name = format_by_content(reading) or _ENDINGS.get(reading.path.suffix.lower(), "touchstone")
    with np.errstate(all="ignore"):  # the readers refuse what is not finite, and name its line
        file = getattr(_module(_READERS[name]), f"read_{name}")(reading)
    for measurement in file.measurements:
        for remark in implausible_values(measurement):
            reading.warn(None, remark)
    return replace(file, notices=reading.notices)


def is_network_ending(ending: str) -> bool:
    """Whether only files of S-parameters end like this."""
    return ports_in_ending(ending) is not None or ending.lower() in _ENDINGS


def format_by_content(reading: Reading) -> str | None:
    """None for Touchstone, which has no mark, and for what is no file of S-parameters."""
    if is_mdm(reading):
        return "mdm"
    for name, marks in _MARKS.items():
        if all(re.search(rf'(?im)^[ \t"]{{0,80}}{mark}', reading.text[:200_000]) for mark in marks):
            return name
    return "traces" if not ports_in_ending(reading.path.suffix) and _module("traces").holds_traces(reading) else None


def _module(name: str) -> ModuleType:
    """A reader or a writer, imported only when a file needs it."""
    return import_module(f"rfmodel.formats.{name}")


def format_file(file: MeasurementFile) -> str:
    """The text of a file in its own format and shape."""
    return _format(file.measurements, file.path, file.format, file.layout)


def format_as(measurements: Iterable[Measurement], path: str | Path) -> dict[Path, str]:
    """Texts by path, in the format that the ending names. Touchstone takes one file a bias.

    Noise parameters are refused where the format has no place for them; see ``holds_noise``.
    """
    path, measurements = Path(path), list(measurements)
    name = format_of(path)
    if name != "touchstone" or not measurements:
        return {path: _format(measurements, path, name, None)}
    ports = ports_in_ending(path.suffix)
    for measurement in measurements:
        if ports not in (None, measurement.ports):
            raise InputError(
                f"{path}: the ending is for {ports} ports, but the data have {measurement.ports}; "
                f"use .s{measurement.ports}p"
            )
    return {
        target: _format([measurement], target, name, 2 if ports is None else 1)
        for target, measurement in zip(_paths_by_bias(measurements, path), measurements, strict=True)
    }


def convert_to(file: MeasurementFile, path: Path) -> tuple[dict[Path, str], list[Notice]]:
    """As `format_as`, but an MDM keeps its shape, and noise that has no place is left out with a warning."""
    measurements, notices = file.measurements, []
    if not holds_noise(path) and any(entry.noise is not None for entry in measurements):
        notices.append(warning(f"{path}: this format cannot hold the noise parameters, so they are left out"))
        measurements = tuple(replace(entry, noise=None) for entry in measurements)
    keeps_shape = file.format == format_of(path) == "mdm"
    return {path: format_file(file)} if keeps_shape else format_as(measurements, path), notices


def holds_noise(path: str | Path) -> bool:
    """Whether the format that the ending names has a place for noise parameters."""
    return format_of(path) in _WITH_NOISE


def format_of(path: str | Path) -> str:
    """The format that an output's ending names."""
    ending = Path(path).suffix.lower()
    if ending.startswith(".s") and ports_in_ending(ending) is not None:
        return "touchstone"
    if ending not in _ENDINGS:
        raise InputError(f"{path}: the ending names no format; use .s2p (.s4p...), {', '.join(_ENDINGS)}")
    return _ENDINGS[ending]


def _format(measurements: Sequence[Measurement], path: Path, name: str, layout: object) -> str:
    try:
        _check(measurements, name)
        if name == "touchstone":
            return _module("touchstone.writer").format_touchstone(measurements[0], 2 if layout == 2 else 1)
        if name == "mdm":
            return _module("mdm.writer").format_mdm(measurements, layout)
        return getattr(_module(name), f"format_{name}")(measurements)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _check(measurements: Sequence[Measurement], name: str) -> None:
    if not measurements or not all(len(measurement.frequency) for measurement in measurements):
        raise InputError("there are no S-parameters to write")
    if name == "touchstone" and len(measurements) > 1:
        raise InputError("a Touchstone file holds only one bias")
    if len({measurement.ports for measurement in measurements}) > 1:
        raise InputError("the measurements differ in their number of ports")
    if not all(np.isfinite(measurement.s).all() for measurement in measurements):
        raise InputError("some S-parameters are not finite numbers")
    if name not in _WITH_NOISE and any(measurement.noise is not None for measurement in measurements):
        raise InputError(f"{name.upper()} cannot hold the noise parameters; write Touchstone or MDIF")


def _paths_by_bias(measurements: Sequence[Measurement], path: Path) -> list[Path]:
    if len(measurements) == 1:
        return [path]
    rows = [
        {name: value for name, value in (("vgs", entry.vgs), ("vds", entry.vds)) if value is not None}
        for entry in measurements
    ]
    always = list(dict.fromkeys(name for row in rows for name in row))
    rows = [row | variables_to_write(entry) for row, entry in zip(rows, measurements, strict=True)]
    names = dict.fromkeys([*always, *distinguishing(rows)])
    stems = [path.stem + "".join(name_part(name, row[name]) for name in names if name in row) for row in rows]
    if len(set(stems)) < len(stems):
        stems = [f"{stem}_{number}" for number, stem in enumerate(stems, 1)]
    return [path.with_name(stem + path.suffix) for stem in stems]
