"""From a recipe's files to the experiments that a compact model is fitted to, and that any card is compared with."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rfmodel.arrays import Real
from rfmodel.circuit import PINS
from rfmodel.compact.experiments import Capacitances, Currents, Experiment, Flicker, JunctionCurrents, Noise, Scattering
from rfmodel.compact.scaling import diffusions
from rfmodel.compact.transistor import Structure, pin_voltages
from rfmodel.formats.dc.capacitance import CapacitanceCurve
from rfmodel.formats.dc.currents import DiodeCurve, Sweep
from rfmodel.formats.dc.readings import Curve
from rfmodel.formats.dc.spectra import Spectrum
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError, Notice
from rfmodel.workflow.by_size import prepared
from rfmodel.workflow.inputs import RecipeInputs
from rfmodel.workflow.recipe import DeviceTable
from rfmodel.workflow.records import Record, records_of
from rfmodel.workflow.screened import drain_polarity, sound_records, without_wrong_sizes
from rfmodel.workflow.specimens import Measured, specimens

_DIFFUSION = 0.35e-6


@dataclass(eq=False)
class Experiments:
    polarity: int = 1
    diffusion: float = _DIFFUSION
    """The length of a source or drain diffusion."""
    all: list[Experiment] = field(default_factory=list)
    raw: dict[Measurement, Measurement] = field(default_factory=dict)
    """Each measurement of S-parameters before de-embedding."""
    notices: list[Notice] = field(default_factory=list)
    """On sizes, and on what was left out. Those on reading the files are the inputs'."""


def experiments_of(inputs: RecipeInputs, default: DeviceTable, needs_size: bool = True) -> Experiments:
    """Sized, screened and grouped by device. ``default`` holds the size of files that state none."""
    records, notices = records_of(inputs, default, needs_size)
    polarity = _polarity(records)
    records, defects = sound_records(_with_specimens(records, inputs), polarity)
    records, wrong_sizes = without_wrong_sizes(records, polarity)
    if not records:
        raise InputError(f"no measurement is left: {[*defects, *wrong_sizes][-1].text}")
    result = Experiments(polarity, _diffusion(records), notices=list(dict.fromkeys([*notices, *defects, *wrong_sizes])))
    devices: dict[tuple[Structure, str], list[Record]] = {}
    for record in records:
        devices.setdefault((record.structure, record.specimen), []).append(record)
        result.all += _of_single_curves(record, polarity)
    for files in devices.values():
        sweep = []
        for before, after in (pair for record in files for pair in record.networks):
            sweep.append(prepared(after, inputs.recipe))
            result.raw[sweep[-1]] = prepared(before, inputs.recipe)
        result.all += _at_rf(files[0], sweep, polarity)
    for files in devices.values():
        if any(sweep.currents["id"].any() for record in files for sweep in record.sweeps):
            result.all.append(_currents(files, polarity))
    return result


def _polarity(records: Sequence[Record]) -> int:
    """By the sign of vds in most files; by the headers' TYPE where no drain is biased."""
    stated = [record.conditions.polarity or 0.0 for record in records]
    votes, by_headers = sum(map(drain_polarity, records)), sum(stated)
    return -1 if (votes or by_headers) < 0 else 1


def _diffusion(records: Sequence[Record]) -> float:
    """The shortest that the headers' AD imply. Narrow gates have wider diffusions, which would count as longer."""
    lengths = [
        area / (diffusions(record.structure.size.fingers)[0] * record.structure.size.finger_width)
        for record in records
        if (area := record.conditions.drain_area) and record.sweeps and not record.networks
    ]
    return min(lengths, default=_DIFFUSION)


def _with_specimens(records: Sequence[Record], inputs: RecipeInputs) -> list[Record]:
    measured = [
        Measured((r.structure.size, r.structure.junction), (r.structure.kelvin, _biases(r)), r.name_in(inputs.folder))
        for r in records
    ]
    return [replace(record, specimen=name) for record, name in zip(records, specimens(measured), strict=True)]


def _biases(record: Record) -> Hashable:
    """What two records share if they repeat one measurement. Body biases beyond the least do not count."""
    if record.networks:
        return frozenset((after.vgs, after.vds, after.vbs) for _, after in record.networks)
    if not record.sweeps:
        return frozenset(map(_kind, record.curves))
    least = min(abs(sweep.voltages["vbs"][0]) for sweep in record.sweeps)
    return frozenset(
        (sweep.swept, *(round(float(volts[0]), 2) for name, volts in sweep.voltages.items() if name != sweep.swept))
        for sweep in record.sweeps
        if abs(sweep.voltages["vbs"][0]) == least
    )


def _kind(curve: Curve) -> Hashable:
    if isinstance(curve, CapacitanceCurve):
        return curve.wiring, *((pin, round(float(volts.max()), 2)) for pin, volts in curve.potentials.items())
    if isinstance(curve, DiodeCurve):
        return curve.junction, round(float(curve.voltage.sum()), 2)
    return (curve.vgs, curve.vds, curve.vbs) if isinstance(curve, Spectrum) else None


def _currents(files: Sequence[Record], polarity: int) -> Currents:
    """All sweeps of one device at one temperature, each from off to on."""
    files = [record for record in files if record.sweeps]
    sweeps = [sweep for record in files for sweep in sorted(record.sweeps, key=_held_voltages)]
    sweeps = [sweep.at(np.argsort(polarity * sweep.voltages[sweep.swept], kind="stable")) for sweep in sweeps]
    lengths = [len(sweep.currents["id"]) for sweep in sweeps]

    def joined(role: str) -> Real:
        return np.concatenate([s.currents.get(role, np.full(n, np.nan)) for s, n in zip(sweeps, lengths, strict=True)])

    vgs, vds, vbs = (np.concatenate([sweep.voltages[name] for sweep in sweeps]) for name in ("vgs", "vds", "vbs"))
    drain, gate, body = map(joined, ("id", "ig", "ib"))
    return Currents(
        files[0].structure,
        pin_voltages(vgs, vds, vbs, polarity),
        drain,
        np.repeat(np.arange(len(sweeps)) + 1, lengths),
        float(np.abs(drain).max()),
        gate_current=gate if np.isfinite(gate).any() else None,
        body_current=body if np.isfinite(body).any() else None,
        source=files[0].path.name,
        specimen=files[0].specimen,
    )


def _held_voltages(sweep: Sweep) -> tuple[str, float, float]:
    return sweep.swept, sweep.voltages["vbs"][0], sweep.voltages["vds" if sweep.swept == "vgs" else "vgs"][0]


def _of_single_curves(record: Record, polarity: int) -> Iterator[Experiment]:
    structure, source, specimen = record.structure, record.path.name, record.specimen
    for curve in record.curves:
        if isinstance(curve, CapacitanceCurve):
            yield _capacitances(curve, record, polarity)
        elif isinstance(curve, DiodeCurve):
            # Gate and source go with the drain, so that no channel and no gate leakage adds to the junction's current.
            pins = pin_voltages(0.0, np.zeros(len(curve.voltage)), -curve.voltage, polarity)
            yield JunctionCurrents(structure, pins, curve.current, source=source, specimen=specimen)
        elif isinstance(curve, Spectrum):
            pins = pin_voltages(curve.vgs or 0.0, curve.vds or 0.0, curve.vbs or 0.0, polarity)
            yield Flicker(structure, pins, curve.frequency, curve.density, source=source, specimen=specimen)


def _capacitances(curve: CapacitanceCurve, record: Record, polarity: int) -> Capacitances:
    volts = dict.fromkeys(PINS, np.zeros(len(curve.capacitance))) | dict(curve.potentials)
    high, low = curve.wiring.high, curve.wiring.low
    if record.structure.junction:  # the drain stands for it, and the gate goes with the body
        volts["d"] = volts["s"] = volts[curve.junction]
        high, low, volts["g"] = "b", "d", volts["b"]
    elif record.conditions.drain_area == 0 and set(high + low) == {"g", "b"}:
        # A capacitor without source and drain never inverts, nor does a transistor with both as high as its gate.
        volts["d"] = volts["s"] = polarity * np.maximum(polarity * volts["g"], polarity * volts["b"])
    vgs, vds, vbs = (volts[pin] - volts["s"] for pin in "gdb")
    return Capacitances(
        record.structure,
        pin_voltages(vgs, vds, vbs, polarity),
        curve.capacitance,
        tuple(map(PINS.index, high)),
        tuple(map(PINS.index, low)),
        max(curve.potentials.values(), key=np.ptp),
        record.path.name,
        source=record.path.name,
        specimen=record.specimen,
    )


def _at_rf(device: Record, sweep: Sequence[Measurement], polarity: int) -> Iterator[Experiment]:
    """The noise at each bias, and the S-parameters on each frequency grid."""

    def pins(measurements: Sequence[Measurement]) -> Real:
        vgs, vds, vbs = np.array([(m.vgs, m.vds, m.vbs or 0) for m in measurements], float).T
        return pin_voltages(vgs, vds, vbs, polarity)

    structure, specimen = device.structure, device.specimen
    grids: dict[Hashable, list[Measurement]] = {}
    for m in sweep:
        grids.setdefault((m.frequency.tobytes(), m.ports), []).append(m)
        if m.noise is not None and len(m.noise.frequency):
            yield Noise(structure, pins([m]), m.noise, source=m.source, specimen=specimen)
    for alike in grids.values():
        first, s = alike[0], np.stack([m.s for m in alike])
        yield Scattering(
            structure, pins(alike), first.frequency, s, tuple(alike), source=first.source, specimen=specimen
        )
