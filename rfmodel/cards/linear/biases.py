"""Where a linear card holds: inside the measured biases."""

from collections.abc import Iterator

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.header import measured_biases, span
from rfmodel.cards.laws.grids import is_surrounded
from rfmodel.cards.laws.law import SAME_BIAS, Patch
from rfmodel.messages import InputError, Notice, listing, warning


def check_measured_range(card: FittedCard, vgs: Real, vds: Real) -> Iterator[Notice]:
    """Refuses a bias outside the measured range, and warns of one in a corner of it that was not measured."""
    _, outside = card.laws.patch_at(vgs, vds)
    if np.isnan(card.devices[0].vgs + card.devices[0].vds).any():
        if outside.max() > SAME_BIAS:
            yield warning("the measurement stated no bias, so the card gives the same circuit for any vgs and vds")
        return
    if outside.max() > SAME_BIAS:
        k = int(outside.argmax())
        ranges = listing([_describe(patch) for patch in reversed(card.laws.patches)], most=4, separator="; ")
        raise InputError(f"vgs = {vgs[k]:g} V, vds = {vds[k]:g} V is outside the measured range: {ranges}")
    measured = card.default_device.biases
    if len(measured) < sum(len(patch.vgs.nodes) * len(patch.vds.nodes) for patch in card.laws.patches):
        for point in np.stack([vgs, vds], axis=-1):
            if not is_surrounded(measured, point):
                yield warning(
                    f"vgs = {point[0]:g} V, vds = {point[1]:g} V is in a corner of the range that was not measured"
                )
                return


def _describe(patch: Patch) -> str:
    spans = {"vgs": patch.vgs.nodes, "vds": patch.vds.nodes}
    return ", ".join(
        f"{name} {v[0]:g} to {v[-1]:g} V" if len(v) > 1 else f"{name} {v[0]:g} V" for name, v in spans.items()
    )


def range_paragraph(card: FittedCard) -> str:
    """For a netlist's header."""
    linear = "Linear: the parameters vgs and vds set the bias, and the DC voltages at the pins do not."
    patches = card.laws.patches
    regions = " and at ".join(
        f"vgs {span(p.vgs.nodes[0], p.vgs.nodes[-1], 'V')}, vds {span(p.vds.nodes[0], p.vds.nodes[-1], 'V')}"
        for p in patches
    )
    if len(patches) > 1:
        return f"{linear} Measured at {regions}. Any other bias is clamped to the nearest of these, with no warning."
    if len(patches[0].vgs.nodes) == len(patches[0].vds.nodes) == 1:
        measured = measured_biases(card)
        where = f" ({measured})" if measured else ""
        return f"{linear} Measured at one bias{where}, to which vgs and vds are clamped."
    return f"{linear} Range: {regions}. A bias outside it is clamped to it, with no warning."
