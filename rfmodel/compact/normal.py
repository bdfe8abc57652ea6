"""The normal equations of a compact fit, built device by device.

Each device's mismatch is eliminated by its Schur complement. What is left has the size of the card, so the work grows
as the number of devices does.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.compact.experiments import Specimen
from rfmodel.compact.unknowns import Unknowns


class Block(NamedTuple):
    """The weighted JᵀJ and Jᵀr of one device, by the shifts of the parameters at its size."""

    hessian: Real
    gradient: Real


def prior_cost(unknowns: Unknowns, x: Real) -> float:
    """|x|², and what lies beyond the walls."""
    excess = _excess(unknowns, x)
    return float(x @ x + excess @ excess)


def _excess(unknowns: Unknowns, x: Real) -> Real:
    matrix, limits = unknowns.walls
    shifts = matrix @ x[: len(unknowns.columns)]
    return shifts - np.clip(shifts, *limits)


@dataclass(frozen=True, eq=False)
class Normal:
    unknowns: Unknowns
    x: Real
    """Where the blocks were taken."""
    free: Mask
    """The coefficients that may move. A parameter's mismatch may if its constant does."""
    blocks: Mapping[Specimen, Block]

    def _mismatch_step(self, specimen: Specimen) -> tuple[Real, Real, Real]:
        """The device's best step of mismatch is ``step + response @ shifts``, and shifts it by ``scale`` times that."""
        unknowns, (hessian, gradient) = self.unknowns, self.blocks[specimen]
        scale = np.zeros((len(gradient), len(unknowns.mismatched)))
        is_free = self.free[unknowns.is_constant][unknowns.mismatched]
        scale[unknowns.mismatched, np.arange(len(is_free))] = is_free * unknowns.mismatch_sigma(specimen.size)
        inverse = np.linalg.inv(scale.T @ hessian @ scale + np.eye(len(is_free)))
        step = -inverse @ (scale.T @ gradient + is_free * self.x[unknowns.mismatch_columns[specimen]])
        return step, -inverse @ scale.T @ hessian, scale

    @cached_property
    def _mismatch_steps(self) -> dict[Specimen, tuple[Real, Real, Real]]:
        return {s: self._mismatch_step(s) for s in self.blocks if s in self.unknowns.mismatch_columns}

    def _of_devices(self, specimens: Iterable[Specimen]) -> Block:
        """What these devices say of the free coefficients, once each has taken its best mismatch."""
        rows = self.unknowns.parameter_of[self.free]
        total = Block(np.zeros((len(rows), len(rows))), np.zeros(len(rows)))
        for specimen in specimens:
            hessian, gradient = self.blocks[specimen]
            if specimen in self._mismatch_steps:
                step, response, scale = self._mismatch_steps[specimen]
                coupling = hessian @ scale
                hessian, gradient = hessian + coupling @ response, gradient + coupling @ step
            factors = self.unknowns.factors(specimen.size)[self.free]
            total.hessian[:] += (hessian[:, rows] * factors)[rows] * factors[:, None]
            total.gradient[:] += gradient[rows] * factors
        return total

    @cached_property
    def _whole(self) -> Block:
        hessian, gradient = self._of_devices(self.blocks)
        excess = _excess(self.unknowns, self.x)
        walls = self.unknowns.walls[0][excess != 0][:, self.free]
        return Block(
            hessian + np.eye(len(gradient)) + walls.T @ walls,
            gradient + self.x[: len(self.free)][self.free] + walls.T @ excess[excess != 0],
        )

    def minimum(self, damping: float, anchor: Real) -> Real:
        """That of the linearised cost plus ``damping`` |x - anchor|², within the limits."""
        hessian, gradient = self._whole
        columns = np.flatnonzero(self.free)
        here, (low, high) = self.x[columns], self.unknowns.limits[:, columns]
        hessian = hessian + damping * np.eye(len(columns))
        gradient = gradient + damping * (here - anchor[columns])
        step, moving = np.zeros(len(columns)), np.ones(len(columns), bool)
        while True:  # a coefficient that would pass its limit is held there, and the others make up for it
            pull = gradient[moving] + hessian[moving][:, ~moving] @ step[~moving]
            step[moving] = -np.linalg.solve(hessian[moving][:, moving], pull)
            passing = moving & ((here + step < low) | (here + step > high))
            if not passing.any():
                break
            step[passing] = (np.clip(here + step, low, high) - here)[passing]
            moving &= ~passing
        change = np.zeros(len(self.x))
        change[columns] = step
        for specimen, (mismatch, response, _) in self._mismatch_steps.items():
            shifts = self.unknowns.card_shifts(change, specimen.size)
            change[self.unknowns.mismatch_columns[specimen]] = mismatch + response @ shifts
        return self.x + change

    def covariance(self) -> Real:
        """Of the free coefficients."""
        return np.linalg.inv(self._whole.hessian)

    @cached_property
    def _last_step(self) -> Real:
        """What the free coefficients still lack of the minimum."""
        return (self.minimum(0.0, self.x) - self.x)[: len(self.free)][self.free]

    def without(self, specimens: Collection[Specimen], held: Mask | None = None) -> tuple[Real, Real]:
        """How the free coefficients move if these devices are left out, and their covariance then.

        Those that are ``held`` stay as they are.
        """
        hessian, gradient = self._of_devices(s for s in specimens if s in self.blocks)
        moving = np.ones(len(gradient), bool) if held is None else ~held[self.free]
        covariance, among_moving = np.zeros_like(hessian), np.ix_(moving, moving)
        covariance[among_moving] = np.linalg.inv((self._whole.hessian - hessian)[among_moving])
        return covariance @ (gradient + hessian @ self._last_step), covariance
