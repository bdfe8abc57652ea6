"""The path of a comparison: recipe -> read -> de-embed -> screen -> predict -> score -> verdict, report."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rfmodel.cards.contender import Contender
from rfmodel.cards.fitted.csv_tables import csv_text, scores_csv
from rfmodel.cards.kinds import reference_transistor
from rfmodel.compact.experiments import Experiment, Scattering
from rfmodel.compact.scaling import Ranges
from rfmodel.compact.scores import supply_of
from rfmodel.messages import InputError, Notice, merged, warning
from rfmodel.plots import Gallery
from rfmodel.progress import Progress, silent
from rfmodel.report.document import document_html
from rfmodel.scoring.scores import QUANTITIES, Score
from rfmodel.scoring.verdict import Verdict, verdict_of
from rfmodel.screening.glitches import glitch_warnings
from rfmodel.screening.sweeps import refuse_incomplete, screen
from rfmodel.workflow.compact_fit import as_screened, sweeps_in
from rfmodel.workflow.compact_start import default_device
from rfmodel.workflow.compare.plots import galleries_of
from rfmodel.workflow.compare.scoring import Entry, entry_of, omissions
from rfmodel.workflow.experiments import experiments_of
from rfmodel.workflow.inputs import RecipeInputs, located_in

_ERROR_COLUMNS = ("card", "quantity", "error", "unit", "fingers", "finger_width", "length", "kelvin", "where")


@dataclass(frozen=True, eq=False)
class Compared:
    title: str
    entries: Sequence[Entry]
    experiments: Sequence[Experiment]
    notices: Sequence[Notice]
    inputs: Sequence[Path]
    """The files that were read."""
    qa: Sequence[Gallery] = ()

    @property
    def scores(self) -> list[Score]:
        return [score for entry in self.entries for score in entry.scores]

    @property
    def verdict(self) -> Verdict:
        return verdict_of(self.scores)

    def page(self) -> str:
        """The report."""
        return document_html(
            "report/comparison.html.j2",
            [*galleries_of(self.entries, self.experiments), *self.qa],
            title=self.title,
            models=[entry.contender.name for entry in self.entries],
            scores=self.scores,
            verdict=self.verdict,
            warnings=[notice.text for notice in self.notices if notice.warning],
            notes=[notice.text for notice in self.notices if not notice.warning],
        )

    def texts(self) -> dict[str, str]:
        """What the command writes, by file name."""
        rows = [
            (
                entry.contender.name,
                error.quantity,
                error.value,
                QUANTITIES[error.quantity].unit,
                *_cells(e),
                error.where,
            )
            for entry in self.entries
            for e, prediction in entry.predictions.items()
            for error in prediction.errors
            if not np.isnan(error.value)
        ]
        return {
            "scores.csv": scores_csv(self.scores),
            "errors.csv": csv_text(_ERROR_COLUMNS, rows),
            "report.html": self.page(),
        }


def _cells(experiment: Experiment) -> list[float | None]:
    structure = experiment.structure
    has_size = structure.size.squares and not structure.junction
    return [*(structure.size if has_size else [None] * 3), structure.kelvin]


def compare(inputs: RecipeInputs, cards: Sequence[Contender], progress: Progress = silent) -> Compared:
    """Of these cards and the recipe's ``[[reference]]`` transistors, against the recipe's measurements."""
    with located_in(inputs.path):
        references, kit_files = _references(inputs, progress)
        contenders = _named_apart([*cards, *references])
        if not contenders:
            raise InputError("there is nothing to compare: name a model.json, or add a [[reference]]")
        refuse_incomplete(source.raw for source in inputs.files)
        inputs = _with_grounded_body(inputs)
        needs_size = any(not table.parameters for table in inputs.recipe.reference)
        data = experiments_of(_with_lone_bias(inputs, contenders), default_device(inputs.recipe), needs_size)
        screened = [screen(sweep) for sweep in sweeps_in(data.all)]
        experiments = list(as_screened(data.all, screened))
        notices = [*inputs.notices, *data.notices]
        notices += [notice for sweep in screened for notice in (*sweep.left_out, *sweep.advice)]
        sweeps = (e for e in experiments if isinstance(e, Scattering))
        notices += glitch_warnings(pair for e in sweeps for pair in zip(e.measurements, e.counts, strict=True))
        entries = []
        for done, contender in enumerate(contenders):
            progress(f"running {contender.name}", done / len(contenders))
            entries.append(entry_of(contender, experiments))
            notices += [*contender.notices, *omissions(entries[-1], experiments)]
        if not any(entry.scores for entry in entries):
            causes = [notice.text for entry in entries for notice in omissions(entry, experiments)]
            raise InputError(
                f"nothing could be compared: {'; '.join(causes) or 'no quantity in these data has a score'}"
            )
    title = inputs.recipe.name or inputs.path.name
    return Compared(f"the measurements of {title}", entries, experiments, merged(notices), [*inputs.paths, *kit_files])


def _references(inputs: RecipeInputs, progress: Progress) -> tuple[list[Contender], list[Path]]:
    contenders, files, folder = [], [], inputs.path.parent
    for number, table in enumerate(inputs.recipe.reference, 1):
        progress(f"reading {table.name or table.device}")
        verilog_a, osdi = (folder / name if name else None for name in (table.verilog_a, table.osdi))
        try:
            library = [folder / file for file in table.files]
            transistor = reference_transistor(library, table.device, table.section, table.parameters, verilog_a, osdi)
        except InputError as error:
            raise InputError(f"reference[{number}]: {str(error).removeprefix('core: ')}") from None
        notices = tuple(transistor.notices)
        contenders.append(Contender(table.name or table.device, transistor, notices=notices, runs_in_ngspice=True))
        files += transistor.files
    return contenders, files


def _named_apart(contenders: Sequence[Contender]) -> list[Contender]:
    """Two builds of one recipe have one name, so the later ones are numbered."""
    named: dict[str, Contender] = {}
    for contender in contenders:
        name, number = contender.name, 1
        while name in named:
            number += 1
            name = f"{contender.name} ({number})"
        named[name] = replace(contender, name=name)
    return list(named.values())


def _with_grounded_body(inputs: RecipeInputs) -> RecipeInputs:
    """Every model is run with its body at AC ground, so files with a resistor there are left out."""
    files = tuple(source for source in inputs.files if source.table.back_gate != "resistor")
    cause = "has a resistor at its back gate, which is no part of any card, so it is left out"
    notices = [warning(f"{source.raw.path}: {cause}") for source in inputs.files if source not in files]
    if not files and not inputs.characteristics:
        raise InputError(notices[0].text)
    return replace(inputs, files=files, notices=(*inputs.notices, *notices))


def _with_lone_bias(inputs: RecipeInputs, contenders: Sequence[Contender]) -> RecipeInputs:
    """Files that state no bias can still be compared with cards that have only one."""
    biases = {contender.lone_bias for contender in contenders}
    if len(biases) > 1 or (bias := biases.pop()) is None:
        return inputs
    files = []
    for source in inputs.files:
        filled = [
            replace(m, vgs=bias[0], vds=bias[1]) if m.vgs is m.vds is None else m
            for m in source.deembedded.measurements
        ]
        files.append(replace(source, deembedded=replace(source.deembedded, measurements=tuple(filled))))
    return replace(inputs, files=tuple(files))


def with_model_qa(compared: Compared, progress: Progress = silent) -> Compared:
    """The checks that a fitted compact card gets, for each model that follows size and bias."""
    from rfmodel.compact.quality import model_checks

    biased = [e for e in compared.experiments if e.KIND in ("current", "S") and e.structure.size.squares]
    galleries, notices = [], list(compared.notices)
    for entry in compared.entries:
        name, runs = entry.contender.name, [e for e in biased if e in entry.predictions]
        if runs and entry.contender.has_any_size:
            progress(f"model QA of {name}")
            sizes = [e.structure.size for e in runs]
            typical = max(sizes, key=lambda size: (-size.length, size.fingers * size.finger_width))
            gallery, findings = model_checks(
                entry.contender.model,
                Ranges.of(sizes),
                typical,
                supply_of(runs),
                runs,
                runs_in_ngspice=entry.contender.runs_in_ngspice,
            )
            galleries.append(gallery._replace(title=f"{gallery.title} of {name}"))
            notices += [replace(notice, text=f"{name}: {notice.text}") for notice in findings]
    return replace(compared, qa=galleries, notices=notices)
