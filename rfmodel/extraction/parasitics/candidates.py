"""Candidate circuits: the model with some parasitics, fitted quickly on a few biases and cross-validated there."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rfmodel.arrays import ByElement, Mask, Real, evenly
from rfmodel.circuit import Circuit
from rfmodel.extraction.direct import Scales
from rfmodel.extraction.job import Job
from rfmodel.extraction.parasitics.catalogue import Parasitic
from rfmodel.extraction.setup import Fitted, Setup
from rfmodel.fit import Parameter
from rfmodel.fit.cross_validation import cross_validate
from rfmodel.fit.residuals import FEW_FREQUENCIES, Residuals, by_trace

Guesses = Mapping[str, Real]
"""For some shared elements, one value for each start."""
FreshStarts = Callable[[Job, Circuit, Guesses, int], Sequence[ByElement]]
"""A model's own starts for so many guesses of the parasitics, which owe nothing to an earlier fit."""

_BIASES, _WORST_BIASES = 5, 2
_NEAR_STARTS, _FRESH_STARTS = 8, 600
_NEAR_DESCENTS, _FRESH_DESCENTS = 3, 24


@dataclass(frozen=True, eq=False)
class Candidate:
    """One fitted circuit. Its errors are in percent, one for each measurement."""

    parasitics: tuple[Parasitic, ...]
    values: ByElement
    fitted: Real
    predicted: Real
    """The cross-validation error, at frequencies left out."""
    smooth: Real
    """The fit error without the analyser's noise: what a better circuit could still remove."""
    cost: float
    """The sum of squares that the search ended with."""
    relative_errors: Mapping[str, float]
    """Each element's standard error over its value, at the bias where that is largest."""
    at_limits: Collection[str]
    """The elements that ended on the limit of their physical range, other than zero."""
    elements: float
    """How many elements its parasitics add, each counted by the freedom that it gives the fit."""

    @property
    def error(self) -> float:
        return float(self.fitted.mean())

    def beyond(self, other: "Candidate") -> list[Parasitic]:
        return [parasitic for parasitic in self.parasitics if parasitic not in other.parasitics]


@dataclass(frozen=True, eq=False)
class Sample:
    """A model's fit without parasitics, and the biases on which candidates are compared."""

    base: Fitted
    offered: Sequence[Parasitic]
    chosen: Mask
    fresh_starts: FreshStarts | None

    @cached_property
    def job(self) -> Job:
        return self.base.setup.job.at(self.chosen)

    @cached_property
    def scales(self) -> Scales:
        return Scales.of(self.base.setup.job)

    def ordered(self, parasitics: Collection[Parasitic]) -> tuple[Parasitic, ...]:
        return tuple(parasitic for parasitic in self.offered if parasitic in parasitics)

    def setup(self, parasitics: Sequence[Parasitic], job: Job | None = None) -> Setup:
        """At the sample's biases, or at all of them if given the whole job.

        What an earlier step of the model held is free, since that step lacked the parasitics.
        """
        base, chosen = self.base.setup, self.chosen if job is None else np.ones_like(self.chosen)
        circuit, parameters = base.circuit, {p.name: _freed(p, chosen) for p in base.parameters}
        for parasitic in parasitics:
            circuit = parasitic.wired(circuit, base.job)
            for p in parasitic.parameters(base.job, self.scales):
                start = parameters[p.name].start if p.name in parameters else p.start
                parameters[p.name] = replace(_freed(p, chosen), start=start)
        return Setup(job or self.job, circuit, list(parameters.values()), base.bench)

    def near(self, parasitics: Collection[Parasitic], *known: Candidate, goal: float | None = None) -> Candidate:
        """From the values of these candidates, with a few guesses of what the first lacks.

        The search is given up once its cost has no prospect of reaching ``goal``.
        """
        parasitics = self.ordered(parasitics)
        setup = self.setup(parasitics)
        starts = [dict(candidate.values) for candidate in known] or [setup.starts]
        new = [parasitic for parasitic in parasitics if not known or parasitic not in known[0].parasitics]
        count, descents = _NEAR_STARTS, _NEAR_DESCENTS
        if known and not any(parasitic.is_outer for parasitic in parasitics):
            starts.append(setup.starts)  # the worst biases of a sample may have bent it, and not the fit of all
        if any(parasitic.name == "dispersion" for parasitic in new):  # its pole may be anywhere in the band
            descents += 2
        if any(parasitic.is_last_resort for parasitic in new):  # a resonance has a minimum at every ripple of the data
            count = descents = 2 * _FRESH_DESCENTS
        if guesses := _guesses(new, setup.parameters, count):
            starts += [starts[0] | {name: values[k] for name, values in guesses.items()} for k in range(count)]
        return self._assessed(parasitics, setup.searched(starts, descents, goal))

    def fresh(self, parasitics: Collection[Parasitic], known: Candidate, goal: float = np.inf) -> Candidate:
        """From many new starts, where the values so far may have made up for what was missing."""
        parasitics = self.ordered(parasitics)
        setup = self.setup(parasitics)
        guesses = _guesses(parasitics, setup.parameters, _FRESH_STARTS)
        if self.fresh_starts:
            starts = self.fresh_starts(self.job, setup.circuit, guesses, _FRESH_STARTS)
        else:
            drawn = [{name: values[k] for name, values in guesses.items()} for k in range(_FRESH_STARTS)]
            starts = [{**known.values, **guess} for guess in drawn]
        return self._assessed(parasitics, setup.searched(starts, _FRESH_DESCENTS, goal))

    def _assessed(self, parasitics: tuple[Parasitic, ...], setup: Setup) -> Candidate:
        datasets, parameters = setup.datasets(), setup.parameters
        values = {p.name: float(np.ravel(p.start)[0]) if p.shared else p.start for p in parameters}
        validation = cross_validate(datasets, parameters)
        fitted, predicted, smooth = [], [], []
        for group, dataset, excess in zip(self.job.groups, datasets, validation.excess, strict=True):
            used = np.array([self.base.comparisons[m].used for m in group.members])
            residuals = Residuals.of(dataset, by_trace(dataset.modelled(values) - dataset.s), used)
            squares = (residuals.noise + residuals.misfit) / residuals.level
            fitted.append(_percent(squares))
            predicted.append(_percent(squares + excess))
            smooth.append(_percent(residuals.misfit / residuals.level))
        relative_errors = {}
        for name, value in values.items():
            largest = np.abs(value).argmax()
            relative_errors[name] = np.ravel(validation.sigmas[name] / (np.abs(value) + 1e-300))[largest]
        at_limits = [p.name for p in parameters if p.name not in self.job.bounds and _is_at_limit(p)]
        elements = sum(_freedom(parasitic, values, len(self.job.biases)) for parasitic in parasitics)
        errors = np.concatenate(fitted), np.concatenate(predicted), np.concatenate(smooth)
        return Candidate(parasitics, values, *errors, validation.cost, relative_errors, at_limits, elements)


def telling_biases(fitted: Fitted) -> Mask:
    """The biases that fit worst, and others from the least gain to the most. A spot frequency can judge nothing."""
    job = fitted.setup.job
    figures = job.by_bias(
        lambda group: {
            "points": np.full(len(group.bias), len(group.frequency)),
            "gain": np.abs(group.s[..., 1, 0] - group.s[..., 0, 1]).mean(axis=1),
            "error": np.array([fitted.comparisons[m].error for m in group.members]),
        }
    )
    broad = np.flatnonzero(figures["points"] >= min(figures["points"].max(), FEW_FREQUENCIES))
    ranked = broad[np.argsort(-figures["error"][broad], kind="stable")]
    worst, others = ranked[:_WORST_BIASES], ranked[_WORST_BIASES:]
    others = others[np.argsort(figures["gain"][others], kind="stable")]
    return np.isin(np.arange(len(job.biases)), [*worst, *others[evenly(len(others), _BIASES - _WORST_BIASES)]])


def _freedom(parasitic: Parasitic, values: ByElement, biases: int) -> float:
    """An element that stays at zero counts half, and one that must serve several biases less than one.

    A parasitic that only moves a connection counts as one.
    """
    shares = []
    for name in parasitic.units:
        share = 1.0 if np.ndim(values[name]) else biases**-0.25
        shares.append(share if np.any(values[name]) else share / 2)
    return sum(shares) or 1.0


def _percent(squares: Real) -> Real:
    """The fit error of each measurement, from its traces' relative mean squares."""
    return np.nan_to_num(100 * np.sqrt(squares).mean(axis=(1, 2)), nan=np.inf)


def _is_at_limit(parameter: Parameter) -> bool:
    """Only a range with two ends has limits. A pole below the band is real, and only its size is unknown."""
    limits = [parameter.lower] if parameter.logarithmic else [parameter.lower, parameter.upper]
    is_free = not np.all(parameter.held) and parameter.lower > 0 and np.isfinite(parameter.upper)
    return bool(is_free and np.isclose(np.ravel(parameter.start)[0], limits, rtol=1e-3, atol=0).any())


def _freed(parameter: Parameter, chosen: Mask) -> Parameter:
    sampled = parameter.at(chosen)
    return sampled if sampled.shifts is None else replace(sampled, held=False, sigma=0.0, shifts=None, moves=None)


def _guesses(parasitics: Sequence[Parasitic], parameters: Sequence[Parameter], count: int) -> dict[str, Real]:
    """Seeded, and each spread evenly over its span."""
    rng, by_name, guesses = np.random.default_rng(0), {p.name: p for p in parameters}, {}
    for parasitic in parasitics:
        for p in (by_name[name] for name in parasitic.units):
            share = (rng.permutation(count) + 0.5) / count
            if p.name in parasitic.guesses:
                guesses[p.name] = p.scale * 10 ** np.interp(share, (0, 1), parasitic.guesses[p.name])
            elif p.logarithmic:
                guesses[p.name] = p.lower * (p.upper / p.lower) ** share
    return guesses
