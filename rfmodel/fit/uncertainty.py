"""Standard errors from the data alone, by the sandwich estimator (White, 1980).

With r = model - data, J = dr/dθ and weights W, the fit ends where the score JᵀWr is zero. A small error dr
therefore moves it by dθ = -H⁻¹ JᵀW dr, where H = JᵀWJ. The covariance is H⁻¹ M H⁻¹, where M is that of the score.

This holds for any weights and for noise that varies over frequency. A smooth misfit counts as few points and as
the same at every bias; noise that all biases share, which comes from the dummies, does not average out either.

Everything is in the solver's units. A shift is how far a value moves with one standard deviation of an
independent cause, so that shifts L ``[bias, parameter, cause]`` have the covariance LLᵀ.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Index, Mask, Real
from rfmodel.fit.blocks import TINY, diagonal, isolated, solve_blocks
from rfmodel.fit.bounds import errors_within_bounds
from rfmodel.fit.problem import Unknowns
from rfmodel.fit.solver import Objective

_UNSEEN = 1e4
"""An error of this many scales means that the data say nothing at all."""
_ROUNDING = 1e-14  # of H's diagonal: a curvature below this is lost in double precision
_ENOUGH_FREQUENCIES = 30  # to estimate the noise that biases share


class ScoreMoments(NamedTuple):
    """Sums over each bias's data, ``[bias, parameter, parameter]``."""

    hessian: Real
    """H = JᵀWJ"""
    noise: Real
    """The part of M = JᵀW cov(r) WJ that comes from white noise."""
    misfit: Real
    """The part that comes from the circuit's smooth misfit."""
    scores: list[tuple[Index, Real]]
    """For each length of sweep, its biases and each frequency's term of JᵀWr, ``[bias, parameter, frequency]``."""


def linear_response(hessian: Real, score_change: Real, free: Mask, shared: Mask) -> Real:
    """dθ = -H⁻¹ JᵀW dr: how the fitted values follow a small change dr of the residuals, for each cause of one.

    ``hessian`` is each bias's H, and ``score_change`` its JᵀW dr, ``[bias, parameter, cause]`` as is the result.
    A change dS of the data is dr = -dS. Only what is ``free`` moves, and what is ``shared`` moves alike at all biases.
    """
    return -solve_blocks(_regularised(hessian, free), score_change * free[..., None], shared & free[0])


def sandwich_covariance(inverse_hessian: Real, score_covariance: Real) -> Real:
    """H⁻¹ M H⁻¹ (White, 1980)."""
    return inverse_hessian @ score_covariance @ inverse_hessian


def curvature_errors(unknowns: Unknowns, hessian: Real) -> Real:
    """√diag(H⁻¹), ``[bias, parameter]``, from H over the free columns. It trusts the weights and ignores bounds."""
    columns, errors = unknowns.free_columns, np.zeros(unknowns.held.shape)
    covariance = np.linalg.inv(_regularised(hessian, ~unknowns.held[:, columns]))
    errors[:, columns] = np.sqrt(np.abs(diagonal(covariance)))
    return np.where(unknowns.held, _UNSEEN, errors)


def standard_errors(objective: Objective, x: Real) -> tuple[Real, Real, Real]:
    """The errors ``[bias, parameter]``, the shifts with the causes that all biases share, and each bias's covariance.

    A held value keeps the error that it came with.
    """
    unknowns = objective.unknowns
    stated, held_shifts = _held_errors(unknowns, x)
    columns = np.flatnonzero((~unknowns.held | held_shifts.any(axis=-1)).any(axis=0))
    whole = np.zeros((*x.shape, x.shape[1]))
    if not len(columns):
        return stated, held_shifts, whole
    free, shared = ~unknowns.held[:, columns], unknowns.shared[columns]
    covariance, column_shifts = _covariance(score_moments(objective, x, columns), held_shifts[:, columns], free, shared)

    room = np.where(free, (x - unknowns.lower)[:, columns], np.inf)
    fitted = errors_within_bounds(covariance, room)
    fitted = np.where(shared, fitted.min(axis=0), fitted)  # a bound at any one bias limits a shared value
    fitted = np.where(fitted > _UNSEEN / 10, np.inf, fitted)  # little but the vague prior limits these

    errors, shifts = stated.copy(), np.zeros((*x.shape, column_shifts.shape[-1]))
    errors[:, columns] = np.where(free, fitted, stated[:, columns])
    shifts[:, columns] = column_shifts
    whole[:, columns[:, None], columns] = covariance
    return errors, shifts, whole


def _covariance(moments: ScoreMoments, held_shifts: Real, free: Mask, shared: Mask) -> tuple[Real, Real]:
    """Each bias's covariance, H⁻¹ M H⁻¹ + LLᵀ, and the shifts L.

    The first term is that of a bias's own values with all others known. L adds the errors of held and shared values.
    """
    moments = moments._replace(noise=moments.noise + _vague_prior(moments.hessian))
    hessian = _regularised(moments.hessian, free)
    local, tied = free & ~shared, shared & free[0]
    local_inverse = np.linalg.inv(isolated(hessian, local)) * local[..., None]

    # An error dp of the held values changes the residuals by J dp, and so the score by H dp.
    shifts = held_shifts + linear_response(moments.hessian, moments.hessian @ held_shifts, free, shared)
    if tied.any():
        shifts = np.concatenate([shifts, _shared_shifts(moments, hessian, local_inverse, tied)], axis=-1)
    return sandwich_covariance(local_inverse, moments.noise + moments.misfit) + shifts @ shifts.mT, shifts


def _shared_shifts(moments: ScoreMoments, hessian: Real, local_inverse: Real, tied: Mask) -> Real:
    """The shifts that come from the errors of the free shared values, which ``tied`` marks.

    T = dθ/dθ_shared says how a bias's values move when its own are fitted again. The shared values alone then have
    the Hessian Hₛ = Σ TᵀHT (a Schur complement) and the score covariance Mₛ = Σ TᵀMT, and L = T Hₛ⁻¹ √Mₛ.
    """
    biases = len(hessian)
    sensitivity = (np.eye(len(tied)) - local_inverse @ hessian)[..., tied]
    inverse_hessian = np.linalg.inv((sensitivity.mT @ hessian @ sensitivity).sum(axis=0))
    # The same misfit at N biases has N² times the variance of one, where independent noise has N times.
    score_covariance = (sensitivity.mT @ (moments.noise + biases * moments.misfit) @ sensitivity).sum(axis=0)
    for bias, scores in moments.scores:
        score_covariance += _covariance_between_biases(sensitivity[bias].mT @ scores)
    return sensitivity @ inverse_hessian @ _square_root(score_covariance)


def _covariance_between_biases(scores: Real) -> Real:
    """Σ gᵢgⱼᵀ over different biases i, j at one frequency: (Σg)(Σg)ᵀ - Σggᵀ. Each frequency is a cluster."""
    return scores.sum(axis=0) @ scores.sum(axis=0).T - (scores @ scores.mT).sum(axis=0)


def _vague_prior(hessian: Real) -> Real:
    """An addition to H that keeps it regular, and shows up as a huge error where the data say nothing."""
    return (_UNSEEN**-2 + _ROUNDING * diagonal(hessian))[..., None] * np.eye(hessian.shape[-1])


def _regularised(hessian: Real, free: Mask) -> Real:
    return isolated(hessian + _vague_prior(hessian), free)


def _square_root(covariance: Real) -> Real:
    """L with LLᵀ = covariance, from the eigenvectors of the correlation matrix, whose entries are of one size."""
    sigma = np.sqrt(np.abs(np.diag(covariance)))[:, None] + TINY
    variances, directions = np.linalg.eigh(covariance / sigma / sigma.T)
    return sigma * directions * np.sqrt(np.abs(variances))


def _held_errors(unknowns: Unknowns, x: Real) -> tuple[Real, Real]:
    """The held values' stated errors, and the same as shifts: the common causes, then each one's own rest."""
    parameters, per_unit = unknowns.parameters, unknowns.held / unknowns.unit(x)
    sigmas = np.stack([np.broadcast_to(p.sigma, len(x)) for p in parameters], axis=-1)
    stated = np.where(unknowns.held, sigmas, 0) * per_unit

    causes = max((p.shifts.shape[-1] for p in parameters if p.shifts is not None), default=0)
    common = np.zeros((*x.shape, causes))
    for column, p in enumerate(parameters):
        if p.shifts is not None:
            common[:, column, : p.shifts.shape[-1]] = p.shifts * per_unit[:, column, None]

    # A value that an earlier step left wide open still moves the others by no more than its own scale.
    variance = np.where(np.isfinite(stated), np.minimum(stated, 1), 0) ** 2
    common_variance = (common**2).sum(axis=-1)
    common *= np.sqrt(np.minimum(variance / (common_variance + TINY), 1))[..., None]
    rest = np.sqrt(np.maximum(variance - common_variance, 0))
    independent = (rest[..., None] * np.eye(len(parameters)))[..., rest.any(axis=0)]
    return stated, np.concatenate([common, independent], axis=-1)


def score_moments(objective: Objective, x: Real, columns: Index) -> ScoreMoments:
    """H and M at ``x``, over these parameters. Each point's squared residual stands in for its variance."""
    unknowns, size = objective.unknowns, len(columns)
    names = unknowns.names(columns)
    values, unit = unknowns.to_si(x), unknowns.unit(x)[:, columns]
    hessian, noise, misfit = np.zeros((3, len(x), size, size))
    scores: dict[int, list[tuple[Index, Real]]] = defaultdict(list)
    fitted_per_bias = (~unknowns.held * np.where(unknowns.shared, 1 / len(x), 1)).sum(axis=1)
    for weighted in (data for data in objective.data if not data.dataset.tolerance):
        dataset, left = weighted.dataset, weighted.residuals
        count = len(dataset.bias)
        # n / (n - k): a fit of k values to n real numbers absorbs some of their noise.
        points = 2 * left.count.ravel() * left.level[0].size
        freedom_factor = points / np.maximum(points - fitted_per_bias[dataset.bias], 1)
        noise_share = left.noise / (left.noise + left.misfit)
        for part in dataset.slices(count):
            rows, bias = np.arange(count)[part], dataset.bias[part]
            linear = dataset.linearised(rows, unknowns.by_name(values[bias]), names, weighted.weight[rows])
            slopes, residual = linear[:, :-1], weighted.measured_residual(rows, linear[:, -1])
            white = residual * np.sqrt(noise_share[rows] * freedom_factor[rows, None, None])[..., None]
            smooth = (left.misfit * left.correlated_points)[rows][..., None] * weighted.measured_weight[rows] ** 2

            # Real and imaginary parts are points of their own, each with half of the variance.
            jacobian = np.ascontiguousarray(slopes).view(float).reshape(len(rows), size, -1)
            hessian[bias] += jacobian @ jacobian.mT
            for total, squares in ((noise, white.real**2 + white.imag**2), (misfit, smooth)):
                variance = np.repeat(weighted.around_nodes(squares).reshape(len(rows), 1, -1), 2, axis=-1) / 2
                total[bias] += jacobian * variance @ jacobian.mT

            frequencies = white.shape[-1]
            if unknowns.tied and len(x) > 1 and frequencies >= _ENOUGH_FREQUENCIES:
                terms = np.einsum("mpijf,mijf->mpf", weighted.at_measured(slopes), white.conj()).real
                scores[frequencies].append((bias, terms * unit[bias, :, None]))
    by_grid = [
        (np.concatenate([b for b, _ in terms]), np.concatenate([s for _, s in terms])) for terms in scores.values()
    ]
    units = unit[:, :, None] * unit[:, None, :]
    return ScoreMoments(hessian * units, noise * units, misfit * units, by_grid)
