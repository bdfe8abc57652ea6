"""Where a card may be asked: inside the biases and sizes that were measured."""

from collections.abc import Iterator

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.messages import InputError, Notice, warning

_SAME_VOLTS = 2e-3


def checked_point(
    card: ModelCard, vgs: Real, vds: Real, fingers: float | None, finger_width: float | None
) -> list[Notice]:
    """Refuses biases and a size at which the card does not hold, and warns of those that were not measured."""
    notices = list(card.check_size(fingers, finger_width))
    if not np.isfinite([vgs, vds]).all():
        raise InputError("vgs and vds must be finite")
    return [*notices, *card.check_bias(vgs, vds)]


def beyond_measured(name: str, volts: Real | float, measured: tuple[float, float]) -> Iterator[Notice]:
    """For a card that goes on beyond the measured voltages."""
    (low, high), asked = measured, np.atleast_1d(volts)
    excess = np.maximum(low - asked, asked - high)
    if excess.max() > _SAME_VOLTS:
        span = f"{low:g} V to {high:g} V" if high - low > _SAME_VOLTS else f"{round(low, 3):g} V only"
        yield warning(
            f"{name} = {asked[excess.argmax()]:g} V is outside the measured range, {span}, so this is a prediction"
        )
