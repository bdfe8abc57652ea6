"""Bounded Levenberg-Marquardt (Marquardt, 1963) for many problems in step.

The cost is rᵀWr plus the priors, where r = model - data. With J = dr/dθ, H = JᵀWJ and g = JᵀWr, a step solves

    (H + λD) dθ = -g

and the damping λ falls or rises as the cost gains what the linear model promised, or does not.

Arrays are ``[problem, member, ...]``. The members of a problem are biases, tied by the shared parameters, which
are eliminated by blocks: the work grows in proportion to the number of biases.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Index, Mask, Real
from rfmodel.fit.blocks import TINY, diagonal, isolated, solve_blocks
from rfmodel.fit.condensing import Weighted, squared_norms
from rfmodel.fit.problem import Unknowns

# The shortfall is the share of a promised gain that a step misses: one minus the usual gain ratio.
_POOR_SHORTFALL, _GOOD_SHORTFALL = 0.75, 0.3
_DAMPING_UP, _DAMPING_DOWN = 4.0, 0.1
_LEAST_DAMPING, _MOST_DAMPING = 1e-13, 1e8
_STUCK_DAMPING = 1e6  # steps are a millionth of Gauss-Newton's, so the problem is given up
_LIGHT_DAMPING = 10  # times the first: up to here, a small step means a minimum and not a short leash
_WORTH_TRYING = 30  # a step that promises this many times less than the tolerance is not evaluated
_LEAST_CURVATURE = 1e-30  # keeps D regular where the fit is exact and a parameter does nothing
_PATIENCE, _PATIENCE_AT_ONE_BIAS = 5, 12  # steps of a race. One bias has longer valleys, and its steps cost less
_HORIZON = 4  # times the patience
_WORTH_RACING = 0.01  # a share of the cost
_BOUND_PASSES = 4  # a step is clipped after each, so it is within the bounds even if more were needed


@dataclass(frozen=True, eq=False)
class Objective:
    """The cost to minimise: the weighted data, and the unknowns with their priors."""

    data: Sequence[Weighted]
    unknowns: Unknowns

    @cached_property
    def floor(self) -> Real:
        """For each bias, the part of its cost that no step can change."""
        floor = np.zeros(len(self.unknowns.start))
        for weighted in self.data:
            if weighted.leftover is not None:
                floor[weighted.dataset.bias] += squared_norms(weighted.leftover)
        return floor

    def quadratic(self, x: Real, bias: Index, columns: Index) -> Real:
        """The Gram matrix [J r]ᵀW[J r] = [[H, g], [gᵀ, cost]] for each row of ``x``, priors included.

        J has only these columns.
        """
        unknowns, size = self.unknowns, len(columns)
        names = unknowns.names(columns)
        values = unknowns.to_si(x)
        gram = np.zeros((len(x), size + 1, size + 1))
        for weighted in self.data:
            dataset = weighted.dataset
            row_of = np.full(len(unknowns.start), -1)
            row_of[dataset.bias] = np.arange(len(dataset.bias))
            present = np.flatnonzero(row_of[bias] >= 0)
            for part in dataset.slices(len(present)):
                members = present[part]
                rows = row_of[bias[members]]
                linear = dataset.linearised(rows, unknowns.by_name(values[members]), names, weighted.weight[rows])
                flat = linear.view(float).reshape(len(rows), size + 1, -1)  # real and imaginary parts side by side
                gram[members] += flat @ flat.mT
        unit = np.concatenate([unknowns.unit(x)[:, columns], np.ones((len(x), 1))], axis=1)
        gram *= unit[:, :, None] * unit[:, None, :]
        gram[:, size, size] += self.floor[bias]
        return gram + self.prior(x, bias, columns)

    def costs(self, starts: Real) -> Real:
        """``[start, bias]``, without the work of any derivative."""
        count, biases, size = starts.shape
        x, bias = starts.reshape(-1, size), np.tile(np.arange(biases), count)
        data = self.quadratic(x, bias, np.arange(0))[:, -1, -1]
        free = self.unknowns.free_columns
        prior = (self.unknowns.prior_weight[bias] * (x - self.unknowns.prior_mean[bias]) ** 2)[:, free].sum(axis=1)
        return (data + prior).reshape(count, biases)

    def prior(self, x: Real, bias: Index, columns: Index) -> Real:
        """The priors' part of `quadratic`, for the cost Σ weight (x - mean)²."""
        weight = self.unknowns.prior_weight[bias][:, columns]
        offset = (x - self.unknowns.prior_mean[bias])[:, columns]
        gram = np.zeros((len(x), len(columns) + 1, len(columns) + 1))
        np.einsum("nii->ni", gram)[:, :-1] = weight
        gram[:, :-1, -1] = weight * offset
        gram[:, -1, -1] = (weight * offset**2).sum(axis=1)
        return gram

    def with_shared_held(self, x: Real) -> "Objective":
        return replace(self, unknowns=replace(self.unknowns, start=x, held=self.unknowns.held | self.unknowns.shared))


class Minimum(NamedTuple):
    """Arrays are ``[start, bias, ...]``."""

    x: Real
    gram: Real
    """`Objective.quadratic` there, over the free columns."""
    first_cost: Real
    converged: bool

    @property
    def cost(self) -> Real:
        return self.gram[..., -1, -1]


def minimise(
    objective: Objective,
    starts: Real,
    tolerance: float,
    steps: int,
    damping: float = 1e-4,
    biases: Index | None = None,
    first_gram: Real | None = None,
    goal: float | None = None,
) -> Minimum:
    """From each start, which holds all biases or these. A problem is done when a step gains under ``tolerance``.

    With a ``goal`` the starts race: one is given up when its cost has no prospect of reaching that, or the leader's.
    """
    unknowns = objective.unknowns
    columns = unknowns.free_columns
    shared = unknowns.shared[columns]
    members = starts.shape[1] if shared.any() else 1  # with nothing shared, each bias is a problem of its own
    x = starts.reshape(-1, members, starts.shape[-1]).copy()
    bias = np.tile(np.arange(starts.shape[1]) if biases is None else biases, len(starts)).reshape(-1, members)
    lower, upper = unknowns.lower[columns], unknowns.upper[columns]

    def quadratic(at: Real, problems: Index) -> Real:
        gram = objective.quadratic(at.reshape(-1, at.shape[-1]), bias[problems].ravel(), columns)
        return gram.reshape(len(problems), members, *gram.shape[1:])

    active = np.arange(len(x))
    gram = quadratic(x, active) if first_gram is None else first_gram.reshape(*bias.shape, *first_gram.shape[-2:])
    first_cost = gram[..., -1, -1].reshape(starts.shape[:2]).copy()
    local_damping, shared_damping = np.full(bias.shape, damping), np.full(len(x), damping)
    stalled, history = False, []
    patience = _PATIENCE if starts.shape[1] > 1 else _PATIENCE_AT_ONE_BIAS
    for _ in range(steps if len(columns) else 0):
        now, here = gram[active], x[active][..., columns]
        hessian, gradient, cost = now[..., :-1, :-1], now[..., :-1, -1], now[..., -1, -1]
        factor = np.where(shared, shared_damping[active, None, None], local_damping[active, :, None])
        # D is Marquardt's diag(H) plus the cost, which keeps a weak parameter from leaping many scales.
        stiffness = factor * (diagonal(hessian) + cost[..., None] + _LEAST_CURVATURE)
        held = unknowns.held[bias[active]][..., columns]
        step = _bounded_step(hessian, gradient, stiffness, lower - here, upper - here, held, shared)
        promised = _promised_gain(hessian, gradient, step)
        lightly_damped = factor.min(axis=(1, 2)) <= _LIGHT_DAMPING * damping
        promising = np.abs(promised.sum(axis=1)) > tolerance / _WORTH_TRYING * cost.sum(axis=1)
        worthwhile = promising | ~lightly_damped
        active, here, cost, factor, step, promised, lightly_damped = (
            array[worthwhile] for array in (active, here, cost, factor, step, promised, lightly_damped)
        )
        if not len(active):
            break

        trial = x[active]
        trial[..., columns] = np.clip(here + step, lower, upper)
        after = quadratic(trial, active)
        gained = np.nan_to_num(cost - after[..., -1, -1], nan=-np.inf)
        total_gain, total_promise = gained.sum(axis=1), promised.sum(axis=1)
        better = total_gain > 0
        x[active[better]], gram[active[better]] = trial[better], after[better]

        # Only the biases that broke their promise slow down, so that one hard bias does not stall the rest.
        fair_share = np.maximum(promised, np.abs(total_promise)[:, None] / members)
        shortfall = (promised - gained) / (fair_share + TINY)
        total_shortfall = 1 - total_gain / (np.abs(total_promise) + TINY)
        local_damping[active] = _adapted(local_damping[active], shortfall, better[:, None])
        shared_damping[active] = _adapted(shared_damping[active], total_shortfall, better)

        small = np.maximum(np.abs(total_promise), total_gain) <= tolerance * cost.sum(axis=1)
        done = small & (better | (total_promise >= 0)) & lightly_damped
        moving = factor.max(axis=(1, 2), where=shared | (members == 1), initial=0) < _STUCK_DAMPING
        stalled = stalled or not moving.all() or factor.max() > 1
        active = active[~done & moving]
        if goal is not None:
            history.append(gram[..., -1, -1].reshape(starts.shape[:2]).sum(axis=1))
            active = active[_has_prospect(history, goal, patience)[active * len(starts) // len(x)]]
        if not len(active):
            break
    gram = gram.reshape(*starts.shape[:2], *gram.shape[2:])
    return Minimum(x.reshape(starts.shape), gram, first_cost, converged=not (stalled or len(active)))


def _has_prospect(history: Sequence[Real], goal: float, patience: int) -> Mask:
    """For each start: whether its cost would win if it went on falling as in the last ``patience`` steps.

    ``history`` has the costs after each step. Of many starts only the leading ones go on, half as many each time.
    """
    cost = np.nan_to_num(history[-1], nan=np.inf)
    if len(history) <= patience:
        return np.isfinite(cost)
    hoped = cost * (cost / (history[-1 - patience] + TINY)) ** _HORIZON
    rank, halvings = cost.argsort(kind="stable").argsort(), len(history) // (2 * patience)
    return (hoped < min(goal, cost.min()) * (1 - _WORTH_RACING)) & (rank < max(len(cost) // 2**halvings, 2))


def _promised_gain(hessian: Real, gradient: Real, step: Real) -> Real:
    """The fall in cost if the model were linear: -(2 gᵀdθ + dθᵀH dθ)."""
    return -(step * (2 * gradient + (hessian @ step[..., None])[..., 0])).sum(axis=-1)


def _adapted(damping: Real, shortfall: Real, accepted: Mask) -> Real:
    """More damping after a poor step, less after a good one, and twice as much again after one that was refused."""
    poor, good = shortfall > _POOR_SHORTFALL, accepted & (shortfall < _GOOD_SHORTFALL)
    change = np.select([poor, good], [_DAMPING_UP, _DAMPING_DOWN], 1.0)
    change = np.where(accepted, change, 2 * change)
    return np.clip(damping * change, _LEAST_DAMPING, _MOST_DAMPING)


def _bounded_step(
    hessian: Real, gradient: Real, stiffness: Real, down: Real, up: Real, held: Mask, shared: Mask
) -> Real:
    """The damped step within ``down`` and ``up``. What would cross a bound stops there, and the rest adjust."""
    damped = hessian + stiffness[..., None] * np.eye(len(shared))
    slope = np.where(shared, gradient.sum(axis=1, keepdims=True), gradient)
    pinned = held | ((down >= 0) & (slope > 0)) | ((up <= 0) & (slope < 0))
    step = np.zeros_like(gradient)
    again = np.arange(len(step))
    for _ in range(_BOUND_PASSES):
        forced, free = step[again] * pinned[again], ~pinned[again]
        free_gradient = (gradient[again] + (damped[again] @ forced[..., None])[..., 0]) * free
        wanted = forced - solve_blocks(isolated(damped[again], free), free_gradient[..., None], shared)[..., 0]
        step[again] = np.clip(wanted, down[again], up[again]) * ~held[again]
        crossing = (step[again] != wanted) & free
        pinned[again] |= crossing
        again = again[crossing.any(axis=(1, 2))]
        if not len(again):
            break
    return step
