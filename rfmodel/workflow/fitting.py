"""The first half of the main job: from a recipe to a card."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rfmodel.cards.fitted.assembly import POOR_FIT, assemble, device_of
from rfmodel.cards.fitted.csv_tables import parameters_csv
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.kinds import Maker, compact_card, macro_maker
from rfmodel.cards.laws.over_size import central_size
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.direct import Direct
from rfmodel.extraction.job import Job
from rfmodel.extraction.results import Comparison, Extraction
from rfmodel.extraction.stability import stability_notices
from rfmodel.files import write_files
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError, Notice, counted, listing, note, warning
from rfmodel.models import model_named
from rfmodel.progress import Progress, silent
from rfmodel.screening.contradictions import contradictions
from rfmodel.screening.plausibility import check_measurements
from rfmodel.units import engineering
from rfmodel.workflow.by_size import jobs_of
from rfmodel.workflow.inputs import RecipeInputs, hashes, located_in
from rfmodel.workflow.stale import earlier_files, mark_stale


@dataclass(frozen=True, eq=False)
class FittedRecipe:
    card: FittedCard
    comparisons: tuple[tuple[Comparison, ...], ...]
    """For each of the card's devices."""
    raw: Mapping[Measurement, Measurement]
    """Each compared measurement before de-embedding."""
    inputs: tuple[Path, ...]

    def texts(self, folder: Path) -> dict[Path, str]:
        return {folder / name: text for name, text in fit_texts(self.card).items()}

    def write(self, folder: Path) -> list[Notice]:
        """The card alone. What a build of another card left in the folder is marked as stale."""
        texts, earlier = self.texts(folder), []
        if any(path.is_file() and path.read_text(errors="replace") != text for path, text in texts.items()):
            earlier = earlier_files(folder, self.inputs)
        write_files(texts, self.inputs)
        return mark_stale(earlier, texts)


def fit_texts(card: FittedCard) -> dict[str, str]:
    """What `extract` writes, by file name."""
    return card.saved() | {"parameters.csv": parameters_csv(card)}


def extract(inputs: RecipeInputs, progress: Progress = silent) -> FittedRecipe:
    recipe = inputs.recipe
    if recipe.is_compact:
        return _extract_compact(inputs, progress)
    with located_in(inputs.path):
        jobs, raw, notices = jobs_of(inputs)
        maker = _maker(inputs, len(jobs))
        found: dict[Size, tuple[Device, Extraction]] = {}
        # The central size chooses the extras, since a size law needs the same circuit at every size.
        central = central_size(list(jobs))
        for size in sorted(jobs, key=lambda size: size != central):
            job = replace(jobs[size], extras=found[central][1].extras) if found else jobs[size]
            label = _label(inputs, size, family=len(jobs) > 1)
            progress(f"fitting {label} at {counted(len(job.biases), 'bias', 'biases')}")
            odd, complaints = contradictions(job)
            job = job.at(~odd) if odd.any() else job
            notices += complaints
            notices += (advice := check_measurements(job))
            extraction = _extracted(recipe.model or "", maker.prepared(job), advice)
            found[size] = device_of(label, size, extraction), extraction
            remarks = (*extraction.notices, *_remarks(*found[size], job))
            notices += [replace(n, text=f"{label}: {n.text}") if len(jobs) > 1 and n.warning else n for n in remarks]
        devices, extractions = [found[size][0] for size in jobs], [found[size][1] for size in jobs]
        progress("finding the laws over bias and size")
        card = assemble(maker.constructor, _name(inputs), recipe.model or "", devices, extractions)
    paths = (*inputs.paths, *maker.inputs)
    notices = list(dict.fromkeys((*inputs.notices, *maker.notices, *notices, *card.notices)))
    card = replace(card, notices=tuple(notices), inputs=hashes(paths, inputs.path.parent))
    return FittedRecipe(card, tuple(extraction.comparisons for extraction in extractions), raw, paths)


def _extract_compact(inputs: RecipeInputs, progress: Progress) -> FittedRecipe:
    from rfmodel.compact import stages
    from rfmodel.workflow.compact_start import default_device, start_of
    from rfmodel.workflow.experiments import experiments_of

    with located_in(inputs.path):
        default = default_device(inputs.recipe)
        data = experiments_of(inputs, default)
        start = start_of(inputs, data)
        found = stages.extract(start.transistor, start.knobs, data.all, progress)
        progress("comparing the card with all the data")
        size = Size(default.fingers, default.finger_width, default.length)
        card, comparisons = compact_card(_name(inputs), inputs.recipe.model or "", found, data.all, size)
    paths, notices = (*inputs.paths, *start.files), (*inputs.notices, *start.notices, *card.notices)
    card = replace(card, notices=notices, inputs=hashes(paths, inputs.path.parent))
    return FittedRecipe(card, comparisons, data.raw, paths)


def direct_values(inputs: RecipeInputs) -> Iterator[tuple[str, Job, Direct]]:
    """Each device's label and job, with what its model's closed-form method gives, unrefined."""
    with located_in(inputs.path):
        if inputs.recipe.is_compact:
            raise InputError("a compact model has no closed-form values; run `rfmodel extract`")
        jobs, _, _ = jobs_of(inputs)
        maker, model = _maker(inputs, len(jobs)), model_named(inputs.recipe.model or "")
        for size, job in jobs.items():
            yield _label(inputs, size, len(jobs) > 1), job, model.direct(maker.prepared(job))


def _extracted(model: str, job: Job, advice: list[Notice]) -> Extraction:
    hint = "".join(f" (note that {notice.text})" for notice in advice[:1])
    try:
        with np.errstate(all="ignore"):  # wild starts overflow on their way to being discarded
            extraction = model_named(model).extract(job)
    except InputError as error:
        raise InputError(f"{error}{hint}") from None
    except (np.linalg.LinAlgError, ZeroDivisionError):
        extraction = None
    if extraction is None or not all(np.isfinite(comparison.error) for comparison in extraction.comparisons):
        raise InputError(
            f"{job.measurements[0].source}: the data do not look like a transistor's, so the fit failed{hint}"
        )
    return extraction


def _maker(inputs: RecipeInputs, sizes: int) -> Maker:
    table = inputs.recipe.core
    if table is None:
        return Maker()
    if inputs.recipe.model != "bsim-macro" or sizes > 1:
        raise InputError('core: belongs only with model = "compact", or with "bsim-macro" and one device size')
    return macro_maker(
        [inputs.path.parent / file for file in table.files], table.device, table.parameters, table.section
    )


def _name(inputs: RecipeInputs) -> str:
    """A recipe without a name lends its own."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", inputs.path.stem).strip("_")[:60]
    return inputs.recipe.name or (stem if stem[:1].isalpha() and stem != "recipe" else "device")


def _label(inputs: RecipeInputs, size: Size, family: bool) -> str:
    if not family:
        return _name(inputs)
    return f"{_name(inputs)}_{size.fingers}x{1e6 * (size.finger_width or 0):g}um"


def _remarks(device: Device, extraction: Extraction, job: Job) -> Iterator[Notice]:
    glitches: dict[str, set[float]] = {}
    for comparison in extraction.comparisons:
        if not comparison.used.all():
            m = comparison.measurement
            glitches.setdefault(m.source, set()).update(m.frequency[~comparison.used].tolist())
    for source, found in glitches.items():
        listed = listing([engineering(f, "Hz") for f in sorted(found)], most=8)
        yield warning(f"{source}: glitch at {listed}, left out of the fit and of the fit error")

    poor = [comparison for comparison in extraction.comparisons if comparison.error > POOR_FIT]
    if poor:
        worst = max(poor, key=lambda comparison: comparison.error)
        m, count = worst.measurement, len(extraction.comparisons)
        place = (
            f" at vgs = {m.vgs:g} V, vds = {m.vds:g} V ({len(poor)} of {count} exceed {POOR_FIT:g} %)"
            if count > 1
            else ""
        )
        yield warning(
            f"POOR FIT: the fit error is {worst.error:.1f} % for {m.source}{place}; do not design with this model "
            "before checking the de-embedding, the band and the choice of model"
        )

    yield from stability_notices(extraction.comparisons)
    if weak := [
        name
        for name, e in device.estimates.items()
        if not np.any(e.determined & (np.asarray(e.value) != 0) | (np.max(e.sigma) == 0))
    ]:
        advice = "do not quote these values" if poor else "the circuit as a whole fits, but do not quote these values"
        yield note(f"the data do not determine {', '.join(weak)}: {advice}")
    if unused := sorted({*job.fixed, *job.bounds} - device.estimates.keys()):
        yield warning(f"[fix] or [bounds] names {', '.join(unused)}, which this fit does not have")
