"""Standard errors narrowed by lower bounds: of Rg and Ri the data may fix only the sum, yet neither can exceed it.

The error of a value is half of its reach, the largest eᵀd over the moves d that stay inside the two-sigma ellipsoid
dᵀC⁻¹d <= 4 and above the bounds, d >= -room. By Lagrange duality, for any multipliers m >= 0,

    reach / 2 <= √((e + m)ᵀ C (e + m)) + mᵀ room / 2

so a poor choice of m errs on the wide side.
"""

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.fit.blocks import TINY, diagonal, isolated

_WORTH_NARROWING = 0.02  # of a value's scale: a smaller error is left as it is
_ACTIVE_SET_STEPS = 6  # each gives a valid limit, so stopping early is safe
_RIDGE = 1e-12  # keeps fully correlated values solvable


def errors_within_bounds(covariance: Real, room: Real) -> Real:
    """``[bias, parameter]``, as is the ``room`` of each value above its lower bound."""
    errors = np.sqrt(np.abs(diagonal(covariance)))
    near_bound = room < 2 * errors
    bias, column = np.nonzero((errors > _WORTH_NARROWING) & near_bound.any(axis=1, keepdims=True))

    # One problem for each value to narrow, in units of the standard errors.
    sigma, bounded = errors[bias] + TINY, near_bound[bias]
    correlation = covariance[bias] / sigma[:, :, None] / sigma[:, None, :]
    half_room = np.where(bounded, room[bias] / (2 * sigma), 0)
    direction = np.eye(errors.shape[1])[column]
    upwards = _half_reach(correlation, direction, half_room, bounded)
    downwards = _half_reach(correlation, -direction, half_room, bounded)
    errors[bias, column] *= np.maximum(upwards, downwards)
    return errors


def _half_reach(correlation: Real, direction: Real, half_room: Real, bounded: Mask) -> Real:
    """The least limit that an active-set search for m finds; m = 0 gives one.

    It minimises the quadratic (e + m)ᵀC(e + m) + Σ (m room / 2)², which is small where the limit is.
    """
    system = correlation + (half_room**2 + _RIDGE)[..., None] * np.eye(direction.shape[1])
    first_slope = (correlation @ direction[..., None])[..., 0]
    active = bounded & (first_slope < 0)
    reach, rows = np.ones(len(direction)), np.arange(len(direction))
    for _ in range(_ACTIVE_SET_STEPS):
        matrix, chosen = system[rows], active[rows]
        multipliers = -np.linalg.solve(isolated(matrix, chosen), (first_slope[rows] * chosen)[..., None])[..., 0]
        allowed = np.maximum(multipliers, 0)
        tilted = (direction[rows] + allowed)[..., None]
        spread = np.sqrt(np.abs(tilted.mT @ correlation[rows] @ tilted))[:, 0, 0]
        reach[rows] = np.minimum(reach[rows], spread + (allowed * half_room[rows]).sum(axis=1))

        # Drop the bounds whose multipliers are negative. When none is, add those that would lower the quadratic.
        slope = first_slope[rows] + (matrix @ multipliers[..., None])[..., 0]
        feasible = multipliers.min(axis=1, keepdims=True) >= 0
        active[rows] = np.where(chosen, multipliers > 0, bounded[rows] & (slope < 0) & feasible)
        rows = rows[(active[rows] != chosen).any(axis=1)]
    return reach
