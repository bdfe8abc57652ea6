"""Fitting a compact model: all sizes and all kinds of data together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.cards.kinds import compact_card
from rfmodel.compact import stages
from rfmodel.compact.experiments import Currents, Experiment, Noise, Scattering
from rfmodel.extraction.device import Size
from rfmodel.extraction.job import Job
from rfmodel.measurement import Measurement
from rfmodel.progress import Progress
from rfmodel.screening.glitches import without_glitches
from rfmodel.screening.sweeps import Screened
from rfmodel.workflow.compact_start import default_device, start_of
from rfmodel.workflow.experiments import experiments_of
from rfmodel.workflow.fitter import Fit, Fitter, explained_by
from rfmodel.workflow.inputs import RecipeInputs


class CompactFitter(Fitter):
    def __init__(self, inputs: RecipeInputs) -> None:
        self._inputs, self._default = inputs, default_device(inputs.recipe)
        self._data = experiments_of(inputs, self._default)

    @property
    def sweeps(self) -> Sequence[Job]:
        return sweeps_in(self._data.all)

    def fit(self, name: str, screened: Sequence[Screened], progress: Progress) -> Fit:
        data = replace(self._data, all=list(as_screened(self._data.all, screened)))
        start = start_of(self._inputs, data, progress)
        size = Size(self._default.fingers, self._default.finger_width, self._default.length)
        with explained_by(screened):
            extracted = stages.extract(start.transistor, start.parameters, data.all, progress, start.is_settled)
            progress("comparing the card with all the data")
            card, comparisons = compact_card(name, self._inputs.recipe.model or "", extracted, data.all, size)
        notices = (*data.notices, *start.notices, *start.movements(extracted.transistor), *card.notices)
        return Fit(replace(card, notices=notices), comparisons, data.raw, tuple(start.files))


def sweeps_in(experiments: Sequence[Experiment]) -> list[Job]:
    """Their S-parameters, as one sweep over vgs and vds for each device, temperature and body bias."""
    sweeps: dict[object, list[Measurement]] = {}
    for e in experiments:
        if isinstance(e, Scattering):
            for m in e.measurements:
                sweeps.setdefault((e.structure, e.specimen, m.ports, round(m.vbs or 0, 3)), []).append(m)
    return [Job(tuple(measurements)) for measurements in sweeps.values()]


def as_screened(experiments: Sequence[Experiment], screened: Sequence[Screened]) -> Iterator[Experiment]:
    """With their glitches marked, and without all that was measured at a bias that the screening left out."""
    kept = {m for sweep in screened for m in sweep.job.measurements}
    dropped = [m for e in experiments if isinstance(e, Scattering) for m in e.measurements if m not in kept]
    for e in experiments:
        if isinstance(e, Scattering):
            rows = [k for k, m in enumerate(e.measurements) if m in kept]
            if rows:
                measurements, used = tuple(e.measurements[k] for k in rows), without_glitches(e.frequency, e.s[rows])
                yield replace(e, pins=e.pins[rows], s=e.s[rows], measurements=measurements, used=used)
        elif isinstance(e, Currents) and dropped:
            is_odd = np.isin(np.abs(e.current), [abs(m.drain_current) for m in dropped if m.drain_current])
            yield e.at(~is_odd) if is_odd.any() else e
        elif not (isinstance(e, Noise) and any(e.noise is m.noise for m in dropped)):
            yield e
