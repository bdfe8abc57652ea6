"""Least squares on some of a model's parameters, from one start or from many.

Each parameter moves as value = scale sinh(u): by steps through zero, and by factors where it is large.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.own.misfit import Misfit, Values
from rfmodel.compact.own.scales import scale_of
from rfmodel.compact.presets import FitParameter
from rfmodel.simulators.osdi.module import Refused

NETWORK_ROLES = ("network", "wiring")
_SCATTER = 1.5  # of u, among random starts
_SCOUTING, _SETTLING = 15, 40  # evaluations in one descent
_ROUNDS, _LEAST_GAIN = 4, 0.02
_NUDGE = 1e-6  # of u, for derivatives
_MARGIN = 1e-4  # of u inside a limit, which may be open, or may remove a node
# Weak pulls on u, against the misfit at the start of a descent. So they fade as the data are met.
_TO_DEFAULT = 0.01
_TO_ZERO = 0.05  # of leads and pads, so that they take nothing that the model itself explains


@dataclass(eq=False)
class Descent:
    parameters: Mapping[str, FitParameter]
    scales: dict[str, float] = field(default_factory=dict)
    """Of the parameters that some data have shown."""
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def shown(self, misfit: Misfit, values: Values, names: Collection[str]) -> list[str]:
        """Those that change this misfit here. Their scales are taken anew."""
        unweighted, shown = replace(misfit, weights={}), []
        for name in names:
            parameter = self.parameters[name]
            if scale := scale_of(unweighted, values, name, parameter.low, parameter.high):
                self.scales[name] = scale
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

    def descended(self, misfit: Misfit, values: Values, names: Sequence[str], most: int) -> Values:
        """By scipy's bounded trust-region method, in at most so many evaluations."""
        from scipy.optimize import least_squares

        low, high = self.limits(names)
        first = np.clip(self._u(values, names), low, high)
        of_network = np.array([self.parameters[name].role in NETWORK_ROLES for name in names])
        pull = np.where(of_network, _TO_ZERO, _TO_DEFAULT)
        rest = np.where(of_network, 0, self._u({name: self.parameters[name].start for name in names}, names))

        def at(step: Real) -> Values:
            return {**values, **self._values(first + step, names)}

        try:
            at_first = misfit.residuals(at(0 * first))
        except Refused:
            return values
        size = float(np.linalg.norm(at_first)) + 1e-9

        def residuals(step: Real) -> Real:
            try:
                of_data = misfit.residuals(at(step)) / size
            except Refused:
                of_data = np.full_like(at_first, np.inf)
            return np.concatenate([of_data, pull * (first + step - rest)])

        def jacobian(step: Real) -> Real:
            nudges = [{name: value} for name, value in self._values(first + step + _NUDGE, names).items()]
            changes = np.nan_to_num(misfit.changes(at(step), nudges), posinf=0, neginf=0)
            return np.vstack([changes.T / _NUDGE / size, np.diag(pull)])

        bounds = low - first - 1e-9, high - first + 1e-9
        return at(least_squares(residuals, 0 * first, jacobian, bounds, ftol=1e-3, max_nfev=most).x)

    def settled(self, misfit: Misfit, values: Values, names: Collection[str]) -> Values:
        """In rounds, since a parameter that was at zero may have hidden others, and the scales move with the values."""
        for _ in range(_ROUNDS):
            misfit = misfit.balanced(values)
            before = misfit.norm(values)
            if shown := self.shown(misfit, values, names):
                values = self.descended(misfit, values, shown, _SETTLING)
            if misfit.norm(values) > (1 - _LEAST_GAIN) * before:
                break
        return values

    def best_of(self, misfit: Misfit, starts: Sequence[Values], names: Collection[str], scattered: int) -> Values:
        """Descends a little from each start and from so many random ones about the last. The best is settled."""
        scouts = list(starts)
        for start in starts:
            if shown := self.shown(misfit, start, names):
                scouts.append(self.descended(misfit, start, shown, _SCOUTING))
        for _ in range(scattered if shown else 0):
            u = self._u(starts[-1], shown) + self.random.normal(0, _SCATTER, len(shown))
            start = {**starts[-1], **self._values(np.clip(u, *self.limits(shown)), shown)}
            scouts.append(self.descended(misfit, start, shown, _SCOUTING))
        return self.settled(misfit, min(scouts, key=misfit.norm), names)
