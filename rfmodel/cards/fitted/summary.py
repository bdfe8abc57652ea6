"""A card in words and rows, for the screen, the report and notebooks."""

from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Real, median
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.units import engineering

VALUE_COLUMNS = ("element", "value", "uncertainty", "limited by", "direct", "over bias", "remark")


class ValueRow(NamedTuple):
    """Under `VALUE_COLUMNS`."""

    name: str
    value: str
    uncertainty: str
    limited_by: str
    direct: str
    over_bias: str
    remark: str


def value_rows(card: ModelCard) -> list[ValueRow]:
    """The default device's values at the default bias."""
    device = card.default_device
    bias = device.nearest(card.default_bias)
    rows = []
    for name, e in device.estimates.items():
        fields = e.value, e.uncertainty, e.limited_by, e.direct, e.determined
        value, total, cause, direct, determined = (np.broadcast_to(field, device.vgs.shape)[bias] for field in fields)
        span = ""
        if np.ptp(e.value):
            span = f"{engineering(np.min(e.value), e.unit, 3)} to {engineering(np.max(e.value), e.unit, 3)}"
        remark = "" if determined else "undetermined"
        rows.append(
            ValueRow(
                name,
                engineering(value, e.unit),
                engineering(total, e.unit, 2) if 0 < total < np.inf else "-",
                str(cause) if total < np.inf else "",
                engineering(direct, e.unit) if np.isfinite(direct) else "-",
                span,
                "fixed" if total == 0 else remark,
            )
        )
    return rows


def bias_text(card: ModelCard) -> str:
    """The default bias, to follow a device's name. Empty if the measurement stated none."""
    if np.isnan(card.default_device.vgs).all():
        return ""
    return f", at vgs = {card.default_bias[0]:g} V, vds = {card.default_bias[1]:g} V"


def s_errors(card: ModelCard) -> Real:
    """The fit error at each bias of S-parameters. A compact card may also have devices with curves alone."""
    at_rf = [device for device in card.devices if device.band.size] or card.devices
    return np.concatenate([device.error for device in at_rf]) if card.band else np.zeros(0)


def error_text(errors: Real) -> str:
    """Of fit errors in percent."""
    if len(errors) == 1:
        return f"{errors[0]:.2f} %"
    return f"median {median(errors):.2f} %, worst {errors.max():.2f} % over {len(errors)} biases"
