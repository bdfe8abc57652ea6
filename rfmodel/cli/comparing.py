"""The command that scores any model against any measurement."""

import sys
from pathlib import Path

import click

from rfmodel.cli.console import progress, say
from rfmodel.cli.options import PATH, allow_binary, output_folder, recipe_argument, strict_option, verbose_option
from rfmodel.messages import InputError


@click.command()
@recipe_argument
@click.argument("models", metavar="[MODEL.json]...", type=PATH, nargs=-1)
@output_folder
@allow_binary
@verbose_option
@strict_option
def compare(recipe: Path, models: tuple[Path, ...], output: Path, verbose: bool, strict: bool) -> None:
    """Score cards and foundries' transistors against measurements.

    It fits nothing. The recipe needs no model, and may name other people's transistors under [[reference]].
    A build's large_signal.json stands for its large-signal card.
    """
    from rfmodel.cards.kinds import contender_in
    from rfmodel.cli import results
    from rfmodel.files import require_writable, write_files
    from rfmodel.workflow.compare import comparison
    from rfmodel.workflow.inputs import read_inputs

    require_writable(output)
    if (output / "model.json").exists():
        raise InputError(f"{output}: holds a card, whose scores and report would be replaced; choose another folder")
    cards = [contender_in(path) for path in models]
    with progress() as step:
        compared = comparison.with_model_qa(comparison.compare(read_inputs(recipe), cards, step), step)
        texts = compared.texts()
    write_files({output / name: text for name, text in texts.items()}, [*compared.inputs, *models])
    results.show_scores(compared.scores, verbose)
    results.show_remarks(compared.notices, verbose)
    say(f"wrote {output}: {', '.join(texts)}")
    results.show_verdict(compared.verdict, compared.notices)
    if strict and compared.verdict.is_poor:
        sys.exit(1)
