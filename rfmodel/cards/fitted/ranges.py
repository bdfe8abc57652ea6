"""Where a card may be asked: inside the biases and sizes that were measured."""

from collections.abc import Iterator

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.messages import InputError, Notice, warning
from rfmodel.units import engineering


def checked_point(
    card: FittedCard, vgs: Real, vds: Real, fingers: float | None, finger_width: float | None
) -> list[Notice]:
    """Refuses biases and a size at which the card does not hold."""
    notices = list(card.check_size(fingers, finger_width))
    if not np.isfinite([vgs, vds]).all():
        raise InputError("vgs and vds must be finite")
    return [*notices, *card.check_bias(vgs, vds)]


def check_band(card: FittedCard, frequency: Real) -> Iterator[Notice]:
    if frequency.max() > card.band[1] * (1 + 1e-9):
        yield warning(
            f"frequencies above {engineering(card.band[1], 'Hz')} are beyond the fitted band, so they are a prediction"
        )
