"""A card with values that the user sets by hand."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.extraction.device import Device
from rfmodel.extraction.results import Estimate
from rfmodel.messages import InputError, note, suggest
from rfmodel.units import parse_quantity


def tuned(card: ModelCard, stated: Mapping[str, object]) -> ModelCard:
    """With these values, as numbers or as text with a unit, at every bias and size. The fit's errors no longer hold."""
    units, values = card.settable, {}
    for name, text in stated.items():
        if name not in units:
            raise InputError(f"{name}: the card has no such value; {suggest(name, card.default_device.estimates)}")
        try:
            values[name] = parse_quantity(text.item() if isinstance(text, np.generic) else text, units[name])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if values[name] < 0 and units[name] in ("ohm", "H"):
            raise InputError(f"{name}: cannot be negative")
    if not values:
        return card
    fixed = {name: Estimate(value, 0.0, units[name], floor=min(value, 0.0)) for name, value in values.items()}
    remark = note(f"{', '.join(values)} set by hand, so the card has no scores; `compare` gives them")
    return replace(
        card.with_values(values),
        devices=tuple(_unscored(device, fixed) for device in card.devices),
        scores=(),
        left_out_errors=dict.fromkeys(card.left_out_errors, np.nan),
        notices=(*card.notices, remark),
    )


def _unscored(device: Device, fixed: Mapping[str, Estimate]) -> Device:
    unknown = np.zeros(0)
    estimates = {**device.estimates, **fixed}
    return replace(
        device, estimates=estimates, error=np.nan * device.error, left_out_error=unknown, gain_uncertainty=unknown
    )
