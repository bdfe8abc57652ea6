"""Least squares on some of a model's parameters, from one start or from many.

Each parameter moves as value = scale sinh(u): by steps through zero, and by factors where it is large.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.own.misfit import Misfit, Values
from rfmodel.compact.own.scales import scale_of
from rfmodel.compact.presets import FitParameter
from rfmodel.simulators.osdi.module import Refused

NETWORK_ROLES = ("network", "wiring")
_CLEARLY_BETTER, _AS_GOOD = 0.8, 1.005  # times the misfit
_INDISTINCT = 0.15  # of a balanced misfit, in which 1 is the present error plus one that nobody would mind
_ROUNDS, _LEAST_GAIN = 6, 0.01
_FIRST_GROWTH, _MOST_GROWTH = 100, 3  # of a scale in one round, lest a parameter that the data lose sight of runs away
_NUDGE = 1e-6  # of u, for derivatives
_MARGIN = 1e-4  # of u inside a limit, which may be open, or may remove a node
_TO_ZERO = 0.02  # the pull on leads and pads, so that they take nothing that the model itself explains


class _Effort(NamedTuple):
    evaluations: int
    to_default: float
    """A weak pull on u, against the misfit at the start of the descent. So it fades as the data are met."""


# A scout sees only part of the data, and would slide far along what those leave open, such as mobility times Cox.
_SCOUTING, _SETTLING = _Effort(15, 0.04), _Effort(40, 0.015)


def _softened(residuals: Real) -> tuple[Real, Real]:
    """Residuals of norm 1, so changed that one above their rms counts about by its size; and the slope of that change.

    The scores are mean errors, and a few biases that the model cannot meet should not spoil the rest.
    """
    excess = 1 + residuals**2 * len(residuals)
    return residuals / excess**0.25, (1 + excess) / (2 * excess**1.25)


@dataclass(eq=False)
class Descent:
    parameters: Mapping[str, FitParameter]
    scales: dict[str, float] = field(default_factory=dict)
    """Of the parameters that some data have shown."""
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def shown(self, misfit: Misfit, values: Values, names: Collection[str], growth: float = np.inf) -> list[str]:
        """Those that change this misfit here. Their scales are taken anew, and may grow by so much."""
        unweighted, shown = replace(misfit, weights={}), []
        for name in names:
            parameter = self.parameters[name]
            if scale := scale_of(unweighted, values, name, parameter.low, parameter.high):
                self.scales[name] = min(scale, growth * self.scales.get(name, scale))
                shown.append(name)
        return shown

    def limits(self, names: Sequence[str]) -> tuple[Real, Real]:
        """Of u."""
        declared = np.array([(self.parameters[name].low, self.parameters[name].high) for name in names])
        low, high = np.arcsinh(declared.T / [self.scales[name] for name in names])
        margin = _MARGIN * np.minimum(high - low, 1)
        return low + margin, high - margin

    def _u(self, values: Values, names: Sequence[str]) -> Real:
        return np.arcsinh([values[name] / self.scales[name] for name in names])

    def _values(self, u: Real, names: Sequence[str]) -> dict[str, float]:
        return {name: self.scales[name] * x for name, x in zip(names, np.sinh(u).tolist(), strict=True)}

    def descended(self, misfit: Misfit, values: Values, names: Sequence[str], effort: _Effort) -> Values:
        """By scipy's bounded trust-region method."""
        from scipy.optimize import least_squares

        low, high = self.limits(names)
        first = self._u(values, names)
        first = np.clip(np.where(first == 0, _MARGIN, first), low, high)  # zero may switch its equation off
        parameters = [self.parameters[name] for name in names]
        is_outer = np.array([p.role in NETWORK_ROLES and p.neutral > 0 for p in parameters])  # as leads and pads are
        pull = np.where(is_outer, _TO_ZERO, effort.to_default)
        rest = np.where(is_outer, 0, self._u({p.name: p.start for p in parameters}, names))

        def at(step: Real) -> Values:
            return {**values, **self._values(first + step, names)}

        try:
            at_first = misfit.residuals(at(0 * first))
        except Refused:
            return values
        size = float(np.linalg.norm(at_first)) + 1e-9

        def residuals(step: Real) -> Real:
            try:
                of_data = _softened(misfit.residuals(at(step)) / size)[0]
            except Refused:
                of_data = np.full_like(at_first, np.inf)
            return np.concatenate([of_data, pull * (first + step - rest)])

        def jacobian(step: Real) -> Real:
            nudges = [{name: value} for name, value in self._values(first + step + _NUDGE, names).items()]
            changes = np.nan_to_num(misfit.changes(at(step), nudges), posinf=0, neginf=0)
            slopes = _softened(misfit.residuals(at(step)) / size)[1]
            return np.vstack([(changes * slopes).T / _NUDGE / size, np.diag(pull)])

        bounds = low - first - 1e-9, high - first + 1e-9
        return at(least_squares(residuals, 0 * first, jacobian, bounds, ftol=3e-4, max_nfev=effort.evaluations).x)

    def settled(self, misfit: Misfit, values: Values, names: Collection[str]) -> Values:
        """In rounds, since a parameter that was at zero may have hidden others, and the scales move with the values."""
        for round_ in range(_ROUNDS):
            misfit = misfit.balanced(values)
            before = misfit.norm(values)
            if shown := self.shown(misfit, values, names, _MOST_GROWTH if round_ else _FIRST_GROWTH):
                values = self.descended(misfit, values, shown, _SETTLING)
            if not _INDISTINCT < misfit.norm(values) < (1 - _LEAST_GAIN) * before:
                break
        return values

    def trimmed(self, misfit: Misfit, values: Values, names: Collection[str]) -> Values:
        """Without the leads and pads that the model's own parameters can stand in for, such as Cpg beside a fixed Cgs.

        A linear fit tells which those are, and a descent without them has to confirm it.
        """
        misfit, names = misfit.balanced(values), [name for name in names if name in self.scales]
        of_core = [name for name in names if self.parameters[name].role not in NETWORK_ROLES]
        outer = [name for name in names if name not in of_core]
        if not outer or not of_core:
            return values
        nudges = [{name: values[name] + _NUDGE * self.scales[name]} for name in (*of_core, *outer)]
        slopes = np.nan_to_num(misfit.changes(values, nudges)).T / _NUDGE
        by_core, residuals = slopes[:, : len(of_core)], misfit.residuals(values)
        sizes = np.linalg.norm(by_core, axis=0) + 1e-12
        allowed = max(_AS_GOOD * misfit.norm(values), _INDISTINCT)
        trial, kept = dict(values), list(names)
        for name, slope in zip(outer, slopes[:, len(of_core) :].T, strict=True):
            least = self.parameters[name].low
            change = slope * (least - values[name]) / self.scales[name]
            steps = np.linalg.lstsq(by_core / sizes, -change, rcond=1e-4)[0] / sizes
            if np.linalg.norm(without := residuals + change + by_core @ steps) < allowed:
                residuals, trial[name] = without, least
                trial |= {
                    key: trial[key] + step * self.scales[key] for key, step in zip(of_core, steps.tolist(), strict=True)
                }
                kept.remove(name)
        if len(kept) == len(names):
            return values
        trimmed = self.descended(misfit, trial, kept, _SETTLING)
        return trimmed if misfit.norm(trimmed) < allowed else values

    def scouted(self, misfit: Misfit, start: Values, names: Collection[str], scatters: Sequence[float] = ()) -> Values:
        """The best of short descents from this start, and from one random start about it for each scatter of u.

        A random one must be clearly better: among equals, the one nearer to the start is the more plausible.
        """
        shown = self.shown(misfit, start, names)
        if not shown:
            return start
        best = self.descended(misfit, start, shown, _SCOUTING)
        for scatter in scatters:
            u = np.clip(self._u(start, shown) + self.random.normal(0, scatter, len(shown)), *self.limits(shown))
            scout = self.descended(misfit, {**start, **self._values(u, shown)}, shown, _SCOUTING)
            if misfit.norm(scout) < _CLEARLY_BETTER * misfit.norm(best):
                best = scout
        return best
