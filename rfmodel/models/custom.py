"""The user's own circuit, fitted from the rough values in its netlist."""

from dataclasses import replace

import numpy as np

from rfmodel.arrays import Z0, evenly
from rfmodel.circuit import CONSTANT, GROUND, Circuit, Transconductance, TransmissionLine
from rfmodel.extraction.channel_noise import NOISE_UNITS, with_channel_noise
from rfmodel.extraction.direct import Direct, Scales
from rfmodel.extraction.job import Job, OwnCircuit
from rfmodel.extraction.parasitics import pieces
from rfmodel.extraction.parasitics.choosing import Offer, with_extras
from rfmodel.extraction.results import Extraction
from rfmodel.extraction.setup import Fitted, Model, Setup, at_biases, scattered
from rfmodel.extraction.stability import kept_stable
from rfmodel.fit import Parameter
from rfmodel.messages import InputError, Notice, note

_EXTRAS = (pieces.SKIN, pieces.SHELL, pieces.LOSSY_PADS, pieces.LINES)
"""Added only if the recipe lists them: the circuit is the user's."""
_SEARCHED_BIASES, _STARTS = 4, 100
_MOST_COUPLING = 0.999


def _own(job: Job) -> OwnCircuit:
    if job.circuit is None:
        raise InputError("circuit.netlist: is missing; name the SPICE file that holds your subcircuit")
    return job.circuit


def direct(job: Job) -> Direct:
    """It has no closed form, so these are the netlist's values."""
    return Direct(_own(job).starts)


def _parameters(job: Job, own: OwnCircuit) -> list[Parameter]:
    scales = Scales.of(job)
    sizes = {"F": scales.capacitance / 10, "H": scales.inductance / 10, "ohm": scales.resistance / 10}
    sizes |= {"S": scales.conductance, "s": 0.1 / scales.omega, "": 0.3}
    impedances = {e.parameter for e in own.circuit.elements if isinstance(e, TransmissionLine)}
    parameters = []
    for name, unit in own.circuit.units.items():
        start, shared = own.starts[name], name not in own.per_bias
        lower, upper = (-np.inf if unit == "S" or start < 0 else 0.0), np.inf
        if not unit:
            lower, upper = -_MOST_COUPLING, _MOST_COUPLING
        if name in impedances:
            lower = min(start, Z0) / 10
        scale = abs(start) or sizes[unit]
        parameters.append(Parameter(name, start, scale, shared, lower, upper, name in own.held, expected=start))
    return parameters


def fit_own_circuit(job: Job, smooth: bool = True) -> Fitted:
    """Search around the given values on a few biases; then every bias from the best of those."""
    own = _own(job)
    parameters, count = _parameters(job, own), len(job.biases)
    sample = np.isin(np.arange(count), evenly(count, _SEARCHED_BIASES))
    free = [p.name for p in parameters if not p.held]
    starts = [start for decades in (0.3, 1.0) for start in scattered(own.starts, free, decades, _STARTS)]
    found = Setup(job.at(sample), own.circuit, parameters).searched(starts)
    if sample.all():
        return found.fit(smooth=smooth)
    shared = {p.name: np.ravel(p.start)[0] for p in found.parameters if p.shared}
    each = [own.starts, *(at_biases(found.starts, k) for k in range(sample.sum()))]
    setup = Setup(job, own.circuit, parameters).restarted_at_each_bias([{**start, **shared} for start in each])
    return setup.fit(smooth=smooth)


def _channel(circuit: Circuit, fitted: Fitted) -> Transconductance | None:
    """The largest transconductance between two nodes that are not ground."""
    sources = [e for e in circuit.elements if isinstance(e, Transconductance) and e.parameter != CONSTANT]
    wired = [e for e in sources if GROUND not in (e.a, e.b, e.plus)] or sources
    return max(wired, key=lambda e: np.abs(e.value(fitted.values)).max(), default=None)


def extract(job: Job) -> Extraction:
    own = _own(job)
    offered = [extra for extra in _EXTRAS if not extra.units.keys() & own.starts.keys()]
    choice = with_extras(fit_own_circuit(replace(job, extras=job.extras or ())), Offer(offered))
    fitted = choice.fitted
    notices: tuple[Notice, ...] = ()
    channel = _channel(fitted.setup.circuit, fitted)
    if channel and len(job.terminals) == 2 and not NOISE_UNITS.keys() & own.starts.keys():
        fitted, notices = with_channel_noise(fitted, channel.a, channel.plus, channel.b)
    else:
        fitted = kept_stable(fitted)
    if len(job.biases) > 1 and not own.per_bias:
        notices += (note("all biases share every element; list those that follow the bias in circuit.per_bias"),)
    return fitted.extraction(Direct({}), notices=notices, choice=choice)


MODEL = Model((2, 4), pieces.units_of(_EXTRAS) | NOISE_UNITS, direct, extract)
