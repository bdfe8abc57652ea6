"""Faults that one device's DC curves show by themselves: a source at its current limit, and a dead device."""

from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.formats.dc.currents import Sweep

_AT_LIMIT = 0.005  # a source holds its limit within this share
_PLATEAU = 0.01  # the band below a curve's greatest current in which a plateau is sought
_ABRUPT = 10.0  # a plateau is this many times flatter than the steps that lead to it
_SCATTER = 0.1  # of the greatest current: curves that zigzag by more are noise
_GATE_SPAN = 0.5  # volts of vgs that must change the current of a working transistor ...
_GATE_CONTROL = 1.1  # ... by this factor
_SHORTED_GATE = 0.5  # of the greatest drain current


def plateau(current: Real) -> float | None:
    """The level at which a curve stops abruptly, as under a current limit. A transistor levels off gradually."""
    size = np.abs(current) if abs(current[-1]) >= abs(current[0]) else np.abs(current[::-1])
    below = np.flatnonzero(size < (1 - _PLATEAU) * size.max())
    if not len(below):
        return None
    for start in (below[-1] + 1, below[-1] + 2):  # the first point in the band may still be a true reading
        flat, climb = size[start:], np.diff(size[max(start - 2, 0) : start + 1])
        if len(flat) < 2 or climb.max() < _PLATEAU * size.max() or _ABRUPT * np.ptp(flat) > climb.max():
            continue
        level = float(np.median(flat))
        if len(flat) > 2 or _is_round(level):
            return level
    return None


def _is_round(amperes: float) -> bool:
    """As a limit that someone typed."""
    return abs(float(f"{amperes:.2g}") / amperes - 1) < 2e-4 or abs(float(f"{amperes:.1g}") / amperes - 1) < 2e-3


def at_compliance(sweeps: Sequence[Sweep]) -> tuple[list[Mask], list[float]]:
    """The points of each sweep at which a source was at its limit, and so not at its voltage; and those limits.

    An output curve is flat in saturation too. Its plateau counts only at a round level, or one that another shares.
    """
    levels = [plateau(sweep.currents["id"]) for sweep in sweeps]
    greatest = max(float(np.abs(sweep.currents["id"]).max()) for sweep in sweeps)
    masks, limits = [], set()
    shared = [sweep for sweep in sweeps if np.sum(np.abs(sweep.currents["id"]) > (1 - _AT_LIMIT) * greatest) > 1]
    is_shared = len({sweep.voltages["vgs"][0] for sweep in shared if sweep.swept == "vds"}) > 1
    is_limited = [
        level is not None
        and level > _PLATEAU * greatest  # and not the last digit of a meter
        and (sweep.swept == "vgs" or _is_round(level) or (is_shared and sweep in shared))
        for sweep, level in zip(sweeps, levels, strict=True)
    ]
    plateaus = [level for level, counts in zip(levels, is_limited, strict=True) if level and counts]
    for sweep in sweeps:
        mask = np.zeros(len(sweep.currents["id"]), bool)
        for role, current in sweep.currents.items():
            size = np.nan_to_num(np.abs(current))
            candidates = [sweep.compliance.get(role, 0.0), *(plateaus if role == "id" else ())]
            # A curve that passes through a level was not limited there.
            for limit in (limit for limit in candidates if limit and abs(size.max() / limit - 1) < _AT_LIMIT):
                mask |= size > (1 - _AT_LIMIT) * limit
                limits.add(float(f"{limit:.3g}"))
        masks.append(mask)
    return masks, sorted(limits)


def diode_at_compliance(current: Real) -> Mask:
    """The points of a diode's curve that lie on a plateau at its greatest current."""
    level = plateau(current)
    return np.abs(current) > (1 - _AT_LIMIT) * level if level and level > 1e-7 else np.zeros(len(current), bool)


def defect(sweeps: Sequence[Sweep]) -> str:
    """Why sweeps that should turn the device on are not those of a working transistor, or nothing."""
    drain = np.concatenate([sweep.currents["id"] for sweep in sweeps])
    vgs, vds = (np.concatenate([sweep.voltages[name] for sweep in sweeps]) for name in ("vgs", "vds"))
    greatest, is_biased = np.abs(drain).max(), np.abs(vds) > 0.01
    if not is_biased.any():
        return ""
    bends = np.concatenate([np.abs(np.diff(sweep.currents["id"], 2)) for sweep in sweeps])
    against_vds = np.mean(drain[is_biased] * vds[is_biased] < 0)
    is_noise = len(bends) > 8 and np.median(bends) > _SCATTER * greatest and (against_vds > 0.1 or greatest < 1e-8)
    if not greatest or is_noise:
        return "no current flows above the noise, as in an open device or under a lifted probe"
    gate = np.concatenate([np.nan_to_num(sweep.currents.get("ig", np.zeros(1))) for sweep in sweeps])
    if np.abs(gate).max() > _SHORTED_GATE * greatest:
        return "the gate draws as much current as the drain, so it is shorted"
    at_top = np.abs(vds) > np.abs(vds).max() - 1e-3
    if np.ptp(vgs[at_top]) >= _GATE_SPAN and np.abs(drain[at_top]).max() < _GATE_CONTROL * np.abs(drain[at_top]).min():
        return "the gate does not control the current, so the device is shorted or open"
    return ""
