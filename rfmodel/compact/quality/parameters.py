"""The checks on a card's values: what is unphysical, and what the fit has pushed against a limit."""

from collections.abc import Collection, Iterator, Sequence
from math import isfinite

from rfmodel.compact.cores import KINDS
from rfmodel.compact.presets import FitParameter, usual_ranges
from rfmodel.compact.scaling import Layout
from rfmodel.compact.transistor import Transistor
from rfmodel.messages import Notice, listing, warning

_NEAR = 1e-3  # of a parameter's spread


def parameter_checks(
    transistor: Transistor, fitted: Collection[FitParameter], sizes: Sequence[Layout]
) -> Iterator[Notice]:
    """At these sizes. The unphysical ones include those that a user's card states, and that were not fitted."""
    core = transistor.core
    cards = [{**core.settings, **transistor.values(size)} for size in sizes]
    unphysical = []
    for name, (low, high) in (usual_ranges(core.kind) if core.kind in KINDS else {}).items():
        values = [card[name] for card in cards if name in card]
        if values and not low <= min(values) <= max(values) <= high:
            worst = min(values) if min(values) < low else max(values)
            unphysical.append(f"{name} = {worst:.3g} (usual: {low:g} to {high:g})")
    if unphysical:
        yield warning(
            f"model QA: unphysical, so it may stand in for an effect that the model lacks or for an error in the data: "
            f"{listing(unphysical, most=8)}"
        )
    on_bounds = [
        f"{parameter.name} = {limit:.3g}"
        for parameter in fitted
        for limit in (parameter.low, parameter.high)
        if any(_rests_on(limit, parameter, card[parameter.name]) for card in cards)
    ]
    if on_bounds:
        yield warning(f"model QA: on its bound, so the data ask for a value beyond it: {listing(on_bounds, most=8)}")


def _rests_on(limit: float, parameter: FitParameter, value: float) -> bool:
    """It is no fault to rest where an effect is switched off."""
    if not isfinite(limit) or limit == parameter.neutral:
        return False
    return abs(value - limit) < _NEAR * parameter.spread * (abs(limit) if parameter.is_product else 1)
