"""What a netlist says about itself: where it holds, how well, and what it leaves out."""

import numpy as np

from rfmodel.cards.fitted import lumping
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import Lumped
from rfmodel.cards.fitted.summary import value_rows
from rfmodel.scoring.verdict import header_paragraphs
from rfmodel.units import engineering
from rfmodel.version import __version__

LEAKS = "The Rleak resistors only give every node a DC path."


def header(card: FittedCard, lumped: Lumped, bias: str, noise: str) -> list[str]:
    """One paragraph for each thing that may apply, with those on ``bias`` and ``noise`` from the kind of card."""
    return [
        opening(card),
        bias,
        _size(card),
        pads_paragraph(card),
        *quality(card),
        noise,
        _delay(card, lumped),
        _ladder(lumped),
        "" if lumped.within_tolerance else "WARNING: the tolerance above is NOT met.",
    ]


def opening(card: ModelCard) -> str:
    return f"{card.name}: the {card.model} model, written by rfmodel {__version__}. Pins: drain, gate, source, body."


def quality(card: FittedCard) -> list[str]:
    return [
        f"Band: {span(*card.band, 'Hz')}.",
        *header_paragraphs(card.graded()),
        _uncertainties(card),
        _undetermined(card),
    ]


def pads_paragraph(card: ModelCard) -> str:
    return f"pads=0 leaves out {', '.join(card.pads)}." if card.pads else "No pads were fitted, so pads has no effect."


def span(low: float, high: float, unit: str) -> str:
    ends = [f"{end:g} V" if unit == "V" else engineering(end, unit) for end in (low, high)]
    return " to ".join(dict.fromkeys(ends))


def measured_biases(card: FittedCard) -> str:
    """Their span, or nothing if the measurement stated none."""
    vgs, vds = (np.concatenate([getattr(device, axis) for device in card.devices]) for axis in ("vgs", "vds"))
    if not np.isfinite([vgs, vds]).all():
        return ""
    return f"vgs {span(vgs.min(), vgs.max(), 'V')}, vds {span(vds.min(), vds.max(), 'V')}"


def _size(card: FittedCard) -> str:
    if not card.is_family:
        return ""
    fingers, width = card.size_range
    return f"Size: fingers {span(*fingers, '')}, finger_width {span(*width, 'm')}. A size outside is clamped too."


def _uncertainties(card: FittedCard) -> str:
    rows = [f"{name} {total} ({cause})" for name, _, total, cause, *_, remark in value_rows(card) if not remark]
    return f"Standard uncertainties at the default bias, with the largest cause: {', '.join(rows)}." if rows else ""


def _undetermined(card: FittedCard) -> str:
    remarks = []
    for name in card.circuit.units:
        known = [np.ravel(device.estimates[name].determined) for device in card.devices if name in device.estimates]
        determined = np.concatenate(known) if known else np.array([True])
        if not determined.all():
            remarks.append(f"{name} (in {(~determined).sum()} of {determined.size} fits)" if determined.any() else name)
    return f"Not determined by the data: {', '.join(remarks)}." if remarks else ""


def _delay(card: FittedCard, lumped: Lumped) -> str:
    if not lumped.order:
        return ""
    return (
        f"Each delay is an all-pass of order {lumped.order}, which is off by {lumped.delay_error:.1e} in S up to "
        f"{engineering(card.band[1] * lumping.DELAY_HEADROOM, 'Hz')} (tolerance {lumping.DELAY_TOLERANCE:.0e})."
    )


def _ladder(lumped: Lumped) -> str:
    if not lumped.sections:
        return ""
    return (
        f"Each line is a ladder of {lumped.sections} sections. Over the band, with b grounded or open, it is off by "
        f"{lumped.ladder_error:.1e} in S (tolerance {lumping.LADDER_TOLERANCE:.0e}) and by "
        f"{100 * lumped.ladder_conductance_error:.3f} % in Re Y22 "
        f"(tolerance {100 * lumping.LADDER_CONDUCTANCE_TOLERANCE:g} %)."
    )
