"""A card's S-parameters and figures of merit from the engine."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.base import NOMINAL_BAND, ModelCard
from rfmodel.cards.fitted.merit import Merit, merit
from rfmodel.cards.fitted.ranges import checked_point
from rfmodel.circuit import COMMON_SOURCE
from rfmodel.deembed.noise import physical, select_rows
from rfmodel.extraction.device import Device
from rfmodel.measurement import Measurement, NoiseParameters
from rfmodel.messages import Notice, note, warning


def card_merit(card: ModelCard, vgs: Real, vds: Real, frequency: float | None = None, **size: Any) -> Merit:
    """Without fitted pads. The maximum gain is taken at half the top frequency unless one is given.

    The uncertainties are those of the nearest measured bias and size; the gain's is known at that frequency only.
    """
    low, top = card.band or NOMINAL_BAND
    spot = frequency or max(top / 2, low)
    asked = {key: size.get(key) or getattr(card.default_size, key) or 1 for key in ("fingers", "finger_width")}
    device = min(card.devices, key=lambda d: sum(abs(np.log((getattr(d.size, k) or 1) / v)) for k, v in asked.items()))
    uncertainty = None
    if device.gain_uncertainty.size:
        uncertainty = device.gain_uncertainty[:, [device.nearest(bias) for bias in zip(vgs, vds, strict=True)]]
        uncertainty[2] = np.nan if frequency else uncertainty[2]
    figures = merit(lambda f: card.s_parameters(f, vgs, vds, pads=False, **size), spot, top, uncertainty)
    unknown = np.full(len(vgs), np.nan)
    if guess := card.guess_behind("fmax"):
        reason = np.full(len(vgs), f"it would rest on a guess of {guess}")
        figures = replace(figures, fmax=unknown, fmax_reason=reason, max_gain_db=unknown, frequency=frequency or np.nan)
        if card.guess_behind("ft"):
            figures = replace(figures, ft=unknown, ft_reason=reason)
    return figures


def merit_notices(card: ModelCard, merits: Sequence[Merit] = ()) -> Iterator[Notice]:
    """Why `card_merit` gives no figure: it would rest on a guess, or these lack it at their bias of most gain."""
    if guess := card.guess_behind("fmax"):
        figures = "fT, fmax and the maximum gain" if card.guess_behind("ft") else "fmax and the maximum gain"
        yield warning(f"{figures} are not given, since they would rest on a guess of {guess}")
        return
    missing: dict[tuple[str, str], None] = {}
    for each in merits:
        best = np.nan_to_num(each.max_gain_db, nan=-np.inf).argmax()
        missing |= dict.fromkeys([("fT", each.ft_reason[best]), ("fmax", each.fmax_reason[best])])
    yield from (note(f"{name} is not given: {reason}") for name, reason in missing if reason)


def device_merit(card: ModelCard, device: Device) -> Merit:
    """At each of a device's own biases."""
    vgs, vds = np.ascontiguousarray(device.biases.T)
    card = card.under(device.size.length, None, None) if "length" in card.instance_parameters else card
    return card_merit(card, vgs, vds, fingers=device.size.fingers, finger_width=device.size.finger_width)


def default_frequencies(card: ModelCard) -> Real:
    """The fitted band in 201 points, spaced logarithmically if it is very wide."""
    low, high = card.band or NOMINAL_BAND
    return np.unique((np.geomspace if high > 3000 * low else np.linspace)(low, high, 201))


def simulated(
    card: ModelCard,
    frequency: Real,
    vgs: Real,
    vds: Real,
    ports: Sequence[str] = COMMON_SOURCE,
    noise: bool = True,
    **instance: Any,
) -> tuple[list[Measurement], list[Notice]]:
    """One measurement a bias, refused outside the card's range. Noise parameters need a card with channel noise."""
    notices = checked_point(card, vgs, vds, instance.get("fingers"), instance.get("finger_width"))
    s = card.s_parameters(frequency, vgs, vds, ports, **instance)
    noises: list[NoiseParameters | None] = [None] * len(vgs)
    if noise and card.has_channel_noise and len(ports) == 2:
        if guess := card.guess_behind("noise"):
            notices.append(note(f"the noise parameters rest on a guess of {guess}"))
        modelled = card.noise_parameters(frequency, vgs, vds, ports, **instance)
        for k, rows in enumerate(physical(modelled)):
            at_bias = NoiseParameters(frequency, modelled.nfmin_db[k], modelled.gamma_opt[k], modelled.rn[k])
            noises[k] = select_rows(at_bias, rows) if rows.any() else None
    measurements = [
        Measurement(frequency, np.array(s[k]), float(vgs[k]), float(vds[k]), noise=noises[k], source=card.name)
        for k in range(len(vgs))
    ]
    return measurements, [*notices, *card.check_band(frequency)]
