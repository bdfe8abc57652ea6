"""The command that makes a library with corners and mismatch."""

import sys
from pathlib import Path

import click

from rfmodel.cli.console import progress, say, show_table
from rfmodel.cli.options import PATH, allow_binary, output_folder, strict_option, verbose_option


@click.command()
@click.argument("specification", metavar="LIBRARY.toml", type=PATH)
@output_folder
@allow_binary
@verbose_option
@strict_option
def library(specification: Path, output: Path, verbose: bool, strict: bool) -> None:
    """Put cards into one library, with corners and mismatch."""
    run_library(specification, output, verbose, strict)


def run_library(specification: Path, output: Path, verbose: bool = False, strict: bool = False) -> None:
    """Exits if a section fails its check or a target is missed, or if ``strict`` and the verdict is poor."""
    from rfmodel.cards.library.sections import CORNERS
    from rfmodel.cli import results
    from rfmodel.workflow.library.build import build_library

    with progress() as step:
        built = build_library(specification, output, step)
    if built.results:
        rows = [
            [
                result.device,
                str(result.target),
                *map(result.target.shown, (result.of_card, *(result.values[corner] for corner in CORNERS[:3]))),
                "MISSED" if result.missed else "met",
            ]
            for result in built.results
        ]
        show_table(["device", "target", "fitted card", *CORNERS[:3], "limits"], rows)
        say()
    results.show_remarks(built.notices, verbose)
    if built.unchecked and built.verification.passed:
        say(f"not verified: ngspice could not run {', '.join(built.unchecked)}", "yellow")
    else:
        results.show_verification(built.verification, verbose)
    say(f"wrote {output}: {', '.join(dict.fromkeys(file.relative_to(output).parts[0] for file in built.files))}")
    results.show_verdict(built.verdict, built.notices)
    if not built.passed or (strict and built.verdict.is_poor):
        sys.exit(1)
