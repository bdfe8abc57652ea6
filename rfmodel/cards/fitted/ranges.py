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
    _check_size(card, fingers, finger_width)
    if not np.isfinite([vgs, vds]).all():
        raise InputError("vgs and vds must be finite")
    return list(card.check_bias(vgs, vds))


def _check_size(card: FittedCard, fingers: float | None, finger_width: float | None) -> None:
    own = card.default_size.fingers, card.default_size.finger_width
    for axis, (key, asked, unit) in enumerate((("fingers", fingers, ""), ("finger_width", finger_width, "m"))):
        if asked is None:
            continue
        low, high = card.size_range[axis] if card.is_family else (own[axis] or np.nan,) * 2
        if not low * (1 - 1e-9) <= asked <= high * (1 + 1e-9):
            measured = f"{engineering(low, unit)} to {engineering(high, unit)}" if card.is_family else "one size only"
            raise InputError(f"{key} = {engineering(asked, unit)} is outside the measured range: {measured}")


def check_band(card: FittedCard, frequency: Real) -> Iterator[Notice]:
    if frequency.max() > card.band[1] * (1 + 1e-9):
        yield warning(
            f"frequencies above {engineering(card.band[1], 'Hz')} are beyond the fitted band, so they are a prediction"
        )
