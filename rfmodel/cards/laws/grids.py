"""From the measured biases to the patches in which interpolation can be trusted, and to values on their grids."""

from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Mask, Real, distinct
from rfmodel.cards.laws.law import Patch
from rfmodel.cards.laws.spline import Spline
from rfmodel.messages import Notice, note, warning

_FEWEST_SCATTERED = 12
_MOST_SCATTERED_NODES = 25


@dataclass(frozen=True, eq=False)
class Grid:
    patch: Patch
    members: Mask
    """Which biases it is made from."""

    @property
    def nodes(self) -> Real:
        """``[vgs node, vds node, 2]``"""
        return np.stack(np.meshgrid(self.patch.vgs.nodes, self.patch.vds.nodes, indexing="ij"), axis=-1)

    def values(self, biases: Real, values: Real) -> Real:
        """Values ``[bias, element]`` at the nodes. Gaps are filled by a thin-plate spline, within the measured span."""
        nodes, biases, values = self.nodes, biases[self.members], values[self.members]
        result = np.full((*nodes.shape[:2], values.shape[1]), np.nan)
        rows = np.searchsorted(nodes[:, 0, 0], biases[:, 0]).clip(max=nodes.shape[0] - 1)
        columns = np.searchsorted(nodes[0, :, 1], biases[:, 1]).clip(max=nodes.shape[1] - 1)
        exact = (nodes[rows, columns] == biases).all(axis=1)
        result[rows[exact], columns[exact]] = values[exact]
        if (gaps := np.isnan(result[..., 0])).any():
            from scipy.interpolate import RBFInterpolator

            steps = np.ptp(biases, axis=0) / nodes.shape[:2]
            surface = RBFInterpolator(biases / steps, values, neighbors=None if len(biases) < 1500 else 200)
            result[gaps] = np.clip(surface(nodes[gaps] / steps), values.min(axis=0), values.max(axis=0))
        return result


def grids_of(biases: Real) -> tuple[list[Grid], list[Notice]]:
    """One rectangle if the biases span one, then sweeps along an axis, then single points. Small patches come first."""
    left = np.ones(len(biases), bool)
    grids, notices = [], []
    lattice = _lattice(biases)
    if lattice.sum() >= max(4, len(biases) / 2):
        grids.append(_grid(biases, lattice))
        if gaps := grids[0].nodes[..., 0].size - lattice.sum():
            notices.append(
                note(f"{gaps} points of the bias grid were not measured; they are filled in from the others")
            )
    elif _is_scattered(biases):
        count = min(2 * round(len(biases) ** 0.5), _MOST_SCATTERED_NODES)
        axes = (Spline(tuple(np.linspace(axis.min(), axis.max(), count).tolist())) for axis in biases.T)
        grids.append(Grid(Patch(*axes), left.copy()))
        notices.append(
            warning("the biases lie on no grid, so the card is a smooth surface near them, not through them")
        )
    left &= ~grids[0].members if grids else True
    while left.any():
        lines = [left & (biases[:, axis] == value) for axis in (1, 0) for value in distinct(biases[left, axis])]
        grids.append(_grid(biases, max(lines, key=np.count_nonzero)))
        left &= ~grids[-1].members
    return sorted(grids, key=lambda grid: np.count_nonzero(grid.members)), notices


def _grid(biases: Real, members: Mask) -> Grid:
    return Grid(Patch(*(Spline(tuple(distinct(axis).tolist())) for axis in biases[members].T)), members)


def _lattice(biases: Real) -> Mask:
    """The biases that share their vgs with another, and their vds too; with the corners of a triangular sweep."""

    def company(axis: int, among: Mask) -> Mask:
        _, member = np.unique(biases[:, axis], return_inverse=True)
        return np.bincount(member, among)[member] - among > 0

    core = np.ones(len(biases), bool)
    while (smaller := core & company(0, core) & company(1, core)).sum() < core.sum():
        core = smaller
    if not core.any():
        return core
    inside = (biases >= biases[core].min(axis=0)) & (biases <= biases[core].max(axis=0))
    return core | company(0, core) & ~inside[:, 1] | company(1, core) & ~inside[:, 0]


def _is_scattered(biases: Real) -> bool:
    """Many biases that fill an area: not a sweep, along an axis or aslant, with a few others beside it."""
    if len(biases) < _FEWEST_SCATTERED or any(len(distinct(axis)) < len(biases) / 2 for axis in biases.T):
        return False
    return bool(abs(np.corrcoef(biases.T)[0, 1]) < 0.95)


def is_surrounded(biases: Real, point: Real) -> bool:
    """Whether the point lies in the convex hull of the biases."""
    offsets = biases - point
    if np.abs(offsets).sum(axis=1).min() < 1e-6:
        return True
    angles = np.sort(np.arctan2(offsets[:, 1], offsets[:, 0]))
    return bool(np.diff(angles, append=angles[0] + 2 * np.pi).max() <= np.pi + 1e-6)
