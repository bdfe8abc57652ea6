"""The uncertainty budget: each element's variance by cause, and what that does to the gains."""

from collections.abc import Mapping, Sequence

import numpy as np

from rfmodel.arrays import ByElement, PerBias, Real
from rfmodel.deembed.bench_errors import EACH_FILE, ONE_LANDING, Cause
from rfmodel.extraction.results import CIRCUIT_DOUBT, SCATTER
from rfmodel.fit import Dataset, Parameter
from rfmodel.fit.blocks import TINY
from rfmodel.fit.bounds import errors_within_bounds
from rfmodel.measurement.gains import gains
from rfmodel.measurement.parameters import s_to_y

_STEP = 1e-6  # of a parameter's scale


def by_bias(parameters: Sequence[Parameter], found: Mapping[str, PerBias], shape: tuple[int, ...]) -> Real:
    """``[bias, parameter, ...]``, where ``shape`` lacks the second axis."""
    return np.stack([np.broadcast_to(found[p.name], shape) for p in parameters], axis=1)


def variances(moves: Real, causes: Sequence[Cause]) -> dict[str, Real]:
    """The squares of the bench's moves ``[..., cause]``, summed under the keys of the recipe."""
    found = {}
    for key in dict.fromkeys(cause.key for cause in causes):
        always, *either = (
            moves**2 @ np.array([cause == (key, only_if) for cause in causes], float)
            for only_if in ("", ONE_LANDING, EACH_FILE)
        )
        found[key] = always + np.maximum(*either)
    return found


def budgets(
    parameters: Sequence[Parameter],
    values: ByElement,
    sigmas: ByElement,
    moves: Real,
    causes: Sequence[Cause],
    rivals: ByElement,
) -> dict[str, dict[str, PerBias]]:
    """By element, the standard uncertainty from each cause. ``rivals`` is the doubt that other circuits raise.

    Where the data fix only a sum, the linear moves of its terms are huge; the bounds narrow those.
    """
    count, scale = len(moves), np.array([p.scale for p in parameters])
    bench = moves[..., :-1] / scale[:, None]
    room = np.maximum(by_bias(parameters, values, (count,)) - [p.lower for p in parameters], 0) / scale
    narrowing = errors_within_bounds(bench @ bench.mT, room) / (np.linalg.norm(bench, axis=-1) + TINY)
    parts = {key: np.sqrt(variance) * narrowing for key, variance in variances(moves[..., :-1], causes).items()}
    # The rivals may have been tried on some of the biases only. The others then get their typical doubt.
    doubts = {p.name: rivals.get(p.name, 0.0) for p in parameters}
    doubts = {name: own if np.size(own) == count else float(np.median(own)) for name, own in doubts.items()}
    parts[CIRCUIT_DOUBT] = np.maximum(np.abs(moves[..., -1]), by_bias(parameters, doubts, (count,)))
    result = {}
    for column, p in enumerate(parameters):
        is_fitted = np.asarray(sigmas[p.name]) > 0
        own = {key: (part[:, column].min() if p.shared else part[:, column]) * is_fitted for key, part in parts.items()}
        total = np.hypot.reduce(np.broadcast_arrays(sigmas[p.name], *own.values()))
        # A value that the data leave open may have slid towards zero, where its linear errors shrink with it.
        slid = 2 * ((p.expected or 0.0) - np.abs(values[p.name])) * (2 * total > np.abs(values[p.name])) * is_fitted
        own[CIRCUIT_DOUBT] = np.maximum(own[CIRCUIT_DOUBT], slid)
        result[p.name] = {SCATTER: sigmas[p.name], **own}
    return result


def gain_uncertainties(
    datasets: Sequence[Dataset], parameters: Sequence[Parameter], values: ByElement, covariance: Real, each: Real
) -> Real:
    """``[figure, bias]``: of fT and fmax as shares, and of the maximum gain in dB; all at half the top frequency.

    u² = gᵀCg for the gradient g, and at most (Σ |g| u)² with ``each`` value's own uncertainty, which knows its bounds.
    """
    result, top = np.full((3, len(each)), np.nan), max(dataset.frequency[-1] for dataset in datasets)
    table, steps = by_bias(parameters, values, (len(each),)), _STEP * np.array([p.scale for p in parameters])
    for whole in datasets:
        dataset = whole.select(columns=np.abs(whole.frequency - top / 2).argmin(keepdims=True))
        nudged = table[dataset.bias] + (np.eye(len(steps) + 1)[:, 1:] * steps)[:, None]
        own = {p.name: nudged[..., k] for k, p in enumerate(parameters)}
        found = gains(s_to_y(dataset.response(own | dict(dataset.blocks))[..., 0, :, :]))
        figures = np.array([found.current / found.current[0], found.loss / np.abs(found.loss[0]) / 2, found.most_db])
        gradient = (figures[:, 1:] - figures[:, :1]).mT / steps
        joint = np.einsum("kbp,bpq,kbq->kb", gradient, covariance[dataset.bias], gradient)
        alone = (np.abs(gradient) * np.nan_to_num(each[dataset.bias], posinf=0)).sum(axis=-1)
        result[:, dataset.bias] = np.minimum(np.sqrt(np.abs(joint)), alone)
    return result
