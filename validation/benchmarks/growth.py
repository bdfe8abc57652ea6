"""How time and memory grow with the biases, the frequencies, and the sections of a ladder."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rfmodel.circuit import s_parameters
from rfmodel.circuit.lumped import with_ladders
from rfmodel.files import write_files
from rfmodel.models import bulk, fdsoi
from rfmodel.workflow.by_size import jobs_of
from rfmodel.workflow.demo import demo_files
from rfmodel.workflow.inputs import read_inputs
from validation.benchmarks.timing import best_of, process
from validation.output import section, table

_SWEEPS = {"221 by 50": ((17, 13), 50), "2,210 by 50": ((65, 34), 50), "221 by 500": ((17, 13), 500)}
_SECTIONS = 20, 200, 2000


def run(data: Path | None, output: Path) -> str:
    costs = {name: _extraction(*sweep) for name, sweep in _SWEEPS.items()}
    whole, alone, _ = next(iter(costs.values()))
    sweeps = [(name, w, f"{w / whole:.1f}", a, f"{a / alone:.1f}", round(mb)) for name, (w, a, mb) in costs.items()]
    ladders = [(count, seconds, 1e3 * seconds / count) for count in _SECTIONS for seconds in [_ladder(count)]]
    return section(
        "Growth",
        "`rfmodel extract` on the demo transistor (simulated). With ten times the biases or the frequencies, the "
        "targets are at most 12 times the time, and under 1,000 MB.",
        table(["Biases by frequencies", "Command (s)", "Ratio", "Fit alone (s)", "Ratio", "Peak memory (MB)"], sweeps),
        "The `fdsoi` circuit with its coupled lines as a ladder, for 100 parameter sets by 200 frequencies:",
        table(["Sections", "Seconds", "Milliseconds a section"], ladders),
    )


def _extraction(steps: tuple[int, int], points: int) -> tuple[float, float, float]:
    """Seconds for the command and for the fit alone, and the command's megabytes."""
    with TemporaryDirectory() as name:
        write_files(demo_files(Path(name), steps, points))
        recipe = Path(name, "recipe.toml")
        runs = [process([sys.executable, "-m", "rfmodel", "extract", recipe, "-o", Path(name, "out")]) for _ in "12"]
        (job,) = jobs_of(read_inputs(recipe))[0].values()
    return min(run.seconds for run in runs), best_of(2, lambda: bulk.extract(job)), runs[0].megabytes


def _ladder(sections: int) -> float:
    circuit = with_ladders(fdsoi.COUPLED, sections).seen_from("g", "d")
    typical = {"F": 20e-15, "ohm": 1000.0, "S": 0.01}
    values = {name: typical[unit] * np.linspace(0.5, 2, 100) for name, unit in circuit.units.items()}
    return best_of(2, lambda: s_parameters(circuit, values, np.geomspace(1e6, 40e9, 200)))
