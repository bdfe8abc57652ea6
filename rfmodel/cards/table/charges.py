"""The fit of the charges: their derivatives must give the small-signal circuit's S-parameters at every bias.

Measured capacitances are never exactly the derivatives of a charge. Fitting in S puts the misfit where it shows least.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.table.channel import Charges, Folding
from rfmodel.cards.table.model import CAPACITANCES, Conduction
from rfmodel.cards.table.network import GATE_RESISTANCE
from rfmodel.cards.table.samples import Samples
from rfmodel.cards.table.solving import Limits, solve, sparse
from rfmodel.cards.table.surface import RAMPS, Axis, Curve, Plane, Surface, slope
from rfmodel.circuit import s_derivatives

_CELLS = 18, 8
_RESISTANCE_CELLS = 6, 2
_JUNCTION_CELLS = 6
_ROUNDS = 7
_GOOD_FIT = 3e-3  # a relative error in S; larger ones count in proportion, not squared
_STIFFNESS = 30.0
_LEAST_CAPACITANCE = 0.01  # of the typical one
_FIRMNESS = 1e3


def junction_charge(volts: Real, capacitance: Real) -> Curve:
    """The charge whose slope is nearest to these capacitances. Beyond them the capacitance is constant."""
    typical = float(np.abs(capacitance).max())
    axis = Axis.spanning(volts, np.arange(2.0), _JUNCTION_CELLS)
    width = axis.breaks[1] - axis.breaks[0]
    rows = axis.weights(volts, 1)
    ends = axis.weights(axis.bounds[[0, -1]], 1) - axis.weights(axis.bounds[[1, -2]], 1)
    zero = axis.weights(np.zeros(1)) / width
    bending = np.pad(1e-3 * axis.roughness(2, -2) + 1e-2 * axis.roughness(3, -2), (0, 2))
    normal = rows.T @ rows + ends.T @ ends + zero.T @ zero + bending
    checked = _FIRMNESS * axis.weights(axis.samples(4), 1)
    limits = Limits(sparse(checked), np.full(len(checked), _FIRMNESS * _LEAST_CAPACITANCE))
    return Curve(axis, typical * solve(normal, rows.T @ capacitance / typical, limits))


@dataclass(frozen=True)
class _Unknowns:
    """In a row: the gate's charge, the partition, the asymmetry, and the logarithm of the gate resistance."""

    folding: Folding
    plane: Plane
    coarse: Plane

    def rows(self, vgs: Real, vds: Real) -> list[Any]:
        """For each of `CAPACITANCES` and then for the resistance, the matrix that gives it at these biases."""
        from scipy.sparse import hstack

        def partition(vgs: Real, vds: Real) -> Real:
            drive, span = self.folding(vgs, vds)
            features = self.plane.features(drive, span)
            features[:, -RAMPS:-1] = 0  # a ramp in the drive would make an ever steeper step at vds = 0
            return (vds / span)[:, None] * features

        gate = [sparse(slope(lambda *v: self.plane.features(*self.folding(*v)), (vgs, vds), x)) for x in np.eye(2)]
        drain = [sparse(slope(partition, (vgs, vds), step)) for step in np.eye(2)]
        one, resistance = sparse(np.ones((len(vgs), 1))), sparse(self.coarse.features(*self.folding(vgs, vds)))
        none = 0 * gate[0]
        blocks = [
            [gate[0], none, one, 0 * resistance],
            [gate[1], none, 0 * one, 0 * resistance],
            *([-own / 2, share, 0 * one, 0 * resistance] for own, share in zip(gate, drain, strict=True)),
            [none, none, 0 * one, resistance],
        ]
        matrices = [hstack(row, format="csr") for row in blocks]
        for matrix in matrices:
            matrix.eliminate_zeros()
        return matrices

    def prior(self) -> Real:
        """Smooth capacitances that keep, beyond the table, about the values at its edges."""
        from scipy.linalg import block_diag

        plane = self.plane
        drives, spans = plane.first.samples(1)[1:-1], plane.second.samples(1)[1:-1]

        def step(outer: tuple[Any, Any], inner: tuple[Any, Any], direction: tuple[int, int]) -> Real:
            far, near = (slope(plane.features, np.broadcast_arrays(*point), direction) for point in (outer, inner))
            return (far - near).mean(axis=0)

        edges = np.array(
            [
                step((plane.first.bounds[0], spans), (drives[0], spans), (1, 0)),
                step((plane.first.bounds[-1], spans), (drives[-1], spans), (1, 0)),
                step((drives, plane.second.bounds[-1]), (drives, spans[-1]), (0, 1)),
            ]
        )
        smooth = _STIFFNESS * (plane.roughness(2, -1) + 3 * plane.roughness(3, -1)) + 1e2 * edges.T @ edges
        smooth += 1e-6 * np.eye(plane.size) / np.ptp(drives) ** 2  # a constant charge is of no consequence
        ramps = np.diag(np.arange(self.coarse.size) >= self.coarse.size - RAMPS)
        resistance = 30 * self.coarse.roughness(2) + 3 * self.coarse.roughness(1) + 0.1 * np.eye(self.coarse.size)
        return block_diag(smooth, smooth, [[1.0]], resistance + ramps)

    def charges(self, solution: Real, capacitance: float, resistance: float) -> Charges:
        gate, partition, asymmetry, logarithm = np.split(solution, np.cumsum([self.plane.size, self.plane.size, 1]))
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


def fit_charges(samples: Samples, conduction: Conduction, gate_resistance: float) -> Charges:
    """By Gauss and Newton's method, in units of a typical capacitance and resistance."""
    from scipy.sparse import block_diag, vstack

    folding = Folding(conduction.current.folding.rounding)
    values, controls = conduction.linearised(samples.vgs, samples.vds)
    (drive, span), (gates, drains) = folding(*controls), samples.nodes
    plane, coarse = (
        Plane(Axis.spanning(drive, gates, rows), Axis.spanning(np.append(span, folding.rounding), drains, columns, 1.4))
        for rows, columns in (_CELLS, _RESISTANCE_CELLS)
    )
    unknowns = _Unknowns(folding, plane, coarse)
    capacitance = samples.input_capacitance
    resistance = max(gate_resistance, 0.03 / (2 * np.pi * samples.frequency[-1] * capacitance))
    count, prior = len(drive), unknowns.prior()
    design = vstack(unknowns.rows(*controls), format="csr")[np.arange(5 * count).reshape(5, -1).T.ravel()]
    vgs, vds = folding.unfolded(*plane.samples(3))
    # The asymmetry does not change places with source and drain, so both signs of vds need checking.
    checked = unknowns.rows(np.append(vgs, vgs - vds), np.append(vds, -vds))[:4]
    sizes = np.linalg.norm(samples.s, axis=1, keepdims=True) * samples.distrust[:, None, None, None]
    local, feedback = np.tile([0.8, -0.2, -0.2, 0.3, 0.0], (count, 1)), np.full(checked[0].shape[0], 0.25)
    for _ in range(_ROUNDS):
        resistances = resistance * np.exp(np.clip(local[:, 4], -7, 5))
        values |= dict(zip(CAPACITANCES, capacitance * local.T[:4], strict=True)) | {GATE_RESISTANCE: resistances}
        s, slopes = s_derivatives(conduction.circuit, values, samples.frequency, (*CAPACITANCES, GATE_RESISTANCE))
        misfit = (samples.s - s) / sizes
        weights = 1 / np.sqrt(_GOOD_FIT * np.hypot(_GOOD_FIT, np.linalg.norm(misfit, axis=1, keepdims=True)))
        units = np.array([*[np.full(count, capacitance)] * 4, resistances])[..., None, None, None]
        jacobian = (slopes * units * weights / sizes).reshape(5, count, -1).transpose(1, 0, 2)
        curvature = (jacobian.conj() @ jacobian.mT).real + np.diag([0.1, 0.1, 0.1, 0.1, 3])
        pull = (jacobian.conj() @ (misfit * weights).reshape(count, -1, 1)).real + curvature @ local[..., None]
        normal = (design.T @ block_diag(list(curvature), format="csr") @ design).toarray() + prior
        solution = solve(normal, design.T @ pull.ravel(), _positive(checked, feedback))
        local = (design @ solution).reshape(count, 5)
        feedback = np.clip(-(checked[1] @ solution) / np.maximum(checked[0] @ solution, _LEAST_CAPACITANCE), 0, 1)
    return unknowns.charges(solution, capacitance, resistance)


def _positive(rows: list[Any], feedback: Real) -> Limits:
    """Cgs, Cgd, Cdd and the determinant, in which ``feedback`` is Cgd / Cgg as last found: no mode may grow."""
    from scipy.sparse import vstack

    gg, gd, dg, dd = rows
    matrix = _FIRMNESS * vstack([gg + gd, -gd, dd, dd + dg * feedback[:, None]], format="csr")
    return Limits(matrix, np.full(matrix.shape[0], _FIRMNESS * _LEAST_CAPACITANCE))
