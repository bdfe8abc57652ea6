"""The uncertainties of fT, fmax and the maximum gain, at half the top frequency.

Two limits hold, and the smaller counts. One carries the elements' uncertainties through the circuit. That overstates
them where the elements trade against each other along a curved valley, as a package's do. The other needs no element
but the pads: the circuit follows the measurement, so its figures are as good as the measured ones and the fit.
"""

from collections.abc import Collection, Sequence

import numpy as np

from rfmodel.arrays import ByElement, Complex, Index, Real, evenly
from rfmodel.deembed.bench_errors import Cause
from rfmodel.extraction.budget import by_bias, variances
from rfmodel.fit import Dataset, Parameter
from rfmodel.measurement.gains import gains
from rfmodel.measurement.parameters import s_to_y

_STEP = 1e-6  # of a parameter's scale
_SMALL = 0.03, 0.03, 0.15
"""Uncertainties about as large as a bench's own, which the second limit would not narrow."""
_WINDOW, _WINDOW_POINTS = 0.15, 9  # around the frequency: its half width as a share
_BELOW_RESONANCES = 1 / 16  # of the top frequency


def gain_uncertainties(
    datasets: Sequence[Dataset],
    parameters: Sequence[Parameter],
    values: ByElement,
    covariance: Real,
    uncertainties: Real,
    pads: Collection[str],
    causes: Sequence[Cause],
) -> Real:
    """``[figure, bias]``, without the pads: of fT and fmax as shares, and of the maximum gain in dB.

    ``covariance`` is ``[bias, parameter, parameter]``, and ``uncertainties`` is ``[bias, parameter]``.
    """
    count, top = len(uncertainties), max(dataset.frequency[-1] for dataset in datasets)
    result, is_pad = np.full((3, count), np.nan), np.array([p.name in pads for p in parameters])
    table = by_bias(parameters, values, (count,))
    bare, scales = table * ~is_pad, np.array([p.scale for p in parameters])

    def changes(dataset: Dataset, frequency: float, steps: Real) -> Real:
        """``[figure, bias, parameter]``, as each value of the circuit without pads takes its step."""
        spot = dataset.select(columns=np.abs(dataset.frequency - frequency).argmin(axis=0, keepdims=True))
        nudged = bare[spot.bias] + np.eye(len(scales) + 1)[:, None, 1:] * steps
        s = spot.response({p.name: nudged[..., k] for k, p in enumerate(parameters)} | dict(spot.blocks))[..., 0, :, :]
        return _differences(s[1:], s[0]).mT

    for dataset in datasets:
        # u² = gᵀCg for the gradient g, and at most (Σ |g| u)² with each value's uncertainty, which knows its bounds.
        gradient = changes(dataset, top / 2, _STEP * scales) / (_STEP * scales) * ~is_pad
        joint = np.einsum("kbp,bpq,kbq->kb", gradient, covariance[dataset.bias], gradient)
        alone = (np.abs(gradient) * np.nan_to_num(uncertainties[dataset.bias], posinf=0)).sum(axis=-1)
        result[:, dataset.bias] = through_elements = np.minimum(np.sqrt(np.abs(joint)), alone)

        if len(rows := np.flatnonzero((through_elements.T > _SMALL).any(axis=1))):
            wide = dataset.select(rows)
            steps = np.minimum(uncertainties[wide.bias], 2 * scales) * is_pad
            # Taking a pad off is a correction to the measured gain, which is uncertain by no more than all of it.
            by_pads = changes(wide, top / 2, np.minimum(steps, np.abs(table[wide.bias])))
            # But fT goes with the gate's capacitance, which may hold a pad that the fit did not see.
            by_pads[0] = changes(wide, _BELOW_RESONANCES * top, steps)[0]
            through_data = np.sqrt(_variance_at_pins(wide, values, top / 2, causes) + (by_pads**2).sum(axis=-1))
            result[:, wide.bias] = np.fmin(through_elements[:, rows], through_data)
    return result


def _variance_at_pins(dataset: Dataset, values: ByElement, frequency: float, causes: Sequence[Cause]) -> Real:
    """``[figure, bias]``: the circuit's mean square miss near this frequency, and the bench's errors there."""
    distance = np.abs(dataset.frequency - frequency)
    window: Index = np.flatnonzero(distance <= max(distance.min(), _WINDOW * frequency))
    near = dataset.select(columns=window[evenly(len(window), _WINDOW_POINTS)])
    modelled = near.modelled(values)
    variance = (_differences(near.s, modelled) ** 2).mean(axis=-1)
    if causes and near.disturbances and near.landing is not None:
        middle = [len(near.frequency) // 2]
        s = modelled[:, middle]
        moves = _differences(s + near.disturbances(near.frequency[middle], s, near.landing)[:, :, 0], s)
        variance += sum(variances(moves, causes).values())
    return variance


@np.errstate(all="ignore")
def _differences(s: Complex, reference: Complex) -> Real:
    """``[figure, ...]``: |h21| and √U as shares, which fT and fmax follow, and the maximum gain in dB."""
    new, old = gains(s_to_y(s)), gains(s_to_y(reference))
    loss = (new.loss - old.loss) / np.abs(old.loss)
    return np.array([new.current / old.current - 1, loss / 2, new.most_db - old.most_db])
