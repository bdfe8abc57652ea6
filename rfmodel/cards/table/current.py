"""The fit of the channel's current: to the measured current, and to gm and gds as far as they agree with it.

How much to trust each kind of datum, and how smooth to be, is estimated from the data (Schall, 1991). So dispersion,
which sets gm and gds apart from the slopes at DC, only takes weight away from them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rfmodel.arrays import Index, Mask, Real
from rfmodel.cards.table.channel import Current, Folding, saturating
from rfmodel.cards.table.network import Network
from rfmodel.cards.table.samples import Samples, levels
from rfmodel.cards.table.solving import Limits, solve, sparse
from rfmodel.cards.table.surface import RAMPS, Axis, Plane, Surface, slope

_MOST_CELLS = 32, 16
_CURRENT, _GM, _GDS = range(3)
_FIRST_SCATTER = 2e-3, 0.1, 0.3  # gm and gds must earn their trust, or the table would ripple to meet them
_LEAST_SCATTER = 3e-4, 3e-3, 3e-3
_MOST_SCATTER = 2e-2, 3.0, 3.0
_SLOPE_NOISE = 3e-4  # of the greatest slope
_ROUNDS = 8
_MOST_FIRMNESS = 30
_TAILS = 4  # Student's degrees of freedom


@dataclass(frozen=True, eq=False)
class _Data:
    """``rows @ coefficients`` should be ``targets``, within ``hypot(scatter[kind] * scales, floors)``."""

    rows: Any
    targets: Real
    kind: Index
    scales: Real
    floors: Real


def fit_current(samples: Samples, network: Network, rounding: float) -> Current:
    folding = Folding(rounding, network.body_effect)
    controls = network.controls(samples.vgs, samples.vds, samples.current * (samples.vds != 0))
    (drive, span), (gates, drains) = folding(*controls), samples.nodes
    plane = Plane(
        Axis.spanning(drive, gates, _MOST_CELLS[0]),
        Axis.spanning(np.append(span, rounding), drains, _MOST_CELLS[1], crowding=1.6),
    )
    normal, right = _weighed(_data(samples, network, folding, plane), plane)
    coefficients = solve(normal, right, _rising(samples, folding, plane, (drive, span)))
    return _continued(folding, Surface(plane, coefficients))


def _data(samples: Samples, network: Network, folding: Folding, plane: Plane) -> _Data:
    def features(vgs: Real, vds: Real, vbs: Real) -> Real:
        return plane.features(*folding(vgs, vds, vbs))

    cold, noise, distrust = samples.vds == 0, samples.current_noise, samples.distrust
    controls = np.array(network.controls(samples.vgs, samples.vds, samples.current * ~cold))
    forward = samples.current * np.sign(samples.vds)
    size = np.maximum(forward, noise)
    slope_noise = _SLOPE_NOISE * np.abs(samples.slopes).max()
    parts: list[tuple[Real, ...]] = []

    def add(kind: int, used: Mask, rows: Real, *columns: Real) -> None:
        parts.append((rows, np.full(used.sum(), kind), *(column[used] for column in columns)))

    with np.errstate(all="ignore"):  # at the biases that are not used
        add(_CURRENT, ~cold, features(*controls[:, ~cold]), np.log(size / abs(controls[1])), distrust, noise / size)
        gds = samples.slopes[1]
        gain = 1 / (1 - gds * sum(network.series))
        used = cold & (gds > 3 * slope_noise) & (gain > 0)
        add(_GDS, used, features(*controls[:, used]), np.log(gds * gain), gain, gain * slope_noise / gds)
        used, current = ~cold & (forward > 3 * noise), samples.current
        for kind, step, change in zip((_GM, _GDS), np.eye(2), samples.slopes, strict=True):
            moves = np.array(network.controls(step[0], step[1], change))
            rows = slope(features, list(controls[:, used]), list(moves[:, used]))
            floors = np.hypot(slope_noise, change * noise / size) / size
            add(kind, used, rows, change / current - moves[1] / controls[1], distrust * abs(change) / size, floors)
    rows, kinds, targets, scales, floors = (np.concatenate(column) for column in zip(*parts, strict=True))
    return _Data(sparse(rows), targets, kinds, scales, floors)


def _weighed(data: _Data, plane: Plane) -> tuple[Real, Real]:
    """The normal equations, once the weights have settled."""
    roughness = _roughness(plane, 1.0)
    unused = np.diag(np.arange(plane.size) >= plane.size - RAMPS)
    scatter, stiffness, doubt = np.array(_FIRST_SCATTER), 1e3, np.ones(len(data.targets))
    for _ in range(_ROUNDS):
        own = (scatter[data.kind] * data.scales) ** 2
        variance = own + data.floors**2
        weighted = data.rows.T * (1 / (variance * doubt))
        normal, right = (weighted @ data.rows).toarray() + stiffness * roughness + unused, weighted @ data.targets
        covariance = np.linalg.inv(normal)
        coefficients = covariance @ right
        misses = data.rows @ coefficients - data.targets
        squares = misses**2 / variance
        leverage = (data.rows * (data.rows @ covariance)).sum(axis=1) / (variance * doubt)
        share = own / variance
        found, expected = (np.bincount(data.kind, share * x, 3) + 1e-9 for x in (squares / doubt, 1 - leverage))
        scatter = np.clip(scatter * np.sqrt(found / expected), _LEAST_SCATTER, _MOST_SCATTER)
        roughness = _roughness(plane, _firmness(Surface(plane, coefficients)))
        stiffness = np.clip(max(leverage.sum() - 3, 1) / (coefficients @ roughness @ coefficients + 1e-12), 1, 1e7)
        # A current lost in noise or leakage only says that the channel carries no more than that.
        below_faint = (data.kind == _CURRENT) & (data.floors > 1 / 3) & (misses < 0)
        doubt = np.maximum((_TAILS + squares) / (_TAILS + 1), 1) * np.where(below_faint, 1e3, 1)
    return normal, right


def _roughness(plane: Plane, firmness: Real | float) -> Real:
    return plane.roughness(3, firmness=firmness) + 1e-3 * plane.roughness(2, firmness=firmness)


def _firmness(table: Surface) -> Real:
    """Least where the table bends most, so that the threshold can be sharp and the rest smooth."""
    bending = np.convolve(np.pad(table.roughness_by_cell(3), 1, "edge"), [0.25, 0.5, 0.25], "valid")
    return 1 / (bending / (bending.mean() + 1e-12) + 1 / _MOST_FIRMNESS)


def _rising(samples: Samples, folding: Folding, plane: Plane, measured: tuple[Real, Real]) -> Limits:
    """The current rises with vgs and with vds, except near a bias where it was measured to fall."""
    drive, span = plane.samples(2)
    point = folding.unfolded(drive, span)
    cells = [np.interp(v, a.bounds, np.arange(len(a.bounds))) for a, v in zip(_axes(plane), (drive, span), strict=True)]
    known = [np.interp(v, a.bounds, np.arange(len(a.bounds))) for a, v in zip(_axes(plane), measured, strict=True)]
    nearest = np.hypot(cells[0][:, None] - known[0], cells[1][:, None] - known[1]).argmin(axis=1)
    rows, least = [], []
    for step, axis, (swept, held) in zip(
        np.eye(2), _axes(plane), ((samples.vgs, samples.vds), (samples.vds, samples.vgs)), strict=True
    ):
        kept = ~_falls(samples, swept, held)[nearest]
        at, weight = [volts[kept] for volts in point], np.diff(axis.breaks).mean() / 1e-5
        factor = slope(lambda vgs, vds: np.log(saturating(plane, vds, folding(vgs, vds)[1])), at, step)
        rows.append(weight * slope(lambda *volts: plane.features(*folding(*volts)), at, step))
        least.append(-weight * 0.99 * factor)
    return Limits(sparse(np.concatenate(rows)), np.concatenate(least))


def _axes(plane: Plane) -> tuple[Axis, Axis]:
    return plane.first, plane.second


def _falls(samples: Samples, swept: Real, held: Real) -> Mask:
    """The biases at either end of a step over which the size of the current clearly falls."""
    held = levels(held)
    order = np.lexsort((swept, held))
    size, noise = np.abs(samples.current[order]), samples.current_noise[order]
    falling = (np.diff(held[order]) == 0) & (np.diff(size) < -noise[1:]) & (samples.vds[order][:-1] > 0)
    return np.isin(np.arange(len(order)), [order[:-1][falling], order[1:][falling]])


def _continued(folding: Folding, table: Surface) -> Current:
    """Below the least drive the current dies away exponentially. Above the table it goes on at its typical slopes."""
    drives, spans = (np.array(axis.breaks) for axis in _axes(table.plane))
    below, above = (slope(table, (np.full_like(spans, edge), spans), (1, 0)) for edge in drives[[0, -1]])
    beyond = slope(table, (drives[-1:], spans[-1:]), (0, 1))[0] + 1 / spans[-1]
    ramps = [max(float(np.median(below)), 4 / np.ptp(drives)), 0, 0]
    growth = max(float(np.median(above)), 0.01 / np.ptp(drives)), max(float(beyond), 0.01 / spans[-1])
    return Current(folding, Surface(table.plane, np.append(table.table, ramps)), growth)
