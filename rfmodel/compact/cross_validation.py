"""The card that the other sizes would give at each size, without a further fit."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import Mask
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.fitting import Fit, Outcome
from rfmodel.compact.presets import CHANNEL_ROLES
from rfmodel.compact.scaling import Layout
from rfmodel.compact.survey import measured_roles

_FEWEST_SIZES = 3
_RELUCTANCE = 30.0  # to move a parameter for nothing, in units of its prior
_NEARLY_BETWEEN = 0.05  # in ln of a dimension


def left_out_values(fit: Fit, outcomes: Sequence[Outcome]) -> dict[Layout, dict[str, float]]:
    """The parameters at each size after one Newton step to the minimum without that size, in each of these stages.

    Only sizes that lie between the others count, if there are any. Leaving out a corner would test an extrapolation,
    which no size between the measured ones needs.
    """
    unknowns = fit.unknowns
    sizes = unknowns.sizes
    if len(sizes) < _FEWEST_SIZES:
        return {}
    inner = [size for size in sizes if lies_between(size, sizes)] or sizes
    shifts = {size: unknowns.card_shifts(fit.x, size) for size in inner}
    held = _held(fit)
    for outcome in outcomes:
        normal = outcome.normal()
        for size in inner:
            specimens = [specimen for specimen in normal.blocks if specimen.size == size]
            if specimens:
                step = unknowns.basis(size)[:, outcome.free] @ normal.without(specimens, held.get(size))[0]
                # Parameters that trade against each other move far, and cancel only to first order. So take the least
                # step that has the same effect on this size's curves.
                hessian = sum(normal.blocks[specimen].hessian for specimen in specimens)
                shifts[size] += np.linalg.solve(hessian + _RELUCTANCE * np.eye(len(step)), hessian @ step)
    return {size: unknowns.values(np.clip(shifts[size], *unknowns.shift_limits), size) for size in inner}


def _held(fit: Fit) -> dict[Layout, Mask | None]:
    """The coefficients that stay when a size is left out.

    One size alone may show an effect, such as that of temperature, which the card then knows at every size. Without
    that size only the scaling is fitted anew.
    """
    by_size: dict[Layout, list[Experiment]] = {}
    for experiment in dict.fromkeys(fit.samples.values()):
        by_size.setdefault(experiment.structure.size, []).append(experiment)
    roles = {size: measured_roles(experiments) for size, experiments in by_size.items()}
    counts = Counter(role for at_size in roles.values() for role in at_size if role in CHANNEL_ROLES)
    shape = fit.unknowns.is_constant & ~fit.unknowns.of_roles(("threshold", "network", "wiring"))
    return {size: shape if any(counts[role] == 1 for role in at_size) else None for size, at_size in roles.items()}


def lies_between(size: Layout, sizes: Sequence[Layout]) -> bool:
    """Whether it is a weighted mean of the others, in the logarithms of its dimensions."""
    from scipy.optimize import nnls

    offsets = np.log([other for other in sizes if other != size]) - np.log(size)
    sums_to_one = np.full(len(offsets), 100.0)
    return bool(nnls(np.vstack([offsets.T, sums_to_one]), np.array([0, 0, 0, 100.0]))[1] < _NEARLY_BETWEEN)
