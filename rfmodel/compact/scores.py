"""Each experiment's errors, in the measures that every model is scored by."""

from collections.abc import Iterator, Sequence

import numpy as np

from rfmodel.compact.experiments import Capacitances, Currents, Experiment, Flicker, Noise, Scattering
from rfmodel.compact.transistor import D, G, OperatingPoints
from rfmodel.fit import fit_error
from rfmodel.scoring.scores import Error, errors_at
from rfmodel.units import ZERO_CELSIUS

_QUANTITIES: dict[type[Experiment], str] = {Capacitances: "capacitance", Noise: "nfmin", Flicker: "flicker"}


def errors_of(experiment: Experiment, modelled: OperatingPoints) -> Iterator[Error]:
    """Of a model that gave these operating points at the experiment's biases."""
    if isinstance(experiment, Currents):
        yield from errors_at(place_of(experiment), experiment.curves.errors(modelled.currents[:, D]))
    elif isinstance(experiment, Scattering):
        errors = fit_error(experiment.modelled(modelled), experiment.s, experiment.used)
        for k, (error, m) in enumerate(zip(errors.tolist(), experiment.measurements, strict=True)):
            yield Error("s", _or_infinite(error), f"{m.source} at {_bias(experiment, k)}")
    elif quantity := _QUANTITIES.get(type(experiment)):
        where = experiment.source or experiment.device
        if quantity != "capacitance":
            where += f" at {_bias(experiment, 0)}"
        yield Error(quantity, _or_infinite(experiment.error(modelled)), where)


def supply_of(experiments: Sequence[Experiment]) -> float:
    """The lower of the greatest vgs and vds, with the sign of vds."""
    pins = np.concatenate([e.pins for e in experiments])
    return float(np.copysign(np.abs(pins[:, [G, D]]).max(axis=0).clip(0.5).min(), pins[:, D].sum()))


def place_of(experiment: Experiment) -> str:
    """Its device and its temperature, with its file."""
    place = f"{experiment.device} at {experiment.structure.kelvin - ZERO_CELSIUS:.0f} C"
    return f"{place} in {experiment.source}" if experiment.source else place


def _bias(experiment: Experiment, row: int) -> str:
    vgs, vds = experiment.pins[row, [G, D]].round(4) + 0.0
    return f"vgs = {vgs:g} V, vds = {vds:g} V"


def _or_infinite(error: float) -> float:
    """A model that gives no number must not pass for one that was not measured."""
    return np.inf if np.isnan(error) else error
