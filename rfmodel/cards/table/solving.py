"""Linear least squares with lower limits on linear functions of the unknowns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rfmodel.arrays import Real

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_PENALTIES = 1e-6, 1e-4, 1e-2, 1.0  # each solution is the start of the next, stiffer problem
_MOST_STEPS = 12
_HALVINGS = 24


def sparse(rows: Real) -> "csr_array":
    from scipy.sparse import csr_array

    return csr_array(rows)


@dataclass(frozen=True, eq=False)
class Limits:
    """``rows @ unknowns >= least``, scaled so that a shortfall of one counts as one standard error."""

    rows: "csr_array"
    least: Real


def solve(normal: Real, right: Real, limits: Limits) -> Real:
    """Minimises ½ xᵀNx - bᵀx + ½ penalty |min(Ax - least, 0)|², where Nx = b are the normal equations.

    By Newton's method with a line search (Mangasarian, 2002), on penalties that grow to their full weight.
    """
    from scipy.linalg import cho_factor, cho_solve

    solution = cho_solve(cho_factor(normal), right)
    for penalty in _PENALTIES:
        for _ in range(_MOST_STEPS):
            slack = limits.rows @ solution - limits.least
            if not (broken := slack < 0).any():
                break
            rows, gradient = limits.rows[broken], normal @ solution - right
            factor = cho_factor(normal + penalty * (rows.T @ rows).toarray(), overwrite_a=True, check_finite=False)
            step = -cho_solve(factor, gradient + penalty * rows.T @ slack[broken], check_finite=False)
            change = limits.rows @ step
            length = _best_length(step @ gradient / penalty, step @ normal @ step / penalty, slack, change)
            solution = solution + length * step
            crossed = np.count_nonzero(broken != (slack + change < 0))
            if crossed <= broken.sum() / 20:  # the set of broken limits has all but settled
                break
    return solution


def _best_length(slope: float, curvature: float, slack: Real, change: Real) -> float:
    """The t at which the cost's derivative, slope + t curvature + min(slack + t change, 0) · change, is zero."""
    low, high = 0.0, 2.0
    for _ in range(_HALVINGS):
        length = (low + high) / 2
        rising = slope + length * curvature + np.minimum(slack + length * change, 0) @ change > 0
        low, high = (low, length) if rising else (length, high)
    return low
