"""Transfer curves, drain current against gate voltage, whichever voltage a file sweeps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.dc.characteristics import read_characteristics
from rfmodel.formats.dc.currents import Sweep
from rfmodel.formats.dc.readings import groups, settings
from rfmodel.messages import InputError, Notice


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
    curves: tuple[TransferCurve, ...]
    notices: tuple[Notice, ...] = ()


def read_curves(path: str | Path, names: Mapping[str, str] | None = None) -> CurveFile:
    """One curve for each device, temperature, drain bias and body bias."""
    file = read_characteristics(path, names)
    devices: dict[object, list[Sweep]] = {}
    for sweep in file.curves:
        if isinstance(sweep, Sweep) and "vgs" in sweep.voltages:
            devices.setdefault((sweep.conditions, sweep.label, frozenset(sweep.voltages)), []).append(sweep)
    if not devices:
        raise InputError(f"{path}: holds no drain current (id or ids) against a gate voltage (vg or vgs)")
    curves = [curve for sweeps in devices.values() for curve in _transfer_curves(sweeps, str(path))]
    return CurveFile(tuple(curves), file.notices)


def _transfer_curves(sweeps: Sequence[Sweep], source: str) -> Iterator[TransferCurve]:
    voltages = {name: np.concatenate([sweep.voltages[name] for sweep in sweeps]) for name in sweeps[0].voltages}
    current, gate = np.concatenate([sweep.currents["id"] for sweep in sweeps]), voltages.pop("vgs")
    held = {name: settings(volts) for name, volts in voltages.items()}
    for rows in groups(list(held.values()), len(gate)):
        vgs, index, count = np.unique(gate[rows], return_inverse=True, return_counts=True)
        vds, vbs = (float(held[name][rows[0]]) if name in held else None for name in ("vds", "vbs"))
        mean = np.bincount(index, current[rows]) / count
        yield TransferCurve(vgs, mean, vds, vbs, sweeps[0].conditions.kelvin, source)
