"""The search for the best minimum from many starts, on a few of the frequencies."""

from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import ByElement, Real, evenly
from rfmodel.fit.condensing import Weighted
from rfmodel.fit.problem import Dataset, Parameter, Unknowns, count_biases
from rfmodel.fit.residuals import first_residuals, weights
from rfmodel.fit.solver import Objective, minimise

_FREQUENCIES = 32
# A descent ends when a step gains less than this share of the cost.
_TOLERANCE, _EACH_BIAS_TOLERANCE, _ROUGH_TOLERANCE = 1e-5, 1e-4, 3e-4
_DAMPING = 1e-2  # cautious, as a start may be far from any minimum
_FIRST_STEPS, _LAST_STEPS = 30, 120


def search(
    datasets: Sequence[Dataset],
    parameters: Sequence[Parameter],
    starts: Sequence[ByElement],
    most: int,
    goal: float | None = None,
) -> list[dict[str, Real]]:
    """The best few minima, the best first, that the ``most`` promising starts lead to.

    A search with a ``goal`` is for comparing circuits. It finds one minimum, to a percent or so of its cost, and gives
    up a descent that has no prospect of reaching the goal or the best of the others.
    """
    unknowns = Unknowns.of(parameters, count_biases(datasets))
    objective = thinned(datasets, unknowns)
    x = np.stack([unknowns.from_si(start) for start in starts])
    if len(x) > 1:
        x = x[np.argsort(objective.costs(x).sum(axis=1), kind="stable")[:most]]
    tolerance = _TOLERANCE if goal is None else _ROUGH_TOLERANCE
    # Give all a short descent, and finish the best quarter.
    stages = [(_FIRST_STEPS, max(3, most // 4)), (_LAST_STEPS, most)]
    if goal is not None:
        stages = [(_FIRST_STEPS + _LAST_STEPS, 1)]
    for steps, survivors in stages:
        minima = minimise(objective, x, tolerance, steps, damping=_DAMPING, goal=goal)
        x = minima.x[np.argsort(minima.cost.sum(axis=1), kind="stable")[:survivors]]
    return [unknowns.as_results(unknowns.to_si(minimum)) for minimum in x]


def search_each_bias(
    datasets: Sequence[Dataset], parameters: Sequence[Parameter], starts: Sequence[ByElement]
) -> dict[str, Real]:
    """With the shared values held at the first start's, each bias takes the best minimum of its own."""
    unknowns = Unknowns.of(parameters, count_biases(datasets))
    x = np.stack([unknowns.from_si(start) for start in starts])
    x[..., unknowns.shared] = x[0][:, unknowns.shared]
    objective, biases = thinned(datasets, unknowns).with_shared_held(x[0]), np.arange(x.shape[1])
    x = x[np.argsort(objective.costs(x), axis=0, kind="stable")[:3], biases]
    minima = minimise(objective, x, _EACH_BIAS_TOLERANCE, 40, damping=_DAMPING)
    best = np.nan_to_num(minima.cost, nan=np.inf).argmin(axis=0)
    return unknowns.as_results(unknowns.to_si(minima.x[best, biases]))


def thinned(datasets: Sequence[Dataset], unknowns: Unknowns) -> Objective:
    """On evenly picked frequencies, with weights that owe nothing to a fit, so that any two circuits' costs compare."""
    all_residuals, data = first_residuals(datasets), []
    for dataset, weight, residuals in zip(datasets, weights(datasets, all_residuals), all_residuals, strict=True):
        count = len(dataset.frequency)
        pick = evenly(count, _FREQUENCIES)
        heavier = weight[..., pick] * np.sqrt(count / len(pick))
        data.append(Weighted(dataset.select(columns=pick), heavier, residuals, weight))
    return Objective(data, unknowns)
