"""The table card's scores: at the fitted biases, and where a designer will use it, between them.

For the latter the tables are fitted again without whole lines of the grid, since one missing bias would be given away
by the others on its line. That doubles the step, so the part of the error that it adds is scaled back.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import Mask, Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.prediction import errors_with
from rfmodel.cards.fitted.scoring import place_of
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.printing import large_signal_name
from rfmodel.cards.table.samples import Samples, levels
from rfmodel.circuit import s_parameters
from rfmodel.extraction.results import Comparison
from rfmodel.fit import fit_error
from rfmodel.measurement.parameters import s_to_y, y_to_s
from rfmodel.scoring.currents import CurrentCurves
from rfmodel.scoring.scores import FITTED, LEFT_OUT, Error, Score, errors_at, scores_of

_EVERY = 3  # so that each line that is held out keeps both its neighbours
_DOUBLED_STEP_IN_S, _DOUBLED_STEP_IN_CURRENT = 3.0, 2.0
"""How many times as large the doubled step makes the error of interpolation. It would be 16 for a cubic on a fine grid,
and 2 across a kink. `validation/table_card.py` sets these estimates beside the true errors."""
_FREQUENCIES = 25


class Scorer:
    """Against the currents of the card's default device, and its ``measured`` S-parameters.

    Without those, the error in S is estimated from the small-signal circuit's, as that of two independent misfits.
    """

    def __init__(self, card: FittedCard, samples: Samples, measured: Sequence[Comparison]) -> None:
        self._name, self._device, self._samples = large_signal_name(card), card.default_device, samples
        self._vgs, self._vds = samples.polarity * samples.vgs + 0.0, samples.polarity * samples.vds + 0.0
        rows = {int(number): row for row, number in enumerate(samples.numbers)}
        self._measured = [_in_common_source(c, rows[c.bias]) for c in measured if c.bias in rows]

    def scores(self, model: LargeSignal, trial: Callable[[Mask], LargeSignal]) -> list[Score]:
        """``trial`` gives the same card without some biases. A grid too small to spare a line has no left-out score."""
        everywhere = np.ones(len(self._vgs), bool)
        current, s = model.drain_current(self._vgs, self._vds), self._s_errors(model, everywhere)
        scores = scores_of(self._name, FITTED, self._errors(everywhere, current, s))
        held_out = held_out_lines(self._samples)
        if not held_out.any():
            return scores
        coarse = trial(held_out)
        with np.errstate(all="ignore"):  # where no current flows
            ratio = np.nan_to_num(np.abs(coarse.drain_current(self._vgs, self._vds) / current), nan=1.0, posinf=1.0)
        current = current * ratio ** (1 / _DOUBLED_STEP_IN_CURRENT)
        # The card's misfit and the interpolation's are independent, so their squares add. Only the latter shrinks.
        added = np.sqrt(np.maximum(self._s_errors(coarse, held_out) ** 2 - s**2, 0))
        errors = self._errors(held_out, current, np.hypot(s, added / _DOUBLED_STEP_IN_S))
        shown = {score.quantity for score in scores}
        return scores + scores_of(self._name, LEFT_OUT, (error for error in errors if error.quantity in shown))

    def _errors(self, chosen: Mask, current: Real, s: Real) -> Iterator[Error]:
        label = self._device.label
        for error, vgs, vds in zip(s[chosen].tolist(), self._vgs[chosen], self._vds[chosen], strict=True):
            yield Error("s", error, place_of(label, vgs, vds))
        yield from errors_at(label, self._curves(chosen).errors(current[chosen]))

    def _curves(self, chosen: Mask) -> CurrentCurves:
        size, current = self._device.size, self._device.drain_current[self._samples.numbers]
        current = current * np.sign(current @ self._vds)  # files differ in which way they count it
        squares = None
        if size.fingers and size.finger_width and size.length:
            squares = size.fingers * size.finger_width / size.length
        vgs, vds = (levels(volts)[chosen] for volts in (self._vgs, self._vds))
        return CurrentCurves(vgs, vds, 0 * vgs, current[chosen], np.arange(len(vgs)), squares)

    def _s_errors(self, model: LargeSignal, chosen: Mask) -> Real:
        """The fit error at each bias, in percent. It is only needed at the chosen ones."""
        if not self._measured:
            return np.hypot(misfit(model, self._samples), self._device.error[self._samples.numbers])
        values = model.values(self._vgs, self._vds)
        by_bias = {name: np.broadcast_to(value, len(chosen)) for name, value in values.items()}
        return errors_with(model.conduction.circuit, by_bias, self._measured, chosen, _FREQUENCIES)


def misfit(model: LargeSignal, samples: Samples) -> Real:
    """The fit error against the small-signal circuit at each bias, in percent."""
    values = model.values(samples.polarity * samples.vgs, samples.polarity * samples.vds)
    return fit_error(s_parameters(model.conduction.circuit, values, samples.frequency), samples.s, samples.in_band)


def held_out_lines(samples: Samples) -> Mask:
    """The biases on every third inner line of vgs, and on every third of vds."""
    is_active = samples.vds != 0
    held_out = np.zeros(len(is_active), bool)
    for volts in (levels(samples.vgs), levels(samples.vds)):
        held_out |= np.isin(volts, np.unique(volts[is_active])[1:-1][::-_EVERY])
    return held_out


def _in_common_source(comparison: Comparison, row: int) -> Comparison:
    """With the ports beyond the gate and the drain grounded, and the number of its row among the samples."""
    s = comparison.measurement.s
    if s.shape[-1] > 2:
        s = y_to_s(s_to_y(s)[:, :2, :2])
    return replace(comparison, bias=row, measurement=replace(comparison.measurement, s=s))
