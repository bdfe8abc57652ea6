"""What a well-formed file may hold that is no measurement of a transistor."""

from collections.abc import Iterator

import numpy as np

from rfmodel.measurement.data import Measurement

_ABSENT = 1e-9  # analysers fill what they did not measure with zero or with -200 dB
_MOST_GAIN_BOTH_WAYS = 1.2
_MOST_VOLTS = {"vgs": 30.0, "vds": 200.0}
_MOST_AMPERES = 30.0
"""No RF transistor is swept beyond these; millivolts or milliamperes that lost their prefix are."""


def implausible_values(measurement: Measurement) -> Iterator[str]:
    """A remark on each."""
    if cause := unmeasured(measurement):
        yield cause
    yield from implausible_bias(measurement)


def unmeasured(measurement: Measurement) -> str:
    """What a one-path analyser left out, or nothing."""
    s, ports = measurement.s, range(1, measurement.ports + 1)
    undriven = [j for j in ports if np.abs(s[:, :, j - 1]).max() < _ABSENT]
    if undriven and len(ports) > 1:
        names = " and ".join(f"S{i}{undriven[0]}" for i in ports)
        return f"{names} are zero at every frequency, so they were not measured; measure in both directions"
    if len(ports) == 2 and np.array_equal(s, s[:, ::-1, ::-1]) and np.abs(s[:, 1, 0]).max() > _MOST_GAIN_BOTH_WAYS:
        return "S12 and S22 are copies of S21 and S11, so they were not measured; measure in both directions"
    return ""


def implausible_bias(measurement: Measurement) -> Iterator[str]:
    """Worded alike for all biases of a file, so that each is said once."""
    for name, most in _MOST_VOLTS.items():
        if abs(getattr(measurement, name) or 0) > most:
            yield f"{name} is beyond {most:g} V, a bias that no RF transistor has; is it in millivolts?"
    if abs(measurement.drain_current or 0) > _MOST_AMPERES:
        yield f"the drain current is beyond {_MOST_AMPERES:g} A; is it in milliamperes?"
