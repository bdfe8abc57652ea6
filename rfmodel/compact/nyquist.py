"""The guess at the channel's thermal noise, where none was measured.

At vds = 0 the channel is a resistor, so Sid = 4 k T gds (Nyquist, 1928). BSIM4 takes its noise from the charge model,
whose channel may be shorter than the current's, and then falls short of that unless a factor makes up for it.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import exp, log

import numpy as np

from rfmodel.arrays import BOLTZMANN
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.scaling import ROOM, Layout, ScalingRule
from rfmodel.compact.transistor import D, G, Structure, Transistor, pin_voltages
from rfmodel.simulators.osdi.module import Refused

_FREQUENCY = np.array([1e8])  # Hz, where the network adds nothing


def with_nyquist_noise(transistor: Transistor, factor: str, experiments: Sequence[Experiment]) -> Transistor:
    """With the parameter ``factor`` raised as far as the shortest and the longest gate need it."""
    polarity, (least, most) = transistor.core.polarity, (transistor.ranges.least, transistor.ranges.most)
    pins = pin_voltages(polarity * max(float((polarity * e.pins[:, G]).max()) for e in experiments), 0.0, 0.0, polarity)

    def lacking(size: Layout) -> float:
        y, correlation = transistor.solve(Structure(size), pins, noise_at=_FREQUENCY).noise_currents(_FREQUENCY, (D,))
        share = float(correlation.real.item() / (4 * BOLTZMANN * ROOM * y.real.item()))
        return -log(share) if 0 < share < 1 else 0.0

    try:
        shortest, longest = lacking(most._replace(length=least.length)), lacking(most)
    except (Refused, np.linalg.LinAlgError):
        return transistor  # model QA will say so
    slope = 0.0 if least.length == most.length else (shortest - longest) / (1 - least.length / most.length)
    rule = ScalingRule(transistor.laws[factor].value * exp(shortest - slope), {"l": slope} if slope else {}, True)
    return replace(transistor, laws={**transistor.laws, factor: rule})
