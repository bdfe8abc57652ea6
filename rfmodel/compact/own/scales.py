"""The size of each parameter: its declared range, and the change in it that the data would notice."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import asinh, inf, isfinite, sinh

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.own.misfit import Misfit, Values
from rfmodel.simulators.osdi.instance import Instance
from rfmodel.simulators.osdi.module import Refused

_UNLIMITED, _NEGLIGIBLE = 1e40, 1e-40
_HALVINGS = 45
_NOTICED, _UNNOTICED, _ROUNDING = 0.2, 1e-6, 1e-12  # changes of the residuals' norm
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
        if np.isnan(effects).all() or (not value and _is_switched_on(misfit, values, nudges, effects)):
            effects = _effects_when_solved(misfit, values, nudges)
        yield from ((step, effect) for step, effect in zip(steps, effects.tolist(), strict=True) if isfinite(effect))
        if (effects > _NOTICED).any() or not (effects > _ROUNDING).any():
            return


def _is_switched_on(misfit: Misfit, values: Values, nudges: Sequence[Values], effects: Real) -> bool:
    """Whether first order misleads, as for a thermal resistance whose equation is there only if it is above zero."""
    if (effects > _UNNOTICED).any():
        k = int(np.nanargmax(effects > min(_NOTICED, np.nanmax(effects)) / 100))
        return not effects[k] / 3 < _effect_when_solved(misfit, values, nudges[k]) < 3 * effects[k]
    return _effect_when_solved(misfit, values, nudges[-2 if len(nudges) > 1 else 0]) > _UNNOTICED


def _effects_when_solved(misfit: Misfit, values: Values, nudges: Sequence[Values]) -> Real:
    """From the largest down, and no further than they are noticed: a tiny resistance drowns the rest in rounding."""
    effects = np.full(len(nudges), np.nan)
    for k in reversed(range(len(nudges))):
        effects[k] = _effect_when_solved(misfit, values, nudges[k])
        if effects[k] < np.nanmax(np.append(effects, 0)) / 1e3:
            break
    return effects


def _effect_when_solved(misfit: Misfit, values: Values, nudge: Values) -> float:
    try:
        return float(np.linalg.norm(misfit.residuals(values) - replace(misfit).residuals({**values, **nudge})))
    except Refused:
        return np.nan
