"""What a model's extraction gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rfmodel.arrays import Complex, Mask, PerBias, Real
from rfmodel.circuit import Circuit
from rfmodel.measurement import Measurement, NoiseParameters
from rfmodel.messages import Notice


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

    @property
    def varies(self) -> bool:
        return np.ndim(self.value) > 0

    @property
    def determined(self) -> Mask:
        """Whether the value is at least two standard errors from zero."""
        return 2 * np.asarray(self.sigma) <= np.abs(self.value)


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
