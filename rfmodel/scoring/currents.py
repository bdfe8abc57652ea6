"""The errors of a model's drain current, for one device at one temperature. `docs/scores.md` defines each."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfmodel.arrays import Index, Mask, Real

COUNTS_FROM = 0.01
"""The device is on above this share of its greatest current."""
THRESHOLD_CURRENT = 1e-7
"""In amperes for each square of the channel, W / L."""
_SUBTHRESHOLD_FLOOR = 1e-10  # amperes for each square
_ZERO_VOLTS = 1e-3
_SATURATED_FROM = 0.7  # of the greatest vds
_GM_COUNTS_FROM = 0.1  # of its peak
_FEWEST_POINTS = 4  # of a curve
_CLEAR_OF_NOISE = 3.0
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class CurrentCurves:
    """Measured points, with signs as at the pins. Consecutive points with the same number in ``curve`` are a sweep."""

    vgs: Real
    vds: Real
    vbs: Real
    current: Real
    curve: Index
    squares: float | None = None
    """W / L. Without it there is no threshold current, and no floor."""

    def errors(self, modelled: Real) -> dict[str, float]:
        """By quantity, and NaN for one that these points do not show."""
        modelled = np.nan_to_num(modelled, nan=np.inf)
        with np.errstate(all="ignore"):
            return {
                "current": 100 * _mean(np.abs(modelled / self.current - 1)[self._is_on]),
                "subthreshold": self._subthreshold_error(modelled),
                "vth": 1e3 * _mean(np.array(list(self._threshold_errors(modelled)))),
                "gm": 100 * _mean(np.concatenate([np.zeros(0), *self._gm_errors(modelled)])),
                "gds": 100 * _median(np.array(list(self._gds_errors(modelled)))),
                "leakage": self._leakage_error(modelled),
            }

    @cached_property
    def polarity(self) -> int:
        return -1 if self.vds.sum() < 0 else 1

    @cached_property
    def _is_biased(self) -> Mask:
        return np.abs(self.vds) > _ZERO_VOLTS

    @cached_property
    def _is_on(self) -> Mask:
        return self._is_biased & (np.abs(self.current) > COUNTS_FROM * np.abs(self.current).max())

    @cached_property
    def transfer_curves(self) -> list[Index]:
        """The rows of each sweep of vgs, from off to on."""
        return self._sweeps(self.vgs, self.vds)

    @cached_property
    def output_curves(self) -> list[Index]:
        """The rows of each sweep of vds."""
        return self._sweeps(self.vds, self.vgs)

    def _sweeps(self, swept: Real, stepped: Real) -> list[Index]:
        """Those that were measured along ``swept``. If there are none, the other sweeps are cut crosswise."""
        measured = [rows for rows in _groups(self.curve) if np.ptp(swept[rows]) > np.ptp(stepped[rows])]
        if not measured:
            _, line = np.unique(np.stack([stepped, self.vbs], axis=1).round(4), axis=0, return_inverse=True)
            measured = _groups(line.ravel())
        rising = [rows[np.unique(self.polarity * swept[rows].round(6), return_index=True)[1]] for rows in measured]
        return [rows for rows in rising if len(rows) >= _FEWEST_POINTS]

    @cached_property
    def noise(self) -> float:
        """The meter's rms noise in amperes, from where the off current zigzags or flows uphill. Zero if neither."""
        bends = []
        for rows in self.transfer_curves:
            current = self.current[rows]
            steps = np.diff(current)
            turns = (steps[1:] * steps[:-1] < 0) & ~self._is_on[rows[1:-1]] & self._is_biased[rows[1:-1]]
            if turns.sum() > 1:  # one turn is the valley between GIDL and weak inversion
                bends += np.abs(np.diff(steps))[turns].tolist()
        # At the turning points of white noise, the median second difference is 2.5 standard deviations.
        return float(np.median(bends)) / 2.5 if bends else self._uphill_current()

    def _uphill_current(self) -> float:
        """Its rms. No transistor draws current against vds while its drain is the furthest terminal from its source."""
        drain, gate, body = (self.polarity * volts for volts in (self.vds, self.vgs, self.vbs))
        is_uphill = (drain > np.maximum(gate, body)) & (drain > _ZERO_VOLTS) & (self.polarity * self.current < 0)
        readings = self.current[is_uphill & ~self._is_on]
        return float(np.sqrt(np.mean(readings**2))) if len(readings) else 0.0

    def _subthreshold_error(self, modelled: Real) -> float:
        if self.squares is None:
            return np.nan
        floor = max(_SUBTHRESHOLD_FLOOR * self.squares, 10 * self.noise)
        rows = self._is_biased & ~self._is_on & (self.current * np.sign(self.vds) > floor)
        return float(np.sqrt(_mean(_decades(modelled[rows], self.current[rows]) ** 2)))

    def _threshold_errors(self, modelled: Real) -> Iterator[float]:
        if self.squares is None or THRESHOLD_CURRENT * self.squares < _CLEAR_OF_NOISE * self.noise:
            return
        level = THRESHOLD_CURRENT * self.squares
        for rows in self.transfer_curves:
            vgs = self.polarity * self.vgs[rows]
            measured = threshold(vgs, self.current[rows], level)
            if self._is_biased[rows].all() and np.isfinite(measured):
                model = threshold(vgs, modelled[rows], level)
                if np.isnan(model):  # it lies beyond the sweep, so the error is at least the way to that end
                    model = vgs[0] if abs(modelled[rows[-1]]) > level else vgs[-1]
                yield abs(model - measured)

    def _gm_errors(self, modelled: Real) -> Iterator[Real]:
        for rows in self.transfer_curves:
            step = self.vgs[rows[2:]] - self.vgs[rows[:-2]]
            measured, model = ((current[rows[2:]] - current[rows[:-2]]) / step for current in (self.current, modelled))
            counts = self._is_on[rows[1:-1]] & (np.abs(measured) > _GM_COUNTS_FROM * np.abs(measured).max())
            yield np.abs(model / measured - 1)[counts]

    def _gds_errors(self, modelled: Real) -> Iterator[float]:
        for rows in self.output_curves:
            top = rows[self.polarity * self.vds[rows] >= _SATURATED_FROM * abs(self.vds[rows[-1]]) - 1e-9]
            if len(top) > 1 and self._is_on[top].all():
                offset = self.vds[top] - self.vds[top].mean()  # a least-squares slope is Σ offset Id / Σ offset²
                if measured := offset @ self.current[top]:
                    yield abs(offset @ modelled[top] / measured - 1)

    def _leakage_error(self, modelled: Real) -> float:
        off = (np.abs(self.vgs) < _ZERO_VOLTS) & (np.abs(self.vbs) < _ZERO_VOLTS) & self._is_biased
        if not off.any():
            return np.nan
        off &= np.abs(self.vds) > np.abs(self.vds[off]).max() - _ZERO_VOLTS
        # A depletion-mode device is on at vgs = 0, and has no leakage there.
        rows = off & ~self._is_on & (self.current * np.sign(self.vds) > max(_CLEAR_OF_NOISE * self.noise, _TINY))
        return _mean(np.abs(_decades(modelled[rows], self.current[rows])))


def threshold(vgs: Real, current: Real, level: float) -> float:
    """Where the current last rises through ``level``, by interpolating its logarithm. NaN if it does not."""
    height = np.log(np.maximum(np.abs(current), _TINY) / level)
    crossings = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))
    if not len(crossings):
        return np.nan
    k = crossings[-1]
    return float(vgs[k] + (vgs[k + 1] - vgs[k]) * height[k] / (height[k] - height[k + 1]))


def _groups(labels: Index) -> list[Index]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _decades(modelled: Real, measured: Real) -> Real:
    return np.log10(np.maximum(np.abs(modelled), _TINY) / np.abs(measured))


def _mean(values: Real) -> float:
    return float(values.mean()) if len(values) else np.nan


def _median(values: Real) -> float:
    return float(np.median(values)) if len(values) else np.nan
