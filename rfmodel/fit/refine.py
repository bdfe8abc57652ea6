"""The whole fit: leave out glitches, minimise, weigh by what is left, minimise again, and state the errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from rfmodel.arrays import ByElement, Complex, Mask, Real
from rfmodel.fit.blocks import TINY
from rfmodel.fit.condensing import condensed
from rfmodel.fit.glitches import find_glitches
from rfmodel.fit.neighbours import smoothed
from rfmodel.fit.problem import Dataset, Parameter, Unknowns, count_biases
from rfmodel.fit.residuals import Residuals, by_trace, first_residuals, pooled, weights
from rfmodel.fit.solver import Minimum, Objective, minimise
from rfmodel.fit.uncertainty import standard_errors

_FEWEST_NEIGHBOURS = 5
_MOST_ROUNDS = 5
_UNNOTICED, _ONE_SIGMA, _TWO_SIGMA = 0.02, 1.0, 4.0  # as rises of the cost, which is a chi-square
# A descent ends when a step gains less than this share of the cost. The first only has to give residuals to weigh by.
_ROUGH_TOLERANCE, _TOLERANCE, _RIVAL_TOLERANCE = 0.1, 1e-4, 1e-6
_STEPS, _JOINT_STEPS, _RIVAL_STEPS = 60, 200, 40
_SWEEP_STEPS = 30  # in one round. A sweep that takes more is held up by a few biases, which then finish alone
_ROUGH_CONDENSING, _CONDENSING = 3.0, 0.01  # the cost by which condensed data may miss a measurement
_JOINT_BIASES = 100  # up to so many, a tolerance on their total cost is made to hold for each
# A round that leaves this share of the cost began with residuals fit to weigh by.
_SETTLED, _WELL_SETTLED = 0.6, 0.95


@dataclass(frozen=True, eq=False)
class Fit:
    """Values and standard errors by name: numbers where shared, otherwise one for each bias."""

    values: Mapping[str, Real]
    sigmas: Mapping[str, Real]
    shifts: Mapping[str, Real]
    """``[..., cause]``: the part of each error that comes from causes that all biases share."""
    used: Sequence[Mask]
    """For each dataset ``[measurement, frequency]``, false at a glitch."""
    covariance: Real
    """``[bias, parameter, parameter]``, in SI and without regard to bounds."""
    objective: Objective
    x: Real
    """The values in the solver's units."""


def refine(
    datasets: Sequence[Dataset],
    parameters: Sequence[Parameter],
    coordinates: Real | None = None,
    rivals: Sequence[ByElement] = (),
) -> Fit:
    """Fit from the parameters' starts. Given ``coordinates`` ``[bias, 2]``, elements stay smooth over them.

    ``rivals`` are other starts. Where one ends in another minimum that fits as well, the errors reach that too.
    """
    unknowns = Unknowns.of(parameters, count_biases(datasets))
    objective, minimum, residuals = _reweighted_fit(datasets, unknowns)
    equally_good = minimum.x
    if rivals:
        minimum, equally_good = _against_rivals(objective, minimum, rivals)
    x = minimum.x[0]
    ambiguity = np.abs(equally_good - x).max(axis=0) / 2  # two standard errors reach every such minimum
    if coordinates is not None and len(x) >= _FEWEST_NEIGHBOURS:
        x = smoothed(objective, minimum, coordinates)
    errors, shifts, covariance = standard_errors(objective, x)
    unit = unknowns.unit(x)
    return Fit(
        values=unknowns.as_results(unknowns.to_si(x)),
        sigmas=unknowns.as_results(np.maximum(errors, ambiguity) * unit),
        shifts=unknowns.as_results(shifts * unit[..., None]),
        used=[r.used for r in residuals],
        covariance=covariance * unit[:, :, None] * unit[:, None, :],
        objective=objective,
        x=x,
    )


def _reweighted_fit(datasets: Sequence[Dataset], unknowns: Unknowns) -> tuple[Objective, Minimum, list[Residuals]]:
    """Iteratively reweighted least squares: each round takes its weights and glitches from what the last one left."""
    x, residuals = unknowns.start, first_residuals(datasets)
    objective = _objective(datasets, residuals, _modelled(datasets, unknowns, x), unknowns, _ROUGH_CONDENSING)
    x = _descend(objective, x, _ROUGH_TOLERANCE).x[0]
    thorough = unknowns.tied or len(x) <= _JOINT_BIASES  # where further rounds matter most, or cost little
    for _ in range(_MOST_ROUNDS):
        modelled = _modelled(datasets, unknowns, x)
        residuals = _residuals(datasets, modelled)
        objective = _objective(datasets, residuals, modelled, unknowns, _CONDENSING)
        minimum = _descend(objective, x, _TOLERANCE)
        x = minimum.x[0]
        remaining = (minimum.cost + _ONE_SIGMA) / (minimum.first_cost + _ONE_SIGMA)
        if remaining.min() > _SETTLED and (remaining.mean() > _WELL_SETTLED or not thorough):
            break
    return objective, minimum, residuals


def _against_rivals(objective: Objective, minimum: Minimum, rivals: Sequence[ByElement]) -> tuple[Minimum, Real]:
    """The minimum, or a rival's if that is clearly better; and all that fit within two sigma of the best."""
    starts = np.stack([minimum.x[0], *map(objective.unknowns.from_si, rivals)])
    minima = minimise(objective, starts, _RIVAL_TOLERANCE, _RIVAL_STEPS)
    cost = minima.cost.sum(axis=1)
    best = int(cost.argmin())
    if cost[best] < cost[0] - _ONE_SIGMA:
        minimum = _descend(objective, minima.x[best], _TOLERANCE)
    return minimum, minima.x[cost < cost.min() + _TWO_SIGMA]


def _modelled(datasets: Sequence[Dataset], unknowns: Unknowns, x: Real) -> list[Complex]:
    values = unknowns.as_results(unknowns.to_si(x))
    return [by_trace(dataset.modelled(values)) for dataset in datasets]


def _residuals(datasets: Sequence[Dataset], modelled: Sequence[Complex]) -> list[Residuals]:
    left = [np.subtract(traces, by_trace(d.s), order="C") for d, traces in zip(datasets, modelled, strict=True)]
    return pooled([Residuals.of(d, r, ~find_glitches(r, d.level)) for d, r in zip(datasets, left, strict=True)])


def _objective(
    datasets: Sequence[Dataset],
    residuals: Sequence[Residuals],
    modelled: Sequence[Complex],
    unknowns: Unknowns,
    tolerance: float,
) -> Objective:
    parts = map(condensed, datasets, weights(datasets, residuals), residuals, modelled, repeat(tolerance))
    return Objective([weighted for part in parts for weighted in part], unknowns)


def _descend(objective: Objective, x: Real, tolerance: float) -> Minimum:
    """All biases together. If they are many, or that stalls, each then finishes alone with the shared values held."""
    if not objective.unknowns.tied:
        return minimise(objective, x[None], tolerance, _STEPS)
    gram = objective.quadratic(x, np.arange(len(x)), objective.unknowns.free_columns)
    # Where misfit rules the cost is small, and a valley would be followed for gains that mean nothing.
    joint_tolerance = np.clip(_UNNOTICED / (gram[:, -1, -1].sum() + TINY), tolerance / _JOINT_BIASES, tolerance)
    steps = _JOINT_STEPS if len(x) < _FEWEST_NEIGHBOURS else _SWEEP_STEPS
    joint = minimise(objective, x[None], joint_tolerance, steps, first_gram=gram)
    if len(x) == 1 or (joint.converged and len(x) <= _JOINT_BIASES):
        return joint
    separate = minimise(objective.with_shared_held(joint.x[0]), joint.x, tolerance, _STEPS)
    shared_priors = joint.cost - separate.first_cost  # which the separate costs lack
    return separate._replace(first_cost=joint.first_cost - shared_priors)
