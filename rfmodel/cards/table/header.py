"""What the large-signal netlists say about themselves: where they hold, how well, and what they leave out."""

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.header import LEAKS, pads_paragraph, span
from rfmodel.cards.table.model import LargeSignal
from rfmodel.scoring.verdict import header_paragraphs
from rfmodel.units import engineering
from rfmodel.version import __version__


def header(card: FittedCard, model: LargeSignal, name: str) -> list[str]:
    """Its paragraphs, some of which may be empty."""
    vgs, vds = (f"{low:g} V to {high:g} V" for low, high in (model.vgs_range, model.vds_range))
    band = span(*card.band, "Hz")
    times = " and ".join(engineering(relaxation.time, "s", 2) for relaxation in model.conduction.current.relaxations)
    kind = "an n-type" if model.polarity > 0 else "a p-type"
    return [
        f"{name}: the large-signal card of {kind} transistor, written by rfmodel {__version__} from its {card.model} "
        "model. Pins: drain, gate, source, body. It finds its own bias.",
        f"Range: vgs {vgs}, vds {vds}, with the body at the source, and {band}. Beyond it the current and the "
        "charges go on smoothly, and a reversed vds that was not measured exchanges source and drain. Both are "
        "guesses, and give no warning.",
        f"Size: that of {card.default_device.label} alone." if card.is_family else "",
        pads_paragraph(card),
        *(header_paragraphs(model.scores) if model.scores else ()),
        *(f"{'WARNING' if notice.warning else 'Note'}: {notice.text}." for notice in model.notices),
        _noise(card, model),
        f"Dispersion: gm and gds relax to the slopes of the DC current in {times}." if times else "",
        f"Not modelled: temperature, {'' if model.conduction.gate else 'gate and '}junction currents, and breakdown. "
        "The body effect is a straight line from gmb.",
        LEAKS,
    ]


def _noise(card: FittedCard, model: LargeSignal) -> str:
    if model.conduction.current.log_noise is None:
        return "Noise: the channel's is not modelled, so a noise figure is too low."
    if card.has_channel_noise:
        return "Noise: that of every resistance, and the channel's as fitted. There is no 1/f or induced gate noise."
    return "Noise: NO NOISE WAS MEASURED. Every resistance is noisy, and the channel's 4kT (gm + gds) is a guess."
