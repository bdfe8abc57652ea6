"""Many frequencies replaced by a few that give the same sum of squares.

A circuit's response is close to a polynomial over the band. Against one of degree below K, the data count only
through their projection on such polynomials, and the K-point Gauss rule of the frequency grid sums the squares
exactly (Golub and Welsch, 1969). Every measured point keeps its weight; only the circuit is solved less often.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from rfmodel.arrays import Complex, Index, Real
from rfmodel.fit.problem import Dataset
from rfmodel.fit.residuals import Residuals, by_trace

_FEWEST_NODES, _MOST_NODES = 6, 32
_LEAST_SAVING = 3  # measured frequencies for each node
_WORTHWHILE_POINTS = 1000  # fewer are solved quickly as they are


@dataclass(frozen=True, eq=False)
class Weighted:
    """Measurements as the solver sees them. Arrays are ``[measurement, port, port, frequency]``."""

    dataset: Dataset
    weight: Real
    residuals: Residuals
    """Of the same measurements at their measured frequencies, as are ``measured_weight`` and ``leftover``."""
    measured_weight: Real
    basis: Real | None = None
    """``[measured frequency, node]``, orthonormal: it takes weighted values from the nodes to all frequencies."""
    leftover: Complex | None = None
    """What no polynomial follows of the weighted data."""

    def at_measured(self, weighted: Complex) -> Complex:
        return weighted if self.basis is None else _times(weighted, self.basis.T)

    def measured_residual(self, rows: Index, residual: Complex) -> Complex:
        """These measurements' weighted residual at the measured frequencies, from that at the nodes."""
        residual = self.at_measured(residual)
        return residual if self.leftover is None else residual - self.leftover[rows]

    def around_nodes(self, squares: Real) -> Real:
        """Their mean near each node."""
        return squares if self.basis is None else _times(squares, self.basis**2)


def condensed(
    dataset: Dataset, weight: Real, residuals: Residuals, modelled: Complex, tolerance: float
) -> list[Weighted]:
    """Measurements stay as they are if they have a glitch, or if no polynomial follows their ``modelled`` traces.

    ``tolerance`` is the cost by which it may miss them, in which one is a standard error.
    """
    count, most = len(dataset.bias), min(len(dataset.frequency) // _LEAST_SAVING, _MOST_NODES)
    whole = Weighted(dataset, weight, residuals, weight)
    small = count * len(dataset.frequency) < _WORTHWHILE_POINTS or most < _FEWEST_NODES
    if small or dataset.blocks or dataset.tolerance or dataset.emphasis is not None:
        return [whole]
    polynomials = _polynomials(dataset.frequency.tobytes(), most)
    traces = modelled * weight
    coefficients = _times(traces, polynomials)
    beyond = squared_norms(traces - _times(coefficients, polynomials.T))
    # The cost of leaving out the highest one, two, ... degrees as well.
    misses = beyond[:, None] + (np.abs(coefficients[..., ::-1]) ** 2).sum(axis=(1, 2)).cumsum(axis=1)
    smooth = (beyond < tolerance) & residuals.used.all(axis=1)
    if not smooth.any():
        return [whole]
    # The polynomial of degree K is zero at the K nodes, so only those above it mislead.
    needless_degrees = int((misses[smooth] < tolerance).sum(axis=1).min())
    nodes = max(most - 1 - needless_degrees, _FEWEST_NODES)
    if smooth.all():
        return [_at_nodes(whole, polynomials[:, :nodes])]
    rough, rest = (_select(whole, np.flatnonzero(rows)) for rows in (~smooth, smooth))
    return [rough, _at_nodes(rest, polynomials[:, :nodes])]


def squared_norms(traces: Complex) -> Real:
    """One for each measurement."""
    flat = np.ascontiguousarray(traces).view(float).reshape(len(traces), -1)
    return np.vecdot(flat, flat)


def _times(traces: Complex, matrix: Real) -> Complex:
    """As one large product, which is far quicker than a stack of small ones."""
    return (traces.reshape(-1, len(matrix)) @ matrix).reshape(*traces.shape[:-1], -1)


def _select(whole: Weighted, rows: Index) -> Weighted:
    return Weighted(whole.dataset.select(rows), whole.weight[rows], whole.residuals.select(rows), whole.weight[rows])


def _at_nodes(whole: Weighted, polynomials: Real) -> Weighted:
    """The Gauss nodes are the eigenvalues of the Jacobi matrix Pᵀ diag(f) P (Golub and Welsch, 1969)."""
    dataset = whole.dataset
    jacobi = polynomials.T * dataset.frequency @ polynomials
    nodes, directions = np.linalg.eigh(jacobi)
    basis = polynomials @ (directions * np.sign(directions[0]))
    data, weight = by_trace(dataset.s) * whole.weight, _times(whole.weight, basis)
    projected = _times(data, basis)
    few = replace(dataset, frequency=nodes, s=np.moveaxis(projected / weight, -1, 1))
    return replace(whole, dataset=few, weight=weight, basis=basis, leftover=data - _times(projected, basis.T))


@lru_cache(maxsize=8)
def _polynomials(grid: bytes, count: int) -> Real:
    """``[frequency, degree]``, orthonormal over the grid, by Lanczos's recursion."""
    frequency = np.frombuffer(grid)
    x = (frequency - frequency.mean()) / np.ptp(frequency)
    rows = np.zeros((count, len(x)))
    row = np.ones(len(x))
    for degree in range(count):
        for _ in range(2):  # the second pass removes what rounding left of the lower degrees
            row = row - rows @ row @ rows
        rows[degree] = row / np.linalg.norm(row)
        row = x * rows[degree]
    return rows.T
