"""The sizes that people write on an instance, and how a card refuses those that it cannot follow.

SPICE ignores a parameter that a subcircuit lacks. So a card declares them all, and stops the run where it must.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rfmodel.printing.formulas import number

JUNCTIONS = ("ad", "as", "pd", "ps")
NOT_GIVEN = {
    **{"w": -1e20, "l": -1e40, "nf": -1e60},
    **{"ad": -1.0, "as": -2.0, "pd": -3.0, "ps": -4.0},
    **{"fingers": -1e80, "finger_width": -1e100, "length": -1e120},
}
"""Each size's default. In ``nf={fingers}`` ngspice takes the card's ``fingers`` and not the deck's; with these, any
sum, product or ratio of them is a size that stops the run."""


class Stop(NamedTuple):
    """A condition under which an instance ends the run. The simulator's message shows the name."""

    name: str
    condition: str


def is_given(name: str) -> str:
    """The condition that an instance sets this size."""
    return f"{name} != {number(NOT_GIVEN[name])}"


def differs(expression: str, value: float) -> str:
    """The condition that a size is not ``value``."""
    return f"abs({expression} - {number(value)}) > 1e-06*{number(value)}"


def lies_outside(expression: str, low: float, high: float) -> str:
    """The condition that a size is not between these."""
    return f"{expression} < {number(low)} || {expression} > {number(high)}"


def size_stops(defaults: Mapping[str, float], fixed: Mapping[str, float | None]) -> Iterator[Stop]:
    """For a card that takes the parameters ``defaults``, and has the ``fixed`` fingers, finger_width or length.

    It accepts those, by SPICE's names too. Any other size that it does not take stops it, unless that is zero.
    """
    sizes = {name: size or 0.0 for name, size in fixed.items()}
    fingers, finger_width, length = (sizes.get(name, 0.0) for name in ("fingers", "finger_width", "length"))
    # Rounded, or proofreading would take them for fitted values that an older netlist lacks.
    sizes |= {name: float(f"{x:.8g}") for name, x in (("w", fingers * finger_width), ("l", length), ("nf", fingers))}
    for name, absent in NOT_GIVEN.items():
        if name not in defaults:
            yield Stop(f"{name}_cannot_be_changed", f"{is_given(name)} && {differs(name, sizes.get(name, 0.0))}")
        elif defaults[name] != absent:
            yield Stop(f"{name}_is_impossible", lies_outside(name, 1e-15, 1e15))
