"""Checks on a fixture and its dummies, before they are used."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from rfmodel.arrays import Real, median
from rfmodel.deembed.fixture import Fixture, Method
from rfmodel.deembed.grid import inside, on_grid, s_at, span
from rfmodel.measurement.data import Measurement
from rfmodel.messages import InputError, Notice, note, warning
from rfmodel.units import engineering

_DUMMIES = ("open", "short", "thru")
_LENGTHS = ("thru_length", "input_length", "output_length", "leg_length")
_GAIN_OF_CALIBRATION = 1.01
"""The largest singular value of S that a good on-wafer calibration shows for a lossless dummy."""
_COARSE = 0.05
"""Cubic and linear interpolation differ by this much in S only where the grid misses detail."""
_MOST_THRUS = 10


def check_keys(fixture: Fixture, method: Method) -> Iterator[Notice]:
    for key in (*method.dummies, *method.lengths):
        if getattr(fixture, key) is None:
            needs = ", ".join((*method.dummies, *method.lengths))
            raise InputError(f"de-embedding: '{key}' is missing; the method '{fixture.method}' needs {needs}")
    if not 0 <= fixture.temperature < math.inf:
        raise InputError(f"de-embedding: 'temperature' is {fixture.temperature:g}; give it in kelvin")
    given = [key for key in (*_DUMMIES, *_LENGTHS) if getattr(fixture, key) is not None]
    lengths = [key for key in given if key in (*method.lengths, *method.optional_lengths)]
    for key in lengths:
        length = getattr(fixture, key)
        if not 0 <= length < math.inf or (key == "thru_length" and length == 0):
            least = "above zero" if key == "thru_length" else "zero or more"
            raise InputError(f"de-embedding: '{key}' is {engineering(length, 'm')}; it must be {least}")
        if fixture.thru_length and length > _MOST_THRUS * fixture.thru_length:
            yield warning(
                f"{key} is {length / fixture.thru_length:.3g} times thru_length, and the thru's errors grow "
                "by as much; check the units, or use a longer thru"
            )
    if unused := [key for key in given if key not in (*method.dummies, *lengths)]:
        yield warning(f"the method '{fixture.method}' does not use {', '.join(unused)}")


def check_coverage(fixture: Fixture, method: Method, measurements: Sequence[Measurement]) -> None:
    """Every dummy must have each measurement's ports and span its frequencies."""
    for measurement in measurements:
        name = measurement.source or "the measurement"
        if "thru" in method.dummies and measurement.ports != 2:
            raise InputError(
                f"{name}: is a {measurement.ports}-port, and '{fixture.method}' is for two-ports; "
                "'open' and 'open-short' take any number of ports"
            )
        for key in method.dummies:
            dummy = fixture.dummy(key)
            if dummy.ports != measurement.ports:
                raise InputError(
                    f"{name}: is a {measurement.ports}-port, but {fixture.label(key)} is a "
                    f"{dummy.ports}-port; a dummy needs as many ports as the device"
                )
            if not inside(dummy.frequency, measurement.frequency).all():
                raise InputError(
                    f"{name}: its frequencies, {span(measurement.frequency)}, reach outside the band of "
                    f"{fixture.label(key)}, {span(dummy.frequency)}, and dummies are never extrapolated; "
                    f"{_band_advice(fixture, method, measurement.frequency)}"
                )


def _band_advice(fixture: Fixture, method: Method, frequency: Real) -> str:
    for key in method.dummies:
        frequency = frequency[inside(fixture.dummy(key).frequency, frequency)]
    if not len(frequency):
        return "measure them over the device's band"
    low, high = (f"{end:.12g}" for end in frequency[[0, -1]])
    return f"`band = [{low}, {high}]` in the recipe, or `--band {low}:{high}`, keeps to what they cover"


def check_dummies(fixture: Fixture, method: Method, frequency: Real) -> Iterator[Notice]:
    for key in method.dummies:
        if not np.isfinite(fixture.dummy(key).s).all():
            raise InputError(f"{fixture.label(key)} has S-parameters that are not finite numbers")
    yield from _check_roles(fixture, method)
    for key in method.dummies:
        yield from _check_passive(fixture.label(key), fixture.dummy(key), frequency)
        yield from check_grid(fixture.label(key), fixture.dummy(key), frequency, "the device's frequencies")


def check_grid(label: str, measurement: Measurement, frequency: Real, target: str) -> Iterator[Notice]:
    between = frequency[~on_grid(measurement.frequency, frequency)]
    if not len(between):
        return
    yield note(f"{label} is on another frequency grid, and is interpolated to {target}")
    doubt = abs(s_at(measurement, between) - s_at(measurement, between, degree=1)).max(axis=(1, 2))
    if (doubt > _COARSE).any():
        yield warning(
            f"{label} changes too fast between its points to be interpolated well at "
            f"{span(between[doubt > _COARSE])}; measure it at {target}"
        )


def _check_roles(fixture: Fixture, method: Method) -> Iterator[Notice]:
    """At its lowest frequencies an open is capacitive, a short inductive, and only a thru transmits."""
    reflection = {}
    for key in method.dummies:
        dummy = fixture.dummy(key)
        s = dummy.s[: max(len(dummy.s) // 10, 3)]
        reflected = np.diagonal(s, axis1=1, axis2=2).mean(axis=1)
        reflection[key] = complex(median(reflected.real), median(reflected.imag))
        passed = median(abs(s * (1 - np.eye(dummy.ports))).max(axis=(1, 2)))
        if key == "thru" and passed < 0.1:
            raise InputError(f"{fixture.label(key)} hardly transmits (|S21| = {passed:.2g}); is it the right file?")
        if key != "thru" and passed > 0.7:
            raise InputError(f"{fixture.label(key)} transmits (|S| = {passed:.2g}); is it the right file?")
    opened, shorted = reflection["open"], reflection.get("short", -1)
    open_is_short = opened.real < -0.5 and opened.imag > -0.1
    short_is_open = shorted.real > 0.5 and shorted.imag < 0.1
    # Far up in frequency neither is near its end of the Smith chart, and a long fixture can look like this.
    both_turned = opened.imag > 0.1 and shorted.imag < -0.1
    if open_is_short and short_is_open:
        raise InputError(
            f"{fixture.label('open')} looks like a short and {fixture.label('short')} like an open: "
            "the two are exchanged; swap 'open' and 'short'"
        )
    if open_is_short:
        raise InputError(f"{fixture.label('open')} looks like a short; are the files exchanged or swapped?")
    if short_is_open:
        raise InputError(f"{fixture.label('short')} looks like an open; check the file and the probe contact")
    if both_turned:
        yield warning(
            f"{fixture.label('open')} is inductive and {fixture.label('short')} capacitive: either the "
            "two are exchanged, so swap them, or the fixture is too long to be taken as lumped"
        )


def _check_passive(label: str, dummy: Measurement, frequency: Real) -> Iterator[Notice]:
    low, high = np.searchsorted(dummy.frequency, frequency[[0, -1]]).clip(max=len(dummy.frequency) - 1)
    gain = np.linalg.svd(dummy.s, compute_uv=False)[:, 0]
    # A passive dummy is reciprocal, so what is not reciprocal in it measures the analyser's noise.
    scatter = median(abs(np.diff(dummy.s - dummy.s.swapaxes(1, 2), axis=0)).max(axis=(1, 2))) if len(gain) > 1 else 0
    gain, grid = gain[low : high + 1], dummy.frequency[low : high + 1]
    active = gain > _GAIN_OF_CALIBRATION + 2 * scatter
    if active.any():
        yield warning(
            f"{label} is not passive at {active.sum()} of {len(gain)} frequencies ({span(grid[active])}), "
            f"with a gain of up to {20 * np.log10(gain.max()):.2f} dB; calibrate and measure it again"
        )
