"""How the user's model scales and whether it has a body, found by evaluating it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import log2

import numpy as np

from rfmodel.arrays import Real
from rfmodel.compact.cores import MULTIPLIER, CompactModel
from rfmodel.compact.equations import Solution
from rfmodel.compact.own.pins import leads_and_pads, pins_of, wired
from rfmodel.compact.scaling import ROOM, UNSTATED, Layout, Monomial, Ranges
from rfmodel.compact.transistor import B, D, Structure, Transistor, pin_voltages
from rfmodel.messages import InputError
from rfmodel.simulators.osdi.instance import Instance
from rfmodel.simulators.osdi.module import Refused

WIDTHS = ("w", "wf", "wg", "ugw", "width")
FINGERS = ("nf", "ngf", "nfing", "nof", "fingers")
LENGTHS = ("l", "lg", "length")
"""What models call their size."""
_IN_MICRONS = 5e-3  # a larger default is no size in metres
_GATES = np.arange(-8, 4.1, 0.5)
_LINEAR_REGION = 0.05  # volts of vds, at which the device stays cool
_LEAST_CURRENT, _LEAST_CAPACITANCE = 1e-11, 1e-19


def _solved(core: CompactModel, changes: Mapping[str, float], pins: Real, with_charges: bool = False) -> Solution:
    """The bare model, at its own default size."""
    size, network = Layout(1, UNSTATED, UNSTATED), wired(leads_and_pads(()), pins_of(core.module))
    transistor = Transistor(replace(core, sizing={}), network, Ranges(size, size), 0.0)
    return transistor.solve(Structure(size), pins, changes, with_charges, tolerance=1e-9)


def _accepted_biases(core: CompactModel) -> Real:
    """Of a wide transfer curve, since a model may stop outside its own range."""
    accepted, refusal = [], Refused()
    for row in pin_voltages(core.polarity * _GATES, core.polarity * _LINEAR_REGION):
        try:
            _solved(core, {}, row[None])
        except (Refused, np.linalg.LinAlgError) as cause:
            refusal = Refused(cause)
        else:
            accepted.append(row)
    if not accepted:
        raise refusal
    return np.array(accepted)


def has_body(core: CompactModel) -> bool:
    """Whether a voltage on its fourth terminal draws a current or a charge, or changes the drain current."""
    if "b" not in pins_of(core.module):
        return False
    pins = _accepted_biases(core)
    grounded = _solved(core, {}, pins, with_charges=True)
    if np.abs(grounded.admittance(np.array([1e9]), [B])).max() > 2e9 * np.pi * _LEAST_CAPACITANCE:
        return True
    pins[:, B] = -0.5 * core.polarity
    return not np.allclose(_solved(core, {}, pins).currents, grounded.currents, rtol=1e-4, atol=_LEAST_CURRENT)


def sizing_of(core: CompactModel, starts: Mapping[str, float], sizes: Sequence[Layout]) -> dict[str, Monomial]:
    """`CompactModel.sizing`, such that the current goes as fingers times finger width.

    What the model's own parameters cannot do is left to the multiplier, which is 1 at the first of ``sizes``.
    """
    width, fingers, length = (_first_open(core, names) for names in (WIDTHS, FINGERS, LENGTHS))
    core = replace(core, settings={**core.settings, **starts})
    defaults = Instance(core.module, core.settings, ROOM)
    pins, reference = _accepted_biases(core), sizes[0]
    has_width = reference.finger_width != UNSTATED
    per_finger = bool(fingers) and _exponent(core, fingers, defaults.value(fingers) or 1, pins) == 1
    sizing: dict[str, Monomial] = {}
    if has_width and width and _exponent(core, width, defaults.value(width) or reference.finger_width, pins) == 1:
        sizing[width] = (_per_metre(defaults.value(width)), 0 if per_finger else 1, 1, 0)
        if fingers:
            sizing[fingers] = (1, 1, 0, 0)
    elif per_finger:
        sizing[fingers] = (1, 1, 0, 0)
        if has_width:
            sizing[MULTIPLIER] = (1 / reference.finger_width, 0, 1, 0)
    else:
        sizing[MULTIPLIER] = (1 / (reference.fingers * reference.finger_width), 1, int(has_width), 0)
    if length and reference.length != UNSTATED:
        sizing[length] = (_per_metre(defaults.value(length)), 0, 0, 1)
    elif len({size.length for size in sizes}) > 1:
        raise InputError(
            f"core: the measurements have several lengths, but {core.module.name} has no parameter for the length "
            f"({', '.join(LENGTHS)}); fit each length with a recipe of its own"
        )
    return sizing


def _first_open(core: CompactModel, names: Sequence[str]) -> str:
    return next((name for name in names if name in core.module.numbers and name not in core.settings), "")


def _per_metre(default: float) -> float:
    return 1e6 if default > _IN_MICRONS else 1.0


def _exponent(core: CompactModel, name: str, default: float, pins: Real) -> int:
    """1 if the drain current follows this parameter in proportion, and 0 if it does not follow it."""
    once, twice = (np.abs(_solved(core, {name: factor * default}, pins).currents[:, D]) for factor in (1, 2))
    conducts = once > _LEAST_CURRENT
    spelling = core.module.spelling[name]
    if not conducts.any():
        raise InputError(
            f"core: {core.module.name} draws no current at its defaults, so the meaning of {spelling} is unknown; "
            "give it a current in [start]"
        )
    # A series resistance that does not scale hides the proportion at high currents, and leakage at the lowest.
    ratio = float(np.quantile(twice[conducts] / once[conducts], 0.8))
    exponent = round(log2(max(ratio, 1e-9)))
    if exponent not in (0, 1):
        raise InputError(
            f"core: twice the {spelling} of {core.module.name} draws {ratio:.2g} times the current, so that is no "
            f"size; give {spelling} a value in [fix]"
        )
    return exponent
