"""The substrate resistance of a multi-finger MOSFET from its layout: a resistive mesh of its well.

The mesh is the cross-section along the channel, with a strip of body contacts on both sides (Kwon et al.).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.messages import InputError, Notice, warning
from rfmodel.units import engineering

_MOST_CELLS = 600_000
_MOST_FINGERS = 1024
_WIDEST_FINGER = 0.03
_PROPORTION = 1e4
"""The largest ratio of two lengths of the cross-section. Beyond it, a unit has been left out."""
_GRADING = 3
"""Cells shrink towards an edge with this power, which keeps the error second order at a singular field."""


@dataclass(frozen=True)
class SubstrateResistance:
    resistance: float
    """In ohms, extrapolated to an infinitely fine mesh."""
    error: float
    """What the mesh leaves uncertain, in ohms. The error of the layout's idealisation is not in it."""
    meshes: tuple[tuple[int, float], ...]
    """The cell count and the resistance of each mesh that was solved."""
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class _Section:
    """The surface is a row of strips: contact, gap, source, gate, drain, gate, ..., gap, contact."""

    strips: tuple[tuple[str, float], ...]
    well_depth: float
    trench_depth: float


def substrate_resistance(
    *,
    resistivity: float,
    well_depth: float,
    fingers: int,
    finger_width: float,
    length: float,
    junction_length: float,
    contact_distance: float,
    contact_length: float | None = None,
    trench_depth: float = 0.0,
    tolerance: float = 1e-3,
) -> SubstrateResistance:
    """Rsub as the off-state extraction sees it: Re(Y22 + Y12) / (w Cjd)^2 at low frequency.

    The junction is then a far higher impedance than the well, so current enters evenly over the drains, and
    Rsub is their mean voltage over that current. Gates of `length` alternate with junctions, a source first.
    The contacts begin `contact_distance` from the outer junctions, behind oxide down to `trench_depth`, and
    are as long as a junction by default. The mesh is refined until its relative error is below `tolerance`.
    """
    contact_length = junction_length if contact_length is None else contact_length
    lengths = {
        "well depth": well_depth,
        "gate length": length,
        "junction length": junction_length,
        "contact distance": contact_distance,
        "contact length": contact_length,
    }
    _check_positive({"resistivity": resistivity, "finger width": finger_width, "tolerance": tolerance, **lengths})
    if not 0 <= trench_depth < well_depth:
        raise InputError(
            f"the trench depth is {engineering(trench_depth, 'm')}; it must be zero or more, and less "
            f"than the well depth, {engineering(well_depth, 'm')}"
        )
    if trench_depth:
        lengths |= {"trench depth": trench_depth, "well under the trench": well_depth - trench_depth}
    _check_proportion(lengths)
    if finger_width > _WIDEST_FINGER:
        raise InputError(f"the finger width, {engineering(finger_width, 'm')}, fits on no die; check its units")
    if not 1 <= fingers <= _MOST_FINGERS or fingers != int(fingers):
        raise InputError(f"the finger count is {fingers}; it must be a whole number from 1 to {_MOST_FINGERS}")

    side = [("contact", contact_length), ("gap", contact_distance)]
    active = [("source", junction_length)]
    for finger in range(int(fingers)):
        active += [("gate", length), ("source" if finger % 2 else "drain", junction_length)]
    section = _Section((*side, *active, *side[::-1]), well_depth, trench_depth)
    return _refine(section, min(lengths.values()), resistivity / finger_width, tolerance)


def _check_positive(values: Mapping[str, float]) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise InputError(f"the {name} is {value:g}; it must be above zero")


def _check_proportion(lengths: Mapping[str, float]) -> None:
    smallest, *_, largest = sorted(lengths, key=lengths.__getitem__)
    if lengths[largest] > _PROPORTION * lengths[smallest]:
        raise InputError(
            f"the {largest}, {engineering(lengths[largest], 'm')}, is over {_PROPORTION:g} times the "
            f"{smallest}, {engineering(lengths[smallest], 'm')}; check their units"
        )


def _refine(section: _Section, detail: float, per_square: float, tolerance: float) -> SubstrateResistance:
    """Halves the cells until two Richardson extrapolations in a row, (4 fine - coarse) / 3, agree."""
    meshes: list[tuple[int, float]] = []
    while True:
        cells, squares = _solve(section, detail, 2 ** len(meshes))
        meshes.append((cells, squares * per_square))
        if len(meshes) < 3:
            continue
        before, resistance = ((4 * fine - coarse) / 3 for (_, coarse), (_, fine) in pairwise(meshes[-3:]))
        # The two can agree by chance, so the extrapolation is not trusted to better than a tenth of itself.
        error = max(abs(resistance - before), abs(resistance - meshes[-1][1]) / 10)
        if error <= tolerance * resistance:
            return SubstrateResistance(resistance, error, tuple(meshes))
        if 4 * cells > _MOST_CELLS:
            text = f"the mesh stops at {cells} cells, with an error of {100 * error / resistance:.2g} %"
            return SubstrateResistance(resistance, error, tuple(meshes), (warning(text),))


def _graded(span: float, detail: float, refinement: int) -> Real:
    """Cell sizes from an edge outwards: a power law within `detail` of it, growing geometrically beyond."""
    reach = math.log1p((span / detail) ** (1 / _GRADING))
    steps = np.linspace(0, reach, math.ceil(3 * reach) * refinement + 1)
    return np.diff(detail * np.expm1(steps) ** _GRADING)


def _graded_both_ways(span: float, detail: float, refinement: int) -> Real:
    half = _graded(span / 2, detail, refinement)
    return np.concatenate([half, half[::-1]])


def _solve(section: _Section, detail: float, refinement: int) -> tuple[int, float]:
    """The cell count and the resistance in squares, by finite volumes."""
    columns = [_graded_both_ways(span, detail, refinement) for _, span in section.strips]
    kind = np.repeat([name for name, _ in section.strips], [len(sizes) for sizes in columns])
    dx = np.concatenate(columns)
    trench = _graded_both_ways(section.trench_depth, detail, refinement)
    dy = np.concatenate([trench, _graded(section.well_depth - section.trench_depth, detail, refinement)])

    silicon = np.ones((len(dx), len(dy)), dtype=bool)
    silicon[kind == "gap", : len(trench)] = False
    to_surface = dx / (dy[0] / 2)
    current = np.where(kind == "drain", dx, 0) / dx[kind == "drain"].sum()
    voltage = _top_voltages(dx, dy, silicon, np.where(kind == "contact", to_surface, 0), current)
    return int(silicon.sum()), float(current @ (voltage + current / to_surface))


def _top_voltages(dx: Real, dy: Real, silicon: Mask, to_ground: Real, current: Real) -> Real:
    """The top row's voltages, when `current` enters it and the conductances `to_ground` drain it."""
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    cell = np.arange(silicon.size).reshape(silicon.shape)
    across = (silicon[:-1] & silicon[1:]) * dy / ((dx[:-1] + dx[1:]) / 2)[:, None]
    down = (silicon[:, :-1] & silicon[:, 1:]) * dx[:, None] / ((dy[:-1] + dy[1:]) / 2)
    conductance, first, second = (
        np.concatenate([one.ravel(), other.ravel()])
        for one, other in ((across, down), (cell[:-1], cell[:, :-1]), (cell[1:], cell[:, 1:]))
    )
    links = coo_array((conductance, (first, second)), shape=(cell.size, cell.size))
    links = links + links.T
    # Oxide cells are tied to ground and to nothing else, which keeps the grid whole.
    grounding, entering = 1.0 * ~silicon, np.zeros(silicon.shape)
    grounding[:, 0] += to_ground
    entering[:, 0] = current
    matrix = diags_array(links.sum(axis=1) + grounding.ravel()) - links
    return spsolve(matrix.tocsc(), entering.ravel(), permc_spec="MMD_AT_PLUS_A")[cell[:, 0]]
