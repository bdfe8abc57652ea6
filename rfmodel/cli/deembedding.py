"""The ``deembed`` command."""

from pathlib import Path
from typing import Any

import click

from rfmodel.cli.console import say, show_notices
from rfmodel.cli.options import PATH, quantity, quantity_option
from rfmodel.messages import InputError


@click.command()
@click.argument("source", metavar="RECIPE|DUT", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="A folder for a recipe, a file for a DUT.")
@click.option("--open", type=PATH, metavar="FILE", help="The open dummy.")
@click.option("--short", type=PATH, metavar="FILE", help="The short dummy.")
@click.option("--thru", type=PATH, metavar="FILE", help="The thru dummy.")
@click.option("--method", help="By default, the one that takes the dummies given.")
@quantity_option("--thru-length", "m", "The length of the thru's line, such as 50um.")
@quantity_option("--input-length", "m", "The length of the line at port 1.")
@quantity_option("--output-length", "m", "The length of the line at port 2.")
@quantity_option("--leg-length", "m", "The length of the source's leg.")
@click.option("--temperature", type=float, metavar="KELVIN", help="The fixture's, for noise; 290 by default.")
@click.option("--band", metavar="LOW:HIGH", help="Keep only these frequencies.")
def deembed(source: Path, output: Path, **flags: Any) -> None:
    """Remove pads and lines from measurements, noise included."""
    from rfmodel.files import write_files
    from rfmodel.workflow.inputs import read_inputs

    given = {key: value for key, value in flags.items() if value is not None}
    if source.suffix.lower() != ".toml":
        _one_file(source, output, **given)
        return
    if given:
        raise InputError(f"{source}: a recipe states its own de-embedding; the flags are for a single measurement file")
    inputs = read_inputs(source)
    if inputs.recipe.deembed is None:
        raise InputError(f"{source}: has no [deembed] table, so there is nothing to remove")
    write_files(outputs := inputs.deembedded_texts(output), inputs.paths)
    show_notices(inputs.notices)
    say(f"wrote {len(outputs)} file{'s' * (len(outputs) > 1)} to {output}")


def _one_file(source: Path, output: Path, method: str | None = None, band: str | None = None, **settings: Any) -> None:
    from dataclasses import replace

    from rfmodel.deembed import Fixture, deembed, method_for
    from rfmodel.files import write_files
    from rfmodel.formats import convert_to, read_file
    from rfmodel.workflow.inputs import in_band, only_measurement

    dummies = {key: settings.pop(key) for key in ("open", "short", "thru") if key in settings}
    limits = None
    if band is not None:
        low, _, high = band.partition(":")
        limits = quantity("--band", low, "Hz"), quantity("--band", high, "Hz")
    device = in_band(read_file(source), limits)
    files = {key: read_file(path) for key, path in dummies.items()}
    measured: dict[str, Any] = {key: only_measurement(file) for key, file in files.items()}
    result = deembed(device.measurements, Fixture(method or method_for(dummies), **measured, **settings))
    outputs, notices = convert_to(replace(device, measurements=result.measurements), output)
    write_files(outputs, [source, *dummies.values()])
    show_notices([*device.notices, *(n for file in files.values() for n in file.notices), *result.notices, *notices])
    say(f"wrote {', '.join(map(str, outputs)) if len(outputs) < 4 else f'{len(outputs)} files beside {output}'}")
