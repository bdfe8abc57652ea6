"""The scores of an equivalent circuit's card: at the fitted biases, and where a designer will use it between them."""

from collections.abc import Iterator, Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.extraction.device import Device
from rfmodel.extraction.results import Comparison
from rfmodel.measurement import Measurement
from rfmodel.scoring.scores import FITTED, LEFT_OUT, Error, Score, scores_of

_DOUBLED_STEP = 5.0
"""Leaving a bias out doubles the grid's step, which makes the error of interpolation about this many times as large.

It is 16 for a cubic on a fine grid, and 2 across a kink. On thinned sweeps it was 3 to 13 along vgs.
"""


def between_biases(device: Device) -> Real:
    """The fit error to expect halfway from each bias to the next, in percent. NaN where no bias can be left out."""
    if not device.left_out_error.size:
        return np.full(len(device.error), np.nan)
    # The circuit's misfit and the interpolation's are independent, so their squares add. Only the latter shrinks.
    interpolation = np.sqrt(np.maximum(device.left_out_error**2 - device.error**2, 0))
    return np.hypot(device.error, interpolation / _DOUBLED_STEP)


def s_scores(name: str, places: Sequence[str], fitted: Real, left_out: Real) -> list[Score]:
    """From the fit errors at each bias of each device."""
    scores = []
    for on, errors in ((FITTED, fitted), (LEFT_OUT, left_out)):
        scores += scores_of(name, on, (Error("s", *pair) for pair in zip(errors.tolist(), places, strict=True)))
    return scores


def stored_scores(name: str, devices: Sequence[Device], left_out_sizes: Sequence[float]) -> list[Score]:
    """For a card of format version 1 or 2, which holds no scores but the errors that they follow from."""
    places = [place_of(device.label, *bias) for device in devices for bias in zip(device.vgs, device.vds, strict=True)]
    left_out = [np.fmax(between_biases(d), of_size) for d, of_size in zip(devices, left_out_sizes, strict=True)]
    return s_scores(name, places, np.concatenate([device.error for device in devices]), np.concatenate(left_out))


def places_of(comparisons: Sequence[Comparison]) -> list[str]:
    """Each bias's file and voltages. Of several files at a bias, it is the one that fits worst."""
    worst = {c.bias: c.measurement for c in sorted(comparisons, key=lambda comparison: comparison.error)}
    return [place_of_measurement(worst[bias]) for bias in sorted(worst)]


def nfmin_errors(comparisons: Sequence[Comparison]) -> Iterator[Error]:
    """The mean error in dB at each bias whose noise was measured and modelled, without its glitches."""
    for comparison in comparisons:
        measured, modelled = comparison.measurement.noise, comparison.noise
        if measured is not None and modelled is not None:
            used = slice(None) if comparison.noise_used is None else comparison.noise_used
            error = np.abs(modelled.nfmin_db - measured.nfmin_db)[used].mean()
            yield Error("nfmin", float(error), place_of_measurement(comparison.measurement))


def place_of_measurement(measurement: Measurement) -> str:
    """Its file and its bias, for a message."""
    return place_of(measurement.source, measurement.vgs, measurement.vds)


def place_of(source: str, vgs: float | None, vds: float | None) -> str:
    """A file or a device, with its bias if that is known."""
    if vgs is None or vds is None or np.isnan(vgs + vds):
        return source
    return f"{source} at vgs = {vgs:g} V, vds = {vds:g} V"
