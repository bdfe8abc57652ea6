"""The tables of charge as unknowns of a linear fit: what they give at each bias, and what keeps them physical."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rfmodel.arrays import PerBias, Real
from rfmodel.cards.table.channel import Charges, Folding
from rfmodel.cards.table.model import CAPACITANCES
from rfmodel.cards.table.network import GATE_RESISTANCE
from rfmodel.cards.table.solving import Limits, solve, sparse
from rfmodel.cards.table.surface import RAMPS, Axis, Curve, Plane, Surface, slope

if TYPE_CHECKING:
    from scipy.sparse import csr_array

QUANTITIES = (*CAPACITANCES, GATE_RESISTANCE)
"""What the tables give at a bias: the four capacitances over the typical one, and ln(R / typical R)."""
LEAST_CAPACITANCE = 0.01
"""Of the typical one."""
LIMIT_WEIGHT = 1e3
"""A shortfall of a thousandth of the typical capacitance counts as one standard error."""
_JUNCTION_CELLS = 6
_SMOOTHING = 30.0


def junction_charge(volts: Real, capacitance: Real) -> Curve:
    """The charge whose slope is nearest to these capacitances. Beyond them the capacitance is constant."""
    typical = float(np.abs(capacitance).max())
    axis = Axis.spanning(volts, np.arange(2.0), _JUNCTION_CELLS)
    width = axis.breaks[1] - axis.breaks[0]
    rows = axis.weights(volts, 1)
    ends = axis.weights(axis.bounds[[0, -1]], 1) - axis.weights(axis.bounds[[1, -2]], 1)
    zero = axis.weights(np.zeros(1)) / width
    # Least squares of: dQ/dV = C at the data, the same C at both ends of each margin, Q(0) = 0, and little bending.
    bending = np.pad(1e-3 * axis.roughness(2, -2) + 1e-2 * axis.roughness(3, -2), (0, 2))
    normal = rows.T @ rows + ends.T @ ends + zero.T @ zero + bending
    checked = LIMIT_WEIGHT * axis.weights(axis.samples(4), 1)
    limits = Limits(sparse(checked), np.full(len(checked), LIMIT_WEIGHT * LEAST_CAPACITANCE))
    return Curve(axis, typical * solve(normal, rows.T @ capacitance / typical, limits))


@dataclass(frozen=True)
class ChargeTables:
    """In a row: the gate's charge, the partition, the asymmetry, and the logarithm of the gate resistance."""

    folding: Folding
    plane: Plane
    """Of the two charges."""
    coarse: Plane
    """Of the resistance."""

    def rows(self, vgs: Real, vds: Real) -> list["csr_array"]:
        """For each of `QUANTITIES`, the matrix that gives it at these biases: the derivatives of `Charges`."""
        from scipy.sparse import hstack

        def gate(vgs: Real, vds: Real) -> Real:
            return self.plane.weights(*self.folding(vgs, vds))

        def partition(vgs: Real, vds: Real) -> Real:
            drive, span = self.folding(vgs, vds)
            weights = self.plane.weights(drive, span)
            weights[:, -RAMPS:-1] = 0  # a ramp in the drive would make an ever steeper step at vds = 0
            return (vds / span)[:, None] * weights

        gate_by_vgs, gate_by_vds = (sparse(slope(gate, (vgs, vds), step)) for step in np.eye(2))
        partition_by_vgs, partition_by_vds = (sparse(slope(partition, (vgs, vds), step)) for step in np.eye(2))
        asymmetry = sparse(np.ones((len(vgs), 1)))
        resistance = sparse(self.coarse.weights(*self.folding(vgs, vds)))
        no_charge, no_asymmetry, no_resistance = 0 * gate_by_vgs, 0 * asymmetry, 0 * resistance
        blocks = [
            [gate_by_vgs, no_charge, asymmetry, no_resistance],  # dQg/dvgs
            [gate_by_vds, no_charge, no_asymmetry, no_resistance],  # dQg/dvds
            [-gate_by_vgs / 2, partition_by_vgs, no_asymmetry, no_resistance],  # dQd/dvgs
            [-gate_by_vds / 2, partition_by_vds, no_asymmetry, no_resistance],  # dQd/dvds
            [no_charge, no_charge, no_asymmetry, resistance],  # ln R
        ]
        matrices = [hstack(row, format="csr") for row in blocks]
        for matrix in matrices:
            matrix.eliminate_zeros()
        return matrices

    def prior(self) -> Real:
        """The quadratic penalty: smooth capacitances that keep, beyond the table, about the values at its edges."""
        from scipy.linalg import block_diag

        plane = self.plane
        drives, spans = plane.first.samples(1)[1:-1], plane.second.samples(1)[1:-1]

        def step(outer: tuple[PerBias, PerBias], inner: tuple[PerBias, PerBias], direction: tuple[int, int]) -> Real:
            """The mean change in capacitance across a margin."""
            far, near = (slope(plane.weights, np.broadcast_arrays(*point), direction) for point in (outer, inner))
            return (far - near).mean(axis=0)

        edges = np.array(
            [
                step((plane.first.bounds[0], spans), (drives[0], spans), (1, 0)),
                step((plane.first.bounds[-1], spans), (drives[-1], spans), (1, 0)),
                step((drives, plane.second.bounds[-1]), (drives, spans[-1]), (0, 1)),
            ]
        )
        smooth = _SMOOTHING * (plane.roughness(2, -1) + 3 * plane.roughness(3, -1)) + 1e2 * edges.T @ edges
        smooth += 1e-6 * np.eye(plane.size) / np.ptp(drives) ** 2  # a constant charge is of no consequence
        ramps = np.diag(np.arange(self.coarse.size) >= self.coarse.size - RAMPS)
        resistance = 30 * self.coarse.roughness(2) + 3 * self.coarse.roughness(1) + 0.1 * np.eye(self.coarse.size)
        return block_diag(smooth, smooth, [[1.0]], resistance + ramps)

    def charges(self, solution: Real, capacitance: float, resistance: float) -> Charges:
        """From the unknowns, and the typical capacitance and resistance that are their units."""
        gate, partition, asymmetry, logarithm = np.split(
            solution.copy(), np.cumsum([self.plane.size, self.plane.size, 1])
        )
        partition[-RAMPS:-1] = 0
        # Without charge at 0 V, a transient that skips the operating point starts without a jolt.
        gate[:-RAMPS] -= Surface(self.plane, gate)(*self.folding(np.zeros(1), np.zeros(1)))
        return Charges(
            self.folding,
            Surface(self.plane, capacitance * gate),
            Surface(self.plane, capacitance * partition),
            capacitance * float(asymmetry[0]),
            Surface(self.coarse, np.append(logarithm[:-RAMPS] + np.log(resistance), np.zeros(RAMPS))),
        )
