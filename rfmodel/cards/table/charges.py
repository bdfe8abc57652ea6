"""The fit of the charges: their derivatives must give the small-signal circuit's S-parameters at every bias.

Measured capacitances are never exactly the derivatives of a charge. Fitting in S puts the misfit where it shows least.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rfmodel.arrays import Complex, PerBias, Real
from rfmodel.cards.table.channel import Charges, Folding
from rfmodel.cards.table.dispersion import RelaxationTables
from rfmodel.cards.table.model import CAPACITANCES, CONDUCTANCES, Conduction, relaxation_names
from rfmodel.cards.table.network import GATE_RESISTANCE
from rfmodel.cards.table.samples import Samples
from rfmodel.cards.table.solving import Limits, solve, sparse
from rfmodel.cards.table.surface import RAMPS, Axis, Curve, Plane, Surface, slope
from rfmodel.circuit import s_derivatives

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_CHARGE_CELLS = 15, 7  # along the drive, and along the span
_RESISTANCE_CELLS = 7, 4
_RELAXATION_CELLS = 10, 4
_NOT_MEASURED = 0.01  # the weight of a frequency at which a bias was not measured
_JUNCTION_CELLS = 6
_KNEE_CROWDING = 1.4  # finer cells at low vds, where Cgd falls
_ROUNDS = 6
_GOOD_FIT = 3e-3  # a relative error in S; larger ones count in proportion, not squared
_SMOOTHING = 30.0
_LEAST_CAPACITANCE = 0.01  # of the typical one
_LIMIT_WEIGHT = 1e3  # a shortfall of a thousandth of the typical capacitance counts as one standard error
_LEAST_LOSS = 0.03  # ωRC at the top of the band: from a smaller gate resistance, S would hardly guide the fit
_LOG_RESISTANCE_RANGE = -7, 5  # around the typical one, so that one wild step cannot overflow

# At each bias the fit sees the four `CAPACITANCES` over the typical one, and ln(R / typical R).
_QUANTITIES = (*CAPACITANCES, GATE_RESISTANCE)
_LOG_R = _QUANTITIES.index(GATE_RESISTANCE)
_START = 0.8, -0.2, -0.2, 0.3, 0.0  # a FET in saturation
_DAMPING = 0.1, 0.1, 0.1, 0.1, 3  # Levenberg's, for what S does not determine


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
    checked = _LIMIT_WEIGHT * axis.weights(axis.samples(4), 1)
    limits = Limits(sparse(checked), np.full(len(checked), _LIMIT_WEIGHT * _LEAST_CAPACITANCE))
    return Curve(axis, typical * solve(normal, rows.T @ capacitance / typical, limits))


@dataclass(frozen=True)
class _Unknowns:
    """In a row: the gate's charge, the partition, the asymmetry, and the logarithm of the gate resistance."""

    folding: Folding
    plane: Plane
    """Of the two charges."""
    coarse: Plane
    """Of the resistance."""

    def rows(self, vgs: Real, vds: Real) -> list["csr_array"]:
        """For each of `_QUANTITIES`, the matrix that gives it at these biases: the derivatives of `Charges`."""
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


def fit_charges(
    samples: Samples, conductions: tuple[Conduction, Conduction], gate_resistance: float, times: Sequence[float]
) -> list[tuple[Conduction, Charges]]:
    """The charges, and a relaxation for each of these times. The second result, as the second conduction, does without
    the spared biases.

    By Gauss and Newton's method, in units of a typical capacitance, resistance and conductance. The quantities at the
    biases are q = Dx, of the unknowns x. With J = dS/dq, H = Re JᴴJ + damping, and the prior P, each round solves
    (DᵀHD + P) x = Dᵀ(Re Jᴴr + Hq) for the weighted residuals r.
    """
    from scipy.linalg import block_diag
    from scipy.sparse import block_diag as sparse_blocks
    from scipy.sparse import hstack, vstack

    conduction = conductions[0]
    folding = Folding(conduction.current.folding.rounding)
    values, controls = conduction.linearised(samples.vgs, samples.vds)
    drive, span = folding(*controls)
    gates, drains = samples.spacing(drive), samples.settings[1]

    def plane_of(drive_cells: int, span_cells: int) -> Plane:
        along_span = Axis.spanning(
            np.append(span, folding.rounding), drains, min(span_cells, len(drains) + 1), _KNEE_CROWDING
        )
        return Plane(Axis.spanning(drive, gates, min(drive_cells, len(gates) + 4)), along_span)

    unknowns = _Unknowns(folding, plane_of(*_CHARGE_CELLS), plane_of(*_RESISTANCE_CELLS))
    tables = RelaxationTables(folding, plane_of(*_RELAXATION_CELLS))
    capacitance, conductance = samples.input_capacitance, float(np.abs(samples.slopes[0]).max())
    resistance = max(gate_resistance, _LEAST_LOSS / (2 * np.pi * samples.frequency[-1] * capacitance))
    count, own_prior = len(drive), unknowns.prior()
    prior = block_diag(own_prior, *[tables.prior()] * len(times))
    relaxing = vstack(
        tables.rows(*controls, conduction.drain_current(samples.vgs, samples.vds), np.asarray(values[CONDUCTANCES[0]]))
    )
    names = [*_QUANTITIES, *(name for k in range(len(times)) for name in relaxation_names(k)[:2])]
    bias_by_bias = np.arange(len(names) * count).reshape(-1, count).T.ravel()
    design = sparse_blocks([vstack(unknowns.rows(*controls)), *[relaxing / conductance] * len(times)], format="csr")[
        bias_by_bias
    ]

    vgs, vds = folding.unfolded(*unknowns.plane.samples(3))
    # The asymmetry does not change places with source and drain, so both signs of vds need checking.
    checked = unknowns.rows(np.append(vgs, vgs - vds), np.append(vds, -vds))[: len(CAPACITANCES)]
    checked = [
        hstack([own, sparse(np.zeros((own.shape[0], len(prior) - len(own_prior))))], format="csr") for own in checked
    ]
    gg, gd = checked[:2]

    def assembled(conduction: Conduction, solution: Real) -> tuple[Conduction, Charges]:
        slow = np.split(solution[len(own_prior) :], len(times) or 1)
        current = replace(conduction.current, relaxations=tuple(map(tables.relaxation, times, slow)))
        return replace(conduction, current=current), unknowns.charges(
            solution[: len(own_prior)].copy(), capacitance, resistance
        )

    circuit = assembled(conduction, np.zeros(len(prior)))[0].circuit
    values |= {relaxation_names(k)[2]: time for k, time in enumerate(times)}
    quantities = np.tile([*_START, *[0.0] * 2 * len(times)], (count, 1))
    damping, feedback = np.diag([*_DAMPING, *[1.0] * 2 * len(times)]), np.full(gg.shape[0], -_START[1] / _START[0])
    solutions = []
    for kept in [*[np.ones(count, bool)] * _ROUNDS, ~samples.spared]:
        units = np.tile([*[capacitance] * len(CAPACITANCES), resistance, *[conductance] * 2 * len(times)], (count, 1))
        in_si = units * quantities
        in_si[:, _LOG_R] = units[:, _LOG_R] = resistance * np.exp(
            np.clip(quantities[:, _LOG_R], *_LOG_RESISTANCE_RANGE)
        )
        s, by_value = s_derivatives(circuit, values | dict(zip(names, in_si.T, strict=True)), samples.frequency, names)
        jacobian, residuals = _weighted(samples, s, by_value * units.T[..., None, None, None])

        hessian = ((jacobian.conj() @ jacobian.mT).real + damping) * kept[:, None, None]
        right = (jacobian.conj() @ residuals).real * kept[:, None, None] + hessian @ quantities[..., None]
        normal = (design.T @ _on_diagonal(hessian) @ design).toarray() + prior
        solutions.append(solution := solve(normal, design.T @ right.ravel(), _positive(checked, feedback)))

        quantities = (design @ solution).reshape(count, -1)
        feedback = np.clip(-(gd @ solution) / np.maximum(gg @ solution, _LEAST_CAPACITANCE), 0, 1)
    return [assembled(*pair) for pair in zip(conductions, solutions[-2:], strict=True)]


def _on_diagonal(blocks: Real) -> "csr_array":
    from scipy.sparse import bsr_array

    return bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1))).tocsr()


def _weighted(samples: Samples, s: Complex, derivatives: Complex) -> tuple[Complex, Complex]:
    """The Jacobian ``[bias, quantity, datum]`` and the residuals ``[bias, datum, 1]``.

    Each S-parameter is taken relative to its norm over frequency. With its misfit e, its weight is
    1 / √(δ √(δ² + e²)), where δ is `_GOOD_FIT`: the pseudo-Huber loss, by reweighted least squares.
    """
    count = len(s)
    measured = np.where(samples.in_band, 1, _NOT_MEASURED)[..., None, None]
    norms = (
        np.linalg.norm(samples.s * measured, axis=1, keepdims=True) / measured * samples.distrust[:, None, None, None]
    )
    misfit = (samples.s - s) / norms
    weights = 1 / np.sqrt(_GOOD_FIT * np.hypot(_GOOD_FIT, np.linalg.norm(misfit, axis=1, keepdims=True)))
    jacobian = (derivatives * weights / norms).reshape(len(derivatives), count, -1).transpose(1, 0, 2)
    return jacobian, (misfit * weights).reshape(count, -1, 1)


def _positive(rows: list["csr_array"], feedback: Real) -> Limits:
    """Cgs, Cgd, Cdd and the determinant over Cgg stay positive, so that no mode grows.

    The last is Cdd - Cdg Cgd / Cgg, which is linear once ``feedback`` stands for Cgd / Cgg as last found.
    """
    from scipy.sparse import vstack

    gg, gd, dg, dd = rows
    matrix = _LIMIT_WEIGHT * vstack([gg + gd, -gd, dd, dd + dg * feedback[:, None]], format="csr")
    return Limits(matrix, np.full(matrix.shape[0], _LIMIT_WEIGHT * _LEAST_CAPACITANCE))
