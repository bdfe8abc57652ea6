"""The fit of the channel's current: to the measured current, and to gm and gds as far as they agree with it.

The table is ln G = Bc, where G = Id / vds, B holds the B-splines and c their coefficients. It minimises

    Σ (residual / standard error)² + λ cᵀRc

where R measures roughness. The data are linear in c: a current gives ln G, and gm and gds give its derivatives.

How much to trust each kind of datum, and how smooth to be, is estimated from the data (Schall, 1991). So dispersion,
which sets gm and gds apart from the slopes at DC, only takes weight away from them.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rfmodel.arrays import Index, Mask, Real
from rfmodel.cards.table.channel import Current, Folding, saturating
from rfmodel.cards.table.continuation import continued, extended
from rfmodel.cards.table.network import Network
from rfmodel.cards.table.samples import CLEAR_OF_NOISE, Samples, levels
from rfmodel.cards.table.solving import Limits, solve, sparse
from rfmodel.cards.table.surface import RAMPS, Axis, Plane, Surface, slope

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DRIVE_CELLS, _SPAN_CELLS = 22, 13  # also for a coarse grid, since gm and gds speak between its biases
_KNEE_CROWDING = 1.6  # finer cells at low vds, where the knee is
_TURN_ON = 1e-3, 0.2  # shares of the greatest current between which the cells are half as wide
_CURRENT, _GM, _GDS, _COLD_GDS = range(4)
# The relative scatter of each of those kinds of datum.
_FIRST_SCATTER = 2e-3, 0.1, 0.3, 0.03  # gm and gds must earn their trust, or the table would ripple to meet them
_LEAST_SCATTER = 3e-4, 1e-2, 3e-3, 3e-3
_MOST_SCATTER = 2e-2, 3.0, 3.0, 0.03
_CROSSTALK = 5e-3
"""The share of gm by which gds may be off. In saturation that error has one sign, so it would bend the table's edge."""
_SLOPE_NOISE = 3e-4  # of the greatest slope
_ROUNDS = 7
_FIRST_SMOOTHING, _LEAST_SMOOTHING, _MOST_SMOOTHING = 1e3, 1, 1e7  # λ
_UNPENALISED = 3  # degrees of freedom: a plane has no roughness
_MOST_FIRMNESS = 30  # of a straight cell, over one that bends as much as the mean
_EVENNESS = 3  # the weight of a step in the third derivative, against that derivative's own
_STUDENT_FREEDOM = 4  # tails heavy enough that a glitch does not bend the table
_FAINT_INFLATION = 1e3  # of the variance of a current that is only an upper bound
_SLOPE_SHORTFALL = 1e-5  # a fall in ln Id over one cell that counts as one standard error
_MOST_CANCELLED = 0.99  # the share of vds's own rise that a falling conductance may take back
_LEAST_DECAY = 4  # of ln G below the table, over a distance of the table's width
_LEAST_GROWTH = 0.01  # of the current above the table, over the same distance


@dataclass(frozen=True, eq=False)
class _Data:
    """``rows @ coefficients`` should be ``targets``, with the variance (scatter[kind] * scales)² + floors²."""

    rows: "csr_array"
    targets: Real
    kind: Index
    scales: Real
    floors: Real
    bias: Index


class CurrentFit:
    """The weights and the smoothness are estimated once, from all biases."""

    def __init__(self, samples: Samples, network: Network, folding: Folding) -> None:
        drive, span = folding(*network.controls(samples.vgs, samples.vds, samples.current * (samples.vds != 0)))
        gates, drains = _crowded_at_turn_on(samples.spacing(drive), samples), samples.settings[1]
        measured = Plane(
            Axis.spanning(drive, gates, _DRIVE_CELLS),
            Axis.spanning(np.append(span, folding.rounding), drains, _SPAN_CELLS, _KNEE_CROWDING),
        )
        self._folding, self._planes = folding, (measured, extended(measured))
        self._data = _data(samples, network, folding, measured)
        self._roughness, self._weights = _settled(self._data, measured)
        self._limits = [_rising(samples, folding, plane, (drive, span)) for plane in self._planes]

    def result(self) -> Current:
        """The current that fits all biases."""
        return self._solved(self._weights)

    def without(self, held_out: Mask) -> Current:
        """The current that fits the other biases."""
        return self._solved(self._weights * ~held_out[self._data.bias])

    def _solved(self, weights: Real) -> Current:
        """First over the measured range, and then continued beyond it."""
        data, (measured, wider), (inner_limits, limits) = self._data, self._planes, self._limits
        weighted = data.rows.T * weights
        normal = (weighted @ data.rows).toarray() + self._roughness
        inner = Surface(measured, solve(normal, weighted @ data.targets, inner_limits))
        normal, right = continued(inner, wider, normal)
        return _with_ramps(self._folding, Surface(wider, solve(normal, right, limits)))


def _crowded_at_turn_on(gates: Real, samples: Samples) -> Real:
    """These gate voltages, with one more in each step over which the device turns on. ln G bends most there."""
    size = np.abs(samples.current)
    reached = np.array([size[levels(samples.vgs) <= gate].max(initial=0) for gate in gates]) / size.max()
    is_turning_on = (reached[1:] > _TURN_ON[0]) & (reached[:-1] < _TURN_ON[1])
    return np.sort(np.append(gates, (gates[1:] + gates[:-1])[is_turning_on] / 2))


def _data(samples: Samples, network: Network, folding: Folding, plane: Plane) -> _Data:
    """What each current, gm and gds says of ln G. The ``controls`` are the intrinsic vgs, vds and vbs."""

    def weights(vgs: Real, vds: Real, vbs: Real) -> Real:
        return plane.weights(*folding(vgs, vds, vbs))

    cold, noise, distrust = samples.vds == 0, samples.current_noise, samples.distrust
    controls = np.array(network.controls(samples.vgs, samples.vds, samples.current * ~cold))
    channel_vds = controls[1]
    forward = samples.current * np.sign(samples.vds)
    size = np.maximum(forward, noise)
    slope_noise = _SLOPE_NOISE * np.abs(samples.slopes).max()
    parts: list[tuple[Real, ...]] = []

    def add(kind: int, used: Mask, rows: Real, targets: Real, scales: Real, floors: Real) -> None:
        parts.append((rows, np.full(used.sum(), kind), targets[used], scales[used], floors[used], np.flatnonzero(used)))

    with np.errstate(all="ignore"):  # at the biases that are not used
        # ln G = ln(Id / vds)
        add(_CURRENT, ~cold, weights(*controls[:, ~cold]), np.log(size / abs(channel_vds)), distrust, noise / size)

        # At vds = 0, G is gds without the series resistances: G = gds / (1 - gds (Rd + Rs)).
        gds = samples.slopes[1]
        gain = 1 / (1 - gds * sum(network.series))
        used = cold & (gds > CLEAR_OF_NOISE * slope_noise) & (gain > 0)
        add(_COLD_GDS, used, weights(*controls[:, used]), np.log(gds * gain), gain, gain * slope_noise / gds)

        # For one volt more at the gate's pin or the drain's: d ln G = dId / Id - dvds / vds.
        used = ~cold & (forward > CLEAR_OF_NOISE * noise)
        for kind, d_pins, d_current in zip((_GM, _GDS), np.eye(2), samples.slopes, strict=True):
            d_controls = np.array(network.controls(d_pins[0], d_pins[1], d_current))
            rows = slope(weights, list(controls[:, used]), list(d_controls[:, used]))
            targets = d_current / samples.current - d_controls[1] / channel_vds
            error = np.hypot(slope_noise, _CROSSTALK * samples.slopes[0]) if kind == _GDS else slope_noise
            floors = np.hypot(error, d_current * noise / size) / size
            add(kind, used, rows, targets, distrust * abs(d_current) / size, floors)
    rows, kinds, targets, scales, floors, bias = (np.concatenate(column) for column in zip(*parts, strict=True))
    return _Data(sparse(rows), targets, kinds, scales, floors, bias)


def _settled(data: _Data, plane: Plane) -> tuple[Real, Real]:
    """λR and the weights W, once these have settled."""
    roughness = _roughness(plane, 1.0)
    ramps_to_zero = np.diag(np.arange(plane.size) >= plane.size - RAMPS)  # `_with_ramps` sets them afterwards
    scatter, smoothing, inflation = np.array(_FIRST_SCATTER), _FIRST_SMOOTHING, np.ones(len(data.targets))
    for _ in range(_ROUNDS):
        from_scatter = (scatter[data.kind] * data.scales) ** 2
        variance = from_scatter + data.floors**2
        weights, penalty = 1 / (variance * inflation), smoothing * roughness + ramps_to_zero
        weighted = data.rows.T * weights
        normal = (weighted @ data.rows).toarray() + penalty
        right = weighted @ data.targets
        covariance = np.linalg.inv(normal)
        coefficients = covariance @ right

        residuals = data.rows @ coefficients - data.targets
        squares = residuals**2 / variance
        # The diagonal of the hat matrix, B (BᵀWB + λR)⁻¹ BᵀW.
        leverage = (data.rows * (data.rows @ covariance)).sum(axis=1) / (variance * inflation)
        scatter = _rescaled(scatter, data.kind, from_scatter / variance, squares / inflation, leverage)
        roughness = _roughness(plane, _firmness(Surface(plane, coefficients)))
        smoothing = _smoothing(leverage, coefficients @ roughness @ coefficients)
        inflation = _variance_inflation(data, residuals, squares)
    return penalty, weights


def _rescaled(scatter: Real, kind: Index, share: Real, squares: Real, leverage: Real) -> Real:
    """Each kind's scatter times √(Σ r² / Σ (1 - h)), of standardised residuals r and leverages h.

    A datum counts by the ``share`` of its variance that comes from the scatter.
    """
    observed = np.bincount(kind, share * squares, len(scatter)) + 1e-9
    expected = np.bincount(kind, share * (1 - leverage), len(scatter)) + 1e-9
    return np.clip(scatter * np.sqrt(observed / expected), _LEAST_SCATTER, _MOST_SCATTER)


def _smoothing(leverage: Real, roughness: Real) -> float:
    """Schall's λ = (effective degrees of freedom) / cᵀRc."""
    freedom = max(leverage.sum() - _UNPENALISED, 1)
    return float(np.clip(freedom / (roughness + 1e-12), _LEAST_SMOOTHING, _MOST_SMOOTHING))


def _variance_inflation(data: _Data, residuals: Real, squares: Real) -> Real:
    """(n + r²) / (n + 1) and at least one, the inverse of the weight in Student's t with n degrees of freedom."""
    student = np.maximum((_STUDENT_FREEDOM + squares) / (_STUDENT_FREEDOM + 1), 1)
    # A current lost in noise or leakage only says that the channel carries no more than that.
    below_faint = (data.kind == _CURRENT) & (data.floors > 1 / CLEAR_OF_NOISE) & (residuals < 0)
    return student * np.where(below_faint, _FAINT_INFLATION, 1)


def _roughness(plane: Plane, firmness: Real | float) -> Real:
    """R: the third derivatives, and a little of the second so that a gap in the data is not bridged by a bulge.

    The third derivative's steps count too, since an amplifier's IM3 steps with it.
    """
    bending = plane.roughness(3, firmness=firmness) + 1e-3 * plane.roughness(2, firmness=firmness)
    return bending + _EVENNESS * plane.unevenness(firmness)


def _firmness(table: Surface) -> Real:
    """Least where the table bends most, so that the threshold can be sharp and the rest smooth."""
    bending = np.convolve(np.pad(table.roughness_by_cell(3), 1, "edge"), [0.25, 0.5, 0.25], "valid")
    return 1 / (bending / (bending.mean() + 1e-12) + 1 / _MOST_FIRMNESS)


def _rising(samples: Samples, folding: Folding, plane: Plane, measured: tuple[Real, Real]) -> Limits:
    """The current rises with vgs and with vds, except near a bias where it was measured to fall.

    Id = `saturating` * G, so that means d ln G >= -d ln `saturating`.
    """

    def log_saturating(vgs: Real, vds: Real) -> Real:
        _, span = folding(vgs, vds)
        return np.log(saturating(plane, vds, span))

    def weights(vgs: Real, vds: Real) -> Real:
        return plane.weights(*folding(vgs, vds))

    checked = plane.samples(2)
    vgs, vds = folding.unfolded(*checked)
    nearest = _nearest(plane, checked, measured)
    falls = _falls(samples, samples.vgs, samples.vds), _falls(samples, samples.vds, samples.vgs)
    rows, least = [], []
    for direction, axis, falling in zip(np.eye(2), plane.axes, falls, strict=True):
        kept = ~falling[nearest]
        points = vgs[kept], vds[kept]
        scale = np.diff(axis.breaks).mean() / _SLOPE_SHORTFALL
        rows.append(scale * slope(weights, points, direction))
        least.append(-scale * _MOST_CANCELLED * slope(log_saturating, points, direction))
    return Limits(sparse(np.concatenate(rows)), np.concatenate(least))


def _nearest(plane: Plane, points: tuple[Real, Real], measured: tuple[Real, Real]) -> Index:
    """For each point, the measured bias that is the fewest cells away."""
    in_drive, in_span = (
        axis.in_cells(volts)[:, None] - axis.in_cells(known)
        for axis, volts, known in zip(plane.axes, points, measured, strict=True)
    )
    return np.hypot(in_drive, in_span).argmin(axis=1)


def _falls(samples: Samples, swept: Real, held: Real) -> Mask:
    """The biases at either end of a step over which the size of the current clearly falls."""
    held = levels(held)
    order = np.lexsort((swept, held))
    size, noise = np.abs(samples.current[order]), samples.current_noise[order]
    falling = (np.diff(held[order]) == 0) & (np.diff(size) < -noise[1:]) & (samples.vds[order][:-1] > 0)
    return np.isin(np.arange(len(order)), [order[:-1][falling], order[1:][falling]])


def _with_ramps(folding: Folding, table: Surface) -> Current:
    """Below the least drive the current dies away exponentially. Above the table it goes on at its typical slopes."""
    drives, spans = (np.array(axis.breaks) for axis in table.plane.axes)
    below, above = (slope(table, (np.full_like(spans, edge), spans), (1, 0)) for edge in drives[[0, -1]])
    beyond = slope(table, (drives[-1:], spans[-1:]), (0, 1))[0] + 1 / spans[-1]  # d ln Id = d ln G + dvds / vds
    decay = max(float(np.median(below)), _LEAST_DECAY / np.ptp(drives))
    with_drive = max(float(np.median(above)), _LEAST_GROWTH / np.ptp(drives))
    with_span = max(float(beyond), _LEAST_GROWTH / spans[-1])
    return Current(folding, Surface(table.plane, np.append(table.table, [decay, 0, 0])), (with_drive, with_span))
