"""DC transfer curves, drain current against gate voltage, from MDM and CSV files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import BIPOLAR, SAME_VOLTAGE, is_bipolar, recognise_bias, voltage_terminals
from rfmodel.formats.common.limits import FAILED_READING, MAX_VOLTAGE
from rfmodel.formats.common.numerals import to_quantity
from rfmodel.formats.common.reading import Reading, start_reading
from rfmodel.formats.dc.table import ZERO_CELSIUS, Point, is_temperature, read_csv_points
from rfmodel.formats.mdm.syntax import bias_aliases, is_mdm, parse_mdm, table_values
from rfmodel.messages import Notice, listing

_HYSTERESIS = 0.05
"""The share of the largest current by which two readings at one gate voltage may differ."""


@dataclass(frozen=True, eq=False)
class TransferCurve:
    """Drain current in rising gate voltage. A bias or temperature (kelvin) is None where unknown."""

    vgs: Real
    drain_current: Real
    vds: float | None = None
    vbs: float | None = None
    temperature: float | None = None
    source: str = ""


@dataclass(frozen=True, eq=False)
class CurveFile:
    path: Path
    format: str
    curves: tuple[TransferCurve, ...]
    notices: tuple[Notice, ...] = ()


def read_curves(path: str | Path) -> CurveFile:
    """One curve for each drain bias, body bias and temperature, whichever voltage the inner sweep was."""
    reading = start_reading(path)
    name = "mdm" if is_mdm(reading) or reading.path.suffix.lower() == ".mdm" else "csv"
    with np.errstate(all="ignore"):
        curves = _curves(reading, list(_mdm_points(reading) if name == "mdm" else read_csv_points(reading)))
    return CurveFile(reading.path, name, tuple(curves), reading.notices)


def _mdm_points(reading: Reading) -> Iterator[Point]:
    mdm = parse_mdm(reading)
    aliases = bias_aliases(reading, mdm)
    for table in mdm.tables:
        constants, columns = table_values(reading, mdm, table)
        columns = {name: x for name, x in columns.items() if not mdm.is_frequency(name)}
        stated = {name: to_quantity(text) for name, text in mdm.properties.items() if is_temperature(name)}
        stated |= {name: value for name, value in constants.items() if is_temperature(name)}
        celsius = next(reversed(stated.values()), None)
        temperature = None if celsius is None else celsius + ZERO_CELSIUS
        series = tuple(
            value
            for name, value in constants.items()
            if not voltage_terminals(aliases.get(name, name)) and not mdm.is_frequency(name)
        )
        rows = zip(*(values.tolist() for values in columns.values()), strict=True)
        # A sweep over frequency repeats its DC values in every row.
        for row, line in dict(zip(rows, table.rows.lines.tolist(), strict=False)).items():
            named = constants | dict(zip(columns, row, strict=True))
            variables = {aliases.get(name, name): value for name, value in reversed(named.items())}
            yield Point(line, variables, temperature, series)


def _curves(reading: Reading, points: Sequence[Point]) -> list[TransferCurve]:
    if not points:
        raise reading.error(None, "holds no DC readings")
    biases = [recognise_bias(point.variables) for point in points]
    readings = []
    for point, bias in zip(points, biases, strict=True):
        vgs, current = bias["vgs"], bias["drain_current"]
        if vgs is None or current is None:
            if is_bipolar(point.variables):
                raise reading.error(None, BIPOLAR)
            missing = "gate voltage (vg or vgs)" if vgs is None else "drain current (id or ids)"
            raise reading.error(point.line, f"there is no {missing} among {listing(list(point.variables), most=12)}")
        if not all(abs(value or 0) <= MAX_VOLTAGE for value in (vgs, bias["vds"], bias["vbs"])):
            raise reading.error(point.line, f"a voltage is not within {MAX_VOLTAGE:g} V; check it and its unit")
        if not abs(current) < FAILED_READING:
            raise reading.error(point.line, "the drain current is not a valid reading; mend or remove the row")
        readings.append((vgs, current, point.line))
    drain, body = _settings([bias["vds"] for bias in biases]), _settings([bias["vbs"] for bias in biases])
    groups: dict[tuple[float | None, float | None, float | None, object], list[tuple[float, float, int]]] = {}
    for point, bias, row in zip(points, biases, readings, strict=True):
        groups.setdefault((drain[bias["vds"]], body[bias["vbs"]], point.temperature, point.series), []).append(row)
    return [
        TransferCurve(*_averaged(reading, np.array(rows)), vds, vbs, temperature, str(reading.path))
        for (vds, vbs, temperature, _), rows in groups.items()
    ]


def _settings(voltages: Sequence[float | None]) -> dict[float | None, float | None]:
    """The bias that each logged voltage stands for."""
    levels = np.unique([voltage for voltage in voltages if voltage is not None])
    settings: dict[float | None, float | None] = {None: None}
    for cluster in np.split(levels, np.flatnonzero(np.diff(levels) > SAME_VOLTAGE) + 1):
        if len(cluster) and np.ptp(cluster) < 5 * SAME_VOLTAGE:
            settings |= dict.fromkeys(cluster.tolist(), float(cluster[len(cluster) // 2]))
        else:  # a fine sweep, and not scatter
            settings |= {level: level for level in cluster.tolist()}
    return settings


def _averaged(reading: Reading, rows: Real) -> tuple[Real, Real]:
    """A sweep up and down again gives one curve. Several curves that nothing tells apart are refused."""
    gate, current, lines = rows.T
    vgs, first, index, count = np.unique(gate, return_index=True, return_inverse=True, return_counts=True)
    difference = np.abs(current - current[first][index])
    if difference.max() > _HYSTERESIS * np.abs(current).max():
        row = difference.argmax()
        raise reading.error(
            int(lines[row]),
            f"repeats Vgs = {gate[row]:g} V of line {lines[first[index[row]]]:.0f} with another current; "
            "add the column (Vds, Vbs or temperature) that tells the curves apart",
        )
    if difference.any():
        reading.note(int(lines[difference.argmax()]), "readings at the same gate voltage are averaged")
    return vgs, np.bincount(index, current) / count
