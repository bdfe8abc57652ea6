"""One measured transistor, as a card keeps it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rfmodel.arrays import Real
from rfmodel.extraction.results import Estimate, Figure


def _none() -> Real:
    return np.zeros(0)


@dataclass(frozen=True)
class Size:
    """In metres, and None where the recipe does not say."""

    fingers: int | None = None
    finger_width: float | None = None
    length: float | None = None


@dataclass(frozen=True, eq=False)
class Device:
    """One measured transistor. The arrays run over its biases, and hold NaN where a figure is unknown."""

    label: str
    size: Size
    vgs: Real
    vds: Real
    drain_current: Real
    error: Real
    """The fit error, in percent."""
    estimates: Mapping[str, Estimate]
    figures: tuple[Figure, ...] = ()
    gate_current: Real = field(default_factory=_none)
    left_out_error: Real = field(default_factory=_none)
    """The fit error when the bias's vgs or its vds is left out of the laws, whichever is worse."""
    gain_uncertainty: Real = field(default_factory=_none)
    """``[figure, bias]``: of fT and fmax as shares, and of the maximum gain in dB. Empty if unknown."""
    band: Real = field(default_factory=_none)
    """``[2, bias]``: the least and the greatest frequency measured at each. Empty if unknown."""

    @property
    def biases(self) -> Real:
        """``[bias, 2]``: vgs and vds. A lone measurement that states no bias counts as 0 V."""
        return np.nan_to_num(np.stack([self.vgs, self.vds], axis=-1))

    def nearest(self, bias: tuple[float, float]) -> int:
        """The number of the measured bias that is nearest to this one."""
        return int(np.abs(self.biases - bias).sum(axis=1).argmin())
