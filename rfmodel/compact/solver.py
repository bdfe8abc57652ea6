"""Levenberg-Marquardt on all experiments together, with priors.

    cost = Σ worth ln(floor + mean loss(r)) + |x|²

The logarithm lets each experiment find its own weight, so one odd device cannot pull the scaling rules. Derivatives
are taken by each parameter's value at one size, and `normal` carries them to the rules' coefficients.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.compact.experiments import Experiment, Specimen
from rfmodel.compact.normal import Block, Normal, prior_cost
from rfmodel.compact.presets import LEAKAGE_KINDS
from rfmodel.compact.scaling import ROOM
from rfmodel.compact.transistor import Solution, Transistor
from rfmodel.compact.unknowns import Unknowns
from rfmodel.parallel import parallel_map
from rfmodel.simulators.osdi.module import Refused

Result = TypeVar("Result")

SETTLED_VOLTS = 1e-7
_LEAST_WORTH = 4
_NUDGE = 1e-4  # of a parameter's spread, for derivatives
_FIRST_DAMPING, _LEAST_DAMPING, _MOST_DAMPING = 10.0, 1e-1, 1e8
_FAINT, _REFRESHED_AFTER = 0.15, 4
"""A slope below this share of the residuals is taken anew only after so many steps."""
_MOST_TRIALS = 8  # with one set of derivatives
_LEAST_GAIN = 0.004
"""For each point that the experiments are worth: their residuals fall by half this share."""
_WORTH_A_TRIAL = 0.1  # of what the step has gained so far
_SCANNED_SHIFTS = -3.0, -1.5, 1.5, 3.0
_WORTH_A_FORK = 10_000  # evaluations of the model


class State(NamedTuple):
    """The model at one vector of unknowns. The lists run over the experiments."""

    x: Real
    residuals: Sequence[Real]
    voltages: Sequence[Real]
    losses: Real


@dataclass(frozen=True, eq=False)
class Problem:
    transistor: Transistor
    unknowns: Unknowns
    experiments: Sequence[Experiment]

    @cached_property
    def _worth(self) -> Real:
        return np.array([max(e.WORTH * len(e.pins), _LEAST_WORTH) for e in self.experiments], float)

    @cached_property
    def _leakage_off(self) -> dict[str, float]:
        return {name: value for parameter in self.unknowns.parameters for name, value in parameter.off}

    def solved(self, experiment: Experiment, shifts: Real, guess: Real | None = None) -> Solution:
        """The operating points. Leakage is switched off where it cannot show, which saves its evaluation."""
        values = self.unknowns.values(shifts, experiment.structure.size)
        if experiment.KIND not in LEAKAGE_KINDS and experiment.noise_at is None:
            values |= self._leakage_off
        return self.transistor.solve(
            experiment.structure, experiment.pins, values, experiment.NEEDS_CHARGES, experiment.noise_at,
            SETTLED_VOLTS, guess,
        )  # fmt: skip

    def _each(self, work: Callable[[int], Result], evaluations: int) -> list[Result]:
        """``work`` on the number of each experiment. It evaluates the model about so often at each bias."""
        numbers = range(len(self.experiments))
        if evaluations * sum(len(e.pins) for e in self.experiments) < _WORTH_A_FORK:
            return [work(number) for number in numbers]
        return parallel_map(work, numbers)

    def evaluated(self, x: Real, near: State | None = None) -> State | None:
        """None if the model refuses these values. ``near`` lends its voltages as a first guess."""

        def evaluate(number: int) -> tuple[Real, Real]:
            experiment, guess = self.experiments[number], near.voltages[number] if near else None
            points = self.solved(experiment, self.unknowns.shifts(x, experiment.subject), guess)
            return experiment.residuals(points), points.voltages

        try:
            residuals, voltages = zip(*self._each(evaluate, 4), strict=True)
        except (Refused, np.linalg.LinAlgError):
            return None
        losses = np.array([_loss(r, e.OUTLYING) for r, e in zip(residuals, self.experiments, strict=True)])
        return State(x, residuals, voltages, losses) if np.isfinite(losses).all() else None

    def slopes(self, state: State, free: Mask, earlier: Sequence[Real] = ()) -> list[Real]:
        """The derivatives of each experiment's residuals by the parameters' shifts, ``[parameter, residual]``.

        Those that were faint among the ``earlier`` ones are kept, such as of short-channel effects in a long device.
        """
        moving = np.unique(self.unknowns.parameter_of[free]).tolist()

        def differentiate(number: int) -> Real:
            experiment = self.experiments[number]
            shifts = self.unknowns.shifts(state.x, experiment.subject)
            points = self.solved(experiment, shifts, state.voltages[number])
            slopes = np.zeros((len(shifts), len(state.residuals[number])))
            rows = [k for k in moving if self._shows(k, experiment)]
            if earlier:
                slopes = earlier[number].copy()
                rows = [k for k in rows if np.mean(slopes[k] ** 2) > _FAINT**2 * state.losses[number]]
            for nudge in (_NUDGE, -_NUDGE):  # the second is for a parameter at the end of its range
                if rows:
                    changes = [self.unknowns.value(k, shifts[k] + nudge, experiment.structure.size) for k in rows]
                    residuals = experiment.residuals(points.nudged(changes))
                    slopes[rows] = (residuals[1:] - residuals[0]) / nudge
                    rows = np.flatnonzero(~np.isfinite(slopes).all(axis=1)).tolist()
            slopes[rows] = 0
            return slopes

        return self._each(differentiate, len(moving))

    def _shows(self, k: int, experiment: Experiment) -> bool:
        parameter = self.unknowns.parameters[k]
        if parameter.role == "temperature" and abs(experiment.structure.kelvin - ROOM) < 1e-6:
            return False
        if experiment.structure.junction and parameter.role not in ("junction", "diode"):
            return False
        return parameter.shows_in(experiment.KIND)

    def _floors(self, state: State) -> Real:
        """An experiment that fits better than the median of its kind gains little more weight by that."""
        kinds = np.array([e.KIND for e in self.experiments])
        medians = {kind: np.median(state.losses[kinds == kind]) for kind in set(kinds)}
        return np.array([medians[e.KIND] + e.BEST**2 for e in self.experiments])

    def _cost(self, state: State | None, floors: Real) -> float:
        if state is None:
            return np.inf
        return float(self._worth @ np.log(floors + state.losses)) + prior_cost(self.unknowns, state.x)

    def normal(
        self, state: State, slopes: Sequence[Real], free: Mask, floors: Real | None = None, curved: bool = False
    ) -> Normal:
        """By reweighting, which always descends; or if ``curved``, with the loss's true second derivative."""
        weights = self._worth / ((self._floors(state) if floors is None else floors) + state.losses)
        blocks: dict[Specimen, Block] = {}
        for experiment, r, slope, weight in zip(self.experiments, state.residuals, slopes, weights, strict=True):
            trust = 1 / np.sqrt(1 + (r / experiment.OUTLYING) ** 2)
            weighted = slope * (weight / len(r) * trust)
            hessian, gradient = (weighted * trust**2 if curved else weighted) @ slope.T, weighted @ r
            earlier = blocks.get(experiment.subject)
            blocks[experiment.subject] = (
                Block(earlier.hessian + hessian, earlier.gradient + gradient) if earlier else Block(hessian, gradient)
            )
        return Normal(self.unknowns, state.x, free, blocks)

    def scanned(self, state: State, free: Mask) -> State:
        """With the best of a few values for each parameter that asks for it. Below the noise there is no slope."""
        unknowns, floors = self.unknowns, self._floors(state)
        is_scanned = np.array([parameter.is_scanned for parameter in unknowns.parameters], bool)[unknowns.parameter_of]
        for column in np.flatnonzero(free & unknowns.is_constant & is_scanned):
            trials = [state]
            for shift in _SCANNED_SHIFTS:
                x = state.x.copy()
                x[column] = np.clip(x[column] + shift, *unknowns.limits[:, column])
                if trial := self.evaluated(x, state):
                    trials.append(trial)
            state = min(trials, key=lambda trial: self._cost(trial, floors))
        return state

    def descended(
        self, state: State, free: Mask, most: int, on_step: Callable[[int], None] = lambda _: None
    ) -> tuple[State, list[Real]]:
        """The state after at most so many steps, and the slopes of the last step."""
        damping, slopes = _FIRST_DAMPING, [] if most else self.slopes(state, free)
        was_slow = False
        for step in range(most):
            on_step(step)
            slopes, floors = self.slopes(state, free, slopes if step % _REFRESHED_AFTER else ()), self._floors(state)
            before = self._cost(state, floors)
            state, damping = self._stepped(state, slopes, free, floors, damping)
            is_slow = before - self._cost(state, floors) < _LEAST_GAIN * self._worth.sum()
            if is_slow and (was_slow or damping <= 1):  # one damped step may be short by chance
                break
            was_slow = is_slow
        return state, slopes

    def _stepped(
        self, start: State, slopes: Sequence[Real], free: Mask, floors: Real, damping: float
    ) -> tuple[State, float]:
        """A trial costs far less than the derivatives, so each trial's residuals correct the next one.

        That bends the step along a curved valley, as geodesic acceleration does (Transtrum and Sethna, 2012).
        """
        best, latest, least, best_damping = start, start, self._cost(start, floors), damping
        before = least
        for _ in range(_MOST_TRIALS):
            trial = self.evaluated(self.normal(latest, slopes, free, floors).minimum(damping, start.x), best)
            gain = least - self._cost(trial, floors)
            if trial and gain > 0:
                best, latest, least, best_damping = trial, trial, least - gain, damping
                damping = max(damping / 3, _LEAST_DAMPING)
                if gain < max(_LEAST_GAIN * self._worth.sum(), _WORTH_A_TRIAL * (before - least)):
                    return best, damping
            elif trial and latest is best and -gain < self._worth.sum():
                latest = trial
            elif best is start and damping < _MOST_DAMPING:
                latest, damping = start, 10 * damping
            else:
                break
        return best, best_damping


def _loss(residuals: Real, outlying: float) -> float:
    """The mean of r², in which a residual beyond ``outlying`` counts by its size (the pseudo-Huber loss)."""
    return float(np.mean(2 * residuals**2 / (1 + np.sqrt(1 + (residuals / outlying) ** 2))))
