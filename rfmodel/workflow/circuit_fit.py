"""Fitting an equivalent circuit: each size alone, and then rules over bias and size."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.cards.fitted.assembly import assemble, device_of
from rfmodel.cards.kinds import Maker, macro_maker
from rfmodel.cards.laws.over_size import central_size
from rfmodel.extraction.device import Device, Size
from rfmodel.extraction.direct import Direct
from rfmodel.extraction.job import Job
from rfmodel.extraction.results import Extraction
from rfmodel.extraction.stability import stability_notices
from rfmodel.messages import InputError, Notice, counted, note, warning
from rfmodel.models import model_named
from rfmodel.progress import Progress
from rfmodel.screening.sweeps import Screened
from rfmodel.workflow.by_size import jobs_of
from rfmodel.workflow.fitter import Fit, Fitter, explained_by
from rfmodel.workflow.inputs import RecipeInputs


class CircuitFitter(Fitter):
    def __init__(self, inputs: RecipeInputs) -> None:
        self._jobs, self._raw, self._notices = jobs_of(inputs)
        self._model = inputs.recipe.model or ""
        self._maker = _maker(inputs, len(self._jobs))

    @property
    def sweeps(self) -> Sequence[Job]:
        return list(self._jobs.values())

    def fit(self, name: str, screened: Sequence[Screened], progress: Progress) -> Fit:
        sweeps, notices = dict(zip(self._jobs, screened, strict=True)), [*self._maker.notices, *self._notices]
        devices: dict[Size, Device] = {}
        extractions: dict[Size, Extraction] = {}
        # The central size chooses the parasitics, since a scaling rule needs the same circuit at every size.
        central = central_size(list(sweeps))
        for size in sorted(sweeps, key=lambda size: size != central):
            job, label = sweeps[size].job, self._label(name, size)
            if size != central:
                job = replace(job, extras=extractions[central].extras)
            step = f"fitting {label} at {counted(len(job.biases), 'bias', 'biases')}"
            progress(step, len(devices) / len(sweeps) if len(sweeps) > 1 else None)
            with explained_by([sweeps[size]]):
                extractions[size] = self._extracted(job)
            devices[size] = device_of(label, size, extractions[size])
            for notice in (*extractions[size].notices, *_remarks(devices[size], extractions[size], job)):
                is_named = len(sweeps) > 1 and notice.warning
                notices.append(replace(notice, text=f"{label}: {notice.text}") if is_named else notice)
        in_order = [extractions[size] for size in sweeps]
        card = assemble(self._maker.constructor, name, self._model, [devices[size] for size in sweeps], in_order)
        noisy = [m for job in self._jobs.values() for m in job.measurements if m.noise and len(m.noise.frequency)]
        if noisy and not any(score.quantity == "nfmin" for score in card.scores):
            notices.append(
                warning(f"{noisy[0].source}: its noise parameters are ignored, since this card has no channel noise")
            )
        comparisons = tuple(extraction.comparisons for extraction in in_order)
        return Fit(replace(card, notices=(*notices, *card.notices)), comparisons, self._raw, self._maker.inputs)

    def direct_values(self, name: str) -> Iterator[tuple[str, Job, Direct]]:
        """Each device's label and job, with what the model's closed-form method gives, unrefined."""
        for size, job in self._jobs.items():
            yield self._label(name, size), job, model_named(self._model).direct(self._maker.prepared(job))

    def _extracted(self, job: Job) -> Extraction:
        try:
            with np.errstate(all="ignore"):  # wild starts overflow on their way to being discarded
                extraction = model_named(self._model).extract(self._maker.prepared(job))
        except (np.linalg.LinAlgError, ZeroDivisionError):
            extraction = None
        if extraction is None or not all(np.isfinite(comparison.error) for comparison in extraction.comparisons):
            raise InputError(
                f"{job.measurements[0].source}: the data do not look like a transistor's, so the fit failed"
            )
        return extraction

    def _label(self, name: str, size: Size) -> str:
        return name if len(self._jobs) == 1 else f"{name}_{size.fingers}x{1e6 * (size.finger_width or 0):g}um"


def _maker(inputs: RecipeInputs, sizes: int) -> Maker:
    table = inputs.recipe.core
    if table is None:
        return Maker()
    if inputs.recipe.model != "bsim-macro" or sizes > 1:
        raise InputError('core: belongs only with model = "compact", or with "bsim-macro" and one device size')
    folder = inputs.path.parent
    verilog_a, osdi = (folder / file if file else None for file in (table.verilog_a, table.osdi))
    library = [folder / file for file in table.files]
    return macro_maker(library, table.device, table.parameters, table.section, verilog_a, osdi)


def _remarks(device: Device, extraction: Extraction, job: Job) -> Iterator[Notice]:
    yield from stability_notices(extraction.comparisons)
    undetermined = []
    for name, estimate in device.estimates.items():
        is_fixed = np.max(estimate.sigma) == 0
        if not is_fixed and not np.any(estimate.determined & (np.asarray(estimate.value) != 0)):
            undetermined.append(name)
    if undetermined:
        yield note(f"the data do not determine {', '.join(undetermined)}: do not quote these values")
    if unused := sorted({*job.fixed, *job.bounds} - device.estimates.keys()):
        yield warning(f"[fix] or [bounds] names {', '.join(unused)}, which this fit does not have")
