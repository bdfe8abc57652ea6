"""The commands that run a recipe."""

import sys
from pathlib import Path

import click

from rfmodel.cli.console import progress, say, show_notices, show_table
from rfmodel.cli.options import allow_binary, output_folder, recipe_argument, strict_option, verbose_option


@click.command()
@recipe_argument
@output_folder
@allow_binary
@verbose_option
@strict_option
def build(recipe: Path, output: Path, verbose: bool, strict: bool) -> None:
    """Fit a model; write and check its netlists and report."""
    run_build(recipe, output, verbose, strict)


def run_build(recipe: Path, output: Path, verbose: bool = False, strict: bool = False) -> None:
    """Exits if a netlist fails its check, or if ``strict`` and the verdict is poor."""
    from rfmodel.cli import results
    from rfmodel.workflow.build import build
    from rfmodel.workflow.inputs import read_inputs

    with progress() as step:
        built = build(read_inputs(recipe), output, step)
    results.show_card(built.card, verbose)
    results.show_fit_error(built.card)
    results.show_scores(built.scores, verbose)
    results.show_remarks(built.notices, verbose)
    results.show_verification(built.verification, verbose)
    say(f"wrote {output}: {', '.join(dict.fromkeys(file.relative_to(output).parts[0] for file in built.files))}")
    results.show_verdict(built.verdict, built.notices)
    if not built.verification.passed or (strict and built.verdict.is_poor):
        sys.exit(1)


@click.command()
@recipe_argument
@output_folder
@allow_binary
@verbose_option
@strict_option
def extract(recipe: Path, output: Path, verbose: bool, strict: bool) -> None:
    """Fit a model; write only model.json, parameters.csv and scores.csv."""
    from rfmodel.cli import results
    from rfmodel.files import require_writable
    from rfmodel.scoring.verdict import verdict_of
    from rfmodel.workflow.fitting import extract, write_card
    from rfmodel.workflow.inputs import read_inputs

    require_writable(output)
    with progress() as step:
        fit = extract(read_inputs(recipe), step)
    notices, verdict = [*fit.card.notices, *write_card(fit, output)], verdict_of(fit.card.graded())
    results.show_card(fit.card, verbose)
    results.show_fit_error(fit.card)
    results.show_scores(fit.card.graded(), verbose)
    results.show_remarks(notices, verbose)
    say(f"wrote {output}: model.json, parameters.csv, scores.csv")
    results.show_verdict(verdict, notices)
    if strict and verdict.is_poor:
        sys.exit(1)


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
