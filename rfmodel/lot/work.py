"""A worker's job: bring one device's folder up to date."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from rfmodel.arrays import Real
from rfmodel.cards.fitted.base import NOMINAL_BAND, ModelCard
from rfmodel.cards.fitted.response import device_merit
from rfmodel.cards.verification import Verification
from rfmodel.files import PARTIAL_FILES, write_files
from rfmodel.lot.record import RECORD, Kind, Record, Transistor, digests, read_record, write_record
from rfmodel.lot.task import Outcome, Task
from rfmodel.messages import InputError
from rfmodel.simulators import ngspice
from rfmodel.version import __version__
from rfmodel.workflow.build import Built, build
from rfmodel.workflow.fitting import extract, fit_texts
from rfmodel.workflow.inputs import RecipeInputs, input_paths, read_inputs
from rfmodel.workflow.recipe import read_recipe


def attempt(task: Task) -> Outcome:
    """Whatever goes wrong is this device's failure alone."""
    _use_one_thread()
    try:
        return _update(task)
    except InputError as error:
        return Outcome(task.die.name, str(error))
    except Exception as error:
        return Outcome(task.die.name, f"{task.die.recipe}: unexpected {type(error).__name__}: {error}")


@cache
def _use_one_thread() -> None:
    """Workers would fight for the cores otherwise, and sums would depend on how many there are."""
    threadpool_limits(1)
    # For a library that is loaded later, such as scipy's own BLAS.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")


def _update(task: Task) -> Outcome:
    die, folder = task.die, task.die.folder(task.output)
    recipe, measurements = Path(die.recipe), Path(die.measurements) if die.measurements else None
    # Taken before the files are read, so that one which changes during the fit counts as changed next time.
    inputs = digests(_named_inputs(recipe, measurements), recipe.parent)
    fingerprint = hashlib.sha256(json.dumps([__version__, inputs], sort_keys=True).encode()).hexdigest()
    old = read_record(folder)
    if old and old.fingerprint == fingerprint and _still_holds(old, task):
        return Outcome(die.name, reused=True)
    _discard(folder, old, spared={os.path.realpath(recipe.parent / name) for name in inputs})

    built = _produce(read_inputs(recipe, measurements), folder, task.build)
    card, verification = built.card, built.verification
    record = Record(
        fingerprint=fingerprint,
        libraries={name: digest for name, digest in card.inputs.items() if name not in inputs},
        outputs=digests((file.relative_to(folder).as_posix() for file in built.files), folder),
        built=task.build,
        verified=verification.verified,
        failure="; ".join(str(check) for check in verification.checks if not check.passed),
        name=card.name,
        warnings=tuple(notice.text for notice in built.notices if notice.warning),
        transistors=tuple(_transistors(card)),
        grade=built.verdict.grade.name,
        reason=built.verdict.reason,
    )
    write_record(folder, record)
    return Outcome(die.name, record.failure)


def _named_inputs(recipe: Path, measurements: Path | None) -> list[str]:
    """Paths from the recipe's folder. Reading the inputs reports a bad recipe, once the old result is gone."""
    try:
        paths, models = input_paths(recipe, measurements), read_recipe(recipe).model_files()
    except InputError:
        return []
    names = [os.path.relpath(path.parent.resolve() / path.name, recipe.parent) for path in paths]
    return names + models


def _still_holds(record: Record, task: Task) -> bool:
    if not record.grade:  # an earlier release gave no verdict
        return False
    if record.failure or (task.build and not (record.built and (record.verified or not ngspice.installed()))):
        return False
    return (
        digests(record.libraries, Path(task.die.recipe).parent) == record.libraries
        and digests(record.outputs, task.die.folder(task.output)) == record.outputs
    )


def _discard(folder: Path, record: Record | None, spared: set[str]) -> None:
    """An old result must not pass for that of the new inputs, even if these fail. Other files stay."""
    listed = [folder / name for name in record.outputs] if record else []
    for path in (*listed, *folder.rglob(PARTIAL_FILES), folder / RECORD):
        with suppress(OSError):
            if path.resolve().is_relative_to(folder.resolve()) and str(path.resolve()) not in spared:
                path.unlink()


def _produce(inputs: RecipeInputs, folder: Path, whole_build: bool) -> Built:
    if whole_build:
        return build(inputs, folder)
    fit = extract(inputs)
    texts = {folder / name: text for name, text in fit_texts(fit.card).items()}
    write_files(texts, fit.inputs)
    return Built(fit.card, Verification(()), fit.card.notices, tuple(texts), tuple(fit.card.graded()))


def _transistors(card: ModelCard) -> Iterator[Transistor]:
    for device in card.devices:
        biases = tuple(zip(_known(device.vgs), _known(device.vds), strict=True))
        ft = device_merit(card, device).ft
        yield Transistor(
            label=device.label,
            kind=Kind(card.model, device.size, len(card.ports), card.variant),
            is_default=device is card.default_device,
            default_bias=biases[device.nearest(card.default_bias)],
            biases=biases,
            ft=_known(np.where(ft > (card.band or NOMINAL_BAND)[0], ft, np.nan)),  # below the band it is noise in gm
            fit_error=float(device.error.mean()),
            worst_fit_error=float(device.error.max()),
        )


def _known(values: Real) -> tuple[float | None, ...]:
    return tuple(value if np.isfinite(value) else None for value in values.tolist())
