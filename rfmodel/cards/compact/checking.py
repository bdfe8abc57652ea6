"""A compact card's netlist against the engine: current, S and noise, over size, body bias and temperature."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.cards.compact.coverage import Coverage
from rfmodel.cards.compact.instance import fixed_dimensions, followed_by
from rfmodel.cards.compact.printing import SOURCE_FILE, built_in_model
from rfmodel.cards.fitted.base import NOMINAL_BAND, ModelCard
from rfmodel.cards.multiplier import COPIES
from rfmodel.cards.verification import Check
from rfmodel.circuit import PINS
from rfmodel.compact.cores import CompactModel
from rfmodel.compact.scaling import ROOM, Layout
from rfmodel.compact.transistor import D, Structure, Transistor
from rfmodel.measurement.parameters import y_to_s
from rfmodel.printing.dialects import DIALECTS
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
_SHARES = np.array([(0.9, 0.6, 0, 1), (0.1, 0.8, 0, 1), (0.7, 0.7, 0, 0), (0.6, 0, 0, 0.5), (0.3, 0.45, 0, 1)])
"""The same for a user's model, as shares of the way through the measured ranges."""
_LEAST_CURRENT, _LEAST_DENSITY = 1e-6, 1e-32
_LEAST_LEAD = 1e-3
"""In ohms: the least resistance that a card or its model is expected to have."""
_NOISE = Sweep(stop=1e10, decades=7, per_decade=1)


@dataclass(frozen=True, eq=False)
class CompactBench:
    """Instances of the subcircuit ``name``, each with what the engine is to solve for it and its pins' voltages."""

    name: str
    trials: Sequence[Trial]
    structures: Sequence[Structure]
    volts: Real
    sweep: Sweep

    @property
    def resolution(self) -> float:
        """In amperes. A current through a lead is the difference of two voltages, and has their rounding error."""
        return float(10 * np.finfo(float).eps * np.abs(self.volts).max() / _LEAST_LEAD)


class Simulated(NamedTuple):
    """Of each trial, but for the noise, which is that of the first one's drain current."""

    currents: Real
    frequency: Real
    y: Complex
    noise_frequency: Real
    noise: Real


Simulate = Callable[[CompactBench, float], Simulated]
"""Runs a bench at a temperature in kelvin."""


def bench_for(card: ModelCard, transistor: Transistor, default: Layout, text: str, scale: float = 1.0) -> CompactBench:
    """The default size, the least, and one that was not measured: that one by SPICE's names, if the text has them."""
    least, most = transistor.ranges.least, transistor.ranges.most
    followed = followed_by(transistor)
    held = {dimension: getattr(default, dimension) for dimension in fixed_dimensions(followed)}
    other = Layout(most.fingers + 3, 1.1 * np.sqrt(least.finger_width * most.finger_width), 1.6 * least.length)
    instances = [
        (Structure(size), {"fingers": size.fingers, "finger_width": size[1] / scale, "length": size.length / scale})
        for size in dict.fromkeys(size._replace(**held) for size in (default, least, other))
    ]
    if re.search(r"\bnf=-1", text):
        instances[-1] = _by_spice_names(instances[-1][0].size, "ad" in followed, scale)
    trials = [Trial(parameters, PINS) for _, parameters in instances for _ in _BIASES]
    return CompactBench(
        card.name,
        [replace(trials[0], copies=COPIES), *trials[1:]],
        [structure for structure, _ in instances for _ in _BIASES],
        np.tile(_biases(card, transistor.core), (len(instances), 1)),
        replace(Sweep.over(card.band or NOMINAL_BAND), per_decade=1),
    )


def _biases(card: ModelCard, core: CompactModel) -> Real:
    """A user's model is held to the measured ranges. It may be depletion-mode, or stop beyond them."""
    coverage: Coverage = getattr(card, "coverage", Coverage())
    if core.sizing is None or not (coverage.vgs and coverage.vds and coverage.vbs):
        return _BIASES * core.polarity * max(abs(card.default_bias[1]), abs(card.default_bias[0]), 0.5)
    spans = (coverage.vds, coverage.vgs, (0.0, 0.0), coverage.vbs)
    off, on = np.array([span[:: core.polarity] for span in spans]).T
    return off + _SHARES * (on - off)


def _by_spice_names(size: Layout, has_junctions: bool, scale: float) -> tuple[Structure, dict[str, float]]:
    width = size.fingers * size.finger_width
    parameters = {"w": width / scale, "l": size.length / scale, "nf": size.fingers}
    if not has_junctions:
        return Structure(size), parameters
    area, perimeter = 2 * width * size.length, 2.5 * width
    parameters |= dict.fromkeys(("ad", "as"), area / scale**2) | dict.fromkeys(("pd", "ps"), perimeter / scale)
    return Structure(size, junction=(area, perimeter)), parameters


def on_bench(card: ModelCard, transistor: Transistor, default: Layout, file: str, text: str) -> list[Check]:
    """One of the card's own netlists, in the simulator that its file is for."""
    bench, core = bench_for(card, transistor, default, text), transistor.core
    if file.endswith(".vacask"):
        return compared(transistor, bench, in_vacask(text, core), vacask.NAME, file)
    return compared(transistor, bench, in_ngspice(ngspice.Library(text, compiled_models(core))), ngspice.NAME, file)


def compared(transistor: Transistor, bench: CompactBench, simulate: Simulate, simulator: str, file: str) -> list[Check]:
    """A check each of the current, of S and of the noise."""
    try:
        differences = np.array(
            [_differences(transistor, bench, kelvin, simulate(bench, kelvin)) for kelvin in _KELVINS]
        )
    except SimulatorFailure as failure:
        return [Check.failure(simulator, file, "current, S and noise", LIMIT, str(failure))]
    checks, covered = [], f"at {len(bench.trials)} sizes and biases, and {len(_KELVINS)} temperatures"
    quantities = (
        (f"relative drain current {covered}", LIMIT),
        (f"S {covered}", LIMIT),
        ("noise power, relative", NOISE_LIMIT),
    )
    for difference, (quantity, limit) in zip(np.moveaxis(differences, -1, 0), quantities, strict=True):
        hot, k = divmod(int(np.argmax(difference)), len(bench.trials))
        where = f"worst at {assignments(bench.trials[k].parameters)}, {_KELVINS[hot]:g} K"
        where += f", d g s b at {bench.volts[k].round(3).tolist()} V"
        checks.append(Check.of(simulator, file, quantity, difference.max(), limit, where))
    return checks


def _differences(transistor: Transistor, bench: CompactBench, kelvin: float, simulated: Simulated) -> Real:
    """``[trial, quantity]``"""
    differences = np.zeros((len(bench.trials), 3))
    least_current = max(_LEAST_CURRENT, bench.resolution / LIMIT)
    for k, (trial, structure) in enumerate(zip(bench.trials, bench.structures, strict=True)):
        noise_at = simulated.noise_frequency
        point = transistor.solve(structure._replace(kelvin=kelvin), bench.volts[k : k + 1], noise_at=noise_at)
        current, s = point.currents[0, D], y_to_s(point.admittance(simulated.frequency, range(4))[0])
        differences[k, 0] = abs(simulated.currents[k] / trial.copies - current) / max(abs(current), least_current)
        differences[k, 1] = (abs(y_to_s(simulated.y[k] / trial.copies) - s) / np.maximum(abs(s), 1)).max()
        if not k and len(noise_at):
            density = trial.copies * point.noise_currents(noise_at, (D,))[1][0, :, 0, 0].real
            excess = simulated.noise - density
            differences[k, 2] = (abs(excess) / np.maximum(density, _LEAST_DENSITY)).max()  # a model may have none
    return differences


def runs_in_ngspice(core: CompactModel) -> bool:
    """Whether ngspice has this model's code, or the one at hand can load it."""
    if built_in_model(core, DIALECTS["ngspice"]):
        return True
    return ngspice.has_osdi() and not ngspice.BUILT_IN_TYPES.fullmatch(core.module.name)


def compiled_models(core: CompactModel) -> tuple[bytes, ...]:
    """What ngspice has to load for this model."""
    return () if built_in_model(core, DIALECTS["ngspice"]) else (core.binary,)


def _without_noise(driven: Sequence[Plot], bias: Plot, count: int) -> Simulated:
    currents = np.array([-vector(bias, f"i(vd{k})")[0].real for k in range(count)])
    return Simulated(currents, *ngspice.admittance(driven, count), np.zeros(0), np.zeros(0))


def in_ngspice(library: ngspice.Library) -> Simulate:
    """How ngspice runs a bench on this library."""

    def simulate(bench: CompactBench, kelvin: float) -> Simulated:
        name, trials = bench.name, bench.trials
        body = [*ngspice.biased(name, trials, bench.volts), f".option gmin={GMIN} temp={kelvin - 273.15:.2f}"]
        *driven, bias = ngspice.each_pin_driven(library, body, [ngspice.decades(bench.sweep)], then=["op"])
        body.append("Hprobe out 0 vd0 1")  # one volt for each ampere of the first drain's current
        analysis = f"noise v(out) vdrive_g {ngspice.decades(_NOISE)}\nsetplot previous"
        (noise,) = ngspice.run(library, [*ngspice.drives("g"), *body], [analysis])
        return _without_noise(driven, bias, len(trials))._replace(
            noise_frequency=vector(noise, "frequency").real, noise=vector(noise, "onoise_spectrum").real ** 2
        )

    return simulate


def in_pyspice(card: ModelCard, transistor: Transistor, default: Layout, text: str) -> Check:
    """The current and S at room temperature, without the multiplier."""
    bench = bench_for(card, transistor, default, text)
    bench = replace(bench, trials=bench.trials[1:], structures=bench.structures[1:], volts=bench.volts[1:])
    body = [*ngspice.biased(card.name, bench.trials, bench.volts), f".option gmin={GMIN}"]
    try:
        *driven, bias = pyspice.each_pin_driven(card.name, text, body, bench.sweep)
    except SimulatorFailure as failure:
        return Check.failure("PySpice", "model.lib", "current and S", LIMIT, str(failure))
    worst = _differences(transistor, bench, ROOM, _without_noise(driven, bias, len(bench.trials))).max()
    return Check.of("PySpice", "model.lib", "current and S", worst, LIMIT, "")


def in_vacask(text: str, core: CompactModel) -> Simulate:
    """How VACASK runs a bench on this netlist."""
    files = {"model.vacask": text} | ({SOURCE_FILE: core.verilog_a} if core.verilog_a else {})

    def simulate(bench: CompactBench, kelvin: float) -> Simulated:
        analyses = ["op", *(f"ac_{pin}" for pin in PINS), "hiss"]
        *plots, noise = vacask.run(files, _vacask_body(bench), _vacask_control(bench, kelvin), analyses)
        bias, *driven = (
            {f"i({key.removesuffix(':flow(br)')})": values for key, values in plot.items()} | plot for plot in plots
        )
        return _without_noise(driven, bias, len(bench.trials))._replace(
            noise_frequency=vector(noise, "frequency").real, noise=vector(noise, "onoise").real
        )

    return simulate


def _vacask_body(bench: CompactBench) -> list[str]:
    """The trials, and a probe that gives one volt for each ampere of the first drain's current."""
    body = ['include "model.vacask"', "model bench_vsource vsource", "model bench_ccvs ccvs"]
    body += [f"v{pin} (drive_{pin} 0) bench_vsource dc=0" for pin in PINS]
    for k, (trial, volts) in enumerate(zip(bench.trials, bench.volts.tolist(), strict=True)):
        body += [f"v{pin}{k} ({pin}{k} drive_{pin}) bench_vsource dc={v!r}" for pin, v in zip(PINS, volts, strict=True)]
        parameters = assignments(trial.parameters) + vacask.multiplied(trial.copies)
        body.append(f"x{k} (d{k} g{k} s{k} b{k}) {bench.name} {parameters}")
    return [*body, 'probe (out 0) bench_ccvs ctlinst="vd0" gain=1']


def _vacask_control(bench: CompactBench, kelvin: float) -> list[str]:
    tolerances = f"reltol=1e-8 vntol=1e-10 abstol={bench.resolution!r}"
    control = [f"options {tolerances} gmin={GMIN} temp={kelvin - 273.15:.2f}", "analysis op op"]
    for pin in PINS:
        control += [
            f'alter instance("v{pin}") mag=1',
            f"analysis ac_{pin} ac {vacask.decades(bench.sweep)}",
            f'alter instance("v{pin}") mag=0',
        ]
    return [*control, f'analysis hiss noise out="out" in="vg" {vacask.decades(_NOISE)}']
