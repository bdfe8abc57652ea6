"""A card in words and rows, for the screen and for notebooks."""

import numpy as np

from rfmodel.arrays import Real, median
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.units import engineering

VALUE_COLUMNS = ("element", "value", "uncertainty", "limited by", "direct", "over bias", "remark")


def value_rows(card: FittedCard) -> list[tuple[str, ...]]:
    """The default device's elements at the default bias."""
    device = card.default_device
    bias = device.nearest(card.default_bias)
    rows: list[tuple[str, ...]] = []
    for name, e in device.estimates.items():
        fields = e.value, e.uncertainty, e.limited_by, e.direct, e.determined
        value, total, cause, direct, determined = (np.broadcast_to(field, device.vgs.shape)[bias] for field in fields)
        span = (
            f"{engineering(np.min(e.value), e.unit, 3)} to {engineering(np.max(e.value), e.unit, 3)}"
            if np.ptp(e.value)
            else ""
        )
        rows.append(
            (
                name,
                engineering(value, e.unit),
                engineering(total, e.unit, 2) if 0 < total < np.inf else "-",
                str(cause) if total < np.inf else "",
                engineering(direct, e.unit) if np.isfinite(direct) else "-",
                span,
                "fixed" if total == 0 else "" if determined else "undetermined",
            )
        )
    return rows


def bias_text(card: FittedCard) -> str:
    if np.isnan(card.default_device.vgs).all():
        return ""
    return f", at vgs = {card.default_bias[0]:g} V, vds = {card.default_bias[1]:g} V"


def error_text(errors: Real) -> str:
    if len(errors) == 1:
        return f"{errors[0]:.2f} %"
    return f"median {median(errors):.2f} %, worst {errors.max():.2f} % over {len(errors)} biases"


def left_out_text(card: FittedCard) -> str:
    """Empty if the sweep is too small to leave a bias out."""
    errors = np.concatenate([device.left_out_error for device in card.devices])
    return error_text(errors[np.isfinite(errors)]) if np.isfinite(errors).any() else ""
