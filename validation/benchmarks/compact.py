"""A compact model in the engine against ngspice: one sweep, a whole fit, and the growth with the number of sizes."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from rfmodel.cards.compact.card import CompactCard
from rfmodel.compact import solver, stages
from rfmodel.compact.scaling import Layout
from rfmodel.compact.transistor import Structure, pin_voltages
from rfmodel.compact.unknowns import Unknowns
from rfmodel.files import write_files
from rfmodel.simulators import ngspice
from rfmodel.simulators.bench import Trial
from rfmodel.workflow.compact_start import default_device, start_of
from rfmodel.workflow.demo import compact_recipe, demo_files
from rfmodel.workflow.experiments import experiments_of
from rfmodel.workflow.fitting import extract
from rfmodel.workflow.inputs import read_inputs
from validation.benchmarks.timing import best_of
from validation.output import section, table

_FREQUENCY = np.linspace(2.5e9, 25e9, 10)


def _in_ngspice(card: CompactCard, pins: np.ndarray) -> float:
    """One instance a bias, and an AC analysis for each port, by the clock."""
    body = [*ngspice.drives("g"), *ngspice.biased(card.name, [Trial({}, ())] * len(pins), pins)]
    saved = [f"i(v{pin}{k})" for pin in "gd" for k in range(len(pins))]
    sweep = "ac lin 10 2.5G 25G"
    start = perf_counter()
    ngspice.run(card.netlist(), body, [sweep, f"alter @vdrive_g[acmag]=0\nalter @vdrive_d[acmag]=1\n{sweep}"], saved)
    return perf_counter() - start


def run(data: Path | None, output: Path) -> str:
    with TemporaryDirectory() as folder:
        write_files(demo_files(Path(folder), (17, 13)) | compact_recipe(Path(folder)))
        inputs = read_inputs(Path(folder, "compact.toml"))
        card = extract(inputs).card
    assert isinstance(card, CompactCard)
    pins, structure = pin_voltages(*card.default_device.biases.T), Structure(card.layout())
    ours = best_of(
        5, lambda: card.transistor.solve(structure, pins, tolerance=solver.SETTLED_VOLTS).admittance(_FREQUENCY)
    )
    theirs = min(_in_ngspice(card, pins) for _ in range(3))

    found = experiments_of(inputs, default_device(inputs.recipe))
    start, solve, sweeps = start_of(inputs, found), solver.Problem.solved, []

    def counted(*arguments):  # type: ignore[no-untyped-def]
        sweeps.append(arguments[1].KIND)
        return solve(*arguments)

    solver.Problem.solved = counted  # type: ignore[method-assign]
    fit = best_of(1, lambda: stages.extract(start.transistor, start.knobs, found.all, lambda _: None))
    solver.Problem.solved = solve  # type: ignore[method-assign]
    around = max(sweeps.count(kind) for kind in set(sweeps)) * theirs
    rows = [
        ("One sweep of 221 biases by 10 frequencies", f"{1e3 * ours:.1f} ms", f"{theirs / ours:.0f}"),
        ("The fit, against as many sweeps in ngspice (extrapolated)", f"{fit:.1f} s", f"{around / fit:.0f}"),
    ]
    currents, times = next(e for e in found.all if e.KIND == "current"), []
    for count in (4, 16):
        sizes = [Layout(16, 4e-6 * (1 + k / 100), 9e-8) for k in range(count)]
        problem = solver.Problem(
            start.transistor,
            Unknowns([replace(knob, laws=()) for knob in start.knobs], start.transistor.ranges, sizes),
            [replace(currents, structure=Structure(size)) for size in sizes],
        )
        x = np.zeros(len(problem.unknowns.columns))
        times.append(best_of(2, lambda: problem.normal(x, x == 0, problem.squares(x))))  # noqa: B023
    return section(
        "Compact models",
        "BSIM4 on the demo's simulated transistor. "
        f"A step on four times the sizes takes {times[1] / times[0]:.1f} times as long.",
        table(["", "rfmodel", "ngspice takes so many times as long"], rows),
    )
