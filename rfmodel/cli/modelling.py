"""The commands that run a recipe."""

import sys
from pathlib import Path

import click

from rfmodel.cli.console import progress, say, show_notices, show_table
from rfmodel.cli.options import allow_binary, output_folder, recipe_argument


@click.command()
@recipe_argument
@output_folder
@allow_binary
def build(recipe: Path, output: Path) -> None:
    """Fit a model; write and check its netlists and report."""
    run_build(recipe, output)


def run_build(recipe: Path, output: Path) -> None:
    from rfmodel.cli.results import show_card, show_verification
    from rfmodel.workflow.build import build
    from rfmodel.workflow.inputs import read_inputs

    with progress() as step:
        built = build(read_inputs(recipe), output, step)
    show_card(built.card)
    show_notices(built.notices)
    show_verification(built.verification)
    say(f"wrote {output}: {', '.join(dict.fromkeys(file.relative_to(output).parts[0] for file in built.files))}")
    if not built.verification.passed:
        sys.exit(1)


@click.command()
@recipe_argument
@output_folder
@allow_binary
def extract(recipe: Path, output: Path) -> None:
    """Fit a model; write only model.json and parameters.csv."""
    from rfmodel.cli.results import show_card
    from rfmodel.workflow.fitting import extract
    from rfmodel.workflow.inputs import read_inputs

    with progress() as step:
        fitted = extract(read_inputs(recipe), step)
    stale = fitted.write(output)
    show_card(fitted.card)
    show_notices([*fitted.card.notices, *stale])
    say(f"wrote {output}: model.json, parameters.csv")


@click.command()
@recipe_argument
def direct(recipe: Path) -> None:
    """Show a model's closed-form values, with no fit."""
    import numpy as np

    from rfmodel.models import model_named
    from rfmodel.units import engineering
    from rfmodel.workflow.fitting import direct_values
    from rfmodel.workflow.inputs import read_inputs

    inputs = read_inputs(recipe)
    for label, job, found in direct_values(inputs):
        units = {**model_named(inputs.recipe.model or "").units, **(job.circuit.circuit.units if job.circuit else {})}
        columns = {"vgs": job.vgs, "vds": job.vds} | dict(found.values)
        cells = [
            [
                engineering(v, units.get(name, "V")) if np.isfinite(v) else "-"
                for v in np.broadcast_to(values, job.vgs.shape)
            ]
            for name, values in columns.items()
        ]
        say(label)
        show_table(list(columns), zip(*cells, strict=True))
    show_notices(inputs.notices)
