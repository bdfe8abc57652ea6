"""Levenberg-Marquardt on all experiments together, with priors.

    cost = Σ worth ln(floor² + mean r²) + |x|²

The logarithm lets each experiment find its own weight, so one odd device cannot pull the laws. Derivatives are taken
by each knob's value at one size and carried to the laws' coefficients by the chain rule, so the work grows as the
number of sizes does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.scaling import ROOM
from rfmodel.compact.transistor import OperatingPoints, Transistor
from rfmodel.compact.unknowns import Unknowns
from rfmodel.simulators.osdi.module import Refused

_LEAST_WORTH = 4
_STEP = 1e-4  # of a knob's spread, for derivatives
SETTLED_VOLTS = 1e-7
_DAMPINGS = 1e-2, 0.1, 1.0, 10.0, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7
_LONGER = 1.0, 2.0, 4.0
_LEAST_GAIN = 0.002
"""For each point that the experiments are worth: their residuals fall by half this share."""


class Normal(NamedTuple):
    """Each experiment's weighted JᵀJ and Jᵀr, over all coefficients."""

    hessians: Real
    gradients: Real
    x: Real
    """Where they were taken."""


@dataclass(frozen=True, eq=False)
class Problem:
    transistor: Transistor
    unknowns: Unknowns
    experiments: Sequence[Experiment]

    @cached_property
    def _bases(self) -> list[Real]:
        return [self.unknowns.basis(experiment.structure.size) for experiment in self.experiments]

    @cached_property
    def _worth(self) -> Real:
        return np.array(
            [max(experiment.WORTH * len(experiment.pins), _LEAST_WORTH) for experiment in self.experiments], float
        )

    def solved(self, experiment: Experiment, changes: Real, guess: Real | None = None) -> OperatingPoints:
        values, needs_charges = self.unknowns.values(changes, experiment.structure.size), experiment.KIND != "current"
        structure, pins = experiment.structure, experiment.pins
        return self.transistor.solve(structure, pins, values, needs_charges, experiment.noise_at, SETTLED_VOLTS, guess)

    def squares(self, x: Real) -> Real:
        """Each experiment's mean r²; infinite where the model refuses."""
        try:
            found = [
                e.residuals(self.solved(e, basis @ x)) for e, basis in zip(self.experiments, self._bases, strict=True)
            ]
        except (Refused, np.linalg.LinAlgError):
            return np.full(len(self.experiments), np.inf)
        return np.nan_to_num([np.mean(r**2) for r in found], nan=np.inf, posinf=np.inf)

    def floors(self, squares: Real) -> Real:
        """The median of each one's kind."""
        kinds = np.array([experiment.KIND for experiment in self.experiments])
        return np.array([np.median(squares[kinds == e.KIND]) + e.BEST**2 for e in self.experiments])

    def normal(self, x: Real, free: Mask, squares: Real) -> Normal:
        weights, size = self._worth / (self.floors(squares) + squares), len(x)
        hessians, gradients = np.zeros((len(weights), size, size)), np.zeros((len(weights), size))
        for number, (experiment, basis) in enumerate(zip(self.experiments, self._bases, strict=True)):
            changes = basis @ x
            # Each nudge starts from the same voltages as the residuals, so that Newton's last step cancels.
            base = self.solved(experiment, changes)
            r = experiment.residuals(self.solved(experiment, changes, base.voltages))
            slopes = np.zeros((len(basis), len(r)))
            for k, knob in enumerate(self.unknowns.knobs):
                is_idle = knob.role == "temperature" and abs(experiment.structure.kelvin - ROOM) < 1e-6
                if basis[k, free].any() and knob.shows_in(experiment.KIND) and not is_idle:
                    slopes[k] = self._slope(experiment, changes, k, base, r)
            weight = weights[number] / len(r)
            hessians[number], gradients[number] = (
                weight * basis.T @ (slopes @ slopes.T) @ basis,
                weight * basis.T @ (slopes @ r),
            )
        return Normal(hessians, gradients, x)

    def _slope(self, experiment: Experiment, changes: Real, k: int, base: OperatingPoints, r: Real) -> Real:
        for step in (_STEP * self.unknowns.knobs[k].spread * sign for sign in (1, -1)):  # the second is for a limit
            nudged = changes.copy()
            nudged[k] += step
            try:
                return np.nan_to_num(experiment.residuals(self.solved(experiment, nudged, base.voltages)) - r) / step
            except Refused:
                continue
        return np.zeros_like(r)

    def descended(self, x: Real, free: Mask, most: int) -> tuple[Real, Normal]:
        """A trial costs far less than the derivatives, so each step tries several dampings and lengths."""
        low, high = self.unknowns.limits
        squares, first = self.squares(x), 2
        for _ in range(most):
            normal, floors = self.normal(x, free, squares), self.floors(squares)
            hessian, gradient = normal.hessians.sum(axis=0) + np.eye(len(x)), normal.gradients.sum(axis=0) + x
            moving = free & ~((x <= low) & (gradient > 0)) & ~((x >= high) & (gradient < 0))
            before = best = self._worth @ np.log(floors + squares) + x @ x
            start = x
            for rank in range(max(first - 2, 0), len(_DAMPINGS)):
                step, damped = np.zeros(len(x)), hessian[moving][:, moving] + _DAMPINGS[rank] * np.eye(moving.sum())
                step[moving], is_better = -np.linalg.solve(damped, gradient[moving]), False
                for length in _LONGER:
                    trial = np.clip(start + length * step, low, high)
                    own = self.squares(trial)
                    if not (cost := self._worth @ np.log(floors + own) + trial @ trial) < best:
                        break
                    best, x, squares, first, is_better = cost, trial, own, rank, True
                if best < before and not is_better:
                    break
            if before - best < _LEAST_GAIN * self._worth.sum():
                break
        return x, normal
