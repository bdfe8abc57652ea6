"""The compact fit: against an earlier release, against ngspice on one sweep, and its growth with the devices."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np

from rfmodel.cards.compact.card import CompactCard
from rfmodel.compact import stages
from rfmodel.compact.experiments import Currents
from rfmodel.compact.presets import preset
from rfmodel.compact.scaling import Layout, Ranges
from rfmodel.compact.solver import SETTLED_VOLTS
from rfmodel.compact.survey import measured_roles, starting_figures
from rfmodel.compact.transistor import D, Structure, Transistor, pin_voltages
from rfmodel.files import write_files
from rfmodel.parallel import worker_count
from rfmodel.simulators import ngspice
from rfmodel.simulators.bench import Trial
from rfmodel.workflow.demo import compact_recipe, demo_files
from rfmodel.workflow.fitting import extract
from rfmodel.workflow.inputs import read_inputs
from validation.benchmarks.releases import TODAY, release, timed_command
from validation.benchmarks.timing import best_of
from validation.output import section, table

_BASELINE = "2814db3"
_FREQUENCY = np.linspace(2.5e9, 25e9, 10)
_FEW, _MANY = 10, 100


def _demo_card() -> CompactCard:
    with TemporaryDirectory() as folder:
        write_files(demo_files(Path(folder), (17, 13)) | compact_recipe(Path(folder)))
        card = extract(read_inputs(Path(folder, "compact.toml"))).card
    assert isinstance(card, CompactCard)
    return card


def _in_ngspice(card: CompactCard, pins: np.ndarray) -> float:
    """One instance a bias, and an AC analysis for each port, by the clock."""
    body = [*ngspice.drives("g"), *ngspice.biased(card.name, [Trial({}, ())] * len(pins), pins)]
    saved = [f"i(v{pin}{k})" for pin in "gd" for k in range(len(pins))]
    sweep = "ac lin 10 2.5G 25G"
    start = perf_counter()
    ngspice.run(card.netlist(), body, [sweep, f"alter @vdrive_g[acmag]=0\nalter @vdrive_d[acmag]=1\n{sweep}"], saved)
    return perf_counter() - start


def _one_sweep(card: CompactCard) -> tuple[str, str, str]:
    pins, structure = pin_voltages(*card.default_device.biases.T), Structure(card.layout())
    ours = best_of(5, lambda: card.transistor.solve(structure, pins, tolerance=SETTLED_VOLTS).admittance(_FREQUENCY))
    theirs = min(_in_ngspice(card, pins) for _ in range(3))
    return (
        "One sweep of 221 biases by 10 frequencies",
        f"{1e3 * ours:.1f} ms",
        f"ngspice: {theirs / ours:.0f} times that",
    )


def _devices(truth: Transistor, count: int) -> Iterator[Currents]:
    """Of random sizes, each with its own threshold."""
    random = np.random.default_rng(0)
    vbs, vds, vgs = (
        axis.ravel() for axis in np.meshgrid([0, -0.6], [0.05, 0.6, 1.2], np.arange(25) / 20, indexing="ij")
    )
    pins = pin_voltages(vgs, vds, vbs)
    for _ in range(count):
        size = Layout(1, 1e-6 * 10 ** random.uniform(0, 1), 9e-8 * 10 ** random.uniform(0, 1.5))
        values = truth.values(size)
        values["vth0"] += 3e-9 * random.standard_normal() / np.sqrt(size.finger_width * size.length)
        current = truth.solve(Structure(size), pins, values, with_charges=False).currents[:, D]
        yield Currents(Structure(size), pins, current, np.cumsum(vgs == 0), float(current.max()))


def _fit_seconds(truth: Transistor, count: int) -> float:
    """By the clock, from the preset's start."""
    devices = list(_devices(truth, count))
    figures = starting_figures(devices, 1)
    settings, parameters = preset("bsim4", 1, figures, measured_roles(devices))
    parameters += [p for p in preset("network", 1, figures)[1] if p.name in truth.network.units]
    core = replace(truth.core, settings=settings | {"type": 1.0})
    start = replace(truth, core=core, ranges=Ranges.of([device.structure.size for device in devices]), laws={})
    began = perf_counter()
    stages.extract(start, parameters, devices)
    return perf_counter() - began


def growth(card: CompactCard) -> tuple[str, str, str]:
    few, many = (_fit_seconds(card.transistor, count) for count in (_FEW, _MANY))
    return f"Fitting {_MANY} simulated devices", f"{many:.1f} s", f"{many / few:.1f} times that of {_FEW}"


def _against_release(recipe: Path) -> tuple[str, str, str]:
    with TemporaryDirectory() as folder, release(_BASELINE) as earlier:
        old, new = (timed_command(code, "extract", recipe, "-o", Path(folder, code.name)) for code in (earlier, TODAY))
    ratios = new.seconds / old.seconds, new.processor_seconds / old.processor_seconds
    compared = f"{ratios[0]:.2f} of release {_BASELINE}'s time, and {ratios[1]:.2f} of its processor time"
    return "`extract` on the measured `ihp-nmos`, with PSP", f"{new.seconds:.1f} s", compared


def run(data: Path | None, output: Path) -> str:
    card = _demo_card()
    rows = [_one_sweep(card), growth(card)]
    if data:
        rows.append(_against_release((data / "ihp-nmos" / "recipe.toml").resolve()))
    lead = f"By the clock, on {worker_count()} cores. The simulated devices are the demo's, in BSIM4."
    return section("Compact models", lead, table(["", "Time", "Compared"], rows))
