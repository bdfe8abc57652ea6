"""The user's own circuit, fitted from the rough values in its netlist."""

from dataclasses import replace

import numpy as np

from rfmodel.arrays import Z0, evenly
from rfmodel.circuit import CONSTANT, GROUND, Circuit, Resistor, Transconductance, TransmissionLine
from rfmodel.extraction.channel_noise import NOISE_UNITS, with_channel_noise
from rfmodel.extraction.direct import Direct, Scales
from rfmodel.extraction.job import Job, OwnCircuit
from rfmodel.extraction.parasitics import catalogue
from rfmodel.extraction.parasitics.selection import Offer, with_parasitics
from rfmodel.extraction.results import Extraction
from rfmodel.extraction.setup import Fitted, Model, Setup, at_biases, scattered
from rfmodel.extraction.stability import kept_stable
from rfmodel.fit import Parameter
from rfmodel.messages import InputError, Notice, note

_PARASITICS = (catalogue.SKIN, catalogue.SHELL, catalogue.LOSSY_PADS, catalogue.LINES)
"""Added only if the recipe lists them: the circuit is the user's."""
_SEARCHED_BIASES, _STARTS = 4, 100
_MOST_COUPLING = 0.999


def _netlist(job: Job) -> OwnCircuit:
    if job.circuit is None:
        raise InputError("circuit.netlist: is missing; name the SPICE file that holds your subcircuit")
    return job.circuit


def direct(job: Job) -> Direct:
    """It has no closed form, so these are the netlist's values."""
    return Direct(_netlist(job).starts)


def _parameters(job: Job, netlist: OwnCircuit) -> list[Parameter]:
    scales = Scales.of(job)
    sizes = {"F": scales.capacitance / 10, "H": scales.inductance / 10, "ohm": scales.resistance / 10}
    sizes |= {"S": scales.conductance, "s": 0.1 / scales.omega, "": 0.3}
    impedances = {e.parameter for e in netlist.circuit.elements if isinstance(e, TransmissionLine)}
    # A printed leakage is a conductance tied to the resistor that makes its noise, which cannot be negative.
    resistances = {e.parameter for e in netlist.circuit.elements if isinstance(e, Resistor) and e.scale > 0}
    parameters = []
    for name, unit in netlist.circuit.units.items():
        start, shared = netlist.starts[name], name not in netlist.per_bias
        has_either_sign = start < 0 or (unit == "S" and name not in resistances)
        lower, upper = (-np.inf if has_either_sign else 0.0), np.inf
        if not unit:
            lower, upper = -_MOST_COUPLING, _MOST_COUPLING
        if name in impedances:
            lower = min(start, Z0) / 10
        scale = abs(start) or sizes[unit]
        parameters.append(Parameter(name, start, scale, shared, lower, upper, name in netlist.held, expected=start))
    return parameters


def fit_own_circuit(job: Job, smooth: bool = True) -> Fitted:
    """Search around the given values on a few biases; then every bias from the best of those."""
    netlist = _netlist(job)
    parameters, count = _parameters(job, netlist), len(job.biases)
    sample = np.isin(np.arange(count), evenly(count, _SEARCHED_BIASES))
    free = [p.name for p in parameters if not p.held]
    starts = [start for decades in (0.3, 1.0) for start in scattered(netlist.starts, free, decades, _STARTS)]
    searched = Setup(job.at(sample), netlist.circuit, parameters).searched(starts)
    if sample.all():
        return searched.fit(smooth=smooth)
    shared = {p.name: np.ravel(p.start)[0] for p in searched.parameters if p.shared}
    each = [netlist.starts, *(at_biases(searched.starts, k) for k in range(sample.sum()))]
    setup = Setup(job, netlist.circuit, parameters).restarted_at_each_bias([{**start, **shared} for start in each])
    return setup.fit(smooth=smooth)


def _channel(circuit: Circuit, fitted: Fitted) -> tuple[str, str, str] | None:
    """The drain, gate and source of the largest transconductance between two nodes that are not ground."""
    sources = [e for e in circuit.elements if isinstance(e, Transconductance) and e.parameter != CONSTANT]
    wired = [e for e in sources if GROUND not in (e.a, e.b, e.plus)] or sources
    if not wired:
        return None
    channel = max(wired, key=lambda e: np.abs(e.value(fitted.values)).max())
    # A plain netlist delays a voltage by copying it onto a line, so the gate is where the copy is taken.
    near_ends = {e.b: e.a for e in circuit.elements if isinstance(e, TransmissionLine)}
    copied = {e.b: e.plus for e in sources if e.a == GROUND}
    gate = copied.get(near_ends.get(channel.plus, channel.plus), channel.plus)
    return channel.a, gate, channel.b


def _without_printed_noise(netlist: OwnCircuit) -> OwnCircuit:
    kept = tuple(e for e in netlist.circuit.elements if e.name not in netlist.noise_elements)
    circuit = replace(netlist.circuit, elements=kept)
    return replace(netlist, circuit=circuit, starts={name: netlist.starts[name] for name in circuit.units})


def extract(job: Job) -> Extraction:
    """With noise parameters, the channel's noise is fitted too, in place of any that the netlist was printed with."""
    netlist = _netlist(job)
    fits_noise = len(job.terminals) == 2 and not NOISE_UNITS.keys() & netlist.starts.keys()
    if fits_noise and any(m.noise is not None and len(m.noise.frequency) for m in job.measurements):
        netlist = _without_printed_noise(netlist)
    offered = [parasitic for parasitic in _PARASITICS if not parasitic.units.keys() & netlist.starts.keys()]
    choice = with_parasitics(fit_own_circuit(replace(job, circuit=netlist, extras=job.extras or ())), Offer(offered))
    fitted = choice.fitted
    notices: tuple[Notice, ...] = ()
    if fits_noise and (channel := _channel(fitted.setup.circuit, fitted)):
        fitted, notices = with_channel_noise(fitted, *channel)
    else:
        fitted = kept_stable(fitted)
    if len(job.biases) > 1 and not netlist.per_bias:
        notices += (note("all biases share every element; list those that follow the bias in circuit.per_bias"),)
    return fitted.extraction(Direct({}), notices=(*netlist.notices, *notices), choice=choice)


MODEL = Model((2, 4), catalogue.units_of(_PARASITICS) | NOISE_UNITS, direct, extract)
