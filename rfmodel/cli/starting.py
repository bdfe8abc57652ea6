"""The commands for a first model."""

from pathlib import Path

import click

from rfmodel.cli.console import say, show_notices
from rfmodel.cli.library import run_library
from rfmodel.cli.modelling import run_build
from rfmodel.cli.options import PATH, output_folder
from rfmodel.messages import InputError


@click.command()
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@click.option("-o", "--output", type=PATH, default="recipe.toml", metavar="FILE", help="recipe.toml by default.")
@click.option("--model", help="By default, a guess from the files.")
def init(files: tuple[Path, ...], output: Path, model: str | None) -> None:
    """Write a commented recipe for these measurements.

    Name the measurements and the dummies, or their folder.
    """
    from rfmodel.files import write_files
    from rfmodel.workflow.starter import starter_recipe

    if output.is_file() and output.stat().st_size:
        raise InputError(f"{output}: exists, and may hold your edits; remove it, or name another with -o")
    text, notices = starter_recipe(files, output, model)
    write_files({output: text}, files)
    say(text)
    show_notices(notices, err=True)
    say(f"wrote {output}; check it, then run: rfmodel build {output} -o model", err=True)


@click.command()
@output_folder
def demo(output: Path) -> None:
    """Simulate a measurement, save it with a recipe, and build its cards and a library."""
    from rfmodel.compact.cores import require_vacask
    from rfmodel.files import write_files
    from rfmodel.workflow.demo import compact_recipe, demo_files
    from rfmodel.workflow.library.demo import demo_specification

    folder = output / "measurements"
    files = demo_files(folder) | compact_recipe(folder) | demo_specification(folder)
    recipe, *measurements = files
    if (any(path.exists() for path in measurements) and not recipe.exists()) or (
        recipe.is_file() and b"rfmodel demo" not in recipe.read_bytes()[:100]
    ):
        raise InputError(f"{recipe.parent}: holds files that are not the demo's; choose another output")
    write_files(files)
    say(f"simulated a 16-finger NMOS in its pads; its recipe is {recipe}")
    run_build(recipe, output)
    try:
        require_vacask()
    except InputError as reason:
        say(f"no compact card was built: {reason}")
        return
    say("\nthe same measurements as a BSIM4 card:")
    run_build(folder / "compact.toml", output / "compact")
    say("\nthat card as a library, with corners and mismatch:")
    run_library(folder / "library.toml", output / "library")
