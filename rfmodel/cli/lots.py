"""The command that runs many devices."""

import sys
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rfmodel.cli.console import progress, say, show_notices, show_table
from rfmodel.cli.options import PATH, allow_binary, output_folder, strict_option
from rfmodel.messages import InputError, listing
from rfmodel.units import engineering

if TYPE_CHECKING:
    from rfmodel.lot.corners import Corner
    from rfmodel.lot.groups import Group

_MOST_LISTED = 10


@click.command()
@click.argument("recipes", metavar="RECIPE...", type=PATH, nargs=-1, required=True)
@output_folder
@allow_binary
@strict_option
@click.option("--dies", type=PATH, metavar="FOLDER", help="Each of its subfolders is a die, for the one recipe.")
@click.option("--build", is_flag=True, help="Give every device its netlists and report too.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Local processes; one a core by default.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--positions", type=PATH, metavar="FILE", help="A CSV table: device, x, y.")
def batch(
    recipes: tuple[Path, ...],
    output: Path,
    dies: Path | None,
    build: bool,
    jobs: int | None,
    scheduler: str | None,
    positions: Path | None,
    strict: bool,
) -> None:
    """Fit many devices; find their spread, outliers and corners.

    Run again, it redoes only what is missing or changed.
    """
    from rfmodel.cli.results import show_verdict
    from rfmodel.lot.batch import run_batch
    from rfmodel.lot.dies import dies_in_folder, dies_of_recipes

    if dies and len(recipes) > 1:
        raise InputError(f"--dies: takes one recipe for all the dies, but {len(recipes)} were given")
    if jobs and scheduler is not None:
        say("note: --jobs has no effect with --scheduler, whose workers set the number")
    lot = dies_in_folder(recipes[0], dies, output) if dies else dies_of_recipes(recipes)
    try:
        with progress() as step:
            summary = run_batch(lot, output, build, jobs, scheduler, positions, step)
    except KeyboardInterrupt:
        say("interrupted: finished devices are kept; run this again for the rest and for the lot's tables", err=True)
        raise
    for group in summary.groups:
        if len(group.dies) > 1:
            _show_group(group)
    for corner in summary.corners:
        _show_corner(corner)
    show_notices(summary.notices)
    for name, cause in summary.failures.items():
        say(f"failed: {name}: {cause}", "red", err=True)
    failed, reused = len(summary.failures), summary.reused
    fitted = len(lot) - failed - reused
    say(f"{len(lot)} device{'s' * (len(lot) > 1)}: {fitted} fitted, {reused} reused, {failed} failed")
    say(f"wrote {output}: {', '.join(summary.written)}")
    if summary.verdict:
        if len(summary.grades) > 1:
            say("devices by verdict: " + ", ".join(f"{count} {grade}" for grade, count in summary.grades.items()))
        show_verdict(summary.verdict)
    if not summary.passed or (strict and summary.verdict and summary.verdict.is_poor):
        sys.exit(1)


def _show_group(group: "Group") -> None:
    from rfmodel.lot.groups import bias_text

    say(f"{group.name}: {len(group.dies)} devices{bias_text(group.bias)}")
    rows, undetermined = [], []
    for name, column in group.columns.items():
        spread = group.spread(name)
        figures = (spread.median, spread.sigma, spread.minimum, spread.maximum)
        if isfinite(spread.median):
            rows.append((name, *(_quantity(figure, column.unit) for figure in figures), str(spread.count)))
        else:
            undetermined.append(name)
    show_table(("name", "median", "sigma", "min", "max", "determined in"), rows)
    if undetermined:
        say(f"not determined in most devices: {listing(undetermined, most=_MOST_LISTED)}")
    outlying: dict[int, list[str]] = {}
    for outlier in group.outliers():
        outlying.setdefault(outlier.member, []).append(outlier.name)
    for member in sorted(outlying)[:_MOST_LISTED]:
        say(f"outlier: {group.members[member]} in {', '.join(outlying[member])}", "yellow")
    if len(outlying) > _MOST_LISTED:
        say(f"{len(outlying) - _MOST_LISTED} more outliers are in outliers.csv", "yellow")
    say()


def _show_corner(corner: "Corner") -> None:
    verification = corner.verification
    verdict = "verified" if verification.verified else "not verified"
    if not verification.passed:
        verdict = "FAILED"
    ft = f", fT {_quantity(corner.ft, 'Hz')}" if isfinite(corner.ft) else ""
    say(f"cards/{corner.group.name}/{corner.name}: {corner.die}{ft}, {verdict}")
    for check in verification.checks:
        if not check.passed:
            say(str(check), "red")


def _quantity(value: float, unit: str) -> str:
    return engineering(value, unit) if isfinite(value) else "-"
