"""A compact card's netlist against the engine: current, S and noise, over size, body bias and temperature."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.multiplier import COPIES
from rfmodel.cards.verification import Check
from rfmodel.circuit import PINS
from rfmodel.compact.scaling import ROOM, Layout
from rfmodel.compact.transistor import D, Structure, Transistor
from rfmodel.measurement.parameters import y_to_s
from rfmodel.simulators import ngspice, pyspice, vacask
from rfmodel.simulators.bench import Sweep, Trial, assignments
from rfmodel.simulators.osdi.module import GMIN
from rfmodel.simulators.process import Plot, SimulatorFailure, vector

LIMIT, NOISE_LIMIT = 1e-5, 1e-3
"""ngspice's BSIM4 is other code than the engine's, with other digits in its physical constants."""
_KELVINS = ROOM - 67, ROOM + 58
_BIASES = np.array(
    [(1, 0.6, 0, -0.01), (0.1, 1, 0, -0.01), (0.7, 0.7, 0, -0.4), (0.6, 0, 0, -0.1), (0.2, 1, 0.5, -0.01)]
)
"""d, g, s and b, as shares of the default drain voltage. The last has source and drain exchanged."""
_LEAST_CURRENT = 1e-6
_NOISE = Sweep(stop=1e10, decades=7, per_decade=1)
_SHUNT = 1e3
"""In siemens: a noiseless load that turns the drain's noise current into a voltage, and hardly moves its bias."""


class _Found(NamedTuple):
    currents: Real
    frequency: Real
    y: Complex
    noise_frequency: Real
    noise: Real
    """Of the first trial's drain current."""


Simulate = Callable[[str, str, Transistor, Sequence[Trial], Real, Sweep, float], _Found]


def _trials(card: FittedCard, transistor: Transistor, default: Layout) -> tuple[list[Trial], Real]:
    least, most = transistor.ranges.least, transistor.ranges.most
    other = Layout(most.fingers + 3, 1.1 * np.sqrt(least.finger_width * most.finger_width), 1.6 * least.length)
    sizes = dict.fromkeys((default, least, other))
    trials = [Trial({key: float(v) for key, v in size._asdict().items()}, PINS) for size in sizes for _ in _BIASES]
    supply = transistor.core.polarity * max(abs(card.default_bias[1]), abs(card.default_bias[0]), 0.5)
    return [replace(trials[0], copies=COPIES), *trials[1:]], supply * np.tile(_BIASES, (len(sizes), 1))


def _differences(transistor: Transistor, trials: Sequence[Trial], volts: Real, kelvin: float, found: _Found) -> Real:
    """``[trial, quantity]``"""
    differences = np.zeros((len(trials), 3))
    for k, trial in enumerate(trials):
        structure = Structure(Layout(**trial.parameters), kelvin)
        own = transistor.solve(structure, volts[k : k + 1], noise_at=found.noise_frequency)
        current, s = own.currents[0, D], y_to_s(own.admittance(found.frequency, range(4))[0])
        differences[k, 0] = abs(found.currents[k] / trial.copies - current) / max(abs(current), _LEAST_CURRENT)
        differences[k, 1] = (abs(y_to_s(found.y[k] / trial.copies) - s) / np.maximum(abs(s), 1)).max()
        if not k and len(found.noise):
            y, density = (trial.copies * part[0, :, 0, 0] for part in own.noise_currents(found.noise_frequency, (D,)))
            differences[k, 2] = abs(found.noise * abs(y + _SHUNT) ** 2 / density.real - 1).max()
    return differences


def on_bench(
    card: FittedCard, transistor: Transistor, default: Layout, simulate: Simulate, file: str, text: str
) -> list[Check]:
    simulator = ngspice.NAME if simulate is in_ngspice else vacask.NAME
    (trials, volts), sweep = _trials(card, transistor, default), replace(Sweep.over(card.band), per_decade=1)
    try:
        found = [simulate(card.name, text, transistor, trials, volts, sweep, kelvin) for kelvin in _KELVINS]
    except SimulatorFailure as failure:
        return [Check.failure(simulator, file, "current, S and noise", LIMIT, str(failure))]
    differences = np.array(
        [_differences(transistor, trials, volts, *pair) for pair in zip(_KELVINS, found, strict=True)]
    )
    checks, covered = [], f"at {len(trials)} sizes and biases, and {len(_KELVINS)} temperatures"
    quantities = (
        (f"relative drain current {covered}", LIMIT),
        (f"S {covered}", LIMIT),
        ("noise power, relative", NOISE_LIMIT),
    )
    for own, (quantity, limit) in zip(np.moveaxis(differences, -1, 0), quantities, strict=True):
        hot, k = np.unravel_index(np.argmax(own), own.shape)
        where = f"worst at {assignments(trials[k].parameters)}, {_KELVINS[hot]:g} K"
        where += f", d g s b at {volts[k].round(3).tolist()} V"
        checks.append(Check.of(simulator, file, quantity, own.max(), limit, where))
    return checks


def _from_ngspice(driven: Sequence[Plot], bias: Plot, count: int) -> _Found:
    currents = np.array([-vector(bias, f"i(vd{k})")[0].real for k in range(count)])
    return _Found(currents, *ngspice.admittance(driven, count), np.zeros(0), np.zeros(0))


def in_ngspice(
    name: str, text: str, _: Transistor, trials: Sequence[Trial], volts: Real, sweep: Sweep, kelvin: float
) -> _Found:
    body = [*ngspice.biased(name, trials, volts), f".option gmin={GMIN} temp={kelvin - 273.15:.2f}"]
    *driven, bias = ngspice.each_pin_driven(text, body, [ngspice.decades(sweep)], then=["op"])
    body += [*ngspice.instance(len(trials), "out g0 s0 b0", name, trials[0]), f"Gload out d0 out d0 {_SHUNT}"]
    (noise,) = ngspice.run(
        text, [*ngspice.drives("g"), *body], [f"noise v(out) vdrive_g {ngspice.decades(_NOISE)}\nsetplot previous"]
    )
    spectrum = vector(noise, "onoise_spectrum").real ** 2
    return _from_ngspice(driven, bias, len(trials))._replace(
        noise_frequency=vector(noise, "frequency").real, noise=spectrum
    )


def in_pyspice(card: FittedCard, transistor: Transistor, default: Layout, text: str) -> Check:
    trials, volts = _trials(card, transistor, default)
    trials, volts = trials[1:], volts[1:]
    body = [*ngspice.biased(card.name, trials, volts), f".option gmin={GMIN}"]
    try:
        *driven, bias = pyspice.each_pin_driven(card.name, text, body, Sweep.over(card.band))
    except SimulatorFailure as failure:
        return Check.failure("PySpice", "model.lib", "current and S", LIMIT, str(failure))
    worst = _differences(transistor, trials, volts, ROOM, _from_ngspice(driven, bias, len(trials))).max()
    return Check.of("PySpice", "model.lib", "current and S", worst, LIMIT, "")


def in_vacask(
    name: str, text: str, transistor: Transistor, trials: Sequence[Trial], volts: Real, sweep: Sweep, kelvin: float
) -> _Found:
    def instance(label: str, nodes: str, trial: Trial) -> str:
        return f"{label} ({nodes}) {name} {assignments(trial.parameters)}{vacask.multiplied(trial.copies)}"

    body = ['include "model.vacask"', "model bench_vsource vsource", "model bench_vccs vccs"]
    body += [f"v{pin} (drive_{pin} 0) bench_vsource dc=0" for pin in PINS]
    for k, (trial, row) in enumerate(zip([*trials, trials[0]], [*volts.tolist(), volts[0].tolist()], strict=True)):
        body += [
            f"v{pin}{k} ({pin}{k} drive_{pin}) bench_vsource dc={volt!r}" for pin, volt in zip(PINS, row, strict=True)
        ]
        body.append(instance(f"x{k}", f"{'out' if k == len(trials) else f'd{k}'} g{k} s{k} b{k}", trial))
    body.append(f"shunt (out d{len(trials)} out d{len(trials)}) bench_vccs gain={_SHUNT}")
    control = [f"options reltol=1e-8 vntol=1e-10 abstol=1e-13 gmin={GMIN} temp={kelvin - 273.15:.2f}", "analysis op op"]
    for pin in PINS:
        control += [
            f'alter instance("v{pin}") mag=1',
            f"analysis ac_{pin} ac {vacask.decades(sweep)}",
            f'alter instance("v{pin}") mag=0',
        ]
    control.append(f'analysis hiss noise out="out" in="vg" {vacask.decades(_NOISE)}')
    files = {"model.vacask": text} | ({"core.va": transistor.core.verilog_a} if transistor.core.verilog_a else {})
    bias, *driven, noise = vacask.run(files, body, control, ["op", *(f"ac_{pin}" for pin in PINS), "hiss"])
    as_spice = [
        {f"i({key.removesuffix(':flow(br)')})": own for key, own in plot.items()} | plot for plot in (*driven, bias)
    ]
    found = _from_ngspice(as_spice[:-1], as_spice[-1], len(trials))
    return found._replace(noise_frequency=vector(noise, "frequency").real, noise=vector(noise, "onoise").real)
