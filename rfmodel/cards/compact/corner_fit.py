"""Corners of a compact transistor, fitted to the limits of a process specification.

Each shift is a + b Lmin/L + c Wmin/W + ..., with only the terms that the targets' sizes can tell apart. Of the shifts
that meet the targets, the fit takes the smallest. Where there is no target, it keeps them near those where there is.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.compact.shifts import CURRENT, DIBL, SHIFTS, THRESHOLD, VELOCITY, Region, Shifter, Shifts
from rfmodel.cards.library.sections import FAST, SLOW, TYPICAL
from rfmodel.cards.library.targets import CURRENT_TOLERANCE, VTH_TOLERANCE, Target
from rfmodel.compact.scaling import Layout, ScalingRule
from rfmodel.compact.transistor import D, Structure, Transistor, pin_voltages
from rfmodel.simulators.osdi.module import Refused

_SPREADS = {THRESHOLD: 0.05, CURRENT: 0.15, VELOCITY: 0.03, DIBL: 0.02}
"""The prior's standard deviation of each shift's slope over size, in volts or as a logarithm."""
_SHARES = {"": 6.0, "l": 1.0, "w": 1.0, "lw": 0.3, "l_root": 0.5, "w_root": 0.5}
"""And of each term, in those. The constant is nearly free, so a shift is flat unless the targets tilt it."""
_PRECISION = 0.02
"""The weight of a target, as a share of its tolerance."""
_HELD = 0.2
"""The weight of a typical value that only keeps the card's own, against one that was asked for."""
_NEAR_ENOUGH = 0.2  # of the tolerance
_MARGIN = 0.5
"""Where there is no target, a shift may pass those at the targets by this share of them."""
_GREATEST_FACTOR, _GREATEST_THRESHOLD = 2.5, 0.35
"""No process moves further in one step: a factor, and a share of the gate's sweep or of one volt."""
_UNREACHABLE = 1e3  # tolerances, where the model fails or the curve does not show the figure
_GRID = 5
_STIFFNESSES = (1.0, 30.0, 1e3)

Rules = Mapping[str, ScalingRule]
"""Each shift over size."""


@dataclass(frozen=True)
class Corners:
    """The shifts from the fitted card to typical, and from there to slow and to fast."""

    region: Region
    rules: Mapping[str, Rules]

    def rules_at(self, slowness: float) -> dict[str, ScalingRule]:
        """From the card. ``slowness`` is 1 for slow, 0 for typical and -1 for fast."""
        weights = {TYPICAL: 1.0, SLOW: max(slowness, 0.0), FAST: max(-slowness, 0.0)}
        sums: dict[str, ScalingRule] = {}
        for speed, rules in self.rules.items():
            for shift, rule in rules.items() if weights[speed] else ():
                before = sums.get(shift, ScalingRule(0.0))
                slopes = {t: before.slopes.get(t, 0.0) + weights[speed] * slope for t, slope in rule.slopes.items()}
                sums[shift] = ScalingRule(before.value + weights[speed] * rule.value, {**before.slopes, **slopes})
        return sums

    def shifts(self, slowness: float, size: Layout) -> dict[str, float]:
        """The value of each of `rules_at`."""
        return {shift: rule.at(size, self.region.terms(size)) for shift, rule in self.rules_at(slowness).items()}


def size_of(target: Target) -> Layout:
    """The layout that an instance with the target's w, l and nf has."""
    return Layout(target.nf, target.w / target.nf, target.l)


def figure_of(transistor: Transistor, target: Target, sweep: Real) -> float:
    """By the engine. NaN where the model fails."""
    vgs = target.gate_voltages(sweep)
    try:
        solved = transistor.solve(Structure(size_of(target)), pin_voltages(vgs, target.vds), with_charges=False)
    except (Refused, np.linalg.LinAlgError):
        return np.nan
    return target.value(vgs, solved.currents[:, D])


def fit_corners(shifter: Shifter, targets: Sequence[Target], sweep: Real) -> Corners:
    """``sweep`` holds gate voltages from off to on. A target that cannot be met is left missed."""
    widths, lengths = ([size_of(target)[axis] for target in targets] or [1.0] for axis in (1, 2))
    corners = Corners(Region((min(widths), max(widths)), (min(lengths), max(lengths))), {})
    rules: dict[str, Rules] = {}
    if any(target.typical is not None for target in targets):
        goals = [
            _Goal(target, figure_of(shifter.transistor, target, sweep), _HELD)
            if target.typical is None
            else _Goal(target, target.typical)
            for target in targets
        ]
        rules[TYPICAL] = _Step(shifter, goals, sweep, corners).fitted()
    typical = Corners(corners.region, dict(rules))
    if targets:
        rules[SLOW] = _Step(shifter, [_Goal(target, target.slow) for target in targets], sweep, typical).fitted(1)
        rules[FAST] = _Step(shifter, [_Goal(target, target.fast) for target in targets], sweep, typical).fitted(-1)
    return Corners(corners.region, rules)


class _Goal(NamedTuple):
    target: Target
    value: float
    weight: float = 1.0


_Unknown = tuple[str, str]
"""A shift and one of its terms, which is empty for the constant."""


class _Step:
    """The fit of one corner, from the typical shifts of ``start``."""

    def __init__(self, shifter: Shifter, goals: Sequence[_Goal], sweep: Real, start: Corners) -> None:
        self._shifter, self._goals, self._sweep, self._region = shifter, goals, sweep, start.region
        self._sizes = [size_of(goal.target) for goal in goals]
        self._starts = [start.shifts(0.0, size) for size in self._sizes]
        widths, lengths = (np.geomspace(*span, _GRID) for span in start.region)
        self._everywhere = [*self._sizes, *(Layout(1, width, length) for width in widths for length in lengths)]
        greatest = np.full(len(SHIFTS), log(_GREATEST_FACTOR))
        greatest[SHIFTS.index(THRESHOLD)] = _GREATEST_THRESHOLD * max(np.ptp(sweep), 1.0)
        self._greatest = greatest

    def fitted(self, slowness: int = 0) -> Rules:
        """By the simplest shifts that meet the goals. ``slowness`` is 1 for the slow corner and -1 for the fast one.

        First come threshold and current alone, then velocity, DIBL and curvature over size too. Only at last may slow
        have more mobility than typical, or fast less, since that can reverse their order in a long or linear device.
        """
        attempts = [({THRESHOLD, CURRENT}, False, slowness), (set(SHIFTS), True, slowness)]
        if slowness:
            attempts.append((set(SHIFTS), True, 0))
        outcomes = []
        for shifts, may_curve, direction in attempts:
            rules, misses = self._fit(self._unknowns(shifts, may_curve), direction)
            if (misses <= _NEAR_ENOUGH).all():
                return rules
            outcomes.append((int((misses > 1).sum()), rules))
        return min(outcomes, key=lambda outcome: outcome[0])[1]

    def _unknowns(self, shifts: Collection[str], may_curve: bool) -> list[_Unknown]:
        """Each shift follows the size as far as its own kind of target shows."""
        thresholds, currents = (
            [size for size, goal in zip(self._sizes, self._goals, strict=True) if goal.target.is_current == kind]
            for kind in (False, True)
        )
        sizes = {THRESHOLD: thresholds, DIBL: []} | ({CURRENT: currents, VELOCITY: currents} if currents else {})
        return [
            (shift, term)
            for shift in SHIFTS
            if shift in shifts and shift in sizes and shift in self._shifter.gains
            for term in _supported_terms(sizes[shift], may_curve)
        ]

    def _basis(self, unknowns: Sequence[_Unknown], sizes: Sequence[Layout]) -> Real:
        """``[size, shift, unknown]``"""
        basis = np.zeros((len(sizes), len(SHIFTS), len(unknowns)))
        for row, size in enumerate(sizes):
            terms = self._region.terms(size) | {"": 1.0}
            for column, (shift, term) in enumerate(unknowns):
                basis[row, SHIFTS.index(shift), column] = terms[term] * _SPREADS[shift] * _SHARES[term]
        return basis

    def _miss(self, k: int, step: Real) -> float:
        """Of goal ``k`` in tolerances, with this step in each shift."""
        target, wanted, _ = self._goals[k]
        shifts: Shifts = {name: self._starts[k].get(name, 0.0) + step[j] for j, name in enumerate(SHIFTS)}
        value = figure_of(self._shifter.shifted(lambda _: shifts), target, self._sweep)
        if target.is_current:
            return log(value / wanted) / CURRENT_TOLERANCE if value / wanted > 0 else _UNREACHABLE
        return (value - wanted) / VTH_TOLERANCE if np.isfinite(value) else _UNREACHABLE

    def _fit(self, unknowns: Sequence[_Unknown], slowness: int) -> tuple[Rules, Real]:
        """The rules, and how far they miss each goal, in tolerances and by its weight."""
        basis = self._basis(unknowns, self._everywhere)
        low, high = -self._greatest, self._greatest.copy()
        if slowness:
            (high if slowness > 0 else low)[SHIFTS.index(CURRENT)] = 0.0
        x = self._solve(basis, np.zeros(len(unknowns)), low, high)
        at_goals = basis[: len(self._goals)] @ x
        least, most = at_goals.min(axis=0), at_goals.max(axis=0)
        below, above = np.abs(least), np.abs(most)
        if not slowness:  # there is no sign to keep
            below = above = np.maximum(2 * np.maximum(below, above), [_SPREADS[shift] for shift in SHIFTS])
        low, high = np.maximum(least - _MARGIN * below, low), np.minimum(most + _MARGIN * above, high)
        low = np.minimum(low, high)
        if ((basis @ x < low) | (basis @ x > high)).any():
            x = self._solve(basis, x, low, high)
        misses = [goal.weight * abs(self._miss(k, basis[k] @ x)) for k, goal in enumerate(self._goals)]
        coefficients: dict[str, dict[str, float]] = {}
        for (shift, term), value in zip(unknowns, x.tolist(), strict=True):
            coefficients.setdefault(shift, {})[term] = float(f"{value * _SPREADS[shift] * _SHARES[term]:.6g}")
        return {shift: ScalingRule(terms.pop(""), terms) for shift, terms in coefficients.items()}, np.array(misses)

    def _solve(self, basis: Real, start: Real, low: Real, high: Real) -> Real:
        """Least squares of the misses, of each shift's excess over its limits, and of the unknowns, in sigmas."""
        from scipy.optimize import least_squares

        weights = np.array([goal.weight for goal in self._goals]) / _PRECISION
        spreads = np.array([_SPREADS[shift] for shift in SHIFTS])
        nudges = 0.01 * spreads
        used = np.flatnonzero(basis.any(axis=(0, 2)))

        def excess(x: Real) -> Real:
            return (basis @ x - np.clip(basis @ x, low, high)) / spreads

        def residuals(x: Real, stiffness: float) -> Real:
            misses = [self._miss(k, basis[k] @ x) for k in range(len(self._goals))]
            return np.concatenate([weights * misses, stiffness * excess(x).ravel(), x])

        def jacobian(x: Real, stiffness: float) -> Real:
            # A figure depends only on the shifts at its own size.
            rows = np.zeros((len(self._goals), len(x)))
            for k in range(len(self._goals)):
                here = self._miss(k, basis[k] @ x)
                for j in used:
                    nudged = self._miss(k, basis[k] @ x + nudges[j] * np.eye(len(SHIFTS))[j])
                    rows[k] += weights[k] * (nudged - here) / nudges[j] * basis[k, j]
            limits = (stiffness * (excess(x) != 0) / spreads)[..., None] * basis
            return np.vstack([rows, limits.reshape(-1, len(x)), np.eye(len(x))])

        # Against a stiff limit the steps shrink to nothing, so the limits are soft at first.
        x = start
        for stiffness in _STIFFNESSES:
            x = least_squares(residuals, x, jacobian, ftol=1e-4, xtol=1e-5, max_nfev=25, args=(stiffness,)).x
            if not excess(x).any():
                break
        return x


def _supported_terms(sizes: Sequence[Layout], may_curve: bool) -> list[str]:
    widths, lengths = (len({round(log(size[axis]), 6) for size in sizes}) for axis in (1, 2))
    supported = {
        "": True,
        "l": lengths > 1,
        "w": widths > 1,
        "lw": lengths > 1 and widths > 1,
        "l_root": lengths > 2 and may_curve,
        "w_root": widths > 2 and may_curve,
    }
    return [term for term, is_supported in supported.items() if is_supported]
