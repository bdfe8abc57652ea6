"""Scaling rules: several devices' elements as one function of fingers and finger width.

Each element is a leading power of the size, such as the total width, times a sum of corrections that a layout gives
rise to, such as an edge term. The simple law that best predicts each device from the others is taken; then further
corrections are added while it misses the measured devices themselves.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Real, median
from rfmodel.cards.laws.grids import grids_of
from rfmodel.cards.laws.law import SAME_BIAS, Law, Laws, Patch, Term
from rfmodel.cards.laws.over_bias import best_knee, floor_of, surfaces, unwarped, warped
from rfmodel.extraction.device import Device, Size
from rfmodel.messages import InputError, Notice, warning

Powers = tuple[float, float]

# The first of each is the usual one, and gives way only to one that is clearly nearer.
_LEADS: dict[str, tuple[Powers, ...]] = {
    "F": ((1, 1), (0, 0)),
    "S": ((1, 1),),
    "F*s": ((1, 1),),
    "ohm": ((-1, -1), (-1, 0), (0, 0)),
    "H": ((0, 0),),
    "s": ((0, 0),),
    "": ((0, 0),),
}
_CORRECTIONS: tuple[Powers, ...] = ((0, -1), (-1, 0), (0, 1), (1, 0), (0, 2))
_MOST_TERMS = 5
_CLOSE_ENOUGH = 0.005
_WORTHWHILE = 0.8  # a further term must cut the left-out error to this share


@dataclass(frozen=True, eq=False)
class Family:
    """Every device's elements on the biases that all of them cover."""

    patches: tuple[Patch, ...]
    nodes: Real
    """``[node, 2]``: the biases of all patches in a row."""
    sizes: Real
    """``[device, 2]``: fingers and finger width over the default size."""
    tables: dict[str, Real]
    """``[device, node]``, or one column for what does not vary over bias."""
    devices: tuple[Device, ...]

    def without(self, left_out: int) -> "Family":
        kept = np.arange(len(self.sizes)) != left_out
        return replace(self, sizes=self.sizes[kept], tables={name: rows[kept] for name, rows in self.tables.items()})


def central_size(sizes: Sequence[Size]) -> Size:
    logs = np.log([(size.fingers or 1, size.finger_width or 1) for size in sizes])
    return sizes[int(np.linalg.norm(logs - median(logs.T), axis=1).argmin())]


def family_of(devices: Sequence[Device], own_laws: Sequence[Laws], default: Size) -> Family:
    biases = next(device for device in devices if device.size == default).biases
    covered = np.all([laws.patch_at(*biases.T)[1] <= SAME_BIAS for laws in own_laws], axis=0)
    if not covered.any():
        raise InputError("the devices share no bias, so no scaling rule can be found; measure them at the same biases")
    grids, _ = grids_of(biases[covered])
    nodes = np.concatenate([grid.nodes.reshape(-1, 2) for grid in grids])
    values = [laws.at(*nodes.T) for laws in own_laws]
    tables = {name: np.array([own[name] for own in values]) for name in values[0]}
    sizes = np.array([(device.size.fingers, device.size.finger_width) for device in devices], float)
    return Family(
        tuple(grid.patch for grid in grids),
        nodes,
        sizes / np.array([default.fingers, default.finger_width], float),
        {name: rows if np.ptp(rows, axis=1).any() else rows[:, :1] for name, rows in tables.items()},
        tuple(devices),
    )


def size_laws(family: Family) -> Laws:
    laws = {}
    shapes = [(len(patch.vgs.nodes), len(patch.vds.nodes)) for patch in family.patches]
    starts = np.cumsum([rows * columns for rows, columns in shapes])[:-1]

    def on_patches(row: Real) -> list[Real]:
        return [part.reshape(shape) for part, shape in zip(np.split(row, starts), shapes, strict=True)]

    designs = _designs(family.sizes)
    central = int(np.abs(np.log(family.sizes)).sum(axis=1).argmin())
    for name, table in family.tables.items():
        estimates = [device.estimates[name] for device in family.devices if name in device.estimates]
        varies = table.shape[1] > 1
        knee = best_knee(family.patches[-1], on_patches(table[central])[-1], estimates[0].unit) if varies else 0.0
        lead, powers, rows = _best_law(family.sizes, table, estimates[0].unit, knee, designs)
        terms = tuple(
            Term(own, surfaces(family.patches, on_patches(row)) if varies else float(row[0]))
            for own, row in zip(powers, rows, strict=True)
        )
        laws[name] = Law(terms, knee, lead, min(map(floor_of, estimates)))
    return Laws(family.patches, laws)


class _Design(NamedTuple):
    """Matrices that take a column of values, one for each device."""

    solver: Real
    """To the terms' coefficients."""
    fitted: Real
    """To the law's values."""
    predicted: Real | None
    """To each device's value as the others predict it, if they can."""


def _designs(sizes: Real) -> dict[tuple[Powers, ...], _Design]:
    """Every set of terms that these sizes determine."""
    designs = {}
    for count in range(_MOST_TERMS):
        for chosen in combinations(_CORRECTIONS, count):
            powers = ((0.0, 0.0), *chosen)
            terms = np.prod(sizes[:, None] ** np.array(powers), axis=-1)
            if np.linalg.matrix_rank(terms, rtol=3e-3) == len(powers):
                solver = np.linalg.pinv(terms)
                hat = terms @ solver
                slack = 1 - np.diag(hat)
                predicted = (hat - np.diag(1 - slack)) / slack[:, None] if slack.min() > 1e-6 else None
                designs[powers] = _Design(solver, hat, predicted)
    return designs


def _best_law(
    sizes: Real, table: Real, unit: str, knee: float, designs: dict[tuple[Powers, ...], _Design]
) -> tuple[Powers, tuple[Powers, ...], Real]:
    """Its lead, its terms' powers, and their coefficients."""
    level = np.abs(table).mean(axis=1)
    leads = [_LEADS[unit][0]]
    if level.min() > 0:
        # On sizes that form a cross, a + b n + c w passes through n w too. Only the lead can tell them apart.
        spreads = [np.std(np.log(level) - np.log(sizes) @ lead) for lead in _LEADS[unit]]
        leads = [_LEADS[unit][int(np.argmin(spreads)) if min(spreads) < spreads[0] / 2 - 1e-9 else 0]]
        found = np.linalg.lstsq(np.log(sizes) - np.log(sizes).mean(axis=0), np.log(level), rcond=0.05)[0]
        leads.append((round(float(found[0]), 3), round(float(found[1]), 3)))
    leading = {lead: np.prod(sizes ** np.array(lead), axis=1)[:, None] for lead in leads}
    flat = {lead: unwarped(table / factor, knee) for lead, factor in leading.items()}

    def miss(lead: Powers, matrix: Real) -> float:
        return relative_miss(warped(matrix @ flat[lead], knee) * leading[lead], table)

    # A fitted power has seen the left-out device, so it counts as two terms.
    scores = {
        (lead, powers): (miss(lead, design.predicted) + _CLOSE_ENOUGH / 2)
        / _WORTHWHILE ** (len(powers) + 2 * (lead not in _LEADS[unit]))
        for lead in leads
        for powers, design in designs.items()
        if design.predicted is not None and len(powers) <= 3
    }
    lead, powers = min(scores, key=scores.__getitem__, default=(leads[0], next(iter(designs))))
    while miss(lead, designs[powers].fitted) > _CLOSE_ENOUGH:
        longer = [more for more in designs if len(more) == len(powers) + 1 and set(more) > set(powers)]
        if not longer:
            break
        powers = min(longer, key=lambda more: round(miss(lead, designs[more].fitted), 6))
    return lead, powers, designs[powers].solver @ flat[lead]


def relative_miss(guess: Real, table: Real) -> float:
    """Of values ``[device, node]``: the mean over devices of the miss against the device's own level."""
    level = np.abs(table).mean(axis=1)
    return float(np.mean(np.abs(guess - table).mean(axis=1) / (level + 1e-3 * level.max() + 1e-300)))


def check_sizes(sizes: Real) -> list[Notice]:
    """What the measured sizes cannot support."""
    logs = np.log(sizes) - np.log(sizes).mean(axis=0)
    notices = [
        warning(
            f"every device has the same {same}, so there is no scaling rule for it: the card holds for that value only"
        )
        for same, spread in zip(("number of fingers", "finger width"), np.ptp(logs, axis=0), strict=True)
        if spread < 1e-6
    ]
    if not notices and np.linalg.matrix_rank(logs, rtol=0.05) < 2:
        notices.append(
            warning(
                "fingers and finger width change together in these devices, so the sizes cannot support a rule for "
                "either alone; add a device that differs in only one of them"
            )
        )
    if len(sizes) < 3 + (np.linalg.matrix_rank(logs, rtol=0.05) > 1):
        notices.append(
            warning(
                f"{len(sizes)} sizes are too few to fit and check a scaling rule, so the elements mostly follow "
                "plain powers of the size; measure three values of each dimension that should vary"
            )
        )
    return notices


def describe(law: Law) -> str:
    """As in ``n w (a + b/w)``, where a letter stands for a number or a surface over bias."""

    def factor(powers: Powers) -> str:
        return " ".join(x if p == 1 else f"{x}^{p:g}" for x, p in zip("nw", powers, strict=True) if p)

    total = " + ".join(
        f"{letter} {factor(term.powers)}".strip() for letter, term in zip("abcde", law.terms, strict=False)
    )
    return f"{factor(law.lead)} {'sinh' if law.knee else ''}({total})".strip()
