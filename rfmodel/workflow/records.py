"""A recipe's files, sorted into records: the curves or the S-parameters of one device at one temperature."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.scaling import ROOM, UNSTATED, Layout
from rfmodel.compact.transistor import Structure
from rfmodel.formats.conditions import Conditions
from rfmodel.formats.dc.capacitance import CapacitanceCurve
from rfmodel.formats.dc.currents import DiodeCurve, Sweep, sweep_rows
from rfmodel.formats.dc.readings import Curve
from rfmodel.formats.dc.spectra import Spectrum
from rfmodel.formats.file_names import body_bias_in_name
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError, Notice, warning
from rfmodel.workflow.inputs import RecipeInputs, left_out
from rfmodel.workflow.recipe import DeviceTable, MeasurementTable
from rfmodel.workflow.sizes import SAME_TEMPERATURE, Source, greatest_gm, in_measurement, in_recipe, resolved

_BESIDE_A_JUNCTION = Layout(1.0, 1e-6, 1e-6)  # the model needs a transistor, which then plays no part


@dataclass(frozen=True, eq=False)
class Record:
    """Once it is sized, its curves are those of one copy of the device, and state every bias."""

    path: Path
    table: MeasurementTable
    conditions: Conditions
    label: str = ""
    curves: Sequence[Curve] = ()
    networks: Sequence[tuple[Measurement, Measurement]] = ()
    """S-parameters before and after de-embedding."""
    is_optional: bool = False
    """Whether a pattern found the file, so that the rest can do without it."""
    structure: Structure = field(default=Structure(_BESIDE_A_JUNCTION))
    specimen: str = ""

    @property
    def sweeps(self) -> list[Sweep]:
        return [curve for curve in self.curves if isinstance(curve, Sweep)]

    def name_in(self, folder: Path) -> str:
        """Its path without the ending, and its label as one word."""
        label = re.sub(r"[\W_]", "", self.label)
        return f"{os.path.splitext(os.path.relpath(self.path, folder))[0]} {label}"


def records_of(
    inputs: RecipeInputs, default: DeviceTable, needs_size: bool = True
) -> tuple[list[Record], list[Notice]]:
    """Each with its size, and a warning for each that is left out."""
    notices: list[Notice] = []
    unsized = [*_curve_records(inputs), *_network_records(inputs, notices)]
    sources = [Source(r.path, r.conditions, in_recipe(r.table), _strength(r)) for r in unsized]
    sizes, remarks = resolved(sources, in_recipe(default), inputs.folder, is_compact=True)
    kelvins = _merged_temperatures([size.kelvin or ROOM for size in sizes])
    core = inputs.recipe.core
    needs_size = needs_size and not (core and (core.verilog_a or core.osdi) and not core.kind)
    records, errors = [], []
    for record, size, kelvin in zip(unsized, sizes, kelvins, strict=True):
        try:
            records.append(_sized(replace(record, conditions=replace(size, kelvin=kelvin)), needs_size, notices))
        except InputError as error:
            if not record.is_optional:
                raise
            errors.append(error)
    if not records:
        raise errors[0]
    return records, [*notices, *remarks, *map(left_out, errors)]


def _curve_records(inputs: RecipeInputs) -> Iterator[Record]:
    for source in inputs.characteristics:
        parts: dict[tuple[Conditions, str, str], list[Curve]] = {}
        for curve in source.file.curves:
            junction = curve.junction if isinstance(curve, CapacitanceCurve | DiodeCurve) else ""
            parts.setdefault((curve.conditions, curve.label, junction), []).append(curve)
        for (conditions, label, _), curves in parts.items():
            yield Record(source.file.path, source.table, conditions, label, curves, is_optional=source.is_optional)


def _network_records(inputs: RecipeInputs, notices: list[Notice]) -> Iterator[Record]:
    for source in inputs.files:
        path = source.raw.path
        parts: dict[Conditions, list[tuple[Measurement, Measurement]]] = {}
        for before, after in zip(source.raw.measurements, source.deembedded.measurements, strict=True):
            try:
                conditions, remarks = in_measurement(before)
            except InputError as error:
                raise InputError(f"{path}: {error}") from None
            notices += [warning(f"{path}: {remark}") for remark in remarks]
            parts.setdefault(conditions, []).append((before, after))
        for conditions, networks in parts.items():
            yield Record(path, source.table, conditions, networks=networks, is_optional=source.is_optional)


def _strength(record: Record) -> tuple[str, float] | None:
    if record.networks:
        return greatest_gm([after for _, after in record.networks])
    currents = [float(np.abs(sweep.currents["id"]).max()) for sweep in record.sweeps if not sweep.per]
    return ("current", max(currents)) if currents else None


def _merged_temperatures(kelvins: Sequence[float]) -> list[float]:
    """Temperatures that differ only by rounding, as 300 K and 27 C do, become the more frequent one."""
    levels: list[float] = []
    merged = {}
    for kelvin in sorted(set(kelvins), key=lambda level: (-kelvins.count(level), level)):
        near = [level for level in levels if abs(level - kelvin) < min(SAME_TEMPERATURE, 0.005 * kelvin)]
        merged[kelvin] = near[0] if near else kelvin
        if not near:
            levels.append(kelvin)
    return [round(merged[kelvin], 6) for kelvin in kelvins]


def _sized(record: Record, needs_size: bool, notices: list[Notice]) -> Record:
    size, first = record.conditions, next(iter(record.curves), None)
    junction = None
    if isinstance(first, CapacitanceCurve | DiodeCurve) and first.junction:
        junction = size.junction(first.junction)
    if isinstance(first, DiodeCurve) and junction is None:
        raise InputError(f"{record.path}: holds a diode's current, but does not state its area AD and perimeter PD")
    fingers, copies = size.fingers or 1.0, size.copies or 1.0
    width, length = size.finger_width or (size.width or 0) / fingers, size.length
    if record.networks:  # S-parameters cannot be divided among the copies
        fingers, copies = fingers * copies, 1.0
    if width and length:
        layout = Layout(float(round(fingers)), float(f"{width:.9g}"), float(f"{length:.9g}"))
    elif junction:
        layout = _BESIDE_A_JUNCTION
    elif needs_size or any(curve.per for curve in record.curves):
        advice = "give finger_width and length in its [[measurement]] or [device]"
        raise InputError(f"{record.path}: does not state its size; {advice}")
    else:
        layout = Layout(float(round(fingers)), float(width or UNSTATED), float(length or UNSTATED))
    record = replace(record, structure=Structure(layout, size.kelvin or ROOM, junction))
    curves = [_of_one_copy(record, _with_bias(record, curve, notices), copies) for curve in record.curves]
    return replace(record, curves=_with_signs(curves or _sweeps_beside_networks(record)))


def _with_bias(record: Record, curve: Curve, notices: list[Notice]) -> Curve:
    """The ``[[measurement]]`` fills in a vgs or a vds that the file leaves open, and the file's name a vbs."""
    stated = record.table.stated("vgs", "vds")
    in_file = _bias_in_file(curve)
    for name in ("vgs", "vds"):
        if name in stated and name in in_file and not np.abs(in_file[name] - stated[name]).max() < 1e-3:
            notices.append(warning(f"{record.path}: has its own {name}, so that of its [[measurement]] is ignored"))
        if name not in stated and name not in in_file and isinstance(curve, Sweep | Spectrum):
            raise InputError(f"{record.path}: does not state {name}; add it to its [[measurement]]")
    if "vbs" not in in_file and (vbs := body_bias_in_name(record.path.name)):
        stated["vbs"] = vbs
    added = {name: volts for name, volts in stated.items() if name not in in_file}
    if isinstance(curve, Sweep):
        held = {name: np.full(len(curve.currents["id"]), volts) for name, volts in ({"vbs": 0.0} | added).items()}
        return replace(curve, voltages=held | dict(curve.voltages))
    if isinstance(curve, CapacitanceCurve):
        source = curve.potentials.get("s", np.zeros(len(curve.capacitance)))
        return replace(curve, potentials={name[1]: source + v for name, v in added.items()} | dict(curve.potentials))
    return replace(curve, **added)


def _bias_in_file(curve: Curve) -> dict[str, Real]:
    """NaN where the wiring leaves nothing to be stated."""
    names = ("vgs", "vds", "vbs")
    if isinstance(curve, Sweep):
        return dict(curve.voltages)
    if isinstance(curve, Spectrum):
        return {name: np.array(volts) for name in names if (volts := getattr(curve, name)) is not None}
    if isinstance(curve, CapacitanceCurve) and not curve.wiring.is_tied and not curve.junction:
        return {f"v{pin}s": volts - curve.potentials.get("s", 0.0) for pin, volts in curve.potentials.items()}
    return dict.fromkeys(names, np.array(np.nan))


def _of_one_copy(record: Record, curve: Curve, copies: float) -> Curve:
    """Values for each metre or square metre are multiplied out."""
    fingers, finger_width, length = record.structure.size
    area, width = record.structure.junction or (fingers * finger_width * length, fingers * finger_width)
    if curve.per == "?":
        raise InputError(f"{record.path}: its current is per width, but in no unit; write one, as in 'Id (A/um)'")
    factor = {"width": width, "area": area, "": 1 / copies}[curve.per]
    if isinstance(curve, Sweep):
        currents = {role: factor * amperes for role, amperes in curve.currents.items()}
        return replace(curve, currents=currents, compliance={r: factor * a for r, a in curve.compliance.items()})
    if isinstance(curve, DiodeCurve):
        return replace(curve, current=factor * curve.current)
    if isinstance(curve, CapacitanceCurve):
        return replace(curve, capacitance=factor * curve.capacitance)
    return replace(curve, density=factor * curve.density) if isinstance(curve, Spectrum) else curve


def _sweeps_beside_networks(record: Record) -> list[Curve]:
    """The DC currents that were read with the S-parameters."""
    measured = [after for _, after in record.networks]
    if missing := [name for name in ("vgs", "vds") if any(getattr(m, name) is None for m in measured)]:
        raise InputError(f"{record.path}: does not state {missing[0]}; add it to its [[measurement]]")
    rows = [
        (m.vgs, m.vds, m.vbs or 0, m.drain_current, m.gate_current) for m in measured if m.drain_current is not None
    ]
    if not rows:
        return []
    vgs, vds, vbs, drain, gate = np.array(rows, float).T
    voltages = {"vgs": vgs, "vds": vds, "vbs": vbs}
    whole = Sweep("", voltages, {"id": drain, "ig": gate} if np.isfinite(gate).any() else {"id": drain})
    return [replace(whole.at(at[np.argsort(voltages[swept][at])]), swept=swept) for swept, at in sweep_rows(voltages)]


def _with_signs(curves: Sequence[Curve]) -> list[Curve]:
    """Currents count into their pins. Some benches log the size of a p-channel's currents, or count them outwards."""
    sweeps = [curve for curve in curves if isinstance(curve, Sweep)]
    if sum(sweep.currents["id"] @ sweep.voltages["vds"] for sweep in sweeps) >= 0:
        return list(curves)
    signs = {"id": -1}
    for role, (plus, minus) in {"ig": ("vgs", "vbs"), "ib": ("vbs", "vds")}.items():
        powers = [np.nansum(s.currents.get(role, 0) * (s.voltages[plus] - s.voltages[minus])) for s in sweeps]
        signs[role] = -1 if sum(powers) < 0 else 1
    return [
        replace(curve, currents={role: signs[role] * amperes for role, amperes in curve.currents.items()})
        if isinstance(curve, Sweep)
        else curve
        for curve in curves
    ]
