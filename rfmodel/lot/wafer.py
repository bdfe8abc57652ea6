"""Wafer maps: one offline page with a small map for each quantity of each group."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rfmodel.lot.groups import FIT_ERROR, FT, Group, bias_text
from rfmodel.lot.positions import Position, position_of
from rfmodel.lot.tables import Lot
from rfmodel.printing.templating import template
from rfmodel.units import engineering

_TITLES = {FT: "fT", FIT_ERROR: "fit error"}
_BLUE_TO_RED = np.array([(33, 102, 172), (240, 240, 240), (178, 24, 43)])
_SIGMAS = 3
_MOST_CELLS = 30_000
"""A group's maps stop here, which keeps the page to a few megabytes."""
_MOST_NAMES = 3


@dataclass(frozen=True)
class Cell:
    position: Position
    colour: str
    outlying: bool
    text: str


@dataclass(frozen=True)
class Map:
    title: str
    scale: tuple[str, ...]
    """The values at the blue end, in the middle and at the red end."""
    cells: tuple[Cell, ...]


def wafer_page(lot: Lot, groups: Sequence[Group]) -> str | None:
    """None if no die has a position."""
    sites = {site for die in lot.dies if (site := position_of(die, lot.positions))}
    if not sites:
        return None
    failed: dict[Position, list[str]] = defaultdict(list)
    for die in lot.dies:
        if die.name in lot.failures and (site := position_of(die, lot.positions)):
            failed[site].append(die.name)
    sections = {f"{group.name}{bias_text(group.bias)}": list(_maps(lot, group)) for group in groups}
    columns, rows = zip(*sites, strict=True)
    return template("lot/wafer_map.html.j2").render(
        sections={title: maps for title, maps in sections.items() if maps},
        failed={site: _listed(names) for site, names in failed.items()},
        left=min(columns),
        right=max(columns),
        bottom=min(rows),
        top=max(rows),
        sigmas=_SIGMAS,
        colours=[_colour(level) for level in (-1, 0, 1)],
    )


def _maps(lot: Lot, group: Group) -> Iterator[Map]:
    members: dict[Position, list[int]] = defaultdict(list)
    for member, die in enumerate(group.dies):
        if site := position_of(die, lot.positions):
            members[site].append(member)
    if members:
        outliers = {(outlier.name, outlier.member) for outlier in group.outliers()}
        names = [name for name in group.columns if np.isfinite(group.spread(name).median)]
        for name in names[: max(_MOST_CELLS // len(members), 1)]:
            yield _map(group, name, members, outliers)


def _map(group: Group, name: str, members: Mapping[Position, list[int]], outliers: set[tuple[str, int]]) -> Map:
    values, spread, unit = group.values(name), group.spread(name), group.columns[name].unit
    reach = _SIGMAS * spread.sigma if spread.sigma > 0 else 0.01 * abs(spread.median) or 1

    cells = []
    for site, here in members.items():
        known = values[here][np.isfinite(values[here])]
        colour, text = "", "undetermined"
        if len(known):
            value = float(np.median(known))
            colour, text = _colour((value - spread.median) / reach), engineering(value, unit)
        outlying = any((name, member) in outliers for member in here)
        cells.append(Cell(site, colour, outlying, f"{_listed([group.members[member] for member in here])}: {text}"))
    scale = tuple(engineering(spread.median + side * reach, unit) for side in (-1, 0, 1))
    return Map(_TITLES.get(name, name), scale, tuple(sorted(cells, key=lambda cell: cell.outlying)))


def _colour(level: float) -> str:
    return "#" + "".join(f"{round(np.interp(level, (-1, 0, 1), channel)):02x}" for channel in _BLUE_TO_RED.T)


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + f" and {more} more" * (more > 0)
