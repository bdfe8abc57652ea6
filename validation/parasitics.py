"""A seeded trial of the choice of parasitics: how often one is invented, and how often a real one is found."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rfmodel.extraction.results import Extraction
from rfmodel.models import model_named
from rfmodel.parallel import parallel_map
from rfmodel.workflow.by_size import jobs_of
from rfmodel.workflow.inputs import read_inputs
from tests.seeded_devices import KINDS, drawn
from validation.output import section, table

_CLEAN, _EACH = {"fet": 40, "bulk": 20}, 6
_FIRST_SEED = 2000  # the rule was developed on lower ones
_COSTLY = 1.0  # points of fit error, at the worst bias
_PACKAGES = {"inner-pads", "shell", "lines", "leads"}
"""Over one band a short line is an LC section, so any of these may rightly stand for another."""


@dataclass(frozen=True)
class Outcome:
    parasitic: str | None
    chosen: tuple[str, ...]
    cost: float
    """How much larger the worst fit error is without any parasitic than on the device's clean twin, in points."""
    left: float
    """The same with the chosen ones."""
    is_gm_covered: bool
    """Whether two uncertainties reach the true gm at the last bias."""

    @property
    def is_costly(self) -> bool:
        return self.cost > _COSTLY

    @property
    def is_found(self) -> bool:
        """By its name, or as an equivalent network that takes most of its cost away."""
        is_package = self.parasitic in _PACKAGES and not _PACKAGES.isdisjoint(self.chosen)
        return self.parasitic in self.chosen or (is_package and self.left < self.cost / 3)


def outcome(model: str, seed: int, parasitic: str | None) -> Outcome:
    """Of one drawn device, from its files."""

    def extracted(kind: str | None, extras: tuple[str, ...] | None) -> Extraction:
        with TemporaryDirectory() as folder, np.errstate(all="ignore"):
            (job,) = jobs_of(read_inputs(drawn(model, seed, kind).write(Path(folder), seed)))[0].values()
            return model_named(model).extract(replace(job, extras=extras))

    def worst(extraction: Extraction) -> float:
        return max(comparison.error for comparison in extraction.comparisons)

    result, cost, left = extracted(parasitic, None), 0.0, 0.0
    if parasitic:
        clean = worst(extracted(None, ()))
        cost, left = worst(extracted(parasitic, ()) if result.extras else result) - clean, worst(result) - clean
    gm, true = result.estimates["gm"], list(drawn(model, seed, parasitic).device.by_bias.values())[-1]["gm"]
    return Outcome(parasitic, result.extras, cost, left, abs(np.ravel(gm.value)[-1] - true) < 2 * gm.uncertainty[-1])


def _share(flags: Sequence[bool]) -> str:
    return f"{sum(flags)} of {len(flags)}"


def _row(label: str, outcomes: Sequence[Outcome]) -> tuple[str, ...]:
    costly = [o for o in outcomes if o.is_costly]
    named = _share([o.parasitic in o.chosen for o in costly])
    return label, _share([o.is_found for o in costly]), named, _share([o.is_gm_covered for o in outcomes])


def run(data: Path | None, output: Path) -> str:
    def trial(model: str, kind: str | None, seeds: range) -> list[Outcome]:
        return parallel_map(lambda seed: outcome(model, _FIRST_SEED + seed, kind), seeds)

    clean = {model: trial(model, None, range(count)) for model, count in _CLEAN.items()}
    kinds = [(model, kind) for model, offered in KINDS.items() for kind in offered]
    real = {pair: trial(*pair, range(100 * k, 100 * k + _EACH)) for k, pair in enumerate(kinds, 1)}
    clean_rows = [
        (f"`{model}`", _share([bool(o.chosen) for o in outcomes]), _share([o.is_gm_covered for o in outcomes]))
        for model, outcomes in clean.items()
    ]
    rows = [_row(f"`{model}`, {kind}", outcomes) for (model, kind), outcomes in real.items()]
    rows.append(_row("all", [o for outcomes in real.values() for o in outcomes]))
    return section(
        "The choice of parasitics",
        "Devices simulated by ngspice, with drawn sizes, values, bands and noise. Half are measured in pads on a bench "
        "with the default errors, and four in ten `fet` devices have one bias. At most 5 % of the clean ones may get a "
        f"parasitic, and 90 % of the parasitics that cost over {_COSTLY:g} % of fit error must be found.",
        table(["Clean devices", "Got a parasitic", "gm within two uncertainties"], clean_rows),
        table(["With one parasitic", "Costly ones found", "Under their own name", "gm within two uncertainties"], rows),
    )
