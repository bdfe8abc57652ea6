"""A seeded Monte Carlo: how often two standard errors cover the truth."""

from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rfmodel import Card
from rfmodel.files import write_files
from rfmodel.workflow.demo import demo_files, element_values
from tests import devices, imperfect
from validation.output import section, table
from validation.sets import extracted

_RUNS, _BENCHES = 200, 40


def _on_an_imperfect_bench() -> str:
    rows = []
    for model, make in devices.DEVICES.items():
        by_element: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for seed in range(_BENCHES):
            with TemporaryDirectory() as folder:
                recipe = imperfect.write_measured(make(), Path(folder), seed, has_dummies=model != "zero-gm")
                for name, pairs in imperfect.distances(make(), Card(extracted(recipe).card)).items():
                    by_element[name] += pairs
        error, uncertainty = np.abs(np.concatenate(list(by_element.values()))).T
        columns = [np.array(pairs).T for pairs in by_element.values()]
        ratios = [np.median(u) / np.sqrt(np.mean(e**2)) for e, u in columns]
        rows.append((model, f"{100 * np.mean(error < 2 * uncertainty):.0f}", f"{np.median(ratios):.1f}"))
    return section(
        "Uncertainties",
        f"A simulated device for each model on {_BENCHES} benches with the default errors, applied to the files.",
        table(["Model", "Within two uncertainties (%)", "Typical uncertainty over the rms error"], rows),
    )


def run(data: Path | None, output: Path) -> str:
    distances: dict[str, list[float]] = defaultdict(list)
    for seed in range(_RUNS):
        with TemporaryDirectory() as folder:
            write_files(demo_files(Path(folder), steps=(7, 5), seed=seed, lowest_vgs=-0.45))
            device = extracted(Path(folder, "recipe.toml")).card.default_device
        truth = element_values(device.vgs, device.vds)
        for name, e in device.estimates.items():
            if np.isfinite(e.sigma).all():
                clear = np.broadcast_to(2 * e.sigma < np.abs(truth[name]), device.vgs.shape)
                distances[name] += np.abs((e.value - truth[name]) / e.sigma)[clear].tolist()
    rows = [(name, f"{100 * np.mean(np.array(sigmas) < 2):.1f}") for name, sigmas in distances.items() if sigmas]
    return _on_an_imperfect_bench() + section(
        "Standard errors",
        f"The demo transistor (simulated; `bulk`, 35 biases) in {_RUNS} runs from its files, with fresh noise on the "
        "device and the dummies. Counted wherever the true value is two standard errors from zero. 95 % is honest.",
        table(["Element", "Within two standard errors (%)"], rows),
    )
