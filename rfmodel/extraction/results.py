"""What a model's extraction gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rfmodel.arrays import Complex, Mask, PerBias, Real
from rfmodel.circuit import Circuit
from rfmodel.measurement import Measurement, NoiseParameters
from rfmodel.messages import Notice

SCATTER, MODEL_FORM = "scatter", "circuit"
"""The causes of uncertainty besides the bench's errors, as ``limited_by`` names them."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """One element. Each field is a number if it does not depend on bias, otherwise an array over the biases."""

    value: PerBias
    sigma: PerBias
    """The standard error: zero if the user fixed the value, infinite if the data say nothing."""
    unit: str
    direct: PerBias = np.nan
    """What the published closed-form method gives, or NaN."""
    floor: float = 0.0
    """The least value that is physical."""
    budget: Mapping[str, PerBias] = field(default_factory=dict)
    """The standard uncertainty from each cause. A saved card keeps only their total, under the largest one's name."""

    @property
    def varies(self) -> bool:
        return np.ndim(self.value) > 0

    @cached_property
    def _parts(self) -> Real:
        return np.array([np.broadcast_to(part, np.shape(self.value)) for part in self.budget.values() or [self.sigma]])

    @property
    def uncertainty(self) -> Real:
        """The total: the causes are independent, so their squares add."""
        return np.hypot.reduce(self._parts)

    @property
    def limited_by(self) -> NDArray[np.str_]:
        """The largest cause; empty for a fixed value."""
        return np.where(self.uncertainty > 0, np.array(list(self.budget) or [SCATTER])[self._parts.argmax(axis=0)], "")

    @property
    def determined(self) -> Mask:
        """Whether the value is at least two uncertainties from zero."""
        return 2 * self.uncertainty <= np.abs(self.value)


@dataclass(frozen=True)
class Figure:
    """A result that is not an element, such as a transition frequency."""

    name: str
    value: float
    unit: str


@dataclass(frozen=True, eq=False)
class Comparison:
    """One de-embedded measurement beside the fitted circuit."""

    measurement: Measurement
    bias: int
    modelled: Complex
    used: Mask
    """False at a glitch."""
    error: float
    """The fit error, in percent."""
    curves: Mapping[str, Real] = field(default_factory=dict)
    """Direct values at each frequency, by element."""
    noise: NoiseParameters | None = None
    """The circuit's noise parameters at the measured ones' frequencies."""
    noise_used: Mask | None = None


@dataclass(frozen=True, eq=False)
class Extraction:
    """One device, fitted at each of its biases."""

    circuit: Circuit
    estimates: Mapping[str, Estimate]
    """May also hold elements of the test structure that stay outside the circuit."""
    comparisons: tuple[Comparison, ...]
    notices: tuple[Notice, ...] = ()
    figures: tuple[Figure, ...] = ()
    pads: tuple[str, ...] = ()
    """The capacitances that are zero with ``pads=0``."""
    extras: tuple[str, ...] = ()
    gain_uncertainty: Real | None = None
    """``[figure, bias]``: of fT and fmax as shares, and of the maximum gain in dB."""
