"""Commands that find a bias on DC curves."""

import re
from pathlib import Path

import click

from rfmodel.cli.console import say, show_notices
from rfmodel.cli.options import PATH, quantity_option
from rfmodel.messages import InputError, suggest
from rfmodel.units import engineering

_body_bias = quantity_option("--vbs", "V", "The body bias of the curves to use.", default="0")


def _names(_context: object, _option: object, pairs: tuple[str, ...]) -> dict[str, str]:
    if not pairs:
        return {}
    from rfmodel.formats.names import ROLES

    names = {}
    for pair in (pair for text in pairs for pair in re.split(r",\s*(?=\w+\s*=)", text)):
        role, _, name = (part.strip() for part in pair.partition("="))
        if role.lower() not in ROLES or not name:
            raise InputError(f"--names: '{pair}' is not ROLE=HEADING; for the role, {suggest(role, ROLES)}")
        names[role.lower()] = name
    return names


names_option = click.option(
    "--names", multiple=True, metavar="ROLE=HEADING", callback=_names, help="Which column is which, as in vgs=U1,id=I2."
)


@click.command("zero-gm")
@click.argument("file", type=PATH)
@quantity_option("--vds", "V", "The drain bias; by default the smallest above zero.")
@_body_bias
@names_option
def zero_gm(file: Path, vds: float | None, vbs: float, names: dict[str, str]) -> None:
    """Find the zero-gm bias on a DC transfer curve.

    FILE holds Id against Vgs, as MDM, a text table or a workbook.
    """
    from rfmodel.extraction.dc_biases import zero_gm_bias

    bias = zero_gm_bias(file, vds, vbs, names)
    show_notices(bias.notices)
    say(f"zero-gm bias: Vgs = {bias.vgs:.3f} V, to be measured at Vds = 0")
    curve = "" if bias.vds is None else f" at Vds = {bias.vds:g} V"
    say(f"from the curve{curve}, whose noise gives a standard error of {engineering(bias.sigma, 'V', 2)}")


@click.command()
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@quantity_option("--vds", "V", "The drain bias of the curves to use.", required=True)
@_body_bias
@names_option
def ztc(files: tuple[Path, ...], vds: float, vbs: float, names: dict[str, str]) -> None:
    """Find the zero-temperature-coefficient bias on DC curves.

    The files hold Id against Vgs at several temperatures, as MDM, a text table or a workbook.
    """
    from rfmodel.extraction.dc_biases import ztc_bias

    bias = ztc_bias(files, vds, vbs, names)
    show_notices(bias.notices)
    current = engineering(bias.drain_current, "A", 3)
    say(f"zero-temperature-coefficient bias: Vgs = {bias.vgs:.3f} V, Id = {current}")
    if bias.curves > 2:
        say(f"the {bias.curves} curves cross within {engineering(bias.spread, 'V', 2)}")
