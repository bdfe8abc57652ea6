"""From a recipe's measurements to one job for each device size."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import distinct
from rfmodel.deembed.bench_errors import BenchErrors, Disturbances
from rfmodel.extraction.device import Size
from rfmodel.extraction.job import TERMINALS, Job
from rfmodel.formats.common.bias import BIPOLAR, is_bipolar
from rfmodel.formats.names import candidates
from rfmodel.measurement import Measurement
from rfmodel.messages import InputError, Notice, suggest, warning
from rfmodel.models import MODELS, model_named
from rfmodel.workflow.inputs import InputFile, RecipeInputs
from rfmodel.workflow.recipe import Recipe


def jobs_of(inputs: RecipeInputs) -> tuple[dict[Size, Job], dict[Measurement, Measurement], list[Notice]]:
    """The jobs, and for each of their measurements the same before de-embedding."""
    recipe = inputs.recipe
    if recipe.model is None:
        raise InputError(f"model: is missing; {suggest('', MODELS)}")
    own, extras = inputs.own_circuit, None if recipe.circuit.extras is None else tuple(recipe.circuit.extras)
    fixed, bounds = recipe.element_limits(own.circuit.units if own else {})
    by_size: dict[Size, list[InputFile]] = {}
    for source in inputs.files:
        stated = {key: getattr(source.table, key) or getattr(recipe.device, key) for key in vars(Size())}
        by_size.setdefault(Size(**stated), []).append(source)
    _check_family(list(by_size))

    jobs, raw = {}, {}
    for size, files in by_size.items():
        measurements, back_gates, numbers = [], {}, {}
        for number, source in enumerate(files):
            _check_file(source, alone=len(files) == 1)
            for before, after in zip(source.raw.measurements, source.deembedded.measurements, strict=True):
                measurements.append(own_data := prepared(after, recipe))
                raw[own_data] = prepared(before, recipe)
                numbers[own_data] = number
                if source.table.back_gate:
                    back_gates[own_data] = source.table.back_gate
        _check_biases(measurements)
        lines = recipe.lines != "independent"
        job = Job(tuple(measurements), back_gates, size.fingers, recipe.device.vth, fixed, bounds, lines)
        disturbances = _disturbances(recipe, files, job)
        jobs[size] = replace(job, extras=extras, circuit=own, disturbances=disturbances, files=numbers)
    if len({measurement.ports for measurement in raw}) > 1:
        raise InputError(
            "the measurements have different port counts; fit two-ports and four-ports in separate recipes"
        )
    return jobs, raw, _body_bias(list(raw))


def _disturbances(recipe: Recipe, files: Sequence[InputFile], job: Job) -> Disturbances:
    frequency = distinct(np.concatenate([group.frequency for group in job.groups]))
    order = tuple((recipe.ports or job.terminals).index(terminal) for terminal in job.terminals)
    return Disturbances(BenchErrors(**recipe.uncertainty.stated()), files[0].fixture, frequency, order, len(files) > 1)


def _check_file(source: InputFile, alone: bool) -> None:
    measurements, path = source.raw.measurements, source.raw.path
    first = measurements[0]
    if first.vgs is None and is_bipolar(first.variables):
        raise InputError(f"{path}: {BIPOLAR}")
    missing = [name for name, volts in (("gate", first.vgs), ("drain", first.vds)) if volts is None]
    if missing and first.variables and not (alone and len(measurements) == 1):
        raise InputError(
            f"{path}: cannot tell which variable is the {' and which the '.join(missing)} voltage, among "
            f'{candidates(measurements)}; say it in its [[measurement]], as names = {{ vgs = "...", vds = "..." }}, '
            "or state vgs and vds there"
        )


def prepared(measurement: Measurement, recipe: Recipe) -> Measurement:
    """With its ports in the models' order, and without a row at 0 Hz."""
    allowed = model_named(recipe.model).ports if recipe.model and not recipe.is_compact else (2, 4)
    ports = recipe.ports or list(TERMINALS[: measurement.ports if measurement.ports in allowed else allowed[0]])
    if measurement.ports not in allowed or measurement.ports != len(ports):
        wanted = (
            f"`ports` names {len(ports)}"
            if measurement.ports in allowed
            else f"model '{recipe.model}' needs {' or '.join(map(str, allowed))}-port measurements"
        )
        raise InputError(f"{measurement.source}: has {measurement.ports} ports, but {wanted}")
    order = [ports.index(terminal) for terminal in TERMINALS[: len(ports)]]
    if order != sorted(order):
        if measurement.noise is not None:
            raise InputError(
                f"{measurement.source}: its noise parameters have port 1 as the input, but that is the drain"
            )
        measurement = replace(measurement, s=measurement.s[:, order][:, :, order])
    return without_zero_hertz(measurement)


def without_zero_hertz(measurement: Measurement) -> Measurement:
    if measurement.frequency[0] > 0:
        return measurement
    if len(measurement.frequency) == 1:
        raise InputError(f"{measurement.source}: has no frequency above 0 Hz")
    return replace(measurement, frequency=measurement.frequency[1:], s=measurement.s[1:])


def _check_family(sizes: Sequence[Size]) -> None:
    if len(sizes) == 1:
        return
    if len({size.length for size in sizes}) > 1:
        raise InputError(
            "length: the devices differ in length, which only `compact` scales with; use one recipe a length"
        )
    for key in ("fingers", "finger_width"):
        if any(getattr(size, key) is None for size in sizes):
            raise InputError(f"{key}: the devices differ in size, so each [[measurement]] or [device] must state it")


def _check_biases(measurements: Sequence[Measurement]) -> None:
    if len(measurements) == 1:
        return
    for measurement in measurements:
        if missing := [key for key in ("vgs", "vds") if getattr(measurement, key) is None]:
            raise InputError(
                f"{measurement.source}: does not state {' or '.join(missing)}, which each of several measurements "
                "needs; add it to its [[measurement]], or take it from the file names with {vgs} and {vds}"
            )
    if len({round(measurement.vbs, 3) for measurement in measurements if measurement.vbs is not None}) > 1:
        raise InputError(f"{measurements[0].source}: the body bias is swept too, but a card holds one body bias")


def _body_bias(measurements: Sequence[Measurement]) -> list[Notice]:
    biased = [measurement for measurement in measurements if abs(measurement.vbs or 0) > 1e-3]
    return [warning(f"{m.source}: the body is at {m.vbs:g} V, and the card holds only there") for m in biased[:1]]
