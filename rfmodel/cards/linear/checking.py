"""What a simulator found on a bench, against the engine on the lumped circuit that the netlist holds."""

from collections.abc import Callable, Sequence

import numpy as np

from rfmodel.arrays import Z0, Complex
from rfmodel.cards.fitted.bench_points import values_at, worst_of
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.cards.linear.bench import bench_for, probing_points
from rfmodel.cards.multiplier import COPIES, in_parallel, takes_multiplier
from rfmodel.cards.verification import NOISE_LIMIT, S_LIMIT, Check
from rfmodel.circuit import PINS, noise_waves, s_parameters
from rfmodel.measurement.parameters import invert
from rfmodel.simulators import ngspice, pyspice, vacask
from rfmodel.simulators.bench import Bench, Response, Sweep, Trial, scattering
from rfmodel.simulators.process import SimulatorFailure

Simulate = Callable[[str, Bench], tuple[Response, Response | None]]


def s_difference(card: FittedCard, trials: Sequence[Trial], response: Response) -> tuple[float, str]:
    """The worst difference, and where it is."""
    differences = np.empty((len(trials), len(response.frequency)))
    for ports in {trial.ports for trial in trials}:
        rows = [k for k, trial in enumerate(trials) if trial.ports == ports]
        circuit, values = lumped(card).circuit.seen_from(*ports), values_at(card, [trials[k] for k in rows])
        for k, s in zip(rows, s_parameters(circuit, values, response.frequency), strict=True):
            differences[k] = abs(response.results[k] - in_parallel(s, trials[k].copies)).max(axis=(-2, -1))
    return worst_of(differences, trials, response.frequency)


def noise_difference(card: FittedCard, trials: Sequence[Trial], response: Response) -> tuple[float, str]:
    """The worst relative difference in the noise power at the drain, and where it is."""
    circuit, values, frequency = lumped(card).circuit.seen_from("g", "d"), values_at(card, trials), response.frequency
    s, waves = s_parameters(circuit, values, frequency), noise_waves(circuit, values, frequency)
    conductance, capacitance = np.array([trial.source for trial in trials]).T[..., None]
    source = (conductance + 2j * np.pi * frequency * capacitance) * Z0
    # Each of m copies has 1 / m of the source's and the load's admittance, and their noise voltages average.
    copies = np.array([trial.copies for trial in trials])[:, None]
    loads = np.stack([source / copies, np.ones_like(source) / copies], axis=-1)
    gamma = (1 - loads) / (1 + loads)
    # The waves that leave are b = (1 - S Γ)⁻¹ c, and the drain's voltage is √Z0 (1 + Γ) b.
    paths: Complex = invert(np.eye(2) - s * gamma[..., None, :])[..., 1, :] * (1 + gamma[..., 1:])
    expected = Z0 * np.einsum("...i,...ij,...j", paths, waves, paths.conj()).real / copies
    return worst_of(abs(np.array(response.results) / expected - 1), trials, frequency)


def check_netlist(card: FittedCard, format: str, file: str, text: str) -> list[Check]:
    """In each simulator at hand that reads this format."""
    if format == "ngspice":
        return on_bench(card, ngspice.NAME, ngspice.simulate, file, text)
    checks = on_bench(card, vacask.NAME, vacask.simulate, file, text)
    if ngspice.has_osdi():
        checks += on_bench(card, ngspice.NAME, ngspice.simulate_verilog_a, file, text)
    return checks


def on_bench(card: FittedCard, simulator: str, simulate: Simulate, file: str, text: str) -> list[Check]:
    """S, and the noise if the card models that of its channel."""
    bench, covered = bench_for(card, len(text), COPIES if takes_multiplier(text) else 1)
    try:
        s, noise = simulate(text, bench)
    except SimulatorFailure as failure:
        return [Check.failure(simulator, file, "S", S_LIMIT, str(failure))]
    worst, where = s_difference(card, bench.trials, s)
    checks = [Check.of(simulator, file, f"S at {covered}", worst, S_LIMIT, where)]
    if noise:
        worst, where = noise_difference(card, bench.noise_trials, noise)
        checks.append(Check.of(simulator, file, "noise power, relative", worst, NOISE_LIMIT, where))
    return checks


def in_pyspice(card: FittedCard) -> Check:
    """S at the probing points, through PySpice."""
    trials = [Trial(point, PINS) for point in probing_points(card)]
    body, sweep = ngspice.bench_lines(card.name, trials), Sweep.over(card.band)
    try:
        plots = pyspice.each_pin_driven(card.name, card.netlist(), body, sweep)
    except SimulatorFailure as failure:
        return Check.failure("PySpice", "model.lib", "S", S_LIMIT, str(failure))
    worst, where = s_difference(card, trials, scattering(trials, plots[: len(PINS)]))
    return Check.of("PySpice", "model.lib", "S", worst, S_LIMIT, where)
