"""The size of each parameter: its declared range, and the change in it that the data would notice."""

from collections.abc import Iterator
from math import asinh, inf, isfinite, sinh

import numpy as np

from rfmodel.compact.own.misfit import Misfit, Values
from rfmodel.simulators.osdi.instance import Instance
from rfmodel.simulators.osdi.module import Refused

_UNLIMITED, _NEGLIGIBLE = 1e40, 1e-40
_HALVINGS = 45
_NOTICED, _UNNOTICED = 0.2, 1e-6  # changes of the residuals' norm
_NEAR, _FAR = np.array([0.01, 0.1, 1, 10]), 10.0 ** np.arange(2, 13, 2)  # times the value
_DECADES = 10.0 ** np.arange(-30, 5, 2)


def declared_range(instance: Instance, name: str, value: float) -> tuple[float, float]:
    """The least and the greatest that the model accepts around ``value``. OSDI does not list them, so this bisects."""
    return _limit(instance, name, value, -_UNLIMITED), _limit(instance, name, value, _UNLIMITED)


def _limit(instance: Instance, name: str, accepted: float, far: float) -> float:
    def accepts(value: float) -> bool:
        try:
            instance.changed({name: value})
        except Refused:
            return False
        return True

    if accepts(far):
        return inf if far > 0 else -inf
    inside, outside = asinh(accepted / _NEGLIGIBLE), asinh(far / _NEGLIGIBLE)  # a scale that spans all decades
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        if accepts(_NEGLIGIBLE * sinh(middle)):
            inside, accepted = middle, _NEGLIGIBLE * sinh(middle)
        else:
            outside = middle
    return 0.0 if abs(accepted) < _NEGLIGIBLE else accepted


def scale_of(misfit: Misfit, values: Values, name: str, low: float, high: float) -> float:
    """The step that changes the residuals by a fifth, or by half of the most that it can. Zero if none changes them.

    A value of zero says nothing of its size, which may be femtofarads or kilohms, so all decades are tried.
    """
    effects = sorted(_effects(misfit, values, name, low, high))
    most = max((effect for _, effect in effects), default=0.0)
    if most < _UNNOTICED:
        return 0.0
    wanted, (last_step, last_effect) = min(_NOTICED, most / 2), (0.0, 0.0)
    for step, effect in effects:
        if effect >= wanted:
            break
        last_step, last_effect = step, effect
    if last_effect > _UNNOTICED:  # the step below is the nearer to being linear
        return min(last_step * wanted / last_effect, step)
    return step * wanted / effect


def _effects(misfit: Misfit, values: Values, name: str, low: float, high: float) -> Iterator[tuple[float, float]]:
    """Steps towards the farther limit, each with the norm of what it changes."""
    value = values[name]
    sign, room = (1, high - value) if high - value >= value - low else (-1, value - low)
    ladders = (abs(value) * _NEAR, abs(value) * _FAR) if value else (_DECADES,)
    for ladder in ladders:
        steps = np.unique(np.minimum(ladder, room / 2)).tolist()
        nudges = [{name: value + sign * step} for step in steps]
        try:
            effects = np.linalg.norm(misfit.changes(values, nudges), axis=1)
        except np.linalg.LinAlgError:
            effects = np.full(len(steps), np.nan)
        if np.isnan(effects).all():  # such as a resistor, which has a node only when it is above zero
            effects = np.array([_effect_when_solved(misfit, values, nudge) for nudge in nudges])
            effects[: np.nanargmin(np.append(effects, np.inf))] = np.nan  # a far smaller one drowns in rounding
        yield from ((step, effect) for step, effect in zip(steps, effects.tolist(), strict=True) if isfinite(effect))
        if (effects > _NOTICED).any() or not effects.any():
            return


def _effect_when_solved(misfit: Misfit, values: Values, nudge: Values) -> float:
    try:
        return float(np.linalg.norm(misfit.residuals({**values, **nudge}) - misfit.residuals(values)))
    except Refused:
        return np.nan
