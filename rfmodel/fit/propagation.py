"""How fitted values move with the causes of the uncertainty budget: the bench's errors, and the model's form.

A move is ``[bias, parameter, cause]``, for one standard deviation of each cause. The last is the model's form.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Mask, Real, evenly
from rfmodel.fit.blocks import TINY
from rfmodel.fit.problem import Dataset
from rfmodel.fit.refine import Fit, refine
from rfmodel.fit.residuals import FEW_FREQUENCIES
from rfmodel.fit.solver import Objective
from rfmodel.fit.uncertainty import linear_response

_FREQUENCIES = 24  # the causes are smooth, so these stand for all
_LOWER_BANDS = 1 / 2, 1 / 4
_REFITTED_BIASES, _REFITTED_POINTS = 6, 1500  # so many, or as many as have these points between them
_LINEAR_UP_TO = 0.25  # of a value
_LARGEST_LOGARITHM = 1.0
_SMALL_VALUE = 0.1  # of its scale
_BY_CHANCE = 3.0
"""Standard deviations of drift that noise and the bench's errors may explain."""


class Linearised(NamedTuple):
    hessian: Real
    """H = JᵀWJ with the priors, ``[bias, parameter, parameter]``."""
    score_changes: Real
    """JᵀW dr for each cause, ``[bias, parameter, cause]``."""


def linearised(objective: Objective, x: Real, causes: int) -> Linearised:
    unknowns, (count, size) = objective.unknowns, x.shape
    names, values = unknowns.names(np.arange(size)), unknowns.to_si(x)
    hessian, changes = np.zeros((count, size, size)), np.zeros((count, size, causes + 1))
    for weighted in (data for data in objective.data if not data.dataset.tolerance):
        points = len(weighted.dataset.frequency)
        picks = evenly(points, _FREQUENCIES)
        dataset, weight = weighted.dataset.select(columns=picks), weighted.weight[..., picks]
        weight = weight * np.sqrt(points / len(picks))
        for part in dataset.slices(len(dataset.bias)):
            rows, bias = np.arange(len(dataset.bias))[part], dataset.bias[part]
            slopes = dataset.linearised(rows, unknowns.by_name(values[bias]), names, weight[rows])[:, :-1]
            jacobian = slopes.reshape(len(rows), size, -1)
            hessian[bias] += (jacobian.conj() @ jacobian.mT).real
            if causes and dataset.disturbances and dataset.landing is not None:
                ds = dataset.disturbances(dataset.frequency, dataset.s[rows], dataset.landing[rows])
                flat = ds.transpose(0, 3, 4, 2, 1).reshape(len(rows), -1, causes)
                changes[bias, :, :-1] -= (jacobian.conj() * weight[rows].reshape(len(rows), 1, -1) @ flat).real
    unit = unknowns.unit(x)[..., None]
    return Linearised(hessian * unit * unit.mT + unknowns.prior_weight[..., None] * np.eye(size), changes * unit)


def moves_of(fit: Fit, datasets: Sequence[Dataset], causes: int) -> dict[str, Real]:
    """By name and in SI. ``datasets`` are the fit's S-parameters."""
    unknowns = fit.objective.unknowns
    moves, hessian = _linear_moves(fit, causes)
    if len(fit.x) <= _REFITTED_BIASES and causes:
        moves *= _curvature(fit, datasets, moves)[..., None]
    drifting = ~unknowns.held & (unknowns.shared | (len(fit.x) <= _REFITTED_BIASES))
    if drifting.any():
        drift = (_drift(fit, datasets, moves) * drifting)[..., None]
        moves[..., -1:] += drift + linear_response(
            hessian, hessian @ drift, ~unknowns.held & ~drifting, unknowns.shared
        )
    return unknowns.as_results(moves * unknowns.unit(fit.x)[..., None])


def _linear_moves(fit: Fit, causes: int) -> tuple[Real, Real]:
    """dθ = -H⁻¹ (JᵀW dr + H dp), where dp are the moves of the held values. Also H."""
    unknowns, held = fit.objective.unknowns, np.zeros((*fit.x.shape, causes + 1))
    for column, p in enumerate(unknowns.parameters):
        if p.moves:
            held[:, column] = p.moves()
    held *= (unknowns.held / unknowns.unit(fit.x))[..., None]
    hessian, changes = linearised(fit.objective, fit.x, causes)
    return held + linear_response(hessian, changes + hessian @ held, ~unknowns.held, unknowns.shared), hessian


def _curvature(fit: Fit, datasets: Sequence[Dataset], moves: Real) -> Real:
    """The factor by which the linear moves fall short, for values that move by a good part of themselves.

    The data are shifted by two standard deviations each way, along the mix of causes that moves those values most,
    and fitted again.
    """
    unknowns, unit = fit.objective.unknowns, fit.objective.unknowns.unit(fit.x)
    sizes = np.maximum(np.abs(unknowns.to_si(fit.x)) / unit, _SMALL_VALUE)
    relative = (moves / sizes[..., None])[~unknowns.held]
    weak = relative[np.linalg.norm(relative, axis=-1) > _LINEAR_UP_TO]
    if not len(weak):
        return np.ones(fit.x.shape)
    direction = np.linalg.svd(weak / np.linalg.norm(weak, axis=-1, keepdims=True), full_matrices=False)[2][0]
    reach = np.zeros(fit.x.shape)
    for z in (2 * direction, -2 * direction):
        shifts = unknowns.as_results(moves @ z * unit * unknowns.held)
        parameters = [replace(p, start=fit.values[p.name] + shifts[p.name]) for p in unknowns.parameters]
        again = refine([_disturbed(dataset, z[:-1]) for dataset in datasets], parameters)
        reach = np.maximum(reach, np.abs(unknowns.to_si(again.x) - unknowns.to_si(fit.x)) / unit)
    linear = np.linalg.norm(moves, axis=-1)
    is_weak = (linear > _LINEAR_UP_TO * np.abs(unknowns.to_si(fit.x)) / unit / 2) & ~unknowns.held
    # Along a valley of RC products all values move by factors: two steps of ln x reach exp(2 ln x) - 1.
    by_factors = np.array([p.logarithmic and np.isinf(p.upper) for p in unknowns.parameters])
    steps = 2 * min(linear[:, by_factors].max(initial=TINY), _LARGEST_LOGARITHM)
    factor = np.maximum(reach / (2 * linear + TINY), np.expm1(steps) / steps)
    return np.where(is_weak, factor, 1)


def _disturbed(dataset: Dataset, z: Real) -> Dataset:
    if dataset.disturbances is None or dataset.landing is None:
        return dataset
    changes = dataset.disturbances(dataset.frequency, dataset.s, dataset.landing)
    return replace(dataset, s=dataset.s + np.tensordot(z, changes, (0, 1)))


def _drift(fit: Fit, datasets: Sequence[Dataset], moves: Real) -> Real:
    """How far each value goes, beyond chance, when only the lower part of the band is fitted.

    The values of a circuit that is right do not depend on the band, so this is model-form uncertainty.
    """
    unknowns, drift = fit.objective.unknowns, np.zeros(fit.x.shape)
    count, top = len(fit.x), max(dataset.frequency[-1] for dataset in datasets)
    biases = max(_REFITTED_BIASES, _REFITTED_POINTS // max(len(dataset.frequency) for dataset in datasets))
    chosen = np.bincount(evenly(count, biases)) > 0
    parameters = [replace(p, start=fit.values[p.name]).at(chosen) for p in unknowns.parameters]
    for share in _LOWER_BANDS:
        lower = _below(datasets, share * top, chosen)
        if len({int(bias) for dataset in lower for bias in dataset.bias}) < chosen.sum():
            break
        again = refine(lower, parameters)
        unit = unknowns.unit(fit.x)[chosen]
        sigma = np.stack([np.broadcast_to(again.sigmas[p.name], len(unit)) for p in parameters], axis=-1) / unit
        by_bench = (_linear_moves(again, moves.shape[-1] - 1)[0] - moves[chosen])[..., :-1]
        change = again.x - fit.x[chosen]
        beyond = np.sqrt(np.maximum(change**2 - _BY_CHANCE**2 * (sigma**2 + (by_bench**2).sum(axis=-1)), 0))
        drift[chosen] = np.where(beyond > np.abs(drift[chosen]), np.sign(change) * beyond, drift[chosen])
    return np.where(unknowns.shared, drift[0], drift)


def _below(datasets: Sequence[Dataset], top: float, chosen: Mask) -> list[Dataset]:
    """At the chosen biases, numbered anew."""
    number, result = np.cumsum(chosen) - 1, []
    for dataset in datasets:
        rows, columns = np.flatnonzero(chosen[dataset.bias]), np.flatnonzero(dataset.frequency <= top)
        if len(rows) and len(columns) >= FEW_FREQUENCIES:
            lower = dataset.select(rows, columns)
            result.append(replace(lower, bias=number[lower.bias]))
    return result
