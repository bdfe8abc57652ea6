"""What is left after a fit, split into analyser noise and the circuit's own smooth misfit, and the weights that follow.

Noise averages out over frequency and misfit does not. Where noise rules, traces weigh by their noise, which is
the most precise; where misfit rules, they weigh so that the fit error itself is least.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Complex, Index, Mask, Real, median
from rfmodel.fit.glitches import find_glitches
from rfmodel.fit.problem import Dataset

FEW_FREQUENCIES = 8
"""With fewer, a measurement's own residuals cannot tell how good it is."""

_SHAPES_PER_TRACE = 2  # a smooth misfit counts as this many independent points
_FIRST_GUESS = 0.003  # the relative misfit assumed before any fit
_NUMERICAL_FLOOR = 1e-8


@dataclass(frozen=True, eq=False)
class Residuals:
    """Mean squares for each trace ``[measurement, port, port]`` of one dataset."""

    used: Mask
    """``[measurement, frequency]``"""
    level: Real
    noise: Real
    misfit: Real

    @classmethod
    def guessed(cls, dataset: Dataset, used: Mask) -> "Residuals":
        level = _mean_product(traces := by_trace(dataset.s), traces, used)
        level = np.maximum(level, 1e-6 * level.max(axis=(1, 2), keepdims=True) + _NUMERICAL_FLOOR**2)
        return cls(used, level, np.zeros_like(level), _FIRST_GUESS**2 * level)

    @classmethod
    def of(cls, dataset: Dataset, residual: Complex, used: Mask) -> "Residuals":
        total = _mean_product(residual, residual, used)
        count = used.sum(axis=-1)[:, None, None]
        # White noise leaves neighbours uncorrelated, up to the scatter that is subtracted here.
        neighbours = _mean_product(residual[..., 1:], residual[..., :-1], used[:, 1:] & used[:, :-1])
        misfit = np.clip(neighbours - 3 * np.maximum(total - neighbours, 0) / np.sqrt(2 * count), 0, total)
        return cls(used, cls.guessed(dataset, used).level, total - misfit + _NUMERICAL_FLOOR**2, misfit)

    def select(self, rows: Index) -> "Residuals":
        return Residuals(self.used[rows], self.level[rows], self.noise[rows], self.misfit[rows])

    @property
    def count(self) -> Real:
        return self.used.sum(axis=-1)[:, None, None]

    @property
    def correlated_points(self) -> Real:
        """How many neighbouring frequencies repeat one misfit."""
        return np.maximum(self.count / _SHAPES_PER_TRACE, 1)


def first_residuals(datasets: Sequence[Dataset]) -> list[Residuals]:
    """What is assumed before any fit: the same small misfit everywhere, and the glitches that the data alone show."""
    return [Residuals.guessed(d, ~find_glitches(by_trace(d.s), d.level) | bool(d.tolerance)) for d in datasets]


def by_trace(s: Complex) -> Complex:
    """With frequency as the last axis."""
    return s.transpose(0, 2, 3, 1)


def _mean_product(first: Complex, second: Complex, used: Mask) -> Real:
    total = np.vecdot(first, second if used.all() else second * used[:, None, None]).real
    return total / np.maximum(used.sum(axis=-1), 1)[:, None, None]


def pooled(residuals: Sequence[Residuals]) -> list[Residuals]:
    """Measurements at few frequencies fit almost exactly, so they take the level of error of the others."""
    broad = [r for r in residuals if r.used.shape[1] >= FEW_FREQUENCIES]
    relative = np.concatenate([np.sqrt((r.noise + r.misfit) / r.level).ravel() for r in broad or residuals])
    floor = median(relative) if broad else max(median(relative), _FIRST_GUESS)
    return [
        r if r in broad else Residuals(r.used, r.level, np.zeros_like(r.noise), floor**2 * r.level) for r in residuals
    ]


def weights(datasets: Sequence[Dataset], residuals: Sequence[Residuals]) -> list[Real]:
    """``[measurement, port, port, frequency]``, scaled so that the cost counts the independent points."""
    measured = [r for dataset, r in zip(datasets, residuals, strict=True) if dataset.tolerance is None]
    typical = np.mean(np.concatenate([np.sqrt(r.misfit / r.level).ravel() for r in measured]))
    result = []
    for dataset, r in zip(datasets, residuals, strict=True):
        if dataset.tolerance:
            result.append(np.full(by_trace(dataset.s).shape, 1 / dataset.tolerance))
            continue
        relative = np.maximum(np.sqrt(r.misfit / r.level), typical / 3)  # no trace may take over by fitting well
        variance = r.noise + typical * relative * r.level
        repeats = (r.noise / variance).sum() + (r.misfit / variance * r.correlated_points).sum()
        repeats /= ((r.noise + r.misfit) / variance).sum()
        emphasis = r.used * (1.0 if dataset.emphasis is None else dataset.emphasis / dataset.emphasis.mean())
        result.append(
            np.sqrt(emphasis)[:, None, None] * np.sqrt(2 * dataset.importance / (repeats * variance))[..., None]
        )
    return result
