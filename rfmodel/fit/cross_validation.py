"""How well a fitted circuit predicts frequencies that it was not fitted to.

A circuit's misfit is smooth, so a single point is always predicted by its neighbours. Whole stretches of the band are
therefore left out in turn (blocked cross-validation). No fit is repeated: without the stretch b the values move by one
Gauss-Newton step, and its residuals follow:

    dθ = (H - H_b)⁻¹ g_b        r_b → r_b + J_b dθ        where H_b = J_bᵀW J_b and g_b = J_bᵀW r_b
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.fit.blocks import TINY, diagonal, isolated, solve_blocks
from rfmodel.fit.condensing import Weighted
from rfmodel.fit.problem import Dataset, Parameter, Unknowns, count_biases
from rfmodel.fit.residuals import FEW_FREQUENCIES, Residuals
from rfmodel.fit.search import thinned
from rfmodel.fit.uncertainty import standard_errors

_STRETCHES = 8
_RIDGE = 1e-3
"""Straying by a value's scale costs this share of the misfit, so that a step stays where the circuit is linear."""


class CrossValidation(NamedTuple):
    excess: list[Real]
    """For each dataset ``[measurement, port, port]``: what leaving out adds to a trace's relative mean square error."""
    sigmas: Mapping[str, Real]
    """The standard errors, by name and in SI."""
    cost: float
    """Of the fit, as `search` counts it."""


def cross_validate(datasets: Sequence[Dataset], parameters: Sequence[Parameter]) -> CrossValidation:
    """The parameters' starts are a minimum that `search` has found."""
    unknowns = Unknowns.of(parameters, count_biases(datasets))
    x, (biases, size) = unknowns.start, unknowns.start.shape
    names, values, unit = unknowns.names(np.arange(size)), unknowns.to_si(x), unknowns.unit(x)
    objective = thinned(datasets, unknowns)
    whole = objective.prior(x, np.arange(biases), np.arange(size))
    stretches = np.zeros((_STRETCHES, *whole.shape))
    linearised = []
    for weighted in objective.data:
        dataset, rows = weighted.dataset, np.arange(len(weighted.dataset.bias))
        linear = dataset.linearised(rows, unknowns.by_name(values[dataset.bias]), names, weighted.weight)
        linear[:, :-1] *= unit[dataset.bias, :, None, None, None]
        by_frequency = np.moveaxis(linear, -1, 0).reshape(linear.shape[-1], len(rows), size + 1, -1)
        grams = (by_frequency.conj() @ by_frequency.mT).real
        whole[dataset.bias] += grams.sum(axis=0)
        stretches[:, dataset.bias] += np.tensordot(_left_out(len(dataset.frequency)), grams, 1)
        linearised.append(linear)

    free = ~unknowns.held & (x > unknowns.lower) & (x < unknowns.upper)
    hessian = (whole - stretches)[..., :-1, :-1]
    ridge = _RIDGE * whole[:, -1, -1, None] + 1e-12 * (1 + diagonal(hessian))
    hessian = isolated(hessian + ridge[..., None] * np.eye(size), free)
    steps = solve_blocks(hessian, stretches[..., :-1, -1:] * free[..., None], unknowns.shared)[..., 0]

    excess, refitted = [], []
    for weighted, linear in zip(objective.data, linearised, strict=True):
        dataset, residual = weighted.dataset, linear[:, -1]
        step = np.tensordot(_left_out(len(dataset.frequency)).T, steps[:, dataset.bias], 1)
        predicted = residual + np.einsum("fmp,mpijf->mijf", step, linear[:, :-1])
        rise = (np.abs(predicted) ** 2 - np.abs(residual) ** 2).sum(axis=-1)
        excess.append(np.maximum(rise, 0) / ((weighted.weight**2).sum(axis=-1) * weighted.residuals.level))
        used = weighted.weight[:, 0, 0] > 0
        left = Residuals.of(dataset, residual / (weighted.weight + TINY), used)
        refitted.append(Weighted(dataset, weighted.weight, left, weighted.weight))
    sigmas = standard_errors(replace(objective, data=refitted), x)[0] * unit
    return CrossValidation(excess, unknowns.as_results(sigmas), float(whole[:, -1, -1].sum()))


def _left_out(frequencies: int) -> Mask:
    """``[stretch, frequency]``. The two ends always stay, since a card is not used beyond its band."""
    stretch = np.full(frequencies, -1)
    if frequencies >= FEW_FREQUENCIES:
        stretch[1:-1] = np.arange(frequencies - 2) * _STRETCHES // (frequencies - 2)
    return stretch == np.arange(_STRETCHES)[:, None]
