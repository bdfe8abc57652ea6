"""The measured biases and sizes as trials of a netlist, and the circuit's values at them."""

from collections.abc import Sequence, Sized

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.simulators.bench import Trial
from rfmodel.units import engineering

Parameters = dict[str, float]


def measured_points(card: FittedCard) -> list[Parameters]:
    points = []
    for device in card.devices:
        size = {"fingers": device.size.fingers or 1, "finger_width": device.size.finger_width or 1}
        for vgs, vds in device.biases.tolist():
            points.append({"vgs": vgs, "vds": vds} | (size if card.is_family else {}))
    return points


def spread(points: Sequence[Parameters], most: int) -> list[Parameters]:
    """All of them if they are few enough. A random choice, because a stride could fall in step with the grid."""
    return [points[k] for k in sorted(np.random.default_rng(0).permutation(len(points))[:most])]


def coverage(chosen: Sized, measured: Sized) -> str:
    if len(measured) == 1:
        return "the measured bias"
    return f"{'all' if len(chosen) == len(measured) else f'{len(chosen)} of'} {len(measured)} measured biases"


def values_at(card: FittedCard, trials: Sequence[Trial]) -> dict[str, Real]:
    """Every element, over the trials."""
    defaults = {"vgs": 0.0, "vds": 0.0} | card.instance_parameters
    settings = [defaults | dict(trial.parameters) for trial in trials]
    each = [
        card.clamped_values(p["vgs"], p["vds"], p.get("fingers"), p.get("finger_width"), bool(p["pads"]))
        for p in settings
    ]
    return {name: np.concatenate([values[name] for values in each]) for name in card.circuit.units}


def worst_of(differences: Real, trials: Sequence[Trial], frequency: Real) -> tuple[float, str]:
    """``differences`` is ``[trial, frequency]``. A NaN counts as the worst."""
    row, column = np.unravel_index(differences.argmax(), differences.shape)
    trial = trials[int(row)]
    stated = {**trial.parameters, **({"m": trial.copies} if trial.copies != 1 else {})}
    setting = " ".join(f"{key}={value:g}" for key, value in stated.items()) or "the defaults"
    return float(differences[row, column]), f"worst at {setting}, {engineering(frequency[column], 'Hz')}"
