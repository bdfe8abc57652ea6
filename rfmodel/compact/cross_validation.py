"""The card that the other sizes would give at each size, without a further fit."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rfmodel.arrays import Mask
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.fitting import Fit, Outcome
from rfmodel.compact.scaling import Layout, Ranges
from rfmodel.compact.survey import measured_roles

_FEWEST_SIZES = 3


def left_out_values(fit: Fit, outcomes: Sequence[Outcome]) -> dict[Layout, dict[str, float]]:
    """The parameters at each size after one Newton step to the minimum without that size, in each of these stages.

    Only sizes within the ranges of the others count, if there are any. Leaving out an end would test an extrapolation,
    which no size within the card's ranges needs.
    """
    unknowns = fit.unknowns
    sizes = unknowns.sizes
    if len(sizes) < _FEWEST_SIZES:
        return {}
    inner = [size for size in sizes if _is_bracketed(size, sizes)] or sizes
    shifts = {size: unknowns.card_shifts(fit.x, size) for size in inner}
    held = _measured_only_at(fit)
    for outcome in outcomes:
        normal = outcome.normal()
        for size in inner:
            specimens = [specimen for specimen in normal.blocks if specimen.size == size]
            if specimens:
                step = unknowns.basis(size)[:, outcome.free] @ normal.without(specimens, held[size])[0]
                # Parameters that trade against each other move far, and cancel only to first order. So take the least
                # step that has the same effect on this size's curves.
                hessian = sum(normal.blocks[specimen].hessian for specimen in specimens)
                shifts[size] += np.linalg.solve(hessian + np.eye(len(step)), hessian @ step)
    return {size: unknowns.values(np.clip(shifts[size], *unknowns.shift_limits), size) for size in inner}


def _measured_only_at(fit: Fit) -> dict[Layout, Mask]:
    """The coefficients of the roles that no other size speaks to, such as the body effect.

    They stay, since it is the scaling that is tested: at any other size, the card does know these effects.
    """
    by_size: dict[Layout, list[Experiment]] = {}
    for experiment in dict.fromkeys(fit.samples.values()):
        by_size.setdefault(experiment.structure.size, []).append(experiment)
    roles = {size: measured_roles(experiments) for size, experiments in by_size.items()}
    counts = Counter(role for at_size in roles.values() for role in at_size)
    return {size: fit.unknowns.of_roles([r for r in at_size if counts[r] == 1]) for size, at_size in roles.items()}


def _is_bracketed(size: Layout, sizes: Sequence[Layout]) -> bool:
    ranges = Ranges.of([other for other in sizes if other != size])
    return all(least <= value <= most for least, value, most in zip(ranges.least, size, ranges.most, strict=True))
