"""A compact fit under way: what is fitted to what, and how far it has come."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.guards import guards
from rfmodel.compact.normal import Normal
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.samples import sampled
from rfmodel.compact.solver import Problem, State
from rfmodel.compact.survey import measured_roles, with_supported_terms
from rfmodel.compact.transistor import Transistor
from rfmodel.compact.unknowns import Unknowns
from rfmodel.messages import InputError
from rfmodel.progress import Progress
from rfmodel.simulators.osdi.module import Refused


class Stage(NamedTuple):
    """It fits the parameters of some roles to the experiments of some kinds."""

    title: str
    roles: tuple[str, ...]
    kinds: tuple[str, ...]
    steps: int
    span: tuple[float, float]
    """About what share of the whole fit is done before it, and after it."""
    has_scaling: bool = True


class Outcome(NamedTuple):
    """Where a stage ended."""

    problem: Problem
    state: State
    slopes: Sequence[Real]
    free: Mask

    def normal(self) -> Normal:
        return self.problem.normal(self.state, self.slopes, self.free, curved=True)


@dataclass(frozen=True, eq=False)
class Fit:
    transistor: Transistor
    unknowns: Unknowns
    roles: Collection[str]
    """Those that were measured."""
    samples: Mapping[Experiment, Experiment]
    """What the fit takes, and the experiment that each is taken from."""
    x: Real
    outcome: Outcome | None = None
    """Of the last stage, if that had anything to do."""

    @classmethod
    def of(cls, transistor: Transistor, parameters: Sequence[FitParameter], experiments: Sequence[Experiment]) -> Self:
        """At its start."""
        roles = measured_roles(experiments)
        specimens = list(dict.fromkeys(e.subject for e in experiments if e.KIND in ("current", "S")))
        unknowns = Unknowns([with_supported_terms(p, experiments) for p in parameters], transistor.ranges, specimens)
        fitted_roles = roles & {p.role for p in parameters if not p.is_fixed}
        samples = sampled(
            [*experiments, *guards(transistor.ranges, transistor.core.polarity, fitted_roles, experiments)],
            fitted_roles,
        )
        return cls(transistor, unknowns, roles, samples, unknowns.start)

    def problem(self, kinds: Collection[str], without: Collection[Experiment] = ()) -> Problem:
        samples = [sample for sample, whole in self.samples.items() if sample.KIND in kinds and whole not in without]
        return Problem(self.transistor, self.unknowns, samples)

    def after(self, stage: Stage, progress: Progress, without: Collection[Experiment] = ()) -> Self:
        """One stage further."""
        problem = self.problem(stage.kinds, without)
        free = self.unknowns.of_roles([role for role in stage.roles if role in self.roles])
        if not stage.has_scaling:
            free &= self.unknowns.is_constant
        if not free.any() or not problem.experiments:
            return replace(self, outcome=None)
        biases = sum(len(sample.pins) for sample in problem.experiments)
        title = f"fitting {stage.title}: {free.sum()} coefficients on {biases} biases"

        def tell(step: int) -> None:  # most stages end well before their last step
            progress(title, float(np.interp(1 - (1 - step / stage.steps) ** 2, (0, 1), stage.span)))

        state, slopes = problem.descended(problem.scanned(self.state_of(problem), free), free, stage.steps, tell)
        return replace(self, x=state.x, outcome=Outcome(problem, state, slopes, free))

    def state_of(self, problem: Problem) -> State:
        """Raises `InputError`, with the size and the cause, if the model cannot be evaluated."""
        if state := problem.evaluated(self.x):
            return state
        for sample in problem.experiments:
            try:
                points = problem.solved(sample, self.unknowns.shifts(self.x, sample.subject))
                if not np.isfinite(sample.residuals(points)).all():
                    raise Refused("its results are not finite")
            except (Refused, np.linalg.LinAlgError) as cause:
                raise InputError(
                    f"the model fails at its start, for {sample.structure.size}: {cause}; check [core] and [fix]"
                ) from None
        raise InputError("the model's start is too far from the data; check [core] and [fix]")
