"""The sizes that people write on an instance, and how a card refuses those that it cannot follow.

SPICE ignores a parameter that a subcircuit lacks. So a card declares them all, and stops the run where it must.
"""

from collections.abc import Mapping
from typing import NamedTuple

JUNCTIONS = ("ad", "as", "pd", "ps")
SIZES = ("w", "l", "nf", *JUNCTIONS, "fingers", "finger_width", "length")


class Stop(NamedTuple):
    """A condition under which an instance ends the run. The simulator's message shows the name."""

    name: str
    condition: str


def unchanged(name: str, expression: str, value: str) -> Stop:
    """Stops an instance on which the size ``name``, which the ``expression`` gives, is not ``value``."""
    return Stop(f"{name}_cannot_be_changed", f"abs({expression} - {value}) > 1e-06*{value}")


def with_spice_names(fixed: Mapping[str, float | None]) -> dict[str, float]:
    """A card's fixed ``fingers``, ``finger_width`` and ``length``, and the same as SPICE names them.

    Zero stands for a size that is not known, or that only the card's names can set: any value then stops the run.
    """
    known = {name: size or 0.0 for name, size in fixed.items()}
    fingers, finger_width, length = (known.get(name, 0.0) for name in ("fingers", "finger_width", "length"))
    # Rounded, or proofreading would take them for fitted values that an older netlist lacks.
    spice = {"w": fingers * finger_width, "l": length, "nf": fingers}
    return known | {name: float(f"{size:.8g}") for name, size in spice.items()} | dict.fromkeys(JUNCTIONS, 0.0)
