"""``rfmodel rsub``: the substrate resistance from layout."""

import re
from typing import Any

import click

from rfmodel.cli.console import say, show_notices
from rfmodel.cli.options import quantity_option
from rfmodel.messages import InputError
from rfmodel.units import engineering, parse_quantity

_RESISTIVITY = re.compile(r"(.*(?:ohms?|\N{GREEK SMALL LETTER OMEGA}))[\s*.\N{MIDDLE DOT}-]*(c?m)\s*", re.IGNORECASE)


@click.command()
@click.option("--resistivity", required=True, help="Of the well: '0.1 ohm cm'. A bare number is in ohm m.")
@quantity_option("--well-depth", "m", "Below the junctions: '1 um'. A bare length is in metres.", required=True)
@click.option("--fingers", type=int, required=True, metavar="N", help="The number of gate fingers.")
@quantity_option("--finger-width", "m", "The width of one finger.", required=True)
@quantity_option("--length", "m", "The gate length.", required=True)
@quantity_option("--junction-length", "m", "A source or drain junction, from gate to gate.", required=True)
@quantity_option("--contact-distance", "m", "From the active area to the body contacts on each side.", required=True)
@quantity_option("--contact-length", "m", "Of a body contact. As a junction by default.")
@quantity_option("--trench-depth", "m", "Of the oxide before the contacts, below the junctions.", default="0")
def rsub(resistivity: str, **layout: Any) -> None:
    """Estimate the substrate resistance from layout."""
    from rfmodel.extraction.well import substrate_resistance

    ohm_metres, depth = _ohm_metres(resistivity), layout["well_depth"]
    result = substrate_resistance(resistivity=ohm_metres, **layout)
    say(f"Rsub = {engineering(result.resistance, 'ohm')}")
    say(f"mesh error {100 * result.error / result.resistance:.2g} % with {result.meshes[-1][0]} cells")
    say(f"well: {100 * ohm_metres:.4g} ohm cm, {engineering(ohm_metres / depth, 'ohm')} per square")
    show_notices(result.notices)


def _ohm_metres(text: str) -> float:
    match = _RESISTIVITY.fullmatch(text)
    try:
        if match:
            return parse_quantity(match[1], "ohm") * (0.01 if match[2].lower() == "cm" else 1)
        return parse_quantity(text, "")
    except InputError:
        raise InputError(f"--resistivity: {text!r} is not a number in 'ohm cm' or 'ohm m'") from None
