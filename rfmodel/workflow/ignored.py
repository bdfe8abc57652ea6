"""Recipe keys that are valid, but that this model or these data give no effect."""

from collections.abc import Iterator

from rfmodel.messages import Notice, warning
from rfmodel.workflow.inputs import RecipeInputs

_LENGTHS = ("input_length", "output_length", "leg_length")


def ignored_keys(inputs: RecipeInputs) -> Iterator[Notice]:
    """A warning for each, with the reason."""
    for key, reason in dict(_ignored(inputs)).items():
        yield warning(f"{inputs.path.name}: {key} is ignored, since {reason}")


def _ignored(inputs: RecipeInputs) -> Iterator[tuple[str, str]]:
    recipe = inputs.recipe
    if recipe.model != "fdsoi":
        reason = "only the model fdsoi uses it"
        if recipe.lines:
            yield "lines", reason
        if recipe.device.vth is not None:
            yield "device.vth", reason
        if any(table.back_gate for table in recipe.measurement):
            yield "measurement.back_gate", reason
    if recipe.is_compact:
        if recipe.circuit.extras is not None:
            yield "circuit.extras", "a compact model has a fixed network"
        if recipe.uncertainty.stated():
            yield "[uncertainty]", "a compact model's standard errors hold only the scatter of its data"
    elif recipe.start:
        yield "[start]", "an equivalent circuit starts from its direct extraction"
    if recipe.reference:
        yield "[[reference]]", "only `rfmodel compare` runs it"
    if recipe.core and recipe.core.section and not recipe.core.library:
        yield "core.section", "there is no core.library"
    if not inputs.files:
        for key in ("ports", "band", "deembed"):
            if getattr(recipe, key):
                yield key, "no file holds S-parameters"
    for table in recipe.measurement:
        if not recipe.deembed:
            for key in table.stated(*_LENGTHS):
                yield f"measurement.{key}", "there is no [deembed]"
    with_s = {source.table.file for source in inputs.files}
    if any(table.id is not None and table.file not in with_s for table in recipe.measurement):
        yield "measurement.id", "that file holds curves, and no S-parameters"
