"""The large-signal card's splines as expressions of voltages that change during a simulation.

ngspice's behavioural sources have no arrays and no variables, but they evaluate only the chosen side of a condition.
So a curve is a binary search among its polynomial pieces, and a surface is a sum of rows of which four are evaluated.
"""

from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.table.surface import ABOVE, BELOW, Curve, Surface
from rfmodel.printing.formulas import number, operand, polynomial


def curve(spline: Curve, x: str) -> str:
    pieces = [_piece(row, x, origin) for row, origin in zip(spline.polynomials, spline.axis.origins, strict=True)]
    changes = [k for k in range(1, len(pieces)) if pieces[k] != pieces[k - 1]]
    return _search([pieces[k] for k in (0, *changes)], [spline.axis.bounds[k - 1] for k in changes], x)


def surface(spline: Surface, x: str, y: str) -> str:
    """One term for each B-spline of ``x``, which multiplies a curve in ``y``; then the ramps."""
    first, second = spline.plane.first, spline.plane.second
    terms = []
    for k, row in enumerate(spline.table):
        weight = Curve.basis(first, k)
        term = f"{_inside_support(weight, x)}*{curve(Curve(second, np.append(row, [0, 0])), y)}"
        terms.append(_zero_outside(weight, x, term))
    ramps = ((first, BELOW, x), (first, ABOVE, x), (second, ABOVE, y))
    for slope, (axis, ramp, volts) in zip(spline.ramps, ramps, strict=True):
        if slope:
            terms.append(f"{operand(slope)}*{curve(Curve.basis(axis, ramp), volts)}")
    return "(" + " +\n".join(terms) + ")"


def _support(spline: Curve) -> tuple[int, int]:
    """Its first and its last piece that is not zero."""
    used = np.flatnonzero(spline.polynomials.any(axis=1))
    return used[0], used[-1]


def _inside_support(spline: Curve, x: str) -> str:
    (low, high), axis = _support(spline), spline.axis
    pieces = [_piece(spline.polynomials[k], x, axis.origins[k]) for k in range(low, high + 1)]
    return _search(pieces, axis.bounds[low:high].tolist(), x)


def _zero_outside(spline: Curve, x: str, term: str) -> str:
    (low, high), bounds = _support(spline), spline.axis.bounds
    if high < len(bounds):
        term = _search([term, "0.0"], [bounds[high]], x)
    return _search(["0.0", term], [bounds[low - 1]], x) if low else term


def _search(pieces: Sequence[str], bounds: Sequence[float], x: str) -> str:
    if not bounds:
        return pieces[0]
    half = len(bounds) // 2
    below, above = _search(pieces[: half + 1], bounds[:half], x), _search(pieces[half + 1 :], bounds[half + 1 :], x)
    return f"(({x} < {operand(bounds[half])}) ? {below} :\n{above})"


def _piece(coefficients: Real, x: str, origin: float) -> str:
    """A polynomial in ``x - origin``."""
    offset = f"({x}{'-' if origin > 0 else '+'}{number(abs(origin))})" if origin else x
    return polynomial(coefficients.tolist(), offset, lean=True)
