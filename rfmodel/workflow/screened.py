"""Passes the records of curves through `rfmodel.screening`, and words what is left out."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.compact.scaling import UNSTATED
from rfmodel.formats.dc.capacitance import CapacitanceCurve
from rfmodel.formats.dc.currents import DiodeCurve, Sweep
from rfmodel.formats.dc.readings import Curve
from rfmodel.messages import Notice, counted, listing, warning
from rfmodel.screening.capacitors import GateCapacitor, contradicting, is_possible_junction
from rfmodel.screening.curves import at_compliance, defect, diode_at_compliance, glitches
from rfmodel.screening.sizes import SizedCurrents, mislabelled
from rfmodel.units import engineering
from rfmodel.workflow.records import Record

_TURNS_ON = 0.3  # a sweep that comes within this share of the span of all vgs to the highest turns the device on
_NAMED_IN_FULL = 3
_INVERTS = 0.9  # volts on the gate, from which a capacitor may have reached its oxide's capacitance


def drain_polarity(record: Record) -> int:
    """The sign of its drain voltages, or 0 where no drain is biased."""
    volts = sum(float(sweep.voltages["vds"].sum()) for sweep in record.sweeps)
    return int(np.sign(round(volts + sum(after.vds or 0 for _, after in record.networks), 3)))


def sound_records(records: Sequence[Record], polarity: int) -> tuple[list[Record], list[Notice]]:
    """Without dead devices, devices of the other polarity, glitches, and points at compliance."""
    gates = [polarity * sweep.voltages["vgs"] for record in records for sweep in record.sweeps]
    lowest, highest = min(map(np.min, gates), default=0.0), max(map(np.max, gates), default=0.0)
    kept, notices = [], []
    for record in records:
        if (drain_polarity(record) or record.conditions.polarity or polarity) != polarity:
            kind = "a p-channel" if polarity > 0 else "an n-channel"
            notices.append(_accusation(record, f"is of {kind} device, unlike most files; it is left out"))
            continue
        if not record.networks:  # the screening of S-parameters looks after their currents
            record = _below_compliance(_without_glitches(record, notices), notices)
            top = max((np.max(polarity * sweep.voltages["vgs"]) for sweep in record.sweeps), default=-np.inf)
            if top >= highest - _TURNS_ON * (highest - lowest) and (cause := defect(record.sweeps)):
                notices.append(_accusation(record, f"{cause}; it is left out"))
                continue
        if record.curves or record.networks:
            kept.append(record)
    return kept, notices


def _accusation(record: Record, cause: str) -> Notice:
    return warning(f"{record.path}: {record.label}: {cause}" if record.label else f"{record.path}: {cause}")


def _without_glitches(record: Record, notices: list[Notice]) -> Record:
    masks = dict(zip(record.sweeps, glitches(record.sweeps), strict=True))
    curves, places = [], []
    for curve in record.curves:
        if isinstance(curve, Sweep) and (is_glitch := masks[curve]).any():
            biases = zip(curve.voltages["vgs"][is_glitch], curve.voltages["vds"][is_glitch], strict=True)
            places += [f"vgs = {vgs:.4g} V, vds = {vds:.4g} V" for vgs, vds in biases]
            curve = curve.at(~is_glitch)
        curves.append(curve)
    if places:
        where = listing(places, most=_NAMED_IN_FULL, separator="; ")
        notices.append(_accusation(record, f"a glitch in the drain current is left out, at {where}"))
    return replace(record, curves=curves)


def _below_compliance(record: Record, notices: list[Notice]) -> Record:
    masks, limits = at_compliance(record.sweeps) if record.sweeps else ([], [])
    limited = dict(zip(record.sweeps, masks, strict=True))
    curves: list[Curve] = []
    count = 0
    for curve in record.curves:
        if isinstance(curve, Sweep):
            mask = limited[curve]
            curve = curve.at(~mask)
        elif isinstance(curve, DiodeCurve):
            mask = diode_at_compliance(curve.current)
            limits += np.abs(curve.current[mask][:1]).tolist()
            curve = replace(curve, voltage=curve.voltage[~mask], current=curve.current[~mask])
        else:
            mask = np.zeros(1, bool)
        count += int(mask.sum())
        # What compliance leaves of an output curve may be only its point at vds = 0.
        if not mask.all() and not (mask.any() and isinstance(curve, Sweep) and not curve.voltages["vds"].any()):
            curves.append(curve)
    if count:
        levels = " or ".join(engineering(limit * (record.conditions.copies or 1), "A", 3) for limit in limits)
        cause = f"the source was at its compliance, the current limit of {levels}"
        notices.append(_accusation(record, f"{cause}; that leaves out {counted(count, 'point')}"))
    return replace(record, curves=curves)


def without_wrong_sizes(records: Sequence[Record], polarity: int) -> tuple[list[Record], list[Notice]]:
    """Without the transistors and the capacitors whose values contradict their size. Specimens must be named."""
    records, notices = _without_mislabelled(records, polarity)
    kept = []
    accused = _contradicting_capacitors(records, polarity, notices)
    for record in records:
        curves = [c for c in record.curves if record not in accused or not isinstance(c, CapacitanceCurve)]
        if curves or record.networks:
            kept.append(replace(record, curves=curves))
    return kept, notices


def _without_mislabelled(records: Sequence[Record], polarity: int) -> tuple[list[Record], list[Notice]]:
    by_temperature: dict[float, dict[object, list[Record]]] = {}
    for record in records:
        if record.sweeps and UNSTATED not in record.structure.size[1:]:
            devices = by_temperature.setdefault(record.structure.kelvin, {})
            devices.setdefault((record.structure.size, record.specimen), []).append(record)
    accused: dict[object, tuple[Record, float, bool]] = {}
    for devices in by_temperature.values():
        ratios, is_clear = mislabelled([_sized_currents(files, polarity) for files in devices.values()])
        for place, (device, files) in enumerate(devices.items()):
            if place in ratios and (is_clear or device not in accused):
                accused[device] = files[0], ratios[place], is_clear
    alike: dict[tuple[bool, bool], dict[Record, float]] = {}
    for record, ratio, is_clear in accused.values():
        alike.setdefault((ratio > 1, is_clear), {})[record] = ratio
    wrong = {device for device, (_, _, is_clear) in accused.items() if is_clear}
    kept = [r for r in records if r.structure.junction or (r.structure.size, r.specimen) not in wrong]
    return kept, [_wrong_sizes(group, is_clear) for (_, is_clear), group in alike.items()]


def _wrong_sizes(ratios: Mapping[Record, float], is_clear: bool) -> Notice:
    """One warning for devices that are all too strong, or all too weak. Many are named by where their names differ."""
    paths = [record.path for record in ratios]
    folder = os.path.commonpath([path.absolute().parent for path in paths])
    names = [f"{os.path.relpath(record.path, folder)} {record.label}".strip() for record in ratios]
    if len(names) > _NAMED_IN_FULL:
        start = re.sub(r"[^\W_]*$", "", os.path.commonprefix(names))  # noqa: RUF071 (of names, not of folders)
        names = [name.removeprefix(start).replace(path.suffix, "") for name, path in zip(names, paths, strict=True)]
    shares = [f"{ratio:.1f} times" if ratio > 1 else f"{100 * ratio:.2g} %" for ratio in ratios.values()]
    listed = ", ".join(f"{name} ({share})" for name, share in zip(names, shares, strict=True))
    amount = "too much" if min(ratios.values()) > 1 else "too little"
    outcome = "left out" if is_clear else "kept, since too few agree to tell which are wrong"
    cause = f"{amount} current for the stated size, beside the other devices"
    return warning(f"{counted(len(names), 'device')} with {cause}; {outcome}: {listed}")


def _sized_currents(files: Sequence[Record], polarity: int) -> SizedCurrents:
    sweeps = [sweep for record in files for sweep in record.sweeps]
    biases = np.concatenate([np.column_stack([s.voltages[name] for name in ("vgs", "vds", "vbs")]) for s in sweeps])
    fingers, width, length = files[0].structure.size
    return SizedCurrents(fingers * width, length, polarity * biases, np.concatenate([s.currents["id"] for s in sweeps]))


def _contradicting_capacitors(records: Sequence[Record], polarity: int, notices: list[Notice]) -> set[Record]:
    accused = set()
    gates = {}
    for record in records:
        curves = [curve for curve in record.curves if isinstance(curve, CapacitanceCurve)]
        fingers, width, length = record.structure.size
        if curves and record.structure.junction:
            if not is_possible_junction(*record.structure.junction, float(np.median(curves[0].capacitance))):
                accused.add(record)
                notices.append(_accusation(record, "no junction of its area has this capacitance; it is left out"))
        elif UNSTATED not in (width, length) and (most := max((_at_full(c, polarity) for c in curves), default=0)):
            gates[record] = GateCapacitor(fingers * width, length, most)
    places, usual = contradicting(list(gates.values())) if gates else ([], None)
    for record in [list(gates)[place] for place in places]:
        cause = f"has {1e3 * gates[record].per_area:.3g} fF/um^2 at its stated size {record.structure.size}"
        if usual is None:
            notices.append(_accusation(record, f"{cause}, which other capacitors contradict; check their W, L and M"))
            continue
        against = f"the other capacitors have {1e3 * usual:.3g}" if usual else "no gate oxide has that"
        accused.add(record)
        notices.append(_accusation(record, f"{cause}, but {against}; check its W, L and M. It is left out"))
    return accused


def _at_full(curve: CapacitanceCurve, polarity: int) -> float:
    """The greatest capacitance of a curve that shows the whole oxide, and 0 for any other."""
    zero = np.zeros(len(curve.capacitance))
    gate, drain, source, body = (curve.potentials.get(pin, zero) for pin in "gdsb")
    sides = sorted([curve.wiring.high, curve.wiring.low], key=lambda side: side != "g")
    if sides[0] != "g":
        return 0.0
    is_inverted = (polarity * (gate - source) > _INVERTS) & (np.abs(drain - source) < 0.15)
    is_accumulated = polarity * (gate - body) < -_INVERTS
    is_full = is_inverted if {"d", "s"} <= set(sides[1]) else is_accumulated & (sides[1] == "b")
    if is_full.sum() < 2:
        return 0.0
    # A thick oxide or a high threshold may need more: the curve must have levelled off.
    order = np.argsort(np.abs(gate - source if is_inverted.any() and sides[1] != "b" else gate - body)[is_full])
    last = curve.capacitance[is_full][order]
    return (
        float(last.max()) if abs(last[-1] / last[-2] - 1) < 0.05 and last.max() > 0.8 * curve.capacitance.max() else 0.0
    )
