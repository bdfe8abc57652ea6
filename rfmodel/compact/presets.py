"""The parameters that may be fitted, read from ``presets/*.toml``.

Each table of a preset is a role: it says which data can speak to its parameters. An entry has these keys:

    start, p_start  the physical value, and that of a p-channel device. It is also where the prior pulls.
    times, plus     a figure from the data that it is a multiple of ("tox", "length") or is added to ("vth")
    spread, factor  one standard deviation of the prior: added, or as a factor for what must stay positive
    low, high       limits, in the same terms as the start
    laws            the terms by which it may follow the size; see `scaling.TERMS`
    mismatch        its scatter from device to device, times √(W L) (Pelgrom et al., 1989)
    also            other parameters that take the same value
    is_signed       it is negative for a p-channel device
    moves_current   it changes the current, although its role does not
"""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, log
from pathlib import Path

from rfmodel.compact.scaling import Monomial

OF_THE_CURRENT = ("threshold", "current", "body", "temperature", "oxide")
MEANINGS = {
    "threshold": "the threshold and the mobility",
    "current": "the drain current",
    "body": "the body effect",
    "temperature": "the dependence on temperature",
    "oxide": "the oxide's thickness",
    "charge": "the gate's capacitances",
    "junction": "the junctions' capacitances",
    "network": "the gate and substrate resistances",
    "wiring": "the wiring's capacitances",
    "noise": "the channel's thermal noise",
    "flicker": "the 1/f noise",
}


@dataclass(frozen=True)
class FitParameter:
    """One parameter. The fit works on its logarithm if it ``is_product``, and ``spread`` is in the same terms."""

    name: str
    role: str
    start: float
    spread: float
    is_product: bool = False
    low: float = -inf
    high: float = inf
    unit: str = ""
    laws: tuple[str, ...] = ()
    also: tuple[str, ...] = ()
    lead: tuple[Monomial, ...] = ()
    moves_current: bool = False
    mismatch: float = 0.0
    is_fixed: bool = False

    def shows_in(self, kind: str) -> bool:
        """Whether it changes an experiment of this kind."""
        if self.role in ("noise", "flicker"):
            return kind in ("noise", "flicker")
        if self.role in OF_THE_CURRENT or self.moves_current:
            return True
        return kind in ("S", "noise") or (kind == "capacitance" and self.role != "network")


def preset(name: str, polarity: int, figures: Mapping[str, float]) -> tuple[dict[str, float], list[FitParameter]]:
    """Its settings and its knobs. ``figures`` are what ``times`` and ``plus`` name."""
    tables = tomllib.loads((Path(__file__).with_name("presets") / f"{name}.toml").read_text(encoding="utf-8"))
    knobs = []
    for role in MEANINGS:
        for key, entry in tables.get(role, {}).items():
            times = figures.get(entry.get("times"), 1.0)
            start = entry.get("p_start", entry["start"]) if polarity < 0 else entry["start"]
            start = (start * times + figures.get(entry.get("plus"), 0.0)) * (polarity if entry.get("is_signed") else 1)
            knobs.append(
                FitParameter(
                    key,
                    role,
                    start,
                    log(entry["factor"]) if "factor" in entry else entry["spread"] * times,
                    "factor" in entry,
                    entry.get("low", -inf) * times,
                    entry.get("high", inf) * times,
                    entry.get("unit", ""),
                    tuple(entry.get("laws", "").split()),
                    tuple(entry.get("also", "").split()),
                    tuple(map(tuple, entry.get("lead", ()))),
                    entry.get("moves_current", False),
                    entry.get("mismatch", 0.0),
                )
            )
    return {key: float(value) for key, value in tables.get("settings", {}).items()}, knobs
