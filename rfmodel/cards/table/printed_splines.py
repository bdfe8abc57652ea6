"""The large-signal card's splines as expressions of voltages that change during a simulation.

ngspice's behavioural sources have no arrays and no variables, but they evaluate only the chosen side of a condition.
So a curve is a binary search among its polynomial pieces, and a surface is a sum of rows of which four are evaluated.
"""

from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.table.surface import ABOVE, BELOW, Curve, Surface
from rfmodel.printing.formulas import number, operand, polynomial

Pieces = tuple[int, int]
"""The first and the last."""

LEAN_DIGITS = 10
"""Enough for the check of a netlist, and for its pieces to meet. The first release printed every digit."""


def curve(spline: Curve, x: str, is_lean: bool = False, low_x: str = "") -> str:
    """With ``low_x`` it has no pieces below its axis, where a span never is. That text is the x of its first piece."""
    rows, origins = spline.polynomials, spline.axis.origins
    pieces = [_piece(row, x, origin, is_lean) for row, origin in zip(rows, origins, strict=True)]
    if low_x:
        pieces[:3] = [_piece(rows[2], low_x, origins[2], is_lean)] * 3
    changes = [k for k in range(1, len(pieces)) if pieces[k] != pieces[k - 1]]
    return _search([pieces[k] for k in (0, *changes)], [spline.axis.bounds[k - 1] for k in changes], x)


def surface(spline: Surface, x: str, y: str, is_lean: bool = False, low_y: str = "") -> str:
    """One term for each B-spline of ``x``, which multiplies a curve in ``y``; then the ramps. See `curve`."""
    first, second = spline.plane.first, spline.plane.second
    terms = []
    for k, row in enumerate(spline.table):
        weight = Curve.basis(first, k)
        along = Curve(second, np.append(row, [0, 0]))
        term = f"{_inside_support(weight, x, is_lean)}*{curve(along, y, is_lean, low_y)}"
        terms.append((_support(weight), term))
    bounds = first.bounds.tolist()
    if is_lean:
        sums = [_grouped(terms, bounds, x, (0, len(bounds)))]
    else:
        sums = [_zero_outside(*term, bounds, x) for term in terms]
    ramps = ((first, BELOW, x), (first, ABOVE, x), (second, ABOVE, y))
    for slope, (axis, ramp, volts) in zip(spline.ramps, ramps, strict=True):
        if slope:
            sums.append(f"{operand(slope)}*{curve(Curve.basis(axis, ramp), volts, is_lean)}")
    return "(" + " +\n".join(sums) + ")"


def _support(spline: Curve) -> Pieces:
    """Its first and its last piece that is not zero."""
    used = np.flatnonzero(spline.polynomials.any(axis=1))
    return used[0], used[-1]


def _inside_support(spline: Curve, x: str, is_lean: bool) -> str:
    (low, high), axis = _support(spline), spline.axis
    pieces = [_piece(spline.polynomials[k], x, axis.origins[k], is_lean) for k in range(low, high + 1)]
    return _search(pieces, axis.bounds[low:high].tolist(), x)


def _zero_outside(support: Pieces, term: str, bounds: Sequence[float], x: str, known: Pieces | None = None) -> str:
    """``known`` are the pieces that x is already known to lie in."""
    (low, high), (least, most) = support, known or (0, len(bounds))
    if high < most:
        term = _search([term, "0.0"], [bounds[high]], x)
    return _search(["0.0", term], [bounds[low - 1]], x) if low > least else term


def _grouped(terms: Sequence[tuple[Pieces, str]], bounds: Sequence[float], x: str, known: Pieces) -> str:
    """Their sum as a tree, so that one comparison skips half of them."""
    support = min(low for (low, _), _ in terms), max(high for (_, high), _ in terms)
    if len(terms) == 1:
        return _zero_outside(support, terms[0][1], bounds, x, known)
    halves = (_grouped(half, bounds, x, support) for half in (terms[: len(terms) // 2], terms[len(terms) // 2 :]))
    return _zero_outside(support, "(" + " +\n".join(halves) + ")", bounds, x, known)


def _search(pieces: Sequence[str], bounds: Sequence[float], x: str) -> str:
    if not bounds:
        return pieces[0]
    half = len(bounds) // 2
    below, above = _search(pieces[: half + 1], bounds[:half], x), _search(pieces[half + 1 :], bounds[half + 1 :], x)
    return f"(({x} < {operand(bounds[half])}) ? {below} :\n{above})"


def _piece(coefficients: Real, x: str, origin: float, is_lean: bool) -> str:
    """A polynomial in ``x - origin``."""
    offset = f"({x}{'-' if origin > 0 else '+'}{number(abs(origin))})" if origin else x
    numbers = [float(f"{c:.{LEAN_DIGITS}g}") if is_lean else c for c in coefficients.tolist()]
    return polynomial(numbers, offset, lean=True)
