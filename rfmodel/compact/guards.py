"""What physics demands just beyond the measured sizes, as experiments that need no data."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.scaling import Layout, Ranges
from rfmodel.compact.transistor import B, D, G, OperatingPoints, S, Structure, pin_voltages

_BEYOND = 0.9  # of the shortest and of the narrowest gate
_GATES, _DRAINS, _BODIES = (-0.1, 0.0, 0.1, 0.3), (0.1, 1.0), (0.0, 0.35, 0.7, 0.9, 1.0)
"""As shares of the greatest that was measured."""
_SOFTNESS = 0.01  # in ln I; it lets a step see the limit coming
_FLOOR = 1e-12  # amperes
TOLERATED = 0.02
"""A smaller residual breaks no guard."""


class BodyEffectGuard(Experiment):
    """Reverse body bias must not raise the current. Short-channel terms may do that where nothing was measured."""

    KIND, WORTH, BEST, NEEDS_CHARGES = "guard", 12.0, 0.05, False

    def residuals(self, points: OperatingPoints) -> Real:
        levels = np.arcsinh(np.abs(points.currents[..., S]) / _FLOOR)
        rises = np.diff(levels.reshape(*levels.shape[:-1], -1, len(_BODIES)), axis=-1)
        return (_SOFTNESS * np.logaddexp(0, rises / _SOFTNESS)).reshape(*levels.shape[:-1], -1)


def guards(
    ranges: Ranges, polarity: int, roles: Collection[str], measured: Sequence[Experiment]
) -> Iterator[Experiment]:
    """For a fit that moves both the short-channel effects and the body effect."""
    if "length" not in roles or "body" not in roles:
        return
    pins = polarity * np.concatenate([e.pins for e in measured if e.KIND == "current"])
    vgs, vds, vbs = (polarity * shares.ravel() for shares in np.meshgrid(_GATES, _DRAINS, _BODIES, indexing="ij"))
    biases = pin_voltages(vgs * pins[:, G].max(), vds * pins[:, D].max(), vbs * min(pins[:, B].min(), 0), polarity)
    for width in (_BEYOND * ranges.least.finger_width, ranges.most.finger_width):
        yield BodyEffectGuard(Structure(Layout(ranges.least.fingers, width, _BEYOND * ranges.least.length)), biases)
