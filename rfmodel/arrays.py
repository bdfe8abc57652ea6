"""Names for the array types in signatures. Networks are shaped ``[..., frequency, port, port]``."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[Any]
Complex = NDArray[Any]
Mask = NDArray[Any]
Index = NDArray[Any]

PerBias = float | Real
"""An element's value, or its error: one number for all biases, or an array with one for each."""
ByElement = Mapping[str, PerBias]
"""The same for each element, by its name."""

Z0 = 50.0
"""The reference impedance of every S-parameter and reflection coefficient inside rfmodel, in ohms."""

T0 = 290.0
"""The reference temperature of noise figures, in kelvin."""

BOLTZMANN = 1.380649e-23


def median(values: Any) -> Any:
    """Along the last axis, of numbers without NaN. numpy's own is slower, and imports its masked arrays."""
    ordered = np.sort(values)
    count = ordered.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def distinct(values: Any) -> Real:
    """In rising order. ``numpy.unique`` imports the masked arrays too, unless it is asked for more."""
    return np.unique(values, return_counts=True)[0]


def evenly(count: int, most: int) -> Index:
    """At most so many of ``count`` places, evenly spread from the first to the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def to_json(value: Any) -> Any:
    """A number or an array as plain data. JSON has no NaN or infinity: they become null, "inf" and "-inf"."""
    if not np.ndim(value):
        return _json_number(float(value))
    numbers = np.asarray(value).tolist()
    return numbers if np.isfinite(value).all() else list(map(_json_number, numbers))


def _json_number(number: float) -> float | str | None:
    if math.isfinite(number):
        return number
    return None if math.isnan(number) else str(number)


def from_json(value: Any) -> Any:
    """The number or the array that `to_json` was given."""
    array = np.array(value, float)
    return array if array.ndim else float(array)
