"""A first look at the data: the figures that a fit starts from, and which parameters the data can speak to."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfmodel.compact.experiments import Capacitances, Currents, Experiment
from rfmodel.compact.levels import Levels
from rfmodel.compact.presets import MEANINGS, FitParameter
from rfmodel.compact.scaling import supported_terms
from rfmodel.compact.transistor import B, D, G
from rfmodel.scoring.currents import COUNTS_FROM, THRESHOLD_CURRENT

_OXIDE, _SILICON = 3.9 * 8.854e-12, 11.7 * 8.854e-12  # F/m
_CHARGE = 1.602e-19
_LENGTH_OVER_OXIDE = 50  # of a process's shortest gate (Dennard et al., 1974)
_OXIDE_FIELD = 5e8  # V/m at the supply voltage
_THINNEST_OXIDE = 1.5e-9
_ELECTRICAL_THICKNESS = 1.15  # over the physical one
_LONG = 0.8e-6  # a gate whose overlaps hardly count
_BODY_FACTOR = 0.4  # √V. Processes keep it near this, by doping the channel more as the oxide thins.


def starting_figures(experiments: Sequence[Experiment], polarity: int) -> dict[str, float]:
    """The shortest gate, the threshold by a constant current, the oxide, and the doping in cm⁻³ that suits it."""
    transistors = [e for e in experiments if not e.structure.junction] or experiments
    length = min(e.structure.size.length for e in transistors)
    thresholds = [_threshold(e, polarity) for e in experiments if isinstance(e, Currents)]
    thresholds = [threshold for threshold in thresholds if np.isfinite(threshold)]
    per_area = [
        e.capacitance.max() / np.prod(e.structure.size)
        for e in experiments
        if isinstance(e, Capacitances) and G in (*e.high, *e.low) and e.structure.size.length > _LONG
    ]
    if per_area and max(per_area) > 0:
        oxide = _OXIDE / max(per_area) / _ELECTRICAL_THICKNESS
    else:
        by_field = max(float(np.abs(e.pins[:, G]).max()) for e in experiments) / _OXIDE_FIELD
        oxide = max(min(length / _LENGTH_OVER_OXIDE, by_field), _THINNEST_OXIDE)
    # The body factor is √(2 q εsi N) / Cox.
    doping = (_BODY_FACTOR * _OXIDE / oxide / _ELECTRICAL_THICKNESS) ** 2 / (2 * _CHARGE * _SILICON) * 1e-6
    return {
        "length": length,
        "vth": float(np.median(thresholds or [0.45])),
        "tox": float(oxide),
        "doping": float(doping),
    }


def _threshold(measured: Currents, polarity: int) -> float:
    squares = measured.structure.size.squares
    level = 3 * THRESHOLD_CURRENT * squares if squares else COUNTS_FROM * measured.greatest
    vbs, vds = np.abs(measured.pins[:, B]), np.abs(measured.pins[:, D])
    is_on = np.abs(measured.current) > level
    return float((polarity * measured.pins[is_on & (vbs <= vbs.min() + 1e-3) & (vds > 0.02), G]).min(initial=np.inf))


def measured_roles(experiments: Sequence[Experiment]) -> set[str]:
    """Those that the data can speak to."""
    kinds, currents = {e.KIND for e in experiments}, [e for e in experiments if isinstance(e, Currents)]
    capacitors, levels = [e for e in experiments if isinstance(e, Capacitances)], [Levels(e) for e in currents]
    sizes = [e.structure.size for e in experiments if e.KIND in ("current", "S")]
    has_gate_charge = "S" in kinds or any(not e.structure.junction for e in capacitors)
    has_off_leakage = any(level.shows_off_leakage for level in levels)
    is_measured = {
        "threshold": bool(sizes),
        "current": bool(sizes),
        "length": len({size.length for size in sizes}) > 1,
        "width": len({size.finger_width for size in sizes}) > 1,
        "body": bool(currents) and np.ptp(np.concatenate([e.pins[:, B] for e in currents])) > 0.1,
        "temperature": bool(currents) and np.ptp([e.structure.kelvin for e in currents]) > 10,
        "impact": any(level.shows_impact_ionisation for level in levels),
        "gate": any(level.shows_gate_leakage for level in levels),
        "gidl": has_off_leakage,
        "diode": has_off_leakage or "diode" in kinds,
        "oxide": has_gate_charge,
        "charge": has_gate_charge,
        "junction": "S" in kinds or any(e.structure.junction for e in capacitors),
        "network": "S" in kinds,
        "wiring": "S" in kinds,
        "noise": "noise" in kinds,
        "flicker": "flicker" in kinds,
    }
    return {role for role in MEANINGS if is_measured[role]}


def with_supported_terms(parameter: FitParameter, experiments: Sequence[Experiment]) -> FitParameter:
    """Without the terms of its scaling rule for which too few sizes were measured."""
    kinds = ("current", "S") if parameter.shows_in("current") or parameter.shows_in("leakage") else ("capacitance", "S")
    structures = {e.structure for e in experiments if e.KIND in kinds and not e.structure.junction}
    sizes = [structure.size for structure in structures]
    if parameter.role == "temperature":
        sizes = [size for size in sizes if sizes.count(size) > 1]
    terms = supported_terms(sizes)
    if "capacitance" in kinds and not any(e.KIND == "S" for e in experiments):
        terms &= {"l"}  # the structures of a meter are arrays, whose finger count means nothing
    return replace(parameter, terms=tuple(term for term in parameter.terms if term in terms))
