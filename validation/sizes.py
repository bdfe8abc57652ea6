"""Compact cards against the foundries' own, on measured MOSFETs whose sizes the fit never saw."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import rfmodel
from rfmodel.scoring.scores import COMPARED, FITTED, LEFT_OUT, QUANTITIES
from rfmodel.simulators import ngspice
from validation.output import by_card, mean_and_worst, section, table
from validation.sets import extracted
from validation.workspace import add_ihp_kit, keys_of, workspace, write_recipe

TITLE = "Compact cards at sizes left out"
_HALVES = {"sky130-nmos": 2, "ihp-nmos": 1, "ihp-pmos": 1, "ihp-hv-nmos": 1}
"""How many halves of a set's sizes are left out in turn. A set with few sizes needs both."""
SETS = (*_HALVES, "kits/sky130", "kits/ihp")
_CHOSEN = {"ihp-hv-nmos": ("10/0.33", "10/5", "5/0.33", "5/5", "2/3", "0.6/0.5", "0.6/1.2", "0.3/0.35")}
"""In place of every second size: those that were left out while the presets were developed, as W/L in microns."""
_KINDS = {"bsim4": "BSIM4", "psp": "PSP"}
_OF_CURVES = ("current", "subthreshold", "vth", "gm", "gds", "leakage")
_SIZE_IN_NAME = re.compile(r"[_~]w(\d+(?:[pu]\d+)?)u?_l(\d+(?:[pu]\d+)?)u?_", re.IGNORECASE)
"""As in ``~W0u15_L10u0_`` and ``_w0p42u_l8u_``."""
_UNUSABLE = ("(2602_", "(5290_", "nmosHV~Cox_")
"""Two of SkyWater's test modules, whose currents are several times off what their names say, and a file of zeros."""

Scores = Sequence[Mapping[str, Any]]


class Size(NamedTuple):
    """In microns."""

    length: float
    width: float

    def __str__(self) -> str:
        return f"{self.width:g}/{self.length:g}"


class Trial(NamedTuple):
    """One set, with some of its sizes left out."""

    fitted: list[Size]
    left_out: list[Size]
    reported: Scores
    """By the fits themselves."""
    compared: Scores
    """Of the fitted cards and the foundry's, at the sizes left out."""


def size_of(path: Path) -> Size | None:
    """None for a capacitor or a diode."""
    match = _SIZE_IN_NAME.search(path.name)
    if match is None:
        return None
    width, length = (float(re.sub("[pu]", ".", number)) for number in match.groups())
    return Size(length, width)


def sizes_to_leave_out(sizes: Iterable[Size], half: int = 0) -> list[Size]:
    """Every second one, by length and then width. The corners stay, so that no card has to extrapolate in W or L."""
    ordered = sorted(set(sizes))
    corners = {min(ordered, key=lambda size: size.width), max(ordered, key=lambda size: size.width)}
    for length in (ordered[0].length, ordered[-1].length):
        row = [size for size in ordered if size.length == length]
        corners |= {row[0], row[-1]}
    return [size for size in ordered if size not in corners][half::2]


def trial(folder: Path, name: str, half: int) -> Trial:
    """Writes a recipe for each kind of card and one for the comparison into the workspace, and runs them."""
    files = sorted((folder / "data" / name).rglob("*.mdm"))
    sizes = {path: size_of(path) for path in files if not any(part in path.name for part in _UNUSABLE)}
    every_size = sorted({size for size in sizes.values() if size})
    if name in _CHOSEN:
        left_out = [size for size in every_size if str(size) in _CHOSEN[name]]
    else:
        left_out = sizes_to_leave_out(every_size, half)
    tables = {path: {"file": path.relative_to(folder).as_posix()} for path in sizes}
    to_fit = [tables[path] for path, size in sizes.items() if size not in left_out]
    to_compare = [tables[path] for path, size in sizes.items() if size in left_out]

    cards, stem = [], f"{name}-half{half + 1}"
    for kind in _KINDS:
        keys = {"name": _KINDS[kind], "model": "compact", "core": {"kind": kind}, "measurement": to_fit}
        cards.append(rfmodel.Card(extracted(write_recipe(folder / f"{stem}-{kind}.toml", keys)).card))
    recipe = write_recipe(folder / f"{stem}-left-out.toml", _foundry_card(folder, name) | {"measurement": to_compare})
    return Trial(
        [size for size in every_size if size not in left_out],
        left_out,
        [score for card in cards for score in card.scores],
        rfmodel.compare(recipe, *cards).scores,
    )


def _foundry_card(folder: Path, name: str) -> dict[str, Any]:
    """The keys of the set's recipe for its kit, if it has one that this ngspice can run."""
    recipe = folder / f"{name}-kit.toml"
    can_run = ngspice.has_osdi() if name.startswith("ihp") else ngspice.installed()
    return keys_of(recipe) if recipe.exists() and can_run else {}


def run(data: Path, output: Path) -> str:
    folder = workspace(data, output)
    add_ihp_kit(folder)
    splits, means, worsts, reported = [], [], [], []
    for name, halves in _HALVES.items():
        trials, label = [trial(folder, name, half) for half in range(halves)], f"`{name}`"
        splits += [[label, len(t.fitted), len(t.left_out), ", ".join(map(str, t.left_out))] for t in trials]
        for card, scores in by_card(score for t in trials for score in t.compared).items():
            mean, worst = zip(*(mean_and_worst(scores, quantity, COMPARED) for quantity in _OF_CURVES), strict=True)
            means.append([label, card, *mean])
            worsts.append([label, card, *worst])
        for card, scores in by_card(score for t in trials for score in t.reported).items():
            for on in (FITTED, LEFT_OUT):
                errors = [mean_and_worst(scores, quantity, on)[0] for quantity in (*_OF_CURVES, "capacitance")]
                reported.append([label, card, on, *errors])
    columns = [f"`{quantity}` ({QUANTITIES[quantity].unit})" for quantity in _OF_CURVES]
    blocks = [
        "Measured data. The foundries' cards are at their typical corner.",
        table(["Set", "Sizes fitted", "Left out", "Those, as W/L (um)"], splits),
        "At the sizes left out, the mean over devices and temperatures:",
        table(["Set", "Card", *columns], means),
        "The worst device:",
        table(["Set", "Card", *columns], worsts),
        "The means that each fit reported of itself, on the fitted sizes and by its cross-validation among them:",
        table(["Set", "Card", "On", *columns, "`capacitance` (%)"], reported),
    ]
    if not ngspice.has_osdi():
        blocks.append(f"IHP's card is missing: {ngspice.NO_OSDI if ngspice.installed() else ngspice.MISSING}.")
    return section(TITLE, *blocks)
