"""From a recipe's files to the experiments of a compact model."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Real
from rfmodel.circuit import PINS
from rfmodel.compact.experiments import Capacitances, Currents, Experiment, Flicker, Noise, Scattering
from rfmodel.compact.scaling import ROOM, Layout, diffusions
from rfmodel.compact.transistor import Structure, pin_voltages
from rfmodel.formats.common.numerals import to_quantity
from rfmodel.formats.dc.capacitance import CapacitanceCurve
from rfmodel.formats.dc.characteristics import Characteristics
from rfmodel.formats.dc.curves import TransferCurve
from rfmodel.formats.dc.spectra import Spectrum
from rfmodel.formats.dc.table import ZERO_CELSIUS, is_temperature
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError
from rfmodel.workflow.by_size import prepared
from rfmodel.workflow.inputs import RecipeInputs
from rfmodel.workflow.recipe import DeviceTable, MeasurementTable

_DIFFUSION = 0.35e-6


class _Header(NamedTuple):
    structure: Structure
    copies: float
    numbers: Mapping[str, float]


@dataclass(eq=False)
class Experiments:
    polarity: int = 1
    diffusion: float = _DIFFUSION
    all: list[Experiment] = field(default_factory=list)
    raw: dict[Measurement, Measurement] = field(default_factory=dict)


def experiments_of(inputs: RecipeInputs, default: DeviceTable) -> Experiments:
    headers = [_header(file.path, file.properties, table, default) for table, file in inputs.characteristics]
    found = Experiments(_polarity(inputs, headers))
    lengths = [
        h.numbers["ad"] / (diffusions(h.structure.size.fingers)[0] * h.structure.size.finger_width)
        for h, (_, file) in zip(headers, inputs.characteristics, strict=True)
        if h.numbers.get("ad") and isinstance(file.curves[0], TransferCurve)
    ]
    found.diffusion = float(np.min(lengths)) if lengths else _DIFFUSION
    readings: dict[Structure, list[Real]] = defaultdict(list)
    for header, (table, file) in zip(headers, inputs.characteristics, strict=True):
        for kelvin, rows in _readings(file, table, header):
            readings[header.structure._replace(kelvin=kelvin)].append(rows)
        for curve in file.curves:
            if isinstance(curve, CapacitanceCurve):
                found.all.append(_capacitances(curve, header, file.path, found.polarity))
            elif isinstance(curve, Spectrum):
                vgs, vds = _stated(file.path, table, curve.bias["vgs"], curve.bias["vds"])
                pins = pin_voltages(vgs, vds, curve.bias["vbs"] or 0.0, found.polarity)
                found.all.append(Flicker(header.structure, pins, curve.frequency, curve.density / header.copies))
    for structure, sweep in _sweeps(inputs, default, found.raw).items():
        found.all += _at_rf(structure, sweep, found.polarity)
        rows = np.array([(m.vgs, m.vds, m.vbs or 0, m.drain_current) for m in sweep], float)
        readings[structure] += [own] if len(own := rows[np.isfinite(rows[:, 3])]) else []
    found.all += [_currents(structure, tables, found.polarity) for structure, tables in readings.items() if tables]
    return found


def _header(path: Path, properties: Mapping[str, str], table: MeasurementTable, default: DeviceTable) -> _Header:
    """W is the total width, and M multiplies the device. What the file leaves open comes from the recipe."""
    spelt = {re.split("[./]", name)[-1].lower(): to_quantity(text.strip()) for name, text in properties.items()}
    numbers = {name: value for name, value in spelt.items() if value is not None}
    fingers = numbers.get("nf") or table.fingers or default.fingers or 1
    width = numbers.get("w", 0) / fingers or table.finger_width or default.finger_width
    length = numbers.get("l") or table.length or default.length
    if not width or not length:
        raise InputError(
            f"{path}: does not state its size; give finger_width and length in its [[measurement]] or [device]"
        )
    if not (0 < width < 0.1 and 0 < length < 0.1 and fingers >= 1):
        raise InputError(f"{path}: its W and L must be in metres, or have a prefix such as 10u")
    celsius = next((value for name, value in numbers.items() if is_temperature(name)), None)
    kelvin = table.temperature or default.temperature or ROOM if celsius is None else celsius + ZERO_CELSIUS
    size = Layout(float(round(fingers)), float(f"{width:.9g}"), float(f"{length:.9g}"))
    return _Header(Structure(size, round(kelvin, 6)), numbers.get("m") or 1.0, numbers)


def _polarity(inputs: RecipeInputs, headers: Sequence[_Header]) -> int:
    """By the sign of vds; by the files' TYPE where no drain is biased."""
    volts = [m.vds or 0 for file in inputs.files for m in file.raw.measurements]
    for table, file in inputs.characteristics:
        volts += [curve.vds or table.vds or 0 for curve in file.curves if isinstance(curve, TransferCurve)]
    return -1 if (sum(volts) or sum(header.numbers.get("type", 0) for header in headers)) < 0 else 1


def _stated(path: Path, table: MeasurementTable, vgs: float | None, vds: float | None) -> tuple[float, float]:
    vgs, vds = table.vgs if vgs is None else vgs, table.vds if vds is None else vds
    if vgs is None or vds is None:
        raise InputError(f"{path}: does not state {'vgs' if vgs is None else 'vds'}; add it to its [[measurement]]")
    return vgs, vds


def _readings(file: Characteristics, table: MeasurementTable, header: _Header) -> Iterator[tuple[float, Real]]:
    """At each temperature, rows of vgs, vds, vbs and the current of one device."""
    rows = defaultdict(list)
    for curve in (own for own in file.curves if isinstance(own, TransferCurve)):
        columns = (
            curve.vgs,
            _stated(file.path, table, 0, curve.vds)[1],
            curve.vbs or 0.0,
            curve.drain_current / header.copies,
        )
        rows[round(curve.temperature or header.structure.kelvin, 6)].append(
            np.stack(np.broadcast_arrays(*columns), axis=1)
        )
    return ((kelvin, np.concatenate(own)) for kelvin, own in rows.items())


def _currents(structure: Structure, tables: Sequence[Real], polarity: int) -> Currents:
    """Each table is cut into curves along the voltage that has the most values."""
    ordered, starts = [], []
    for rows in tables:
        along = int(len(set(rows[:, 1])) > len(set(rows[:, 0])))
        own = rows[np.lexsort((polarity * rows[:, along], rows[:, 1 - along], rows[:, 2]))]
        ordered.append(own)
        starts.append(np.append(True, np.diff(own[:, [1 - along, 2]], axis=0).any(axis=1)))
    vgs, vds, vbs, current = np.concatenate(ordered).T
    current = current * (-1 if current @ vds < 0 else 1)  # some benches log the size of a p-channel's current
    pins = pin_voltages(vgs, vds, vbs, polarity)
    return Currents(structure, pins, current, np.concatenate(starts).cumsum(), float(np.abs(current).max()))


def _capacitances(curve: CapacitanceCurve, header: _Header, path: Path, polarity: int) -> Capacitances:
    volts = dict.fromkeys(PINS, 0 * curve.capacitance) | dict(curve.potentials)
    for group in (curve.high, curve.low):  # terminals that are wired together share the voltage that is stated
        volts |= {
            pin: curve.potentials[own]
            for pin in group
            for own in group
            if own in curve.potentials and pin not in curve.potentials
        }
    structure, high, low = header.structure, curve.high, curve.low
    if "g" not in high + low and header.numbers.get("ad"):
        structure = structure._replace(junction=(header.numbers["ad"], header.numbers.get("pd", 0.0)))
        high, low, volts["g"] = "b", "d", volts["b"]
    elif header.numbers.get("ad") == 0 and set(high + low) == {"g", "b"}:
        # A capacitor without source and drain never inverts, nor does a transistor with both as high as its gate.
        volts["d"] = volts["s"] = polarity * np.maximum(polarity * volts["g"], polarity * volts["b"])
    vgs, vds, vbs = (volts[pin] - volts["s"] for pin in "gdb")
    pins = pin_voltages(vgs, vds, vbs, polarity)
    sides = (tuple(map(PINS.index, group)) for group in (high, low))
    swept = max(curve.potentials.values(), key=np.ptp)
    return Capacitances(structure, pins, curve.capacitance / header.copies, next(sides), next(sides), swept, path.name)


def _sweeps(
    inputs: RecipeInputs, default: DeviceTable, raw: dict[Measurement, Measurement]
) -> dict[Structure, list[Measurement]]:
    sweeps = defaultdict(list)
    for source in inputs.files:
        for before, after in zip(source.raw.measurements, source.deembedded.measurements, strict=True):
            header = _header(source.raw.path, before.properties, source.table, default)
            _stated(source.raw.path, source.table, before.vgs, before.vds)
            fingers = header.structure.size.fingers * header.copies
            structure = header.structure._replace(size=header.structure.size._replace(fingers=fingers))
            sweeps[structure].append(own := prepared(after, inputs.recipe))
            raw[own] = prepared(before, inputs.recipe)
    return sweeps


def _at_rf(structure: Structure, sweep: Sequence[Measurement], polarity: int) -> Iterator[Experiment]:
    def pins(measurements: Sequence[Measurement]) -> Real:
        vgs, vds, vbs = np.array([(m.vgs, m.vds, m.vbs or 0) for m in measurements], float).T
        return pin_voltages(vgs, vds, vbs, polarity)

    grids = defaultdict(list)
    for m in sweep:
        grids[m.frequency.tobytes(), m.ports].append(m)
        if m.noise is not None and len(m.noise.frequency):
            yield Noise(structure, pins([m]), m.noise)
    for own in grids.values():
        yield Scattering(structure, pins(own), own[0].frequency, np.stack([m.s for m in own]), tuple(own))
