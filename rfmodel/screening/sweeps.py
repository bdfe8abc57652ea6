"""The one screening of S-parameters, which every model's measurements pass before any fit."""

from collections.abc import Iterable
from dataclasses import dataclass

from rfmodel.extraction.job import Job
from rfmodel.formats.common.implausible import unmeasured
from rfmodel.measurement import MeasurementFile
from rfmodel.messages import InputError, Notice
from rfmodel.screening.contradictions import contradictions
from rfmodel.screening.plausibility import check_measurements


@dataclass(frozen=True, eq=False)
class Screened:
    job: Job
    """Without the biases that contradict the rest."""
    left_out: tuple[Notice, ...]
    """A warning for each of those."""
    advice: tuple[Notice, ...]
    """What looks wrong with the bench or the recipe, such as swapped ports. It explains a fit that fails."""


def screen(job: Job) -> Screened:
    """Of one device's sweep over vgs and vds."""
    odd, left_out = contradictions(job)
    if odd.any():
        job = job.at(~odd)
    return Screened(job, tuple(left_out), tuple(check_measurements(job)))


def refuse_incomplete(files: Iterable[MeasurementFile]) -> None:
    """Raises `InputError` for data from an analyser that drove only one port. Only the raw data show that."""
    for file in files:
        for measurement in file.measurements:
            if cause := unmeasured(measurement):
                raise InputError(f"{file.path}: {cause}")
