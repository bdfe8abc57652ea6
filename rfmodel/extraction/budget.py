"""The uncertainty budget: each element's variance by cause."""

from collections.abc import Mapping, Sequence

import numpy as np

from rfmodel.arrays import ByElement, PerBias, Real
from rfmodel.deembed.bench_errors import EACH_FILE, ONE_LANDING, Cause
from rfmodel.extraction.results import MODEL_FORM, SCATTER
from rfmodel.fit import Parameter
from rfmodel.fit.blocks import TINY
from rfmodel.fit.bounds import errors_within_bounds


def by_bias(parameters: Sequence[Parameter], by_name: Mapping[str, PerBias], shape: tuple[int, ...]) -> Real:
    """``[bias, parameter, ...]``, where ``shape`` lacks the second axis."""
    return np.stack([np.broadcast_to(by_name[p.name], shape) for p in parameters], axis=1)


def variances(moves: Real, causes: Sequence[Cause]) -> dict[str, Real]:
    """The squares of the bench's moves ``[..., cause]``, summed under the keys of the recipe."""
    by_key = {}
    for key in dict.fromkeys(cause.key for cause in causes):
        always, *either = (
            moves**2 @ np.array([cause == (key, only_if) for cause in causes], float)
            for only_if in ("", ONE_LANDING, EACH_FILE)
        )
        by_key[key] = always + np.maximum(*either)
    return by_key


def budgets(
    parameters: Sequence[Parameter],
    values: ByElement,
    sigmas: ByElement,
    moves: Real,
    causes: Sequence[Cause],
    rivals: ByElement,
) -> dict[str, dict[str, PerBias]]:
    """By element, the standard uncertainty from each cause. ``rivals`` is that which other circuits raise.

    Where the data fix only a sum, the linear moves of its terms are huge; the bounds narrow those.
    """
    count, scale = len(moves), np.array([p.scale for p in parameters])
    bench = moves[..., :-1] / scale[:, None]
    room = np.maximum(by_bias(parameters, values, (count,)) - [p.lower for p in parameters], 0) / scale
    narrowing = errors_within_bounds(bench @ bench.mT, room) / (np.linalg.norm(bench, axis=-1) + TINY)
    parts = {key: np.sqrt(variance) * narrowing for key, variance in variances(moves[..., :-1], causes).items()}
    # The rivals may have been tried on some of the biases only. The others then get their median.
    from_rivals = {p.name: rivals.get(p.name, 0.0) for p in parameters}
    from_rivals = {name: u if np.size(u) == count else float(np.median(u)) for name, u in from_rivals.items()}
    parts[MODEL_FORM] = np.maximum(np.abs(moves[..., -1]), by_bias(parameters, from_rivals, (count,)))
    result = {}
    for column, p in enumerate(parameters):
        is_fitted = np.asarray(sigmas[p.name]) > 0
        budget = {key: (u[:, column].min() if p.shared else u[:, column]) * is_fitted for key, u in parts.items()}
        total = np.hypot.reduce(np.broadcast_arrays(sigmas[p.name], *budget.values()))
        # A value that the data leave open may have slid towards zero, where its linear errors shrink with it.
        slid = 2 * ((p.expected or 0.0) - np.abs(values[p.name])) * (2 * total > np.abs(values[p.name])) * is_fitted
        budget[MODEL_FORM] = np.maximum(budget[MODEL_FORM], slid)
        result[p.name] = {SCATTER: sigmas[p.name], **budget}
    return result
