"""Biases that DC transfer curves give: the zero-gm bias and the zero-temperature-coefficient bias."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import SAME_VOLTAGE
from rfmodel.formats.dc.curves import TransferCurve, read_curves
from rfmodel.messages import InputError, Notice, note, warning

_FEWEST_POINTS = 7
_MOST_POINTS = 400
_MOST_CURVES = 32
_SMALL_VDS = 0.5
_SLOPE_ERROR_WANTED = 0.05
_SLOPE_ERROR_ALLOWED = 0.3
"""Relative errors of the tangent's slope: smoothing widens until the first is met, and fails beyond the second."""
_ONE_POINT = 0.05
"""The share of the sweep within which the crossings of all pairs of curves count as one."""
_SIGNIFICANT = 5.0
"""Standard deviations by which curves must differ on both sides of a crossing."""
_CONDUCTING = 0.05
"""The share of the peak gm below which a crossing belongs to the leakage floor."""


@dataclass(frozen=True)
class ZeroGmBias:
    vgs: float
    sigma: float
    """The standard error that the curve's noise causes."""
    vds: float | None
    """Of the DC curve. The S-parameters are then measured at Vds = 0."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class ZtcBias:
    vgs: float
    spread: float
    """From the lowest to the highest crossing of two curves."""
    drain_current: float
    curves: int
    notices: tuple[Notice, ...] = ()


def zero_gm_bias(
    path: str | Path, vds: float | None = None, vbs: float = 0.0, names: Mapping[str, str] | None = None
) -> ZeroGmBias:
    """The zero-gm bias from an MDM or CSV file, by default from its curve at the smallest Vds above zero."""
    curves, notices = _curves_at(path, vds, vbs, names)
    if len(curves) > 1:
        raise InputError(f"{path}: has {len(curves)} curves at this bias; give a file with one")
    result = extrapolate_gm(curves[0])
    return replace(result, notices=(*notices, *result.notices))


def ztc_bias(
    paths: Iterable[str | Path] | str | Path, vds: float, vbs: float = 0.0, names: Mapping[str, str] | None = None
) -> ZtcBias:
    """The zero-temperature-coefficient bias from MDM or CSV files that hold several temperatures."""
    files = [_curves_at(path, vds, vbs, names) for path in ([paths] if isinstance(paths, str | Path) else paths)]
    result = cross_curves([curve for curves, _ in files for curve in curves])
    return replace(result, notices=(*(notice for _, notices in files for notice in notices), *result.notices))


def _curves_at(
    path: str | Path, vds: float | None, vbs: float, names: Mapping[str, str] | None
) -> tuple[list[TransferCurve], list[Notice]]:
    file = read_curves(path, names)
    curves = _select(path, file.curves, "vbs", vbs)
    notices = list(file.notices)
    if vds is None:
        conducting = [curve.vds for curve in curves if curve.vds and abs(curve.vds) > SAME_VOLTAGE]
        vds = min(conducting, key=abs, default=0.0)
    elif curves[0].vds is None:
        notices.append(note(f"{path}: states no Vds, so it is taken to be {vds:g} V"))
    if vbs and curves[0].vbs is None:
        notices.append(note(f"{path}: states no Vbs, so it is taken to be {vbs:g} V"))
    return _select(path, curves, "vds", vds), notices


def _select(path: str | Path, curves: Sequence[TransferCurve], name: str, wanted: float) -> list[TransferCurve]:
    levels = sorted({getattr(curve, name) for curve in curves} - {None})
    nearest = min(levels, key=lambda level: abs(level - wanted), default=None)
    if nearest is not None and not abs(nearest - wanted) <= SAME_VOLTAGE + 0.005 * abs(nearest):
        listed = ", ".join(f"{level:g}" for level in levels[:30])
        raise InputError(f"{path}: has no curve at {name.capitalize()} = {wanted:g} V, but at {listed} V")
    return [curve for curve in curves if getattr(curve, name) == nearest]


def extrapolate_gm(curve: TransferCurve) -> ZeroGmBias:
    """Where the tangent to |gm| against Vgs, at its steepest, reaches zero (Baek et al. 2000).

    The paper smooths with a Fourier filter. Local polynomials serve here, no wider than the noise demands.
    """
    polarity, x, current = _turning_on(curve)
    noise = _noise(x, current)
    tangents = []
    for half_width in _half_widths(2, len(x)):
        tangents.append(_steepest_tangent(x, current, noise, half_width))
        if tangents[-1].slope_error < _SLOPE_ERROR_WANTED:
            break
    tangent = min(tangents, key=lambda tangent: tangent.slope_error)
    rise = np.ptp([part.mean() for part in np.array_split(current, _FEWEST_POINTS)])
    if not tangent.slope_error < _SLOPE_ERROR_ALLOWED or rise < _SIGNIFICANT * np.median(noise):
        raise InputError(
            f"{curve.source}: gm shows no rise above the curve's noise; sweep Vgs in finer steps from "
            "below threshold to well above it, at a small Vds other than zero"
        )
    if tangent.fault:
        raise InputError(f"{curve.source}: {tangent.fault}")
    notices = []
    if curve.vds is not None and abs(curve.vds) > _SMALL_VDS:
        notices.append(warning(f"{curve.source}: Vds is {curve.vds:g} V, but the method wants about 0.1 V or less"))
    if tangent.zero < x[0]:
        notices.append(warning(f"{curve.source}: the zero-gm bias lies outside the swept gate voltages"))
    return ZeroGmBias(polarity * tangent.zero, tangent.sigma, curve.vds, tuple(notices))


@dataclass(frozen=True)
class _Tangent:
    zero: float
    sigma: float
    slope_error: float
    """Relative."""
    fault: str = ""


def _steepest_tangent(x: Real, current: Real, noise: Real, half_width: int) -> _Tangent:
    """gm and its slope from a quartic in each window. The tangent reaches zero at vgs - gm / (dgm / dvgs)."""
    size = 2 * half_width + 1
    centre = x[half_width:-half_width]
    offset = sliding_window_view(x, size) - centre[:, None]
    span = np.ptp(offset, axis=1)[:, None]
    weights = np.linalg.pinv((offset / span)[..., None] ** np.arange(5))
    gm_weights, slope_weights = weights[:, 1] / span, 2 * weights[:, 2] / span**2
    currents, noises = sliding_window_view(current, size), sliding_window_view(noise, size)
    gm, slope = (gm_weights * currents).sum(axis=1), (slope_weights * currents).sum(axis=1)
    error = np.linalg.norm(slope_weights * noises, axis=1)
    best = int(np.argmax(np.where(gm > 0, slope - 3 * error, -np.inf)))
    if not (gm[best] > 0 and slope[best] > 0):
        return _Tangent(np.nan, np.nan, np.inf)
    reach = gm[best] / slope[best]
    sigma = np.linalg.norm((reach * slope_weights[best] - gm_weights[best]) * noises[best]) / slope[best]
    fault = ""
    lower = np.flatnonzero(gm[:best] < gm[best] / 2)
    if not len(lower):
        fault = "the sweep starts with the transistor on; start it below threshold"
    elif gm[-1] < 1.5 * gm[best] and slope[-1] > 0.9 * slope[best] > 1.35 * slope[lower[-1]]:
        fault = "the sweep ends while gm still rises exponentially; extend it well above threshold"
    return _Tangent(float(centre[best] - reach), float(sigma), float(error[best] / slope[best]), fault)


def cross_curves(curves: Sequence[TransferCurve]) -> ZtcBias:
    """Where curves at several temperatures cross (Vanbrabant et al. 2022): the median of all pairs."""
    from scipy.interpolate import CubicSpline

    sources = ", ".join(dict.fromkeys(curve.source for curve in curves))
    if not 2 <= len(curves) <= _MOST_CURVES:
        raise InputError(f"{sources}: the crossing takes 2 to {_MOST_CURVES} curves, not {len(curves)}")
    polarities, grids, currents = zip(*map(_turning_on, curves), strict=True)
    if len(set(polarities)) > 1:
        raise InputError(f"{sources}: some curves rise with Vgs and others fall; they are not of one device")
    x = grids[0][(grids[0] >= max(grid[0] for grid in grids)) & (grids[0] <= min(grid[-1] for grid in grids))]
    if len(x) < _FEWEST_POINTS:
        raise InputError(f"{sources}: the curves share fewer than {_FEWEST_POINTS} gate voltages")
    table = np.array([CubicSpline(grid, current)(x) for grid, current in zip(grids, currents, strict=True)])
    pairs = [
        (i, j)
        for i, j in combinations(range(len(curves)), 2)
        if curves[i].temperature is None or curves[i].temperature != curves[j].temperature
    ]
    if not pairs:
        raise InputError(f"{sources}: all curves are at {curves[0].temperature:g} K; other temperatures are needed")
    by_pair = [_crossings(x, table[i], table[j]) for i, j in pairs]
    crossings = [each[0] for each in by_pair if each]
    if not crossings:
        raise InputError(
            f"{sources}: the curves do not cross above the leakage floor and their noise, so there is no "
            "zero-temperature-coefficient bias in this sweep"
        )
    gate, spread = float(np.median(crossings)), float(np.ptp(crossings))
    remarks = {
        f"only {len(crossings)} of {len(pairs)} pairs of curves cross": len(crossings) < len(pairs),
        "some curves cross more than once; the crossing at the lowest current is used": max(map(len, by_pair)) > 1,
        "the curves do not cross at one point": spread > _ONE_POINT * np.ptp(x),
    }
    current = CubicSpline(x, table.mean(axis=0))(gate) * _current_sign(curves[0])
    notices = tuple(warning(f"{sources}: {remark}") for remark, holds in remarks.items() if holds)
    return ZtcBias(polarities[0] * gate, spread, float(current), len(curves), notices)


def _crossings(x: Real, first: Real, second: Real) -> list[float]:
    """Changes of order that stand out of the noise, where the gate controls the current."""
    difference = first - second
    noise = np.hypot(_noise(x, first), _noise(x, second))
    coarse = np.linspace(x[0], x[-1], 30)
    gm = np.gradient(np.interp(coarse, x, first + second), coarse)
    for half_width in _half_widths(0, len(x)):
        window = np.ones(2 * half_width + 1)
        score = np.convolve(difference, window, "same") / np.sqrt(np.convolve(noise**2, window, "same"))
        clear = np.flatnonzero(np.abs(score) > _SIGNIFICANT).tolist()
        roots = [_root(x, difference, i, j) for i, j in pairwise(clear) if score[i] * score[j] < 0]
        if roots := [root for root in roots if np.interp(root, coarse, gm) > _CONDUCTING * gm.max()]:
            return roots
    return []


def _root(x: Real, y: Real, left: int, right: int) -> float:
    """The zero of a cubic through the points from just before ``left`` to just after ``right``."""
    near = slice(max(left - 1, 0), right + 2)
    fit = Polynomial.fit(x[near], y[near], min(3, len(x[near]) - 1))
    fine = np.linspace(x[left], x[right], 2001)
    return float(fine[np.abs(fit(fine)).argmin()])


def _current_sign(curve: TransferCurve) -> float:
    return float(np.sign(curve.drain_current[np.abs(curve.drain_current).argmax()]))


def _turning_on(curve: TransferCurve) -> tuple[float, Real, Real]:
    """The polarity, -1 for a p-channel device, and the curve as an n-channel device would give it."""
    x, current = curve.vgs, curve.drain_current * _current_sign(curve)
    if len(x) < _FEWEST_POINTS:
        raise InputError(f"{curve.source}: the curve has {len(x)} gate voltages, but {_FEWEST_POINTS} are needed")
    if not np.ptp(current) > 0:
        raise InputError(f"{curve.source}: the drain current does not change with Vgs")
    if (merged := math.ceil(len(x) / _MOST_POINTS)) > 1:
        x, current = (row[: len(row) // merged * merged].reshape(-1, merged).mean(axis=1) for row in (x, current))
    quarter = len(x) // 4
    if current[-quarter:].mean() >= current[:quarter].mean():
        return 1.0, x, current
    return -1.0, -x[::-1], current[::-1]


def _noise(x: Real, y: Real) -> Real:
    """Each point's standard deviation, from the sixth divided differences around it."""
    nodes = sliding_window_view((x - x[0]) / np.ptp(x), _FEWEST_POINTS)
    weights = 1 / (nodes[:, :, None] - nodes[:, None, :] + np.eye(_FEWEST_POINTS)).prod(axis=2)
    residual = np.abs((weights * sliding_window_view(y, _FEWEST_POINTS)).sum(axis=1))
    residual /= np.linalg.norm(weights, axis=1)
    reach = max(8, len(x) // 8)
    nearby = sliding_window_view(np.pad(residual, reach + _FEWEST_POINTS // 2, mode="reflect"), 2 * reach + 1)
    # 0.6745 is the median of |N(0, 1)|; the floor is the rounding of a file with six digits.
    return np.maximum(np.median(nearby, axis=1) / 0.6745, 1e-6 * np.abs(y) + 1e-12 * np.abs(y).max())


def _half_widths(first: int, points: int) -> Iterator[int]:
    """Ever wider windows, up to a third of the sweep."""
    half_width = first
    while half_width == first or half_width <= points // 6:
        yield half_width
        half_width += max(1, half_width // 3)
