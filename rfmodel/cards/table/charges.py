"""The fit of the charges: their derivatives must give the small-signal circuit's S-parameters at every bias.

Measured capacitances are never exactly the derivatives of a charge. Fitting in S puts the misfit where it shows least.

It is Gauss and Newton's method, in units of a typical capacitance, resistance and conductance. The quantities at the
biases are q = Dx, of the unknowns x. With J = dS/dq, H = Re JᴴJ + damping, and the prior P, each round solves

    (DᵀHD + P) x = Dᵀ(Re Jᴴr + Hq)

for the weighted residuals r. The unknowns are the charges' tables, then each relaxation's, then any freed capacitors.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rfmodel.arrays import Complex, Mask, Real
from rfmodel.cards.table.channel import Charges, Folding
from rfmodel.cards.table.charge_tables import LEAST_CAPACITANCE, LIMIT_WEIGHT, QUANTITIES, ChargeTables
from rfmodel.cards.table.dispersion import RelaxationTables
from rfmodel.cards.table.model import CAPACITANCES, CONDUCTANCES, Conduction, relaxation_names
from rfmodel.cards.table.network import GATE_RESISTANCE
from rfmodel.cards.table.samples import Samples
from rfmodel.cards.table.solving import Limits, solve, sparse
from rfmodel.cards.table.surface import Axis, Plane
from rfmodel.circuit import s_derivatives

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_CHARGE_CELLS = 15, 7  # along the drive, and along the span
_RESISTANCE_CELLS = 7, 4
_RELAXATION_CELLS = 10, 4
_NOT_MEASURED = 0.01  # the weight of a frequency at which a bias was not measured
_KNEE_CROWDING = 1.4  # finer cells at low vds, where Cgd falls
_FURTHER_SPANS = (0.4,)
"""A cell beyond the greatest vds, in widths of the range. That vds is often the supply, so a stage with a choke rests
there, and a table that levelled off at once would give it a third-order distortion that the device does not have."""
_ROUNDS = 6
_GOOD_FIT = 3e-3  # a relative error in S; larger ones count in proportion, not squared
_LEAST_LOSS = 0.03  # ωRC at the top of the band: from a smaller gate resistance, S would hardly guide the fit
_LOG_RESISTANCE_RANGE = -7, 5  # around the typical one, so that one wild step cannot overflow
_MOST_CAPACITANCE = 5.0  # of the typical one
_CAPACITOR_PRIOR = 100.0  # a change by a tenth of the typical capacitance counts as one standard error

_LOG_R = QUANTITIES.index(GATE_RESISTANCE)
_START = 0.8, -0.2, -0.2, 0.3, 0.0  # a FET in saturation
_DAMPING = 0.1, 0.1, 0.1, 0.1, 3  # Levenberg's, for what S does not determine


class ChargeFit:
    """Of the charges and of a relaxation for each of ``times``, to all biases.

    ``freed`` names capacitors of the network that may shrink, and so leave their capacitance to the channel.
    """

    def __init__(
        self,
        samples: Samples,
        conduction: Conduction,
        gate_resistance: float,
        times: Sequence[float],
        freed: Sequence[str] = (),
    ) -> None:
        from scipy.linalg import block_diag

        self._samples, self._conduction, self._times, self._freed = samples, conduction, times, freed
        self._values, controls = conduction.linearised(samples.vgs, samples.vds)
        self._values |= {relaxation_names(k)[2]: time for k, time in enumerate(times)}
        self._tables, self._relaxing = _tables_for(samples, Folding(conduction.current.folding.rounding), controls)
        priors = [self._tables.prior(), *(self._relaxing.prior() for _ in times)]
        self._ends = np.cumsum([len(prior) for prior in priors])
        self._prior = block_diag(*priors, _CAPACITOR_PRIOR * np.eye(len(freed)))

        self._capacitance, conductance = samples.input_capacitance, float(np.abs(samples.slopes[0]).max())
        self._resistance = max(gate_resistance, _LEAST_LOSS / (2 * np.pi * samples.frequency[-1] * self._capacitance))
        slow = [name for k in range(len(times)) for name in relaxation_names(k)[:2]]
        self._units = dict.fromkeys(QUANTITIES, self._capacitance) | dict.fromkeys(slow, conductance)
        self._units |= dict.fromkeys(freed, self._capacitance)
        self._design, self._checked = self._design_matrix(controls, conductance), self._checked_capacitances()
        self._circuit = self._assembled(conduction, np.zeros(len(self._prior)))[0].circuit

        further = len(self._units) - len(QUANTITIES)
        self._damping = np.diag(np.pad(_DAMPING, (0, further), constant_values=1.0))
        self._quantities = np.tile(np.pad(_START, (0, further)), (len(samples.vgs), 1))
        self._feedback = np.full(self._checked[0].shape[0], -_START[1] / _START[0])
        gg, gd, *_ = self._checked
        for _ in range(_ROUNDS):
            self._solution = x = self._round(np.ones(len(samples.vgs), bool))
            self._quantities = (self._design @ x).reshape(len(samples.vgs), -1)
            self._feedback = np.clip(-(gd @ x) / np.maximum(gg @ x, LEAST_CAPACITANCE), 0, 1)

    def result(self) -> tuple[Conduction, Charges]:
        """The conduction with its relaxations, and the charges."""
        return self._assembled(self._conduction, self._solution)

    def without(self, held_out: Mask, conduction: Conduction) -> tuple[Conduction, Charges]:
        """The same from the other biases alone, for a conduction that was fitted to those. One more round does it."""
        return self._assembled(conduction, self._round(~held_out))

    def _design_matrix(self, controls: tuple[Real, Real], conductance: float) -> "csr_array":
        """D, with the quantities of one bias in consecutive rows."""
        from scipy.sparse import block_diag, vstack

        samples = self._samples
        blocks = [vstack(self._tables.rows(*controls))]
        if self._times:
            current, gm = self._conduction.drain_current(samples.vgs, samples.vds), self._values[CONDUCTANCES[0]]
            relaxation = vstack(self._relaxing.rows(*controls, current, np.asarray(gm))) / conductance
            blocks += [relaxation for _ in self._times]
        blocks += [sparse(np.ones((len(samples.vgs), 1))) for _ in self._freed]
        design = block_diag(blocks, format="csr")
        return design[np.arange(design.shape[0]).reshape(len(self._units), -1).T.ravel()]

    def _checked_capacitances(self) -> list["csr_array"]:
        """The matrices that give the four capacitances all over the table."""
        vgs, vds = self._tables.folding.unfolded(*self._tables.plane.samples(3))
        # The asymmetry does not change places with source and drain, so both signs of vds need checking.
        matrices = self._tables.rows(np.append(vgs, vgs - vds), np.append(vds, -vds))[: len(CAPACITANCES)]
        for matrix in matrices:
            matrix.resize(matrix.shape[0], len(self._prior))
        return matrices

    def _limits(self) -> Limits:
        """Cgs, Cgd, Cdd and the determinant over Cgg stay positive, so that no mode grows.

        The last is Cdd - Cdg Cgd / Cgg, which is linear once the feedback stands for Cgd / Cgg of the last round.
        Cdd also has a ceiling: beside an open channel S hardly shows it, and a steep one upsets Newton's method.
        """
        from scipy.sparse import vstack

        gg, gd, dg, dd = self._checked
        positive = vstack([gg + gd, -gd, dd, dd + dg * self._feedback[:, None]])
        lower, upper = self._bounds()
        bounded = np.isfinite(lower)
        unknowns = sparse(np.eye(len(lower))[bounded])
        rows = vstack([positive, -dd, unknowns, -unknowns], format="csr")
        least = np.full(positive.shape[0], LEAST_CAPACITANCE), np.full(dd.shape[0], -_MOST_CAPACITANCE)
        return Limits(LIMIT_WEIGHT * rows, LIMIT_WEIGHT * np.concatenate([*least, lower[bounded], -upper[bounded]]))

    def _bounds(self) -> tuple[Real, Real]:
        """Of the unknowns. A freed capacitor stays between zero and its extracted value."""
        top = 2 * np.pi * self._samples.frequency[-1]
        sizes = [np.full(self._ends[0], np.inf), *(self._relaxing.greatest(time * top) for time in self._times)]
        extracted = np.array([self._values[name] for name in self._freed]) / self._capacitance
        return -np.concatenate([*sizes, extracted]), np.concatenate([*sizes, 0 * extracted])

    def _round(self, used: Mask) -> Real:
        """The next unknowns, from these biases."""
        names, quantities = list(self._units), self._quantities
        units = np.tile(list(self._units.values()), (len(quantities), 1))
        in_si = units * quantities
        logarithm = np.clip(quantities[:, _LOG_R], *_LOG_RESISTANCE_RANGE)
        in_si[:, _LOG_R] = units[:, _LOG_R] = self._resistance * np.exp(logarithm)
        values = self._values | dict(zip(names, in_si.T, strict=True))
        values |= {name: self._values[name] + values[name] for name in self._freed}
        s, by_value = s_derivatives(self._circuit, values, self._samples.frequency, names)
        jacobian, residuals = _weighted(self._samples, s, by_value * units.T[..., None, None, None])

        hessian = ((jacobian.conj() @ jacobian.mT).real + self._damping) * used[:, None, None]
        right = (jacobian.conj() @ residuals).real * used[:, None, None] + hessian @ quantities[..., None]
        normal = (self._design.T @ _on_diagonal(hessian) @ self._design).toarray() + self._prior
        return solve(normal, self._design.T @ right.ravel(), self._limits())

    def _assembled(self, conduction: Conduction, solution: Real) -> tuple[Conduction, Charges]:
        of_charges, *of_relaxations, changes = np.split(solution, self._ends)
        relaxations = tuple(map(self._relaxing.relaxation, self._times, of_relaxations))
        extracted = conduction.network.values
        capacitors = {
            name: float(np.clip(extracted[name] + self._capacitance * change, 0, extracted[name]))
            for name, change in zip(self._freed, changes, strict=True)
        }
        conduction = replace(
            conduction,
            current=replace(conduction.current, relaxations=relaxations),
            network=conduction.network.with_values(capacitors),
        )
        return conduction, self._tables.charges(of_charges, self._capacitance, self._resistance)


def _tables_for(
    samples: Samples, folding: Folding, controls: tuple[Real, Real]
) -> tuple[ChargeTables, RelaxationTables]:
    """With cells that are spaced as the measured biases are."""
    drive, span = folding(*controls)
    gates, drains = samples.spacing(drive), samples.settings[1]

    def plane_of(drive_cells: int, span_cells: int) -> Plane:
        spans = np.append(span, folding.rounding)
        along_span = Axis.spanning(spans, drains, min(span_cells, len(drains) + 1), _KNEE_CROWDING)
        return Plane(Axis.spanning(drive, gates, min(drive_cells, len(gates) + 4)), along_span.extended(_FURTHER_SPANS))

    charges = ChargeTables(folding, plane_of(*_CHARGE_CELLS), plane_of(*_RESISTANCE_CELLS))
    return charges, RelaxationTables(folding, plane_of(*_RELAXATION_CELLS))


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
