"""Any model as a comparison sees it: one of our cards, or somebody else's transistor."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.extraction.device import Size
from rfmodel.messages import Notice


def _everywhere(pins: Real) -> Mask:
    return np.ones(len(pins), bool)


@dataclass(frozen=True, eq=False)
class Contender:
    name: str
    model: Any
    """Its ``solve(structure, pins, noise_at=...)`` answers as a compact `Transistor` does, or raises `Refused`."""
    kinds: Collection[str] | None = None
    """The kinds of experiment that it can predict, if not all."""
    lacks: str = ""
    """What to tell the user of the other kinds."""
    holds_at: Callable[[Real], Mask] = _everywhere
    """Of the voltages ``[bias, pin]``."""
    has_any_size: bool = True
    """Whether it follows size and temperature, as the model QA needs."""
    size: Size = field(default_factory=Size)
    """Its own, for measurements that state none."""
    lone_bias: tuple[float, float] | None = None
    """If it has only one, for measurements that state none."""
    runs_in_ngspice: bool = False
    notices: tuple[Notice, ...] = ()
