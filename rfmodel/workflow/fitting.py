"""From a recipe's inputs to a scored card. Every model takes this path, and only the fit differs.

recipe -> read -> de-embed (`inputs`) -> screen -> fit -> card -> score (here) -> verdict, netlists, report (`build`)
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.csv_tables import parameters_csv, scores_csv
from rfmodel.extraction.direct import Direct
from rfmodel.extraction.job import Job
from rfmodel.files import write_files
from rfmodel.messages import InputError, Notice, merged
from rfmodel.progress import Progress, silent
from rfmodel.scoring.verdict import fit_warnings
from rfmodel.screening.glitches import glitch_warnings
from rfmodel.screening.sweeps import refuse_incomplete, screen
from rfmodel.workflow.circuit_fit import CircuitFitter
from rfmodel.workflow.fitter import Fit, Fitter
from rfmodel.workflow.ignored import ignored_keys
from rfmodel.workflow.inputs import RecipeInputs, hashes, located_in
from rfmodel.workflow.stale import earlier_files, mark_stale


def extract(inputs: RecipeInputs, progress: Progress = silent) -> Fit:
    """The card holds every notice of the way, in its order."""
    with located_in(inputs.path):
        refuse_incomplete(source.raw for source in inputs.files)
        fitter = _fitter_for(inputs)
        screened = [screen(sweep) for sweep in fitter.sweeps]
        fit = fitter.fit(_name(inputs), screened, progress)
    notices = [
        *ignored_keys(inputs),
        *inputs.notices,
        *(notice for sweep in screened for notice in (*sweep.left_out, *sweep.advice)),
        *glitch_warnings((c.measurement, c.used) for of_device in fit.comparisons for c in of_device),
        *fit.card.notices,
        *fit_warnings(fit.card.graded()),
    ]
    paths = (*inputs.paths, *fit.inputs)
    card = replace(fit.card, notices=tuple(merged(notices)), inputs=hashes(paths, inputs.path.parent))
    return replace(fit, card=card, inputs=paths)


def _fitter_for(inputs: RecipeInputs) -> Fitter:
    if not inputs.recipe.is_compact:
        return CircuitFitter(inputs)
    from rfmodel.workflow.compact_fit import CompactFitter

    return CompactFitter(inputs)


def direct_values(inputs: RecipeInputs) -> Iterator[tuple[str, Job, Direct]]:
    """Each device's label and job, with what its model's closed-form method gives, unrefined."""
    with located_in(inputs.path):
        if inputs.recipe.is_compact:
            raise InputError("a compact model has no closed-form values; run `rfmodel extract`")
        refuse_incomplete(source.raw for source in inputs.files)
        yield from CircuitFitter(inputs).direct_values(_name(inputs))


def _name(inputs: RecipeInputs) -> str:
    """A recipe without a name lends its own."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", inputs.path.stem).strip("_")[:60]
    return inputs.recipe.name or (stem if stem[:1].isalpha() and stem != "recipe" else "device")


def fit_texts(card: ModelCard) -> dict[str, str]:
    """What `extract` writes, by file name."""
    return card.saved() | {"parameters.csv": parameters_csv(card), "scores.csv": scores_csv(card.graded())}


def write_card(fit: Fit, folder: Path) -> list[Notice]:
    """The card alone. What a build of another card left in the folder is marked as stale."""
    texts = {folder / name: text for name, text in fit_texts(fit.card).items()}
    earlier = []
    if _differs(folder / "model.json", texts) or _differs(folder / "parameters.csv", texts):
        earlier = earlier_files(folder, fit.inputs)
    write_files(texts, fit.inputs)
    return mark_stale(earlier, texts)


def _differs(path: Path, texts: dict[Path, str]) -> bool:
    return path.is_file() and path.read_text(errors="replace") != texts[path]
