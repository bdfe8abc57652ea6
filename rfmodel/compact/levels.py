"""Where each current of a measured transistor can be believed, and which effect it shows there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfmodel.arrays import BOLTZMANN, Index, Mask, Real
from rfmodel.compact.experiments import Currents
from rfmodel.compact.transistor import D, G

_CHARGE = 1.602176634e-19
_LEAST_DRAIN_FLOOR, _LEAST_FLOOR = 1e-13, 1e-12  # amperes; no probe station is tighter
_FLATTENED = 0.4  # of the steepest slope of ln Id; there leakage is about half of the current
_ABOVE_LEAKAGE = 2.5
_CLEAR = 5.0  # times its floor, a current is the device's and not the bench's
_SMALL_BIAS = 0.15  # of the greatest
_ZERO_VOLTS = 1e-3
_FEWEST_POINTS = 6  # that show an effect


@dataclass(frozen=True, eq=False)
class Levels:
    """Currents and voltages are turned so that a p-channel's read as an n-channel's."""

    measured: Currents

    @cached_property
    def polarity(self) -> int:
        return self.measured.curves.polarity

    @cached_property
    def vgs(self) -> Real:
        return self.polarity * self.measured.pins[:, G]

    @cached_property
    def vds(self) -> Real:
        return self.polarity * self.measured.pins[:, D]

    @cached_property
    def forward_current(self) -> Real:
        """Id, positive where it flows as vds drives it."""
        return self.measured.current * np.sign(self.measured.pins[:, D])

    @cached_property
    def is_biased(self) -> Mask:
        return np.abs(self.vds) > _ZERO_VOLTS

    @cached_property
    def drain_floor(self) -> float:
        """Below it, Id is the meter's noise, its offset or its last digit."""
        biased = np.abs(self.measured.current[self.is_biased])
        last_digit = biased[biased > 0].min() if biased.any() and not biased.all() else 0.0
        backwards = -self.forward_current[self.is_biased & (self.forward_current < 0) & (self.vgs >= 0)]
        offset = 2 * np.median(backwards) if len(backwards) >= _FEWEST_POINTS else 0.0
        return float(max(3 * self.measured.curves.noise, offset, last_digit, _LEAST_DRAIN_FLOOR))

    def _leakage_level(self, rows: Index) -> float:
        """The current at which a transfer curve leaves its subthreshold slope for a floor. Zero if it does not."""
        current = np.maximum(self.forward_current[rows], self.drain_floor)
        slopes = np.diff(np.log(current)) / np.diff(self.vgs[rows])
        steepest = int(slopes.argmax())
        thermal_limit = _CHARGE / (BOLTZMANN * self.measured.structure.kelvin)
        flat = np.flatnonzero(slopes[:steepest] < _FLATTENED * min(slopes[steepest], thermal_limit))
        return float(current[: flat[-1] + 2].max()) if len(flat) else 0.0

    @cached_property
    def is_channel(self) -> Mask:
        """Where the channel carries the drain current, and neither leakage nor noise does."""
        curves = [rows for rows in self.measured.curves.transfer_curves if self.is_biased[rows].all()]
        leakages = [self._leakage_level(rows) for rows in curves]
        level = np.full(len(self.vgs), max(leakages, default=0.0))
        for rows, leakage in zip(curves, leakages, strict=True):
            level[rows] = leakage
        is_clear = self.forward_current > _ABOVE_LEAKAGE * np.maximum(level, self.drain_floor)
        return self.is_biased & (is_clear | self.measured.is_on)

    @cached_property
    def is_off_current(self) -> Mask:
        """Where Ioff is read: vgs = vbs = 0, and the greatest vds."""
        curves = self.measured.curves
        rows = (np.abs(curves.vgs) < _ZERO_VOLTS) & (np.abs(curves.vbs) < _ZERO_VOLTS) & self.is_biased
        return rows & (self.vds > self.vds[rows].max(initial=0) - _ZERO_VOLTS) & ~self.measured.is_on

    @cached_property
    def _has_small_vds(self) -> Mask:
        return np.abs(self.vds) <= _SMALL_BIAS * np.abs(self.vds).max()

    def _bench_floor(self, current: Real | None, rows: Mask) -> float:
        """From biases at which a transistor leaks next to nothing. Infinite if the current was not measured."""
        if current is None or not np.isfinite(current).any():
            return np.inf
        quiet = np.abs(current[rows & np.isfinite(current)])
        return max(2 * float(np.percentile(quiet, 80)) if len(quiet) else 0.0, _LEAST_FLOOR)

    @cached_property
    def gate_floor(self) -> float:
        has_small_vgs = np.abs(self.vgs) <= _SMALL_BIAS * self.vgs.max()
        return self._bench_floor(self.measured.gate_current, self._has_small_vds & has_small_vgs)

    @cached_property
    def body_floor(self) -> float:
        has_modest_vgs = np.abs(self.vgs) <= self.vgs.max() / 2
        return self._bench_floor(self.measured.body_current, self._has_small_vds & has_modest_vgs)

    @cached_property
    def is_ionising(self) -> Mask:
        """Where the body current is that of impact ionisation: clear of its floor, and fed by the channel."""
        if self.measured.body_current is None:
            return np.zeros(len(self.vgs), bool)
        out_of_body = np.nan_to_num(-self.polarity * self.measured.body_current)
        is_saturated = (self.vds > 0.4 * self.vds.max()) & self.is_channel
        return is_saturated & (out_of_body > _CLEAR * self.body_floor) & (out_of_body < self.forward_current / 3)

    @property
    def shows_impact_ionisation(self) -> bool:
        return bool(self.is_ionising.sum() >= _FEWEST_POINTS)

    @property
    def shows_gate_leakage(self) -> bool:
        """At a small vds, where no hot carrier reaches the gate."""
        if self.measured.gate_current is None:
            return False
        is_clear = self.polarity * self.measured.gate_current > _CLEAR * self.gate_floor
        has_least_vds = self._has_small_vds | (np.abs(self.vds) < np.abs(self.vds).min() + _ZERO_VOLTS)
        return bool((is_clear & has_least_vds & (self.vgs > 0)).sum() >= _FEWEST_POINTS / 2)

    @property
    def shows_off_leakage(self) -> bool:
        """Whether much of the off state is clear of the noise, where vds is high."""
        leakage = self.forward_current[~self.is_channel & (self.vds > self.vds.max() / 3)]
        return len(leakage) >= _FEWEST_POINTS / 2 and bool(np.percentile(leakage, 70) > 2.5 * self.drain_floor)
