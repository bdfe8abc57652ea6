"""The size of each parameter: its declared range, and the change in it that the data would notice."""

from collections.abc import Iterator
from math import asinh, inf, sinh

import numpy as np

from rfmodel.compact.own.misfit import Misfit, Values
from rfmodel.simulators.osdi.instance import Instance
from rfmodel.simulators.osdi.module import Refused

_UNLIMITED, _NEGLIGIBLE = 1e40, 1e-40
_HALVINGS = 45
_NOTICED, _UNNOTICED = 0.2, 1e-6  # changes of the residuals' norm
_FROM_ZERO = 10.0 ** np.arange(3, -31, -1.5)
_RELATIVE = 0.03, 0.3, 3, 30, 1e3, 1e5, 1e7, 1e9, 1e12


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
    value, base = values[name], misfit.residuals(values)
    sign, room = (1, high - value) if high - value >= value - low else (-1, value - low)
    steps = abs(value) * np.array(_RELATIVE) if value else _FROM_ZERO
    has_shown = False
    for step in dict.fromkeys(np.minimum(steps, room / 2).tolist()):
        try:
            effect = float(np.linalg.norm(misfit.residuals({**values, name: value + sign * step}) - base))
        except Refused:
            continue
        yield step, effect
        has_shown |= effect > _UNNOTICED
        is_enough = effect > _NOTICED if value else effect < 1e-3 * _NOTICED and has_shown
        if is_enough:
            return
