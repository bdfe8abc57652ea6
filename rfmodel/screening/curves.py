"""Faults that one device's DC curves show by themselves: glitches, a source at its current limit, a dead device."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rfmodel.arrays import Mask, Real, median
from rfmodel.formats.dc.currents import Sweep

_AT_LIMIT = 0.005  # a source holds its limit within this share
_ROUND = 3e-4  # and mostly within this
_PLATEAU = 0.01  # the band below a curve's greatest current in which a plateau is sought
_ABRUPT = 10.0  # a plateau is this many times flatter than the steps that lead to it
_SCATTER = 0.1  # of the greatest current: curves that zigzag by more are noise
_GATE_SPAN = 0.5  # volts of vgs that must change the current of a working transistor ...
_GATE_CONTROL = 1.1  # ... by this factor
_SHORTED_GATE = 0.5  # of the greatest drain current
_GLITCH = 0.2  # a glitch lies beyond both of its neighbours by this share of their current ...
_GLITCH_SHOWS = 0.01  # ... and by this share of the device's greatest, below which a meter's noise does the same
_MOST_GLITCHES = 0.05  # of a curve's points; more are its scatter
_FEWEST_POINTS = 7  # of a curve in which a glitch can be told from a peak


def glitches(sweeps: Sequence[Sweep]) -> list[Mask]:
    """Single readings off a curve that is monotonic without them, as from a change of range or a lost contact."""
    currents = [sweep.currents["id"] for sweep in sweeps]
    medians = [_median_of_three(current) for current in currents]
    floor = _GLITCH_SHOWS * max((np.abs(expected).max(initial=0.0) for expected in medians), default=0.0)
    return [_glitches_of(current, expected, floor) for current, expected in zip(currents, medians, strict=True)]


def _median_of_three(current: Real) -> Real:
    """At each inner point. On a monotonic curve it is the point itself."""
    return median(np.stack([current[:-2], current[1:-1], current[2:]], axis=1))


def _glitches_of(current: Real, expected: Real, floor: float) -> Mask:
    is_glitch = np.zeros(len(current), bool)
    if len(current) < _FEWEST_POINTS:
        return is_glitch
    excess = np.abs(current[1:-1] - expected)
    is_far = excess > np.maximum(_GLITCH * np.abs(expected), floor)
    # A glitch puts a neighbour out of order too, but by less than itself.
    is_glitch[1:-1] = is_far & (excess >= sliding_window_view(np.pad(excess, 1), 3).max(axis=1))
    steps = np.diff(current[~is_glitch])
    is_monotonic = min(steps.max(), -steps.min()) < floor
    return is_glitch & (is_monotonic and is_glitch.sum() <= max(1, _MOST_GLITCHES * len(current)))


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


def _is_round(amperes: float, within: float = _ROUND) -> bool:
    """As a limit that someone typed."""
    mantissa = amperes / 10 ** np.floor(np.log10(amperes))
    return any(abs(mantissa / typed - 1) < within for typed in (1.5, 2.5, *range(1, 11)))


def at_compliance(sweeps: Sequence[Sweep]) -> tuple[list[Mask], list[float]]:
    """The points of each sweep at which a source was at its limit, and so not at its voltage; and those limits."""
    plateaus = _limiting_plateaus(sweeps)
    masks, limits = [], set()
    for sweep in sweeps:
        mask = np.zeros(len(sweep.currents["id"]), bool)
        for role, current in sweep.currents.items():
            size = np.nan_to_num(np.abs(current))
            for limit in [sweep.compliance.get(role), *(plateaus if role == "id" else ())]:
                if limit and abs(size.max() / limit - 1) < _AT_LIMIT:  # a curve that passes it was not limited
                    mask |= size > (1 - _AT_LIMIT) * limit
                    limits.add(float(f"{limit:.3g}"))
        masks.append(mask)
    return masks, sorted(limits)


def _limiting_plateaus(sweeps: Sequence[Sweep]) -> list[float]:
    """An output curve is flat in saturation too. Its plateau counts only if round, or shared by another vgs."""
    tops = [float(np.abs(sweep.currents["id"]).max()) for sweep in sweeps]
    at_top = [sweep for sweep, top in zip(sweeps, tops, strict=True) if top > (1 - _AT_LIMIT) * max(tops)]
    is_shared = len({sweep.voltages["vgs"][0] for sweep in at_top if sweep.swept == "vds"}) > 1
    # A plateau far below the greatest current is the last digit of a meter.
    levels = {sweep: plateau(sweep.currents["id"]) or 0.0 for sweep in sweeps}
    levels = {sweep: level for sweep, level in levels.items() if level > _PLATEAU * max(tops)}
    saturates_flat = any(sweep.swept == "vds" and sweep not in at_top for sweep in levels)
    within = _ROUND / 10 if saturates_flat else _ROUND
    return [
        level
        for sweep, level in levels.items()
        if sweep.swept == "vgs" or (sweep in at_top and (is_shared or _is_round(level, within)))
    ]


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
