"""One model against all experiments. What it cannot run is listed, and does not stop the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from rfmodel.arrays import Mask
from rfmodel.cards.contender import Contender
from rfmodel.compact.experiments import Currents, Experiment, Scattering
from rfmodel.compact.operating_points import OperatingPoints
from rfmodel.compact.scaling import UNSTATED, Layout
from rfmodel.compact.scores import errors_of
from rfmodel.compact.transistor import Structure
from rfmodel.messages import Notice, counted, listing, note, warning
from rfmodel.scoring.scores import COMPARED, Error, Score, scores_of
from rfmodel.simulators.osdi.module import Refused
from rfmodel.simulators.process import results_of

_KINDS = {
    "current": "drain currents",
    "S": "S-parameters",
    "capacitance": "capacitance curves",
    "noise": "noise parameters",
    "flicker": "1/f spectra",
    "diode": "junction currents",
}


@dataclass(frozen=True, eq=False)
class Prediction:
    rows: Mask
    """The experiment's biases at which the model holds."""
    part: Experiment
    """The experiment at just those."""
    points: OperatingPoints
    errors: list[Error]


@dataclass(eq=False)
class Entry:
    """How one model did."""

    contender: Contender
    predictions: dict[Experiment, Prediction] = field(default_factory=dict)
    refusals: dict[Experiment, str] = field(default_factory=dict)

    @property
    def scores(self) -> list[Score]:
        errors = (error for prediction in self.predictions.values() for error in prediction.errors)
        return scores_of(self.contender.name, COMPARED, errors)


def entry_of(contender: Contender, experiments: Sequence[Experiment]) -> Entry:
    """The model's predictions of every experiment of a kind that it has."""
    entry = Entry(contender)
    suited = [e for e in experiments if contender.kinds is None or e.KIND in contender.kinds]
    jobs = [partial(_predicted, contender, e) for e in suited]
    for e, outcome in zip(suited, results_of(jobs, contender.runs_in_ngspice), strict=True):
        if isinstance(outcome, Prediction):
            entry.predictions[e] = outcome
        else:
            entry.refusals[e] = outcome
    return entry


def _predicted(contender: Contender, experiment: Experiment) -> Prediction | str:
    """Or the reason why there is none."""
    rows = contender.holds_at(experiment.pins)
    if not rows.any():
        return "it does not hold at those biases"
    part = experiment if rows.all() else _at(experiment, rows)
    try:
        with np.errstate(all="ignore"):
            points = contender.model.solve(_sized(part.structure, contender), part.pins, noise_at=part.noise_at)
            return Prediction(rows, part, points, list(errors_of(part, points)))
    except (Refused, np.linalg.LinAlgError) as cause:
        return str(cause)


def _sized(structure: Structure, contender: Contender) -> Structure:
    """With the model's own size in place of what the measurement leaves open."""
    (fingers, width, length), default = structure.size, contender.size
    if width == UNSTATED and default.finger_width:
        fingers, width = default.fingers or fingers, default.finger_width
    if length == UNSTATED:
        length = default.length or length
    return structure._replace(size=Layout(fingers, width, length))


def _at(experiment: Experiment, rows: Mask) -> Experiment:
    if isinstance(experiment, Currents):
        return experiment.at(rows)
    if isinstance(experiment, Scattering):
        measurements = tuple(m for m, is_kept in zip(experiment.measurements, rows, strict=True) if is_kept)
        pins, s, used = experiment.pins[rows], experiment.s[rows], experiment.counts[rows]
        return replace(experiment, pins=pins, s=s, used=used, measurements=measurements)
    return experiment


def omissions(entry: Entry, experiments: Sequence[Experiment]) -> Iterator[Notice]:
    """All that the model's scores do not cover."""
    contender, name = entry.contender, entry.contender.name
    if contender.kinds is not None and (kinds := {e.KIND for e in experiments} - set(contender.kinds)):
        left = " or ".join(text for kind, text in _KINDS.items() if kind in kinds)
        yield note(f"{name} is not compared with the {left}: {contender.lacks}")
    if entry.refusals:
        devices = list(dict.fromkeys(e.source if e.structure.junction else e.device for e in entry.refusals))
        first, cause = next(iter(entry.refusals.items()))
        yield warning(
            f"{name} cannot run {counted(len(devices), 'device')}, which its scores therefore leave out: "
            f"{listing(devices, most=20)}. For {first.device}, {cause}"
        )
    if contender.size.finger_width and any(e.structure.size.finger_width == UNSTATED for e in entry.predictions):
        yield note(
            f"the measurements state no size, so {name} is taken at its own; state it under [device] if it differs"
        )
    if outside := sum(int((~prediction.rows).sum()) for prediction in entry.predictions.values()):
        yield warning(f"{name} does not hold at {counted(outside, 'bias', 'biases')}, which its scores leave out")
