"""The one screening of S-parameters, which every model's measurements pass before any fit."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Complex, Mask, Real
from rfmodel.extraction.job import Job
from rfmodel.fit.glitches import find_glitches
from rfmodel.formats.common.doubts import unmeasured
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError, Notice, listing, warning
from rfmodel.screening.contradictions import contradictions
from rfmodel.screening.plausibility import check_measurements
from rfmodel.units import engineering

_TREND_DEGREE = 5
_POINTS_A_TERM = 5  # so that the trend cannot bend to one point


@dataclass(frozen=True, eq=False)
class Screened:
    job: Job
    """Without the biases that contradict the rest."""
    left_out: tuple[Notice, ...]
    """A warning for each of those."""
    advice: tuple[Notice, ...]
    """What looks wrong with the bench or the recipe, such as swapped ports. It explains a fit that fails."""


def screen(job: Job) -> Screened:
    """Of one device's sweep over vgs and vds."""
    refuse_incomplete(job)
    odd, left_out = contradictions(job)
    if odd.any():
        job = job.at(~odd)
    return Screened(job, tuple(left_out), tuple(check_measurements(job)))


def refuse_incomplete(job: Job) -> None:
    """Raises `InputError` for data from an analyser that drove only one port."""
    for measurement in job.measurements:
        if cause := unmeasured(measurement):
            raise InputError(f"{measurement.source}: {cause}")


def without_glitches(frequency: Real, s: Complex) -> Mask:
    """``[bias, frequency]``, false at a glitch, of S ``[bias, frequency, port, port]``. It needs no model.

    A point that is a tenth off hides among the steps of a steep trace, but not once the trace's trend is removed.
    An equivalent circuit's fit repeats this search with the circuit itself as the trend.
    """
    traces = np.moveaxis(s, 1, -1)
    level = np.sqrt((np.abs(traces) ** 2).mean(axis=-1))
    degree = min(_TREND_DEGREE, len(frequency) // _POINTS_A_TERM)
    if degree:
        x = 2 * (frequency - frequency[0]) / np.ptp(frequency) - 1
        terms = np.polynomial.chebyshev.chebvander(x, degree)
        traces = traces - traces @ np.linalg.pinv(terms).T @ terms.T
    return ~find_glitches(traces, level)


def glitch_warnings(measurements: Iterable[tuple[Measurement, Mask]]) -> Iterator[Notice]:
    """One for each file. A measurement comes with the mask of its frequencies that were used."""
    glitches: dict[str, set[float]] = {}
    for measurement, used in measurements:
        if not used.all():
            glitches.setdefault(measurement.source, set()).update(measurement.frequency[~used].tolist())
    for source, frequencies in glitches.items():
        listed = listing([engineering(f, "Hz") for f in sorted(frequencies)], most=8)
        yield warning(f"{source}: glitch at {listed}, left out of the fit and of the fit error")
