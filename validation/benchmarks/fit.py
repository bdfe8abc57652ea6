"""`rfmodel extract` against a plain script that fits one bias at a time."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rfmodel.cards.kinds import load_card
from rfmodel.files import write_files
from rfmodel.models import bulk
from rfmodel.workflow.by_size import jobs_of
from rfmodel.workflow.demo import demo_files
from rfmodel.workflow.inputs import read_inputs
from validation.benchmarks.timing import best_of, process
from validation.output import section, table

_RUNS = 5


def run(data: Path | None, output: Path) -> str:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        if data is None:
            write_files(demo_files(scratch, steps=(17, 13), points=50))
        recipe = (data / "sg13g2" if data else scratch) / "recipe.toml"
        sources = read_inputs(recipe)
        _, open_file, short_file, sweep = sources.paths
        script = Path(__file__).with_name("plain_fit.py")
        baseline = [sys.executable, script, sweep, open_file, short_file, sources.recipe.device.fingers]
        command = [sys.executable, "-m", "rfmodel", "extract", recipe, "-o", scratch / "out"]
        (job,) = jobs_of(sources)[0].values()
        # In turn, so that a slow spell of the machine meets all three alike.
        runs = [(process(baseline), process(command), best_of(3, lambda: bulk.extract(job))) for _ in range(_RUNS)]
        errors = load_card(scratch / "out" / "model.json").devices[0].error
    plain = min((run[0] for run in runs), key=lambda finished: finished.seconds)
    whole, alone, found = min(run[1].seconds for run in runs), min(run[2] for run in runs), json.loads(plain.printed)
    rows = [
        ("the whole command (s)", plain.seconds, whole, f"{plain.seconds / whole:.1f}", 10),
        ("the fit alone (s)", found["fit_seconds"], alone, f"{found['fit_seconds'] / alone:.1f}", 30),
        ("mean fit error (%)", np.mean(found["errors"]), errors.mean(), "", ""),
        ("worst fit error (%)", max(found["errors"]), errors.max(), "", ""),
    ]
    return section(
        "The fit",
        f"`bulk` on {'`sg13g2/recipe.toml`' if data else 'the demo transistor'} (simulated): {len(errors)} biases "
        f"of {len(job.measurements[0].frequency)} frequencies. rfmodel's fit also finds glitches and standard errors.",
        table(["", "Plain script", "rfmodel", "Ratio", "Target"], rows),
    )
