"""The parameters that may be fitted, read from ``presets/*.toml``.

Each table of a preset is a role: it says which data can speak to its parameters. An entry has these keys:

    start, p_start  the physical value, and that of a p-channel device. It is also where the prior pulls.
    times, plus     a figure from the data that it is a multiple of ("tox", "length", "doping") or is added to ("vth")
    power           that of the figure in ``times``
    spread, factor  one standard deviation of the prior: added, or as a factor for what must stay positive
    low, high       limits at every size, in the same terms as the start
    neutral         the value at which its effect is off, if that is not zero. It may rest on such a limit.
    usual           what is physical. The fit is slow to leave this range, and model QA warns if it does.
    terms           those by which it may follow the size; see `scaling.TERMS`
    scaling         the prior of such a term, against that of the constant
    mismatch        its standard deviation from device to device, times √(W L) (Pelgrom et al., 1989)
    scatter         the part of that which does not shrink with the area
    also            other parameters that take the same value
    is_signed       it is negative for a p-channel device
    scales_noise    it multiplies the thermal noise. Without noise data it is set by Nyquist's law.
    is_scanned      its start may give a current too small to show, so a few values are tried first
    moves_current   it changes the current, although its role does not

A role's ``on`` holds the settings that switch its effect on, and its ``off`` the values that switch it off.
"""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from math import inf, log
from pathlib import Path
from typing import Any

from rfmodel.compact.scaling import Monomial

MEANINGS = {
    "threshold": "the threshold and the mobility",
    "current": "the drain current",
    "length": "the short-channel effects",
    "width": "the narrow-width effects",
    "body": "the body effect",
    "temperature": "the dependence on temperature",
    "impact": "impact ionisation",
    "gate": "the gate's leakage",
    "gidl": "gate-induced drain leakage",
    "diode": "the junctions' currents",
    "oxide": "the oxide's thickness",
    "charge": "the gate's capacitances",
    "junction": "the junctions' capacitances",
    "network": "the gate and substrate resistances",
    "wiring": "the wiring's capacitances",
    "noise": "the channel's thermal noise",
    "flicker": "the 1/f noise",
}
CHANNEL_ROLES = ("threshold", "current", "length", "width", "body", "temperature", "impact")
CHARGE_ROLES = ("charge", "junction", "network", "wiring")
LEAKAGE_ROLES, LEAKAGE_KINDS = ("gate", "gidl", "diode"), ("leakage", "diode")
OPTIONAL_ROLES = ("length", "width", "impact", *LEAKAGE_ROLES)
"""A card does without these effects, unless they were measured."""
_USUAL_SCALING, _NETWORK_SCALING = 0.12, 0.6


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
    terms: tuple[str, ...] = ()
    also: tuple[str, ...] = ()
    lead: tuple[Monomial, ...] = ()
    moves_current: bool = False
    mismatch: float = 0.0
    scatter: float = 0.0
    scaling: float = _USUAL_SCALING
    off: tuple[tuple[str, float], ...] = ()
    usual: tuple[float, float] = (-inf, inf)
    neutral: float = 0.0
    is_scanned: bool = False
    scales_noise: bool = False
    is_fixed: bool = False

    def shows_in(self, kind: str) -> bool:
        """Whether a fit learns of it from an experiment of this kind."""
        if self.role in ("noise", "flicker"):
            return kind in ("noise", "flicker")
        if self.role in LEAKAGE_ROLES:
            return kind == "leakage" or kind == self.role == "diode"
        if self.role == "impact":
            return kind in ("current", "S")
        if self.role in (*CHANNEL_ROLES, "oxide") or self.moves_current:
            return kind not in LEAKAGE_KINDS
        return kind in ("S", "noise") or (kind == "capacitance" and self.role != "network")


@cache
def _tables(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).with_name("presets") / f"{name}.toml").read_text(encoding="utf-8"))


def preset(
    name: str, polarity: int, figures: Mapping[str, float], measured: Collection[str] = ()
) -> tuple[dict[str, float], list[FitParameter]]:
    """Its settings and its parameters.

    ``figures`` are what ``times`` and ``plus`` name. Of `OPTIONAL_ROLES`, only the ``measured`` ones are taken.
    """
    tables = _tables(name)
    settings, parameters = dict(tables.get("settings", {})), []
    for role in MEANINGS:
        entries = dict(tables.get(role, {}))
        on, off = entries.pop("on", {}), entries.pop("off", {})
        if role in OPTIONAL_ROLES and role not in measured:
            settings |= off
        else:
            settings |= on
            switches = tuple(off.items()) if role in LEAKAGE_ROLES else ()
            parameters += [_parameter(key, role, entry, polarity, figures, switches) for key, entry in entries.items()]
    return {key: float(value) for key, value in settings.items()}, parameters


def _parameter(
    name: str,
    role: str,
    entry: Mapping[str, Any],
    polarity: int,
    figures: Mapping[str, float],
    off: tuple[tuple[str, float], ...],
) -> FitParameter:
    times, is_product = figures.get(entry.get("times", ""), 1.0) ** entry.get("power", 1), "factor" in entry
    start = entry.get("p_start", entry["start"]) if polarity < 0 else entry["start"]
    start = start * times + figures.get(entry.get("plus", ""), 0.0)
    return FitParameter(
        name,
        role,
        start=polarity * start if entry.get("is_signed") else start,
        spread=log(entry["factor"]) if is_product else entry["spread"] * times,
        is_product=is_product,
        low=entry.get("low", -inf) * times,
        high=entry.get("high", inf) * times,
        unit=entry.get("unit", ""),
        terms=tuple(entry.get("terms", "").split()),
        also=tuple(entry.get("also", "").split()),
        lead=tuple(map(tuple, entry.get("lead", ()))),
        moves_current=entry.get("moves_current", False),
        mismatch=entry.get("mismatch", 0.0),
        scatter=entry.get("scatter", 0.0) * (1 if is_product else times),
        scaling=entry.get("scaling", _NETWORK_SCALING if role in ("network", "wiring") else _USUAL_SCALING),
        off=off,
        is_scanned=entry.get("is_scanned", False),
        usual=tuple(entry.get("usual", (-inf, inf))),
        scales_noise=entry.get("scales_noise", False),
        neutral=entry.get("neutral", 0.0),
    )


def usual_ranges(name: str) -> dict[str, tuple[float, float]]:
    """What is physical for the preset's parameters, as far as that holds for every process."""
    entries = (item for role in MEANINGS for item in _tables(name).get(role, {}).items())
    return {key: (entry["usual"][0], entry["usual"][1]) for key, entry in entries if "usual" in entry}
