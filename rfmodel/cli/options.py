"""Arguments that several commands share."""

import os
from pathlib import Path
from typing import Any

import click

from rfmodel.messages import InputError
from rfmodel.units import parse_quantity

_MOST_STEPS = 100_000

PATH = click.Path(path_type=Path, readable=False)
"""Unchecked: what reads it gives the better message."""

recipe_argument = click.argument("recipe", type=PATH)
card_argument = click.argument("model", metavar="MODEL.json", type=PATH)
output_folder = click.option("-o", "--output", type=PATH, required=True, metavar="DIR", help="The folder to write to.")
output_file = click.option("-o", "--output", type=PATH, required=True, metavar="FILE", help="The file to write.")
verbose_option = click.option("-v", "--verbose", is_flag=True, help="Show every value, note and check.")
strict_option = click.option("--strict", is_flag=True, help="Exit with status 1 if the verdict is poor.")


def quantity_option(flag: str, unit: str, help: str, **settings: Any) -> Any:
    """A number, with or without its unit, which the command gets in SI."""

    def in_si(_context: object, _option: object, text: str | None) -> float | None:
        return None if text is None else quantity(flag, text, unit)

    return click.option(flag, metavar={"m": "LENGTH"}.get(unit, unit), callback=in_si, help=help, **settings)


def sweep_option(flag: str, unit: str, example: str) -> Any:
    return click.option(
        flag,
        multiple=True,
        metavar="VALUES",
        callback=lambda _context, _option, texts: _sweep(flag, texts, unit),
        help=f"A value, a list with commas, or START:STOP:STEP, such as {example}.",
    )


def quantity(flag: str, text: str, unit: str) -> float:
    try:
        return parse_quantity(text, unit)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _sweep(flag: str, texts: tuple[str, ...], unit: str) -> list[float]:
    """Values, lists such as ``0.6,0.8`` and ranges ``START:STOP:STEP``, without repeats."""
    values: list[float] = []
    for piece in ",".join(texts).split(",") if texts else ():
        numbers = [quantity(flag, part, unit) for part in piece.split(":")]
        if len(numbers) == 1:
            values += numbers
            continue
        steps = (numbers[1] - numbers[0]) / numbers[2] if len(numbers) == 3 and numbers[2] else -1
        if not 0 <= steps <= _MOST_STEPS:
            raise InputError(f"{flag}: '{piece}' is not START:STOP:STEP with at most {_MOST_STEPS} steps towards STOP")
        values += [round(numbers[0] + k * numbers[2], 12) + 0.0 for k in range(int(steps + 1e-9) + 1)]
    return list(dict.fromkeys(values))


def _allow_binary(context: click.Context, option: click.Parameter, is_allowed: bool) -> None:
    if is_allowed:
        from rfmodel.compact.cores import ALLOW_BINARY

        os.environ[ALLOW_BINARY] = "1"


allow_binary = click.option(
    "--allow-binary",
    is_flag=True,
    expose_value=False,
    callback=_allow_binary,
    help="Load the compiled model that core.osdi names, which runs its code.",
)
