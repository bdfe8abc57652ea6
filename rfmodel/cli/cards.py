"""The commands that take a finished card."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from rfmodel.cli.console import say, show_notices, show_table
from rfmodel.cli.options import PATH, allow_binary, card_argument, output_file, quantity_option, sweep_option
from rfmodel.messages import InputError
from rfmodel.units import engineering

_MOST_POINTS = 5_000_000
_MOST_ROWS_SHOWN = 40


@click.command()
@card_argument
@allow_binary
@click.option("-o", "--output", type=PATH, metavar="FILE", help="The file to write; by default the screen.")
@click.option("--format", default="ngspice", help="ngspice (the default), hspice, xyce, spectre, veriloga or vacask.")
@click.option("--name", help="The subcircuit's name; by default the card's.")
@click.option("--large-signal", is_flag=True, help="The card that finds its own bias, for ngspice or veriloga.")
@quantity_option("--vgs", "V", "With --vds: print plain elements with their numbers at this bias.")
@quantity_option("--vds", "V", "The drain voltage of that bias.")
@click.option("--fingers", type=int, metavar="N", help="At one bias, for a card with scaling rules.")
@quantity_option("--finger-width", "m", "At one bias, for a card with scaling rules.")
def netlist(model: Path, output: Path | None, format: str, large_signal: bool, **point: Any) -> None:
    """Print a card for a simulator."""
    from rfmodel.cards.kinds import load_card, netlist_of
    from rfmodel.files import write_files

    text, notices = netlist_of(load_card(model), format, large_signal, **point)
    show_notices(notices, err=True)
    if output is None:
        click.echo(text, nl=False)
        return
    write_files({output: text}, [model])
    say(f"wrote {output}")


@click.command()
@card_argument
@allow_binary
@output_file
@sweep_option("--vgs", "V", "0.4:1.2:0.1")
@sweep_option("--vds", "V", "0.6,1.2")
@sweep_option("--frequency", "Hz", "1GHz:20GHz:0.5GHz")
@click.option("--fingers", type=int, metavar="N", help="For a card with scaling rules.")
@quantity_option("--finger-width", "m", "For a card with scaling rules.")
@quantity_option("--length", "m", "For a compact card.")
@click.option("--temperature", metavar="T", help="For a compact card, such as 85C.")
@quantity_option("--vbs", "V", "For a compact card.")
@click.option("--pads/--no-pads", default=True, help="Whether to keep fitted pads.")
def simulate(
    model: Path, output: Path, vgs: list[float], vds: list[float], frequency: list[float], pads: bool, **size: Any
) -> None:
    """S-parameters, fT, fmax and gain from a card.

    FILE's ending picks the format: .s2p, .s4p, .ts, .mdm, .mdf or .cti; .csv is the table of fT, fmax and maximum gain.
    """
    import numpy as np

    from rfmodel.cards.fitted.csv_tables import MERIT_COLUMNS, csv_text, merit_rows
    from rfmodel.cards.fitted.response import card_merit, default_frequencies, merit_notices, simulated
    from rfmodel.cards.kinds import load_card
    from rfmodel.files import write_files
    from rfmodel.formats import format_as, holds_noise

    card = load_card(model).under(size.pop("length"), _kelvin(size.pop("temperature")), size.pop("vbs"))
    gate, drain = vgs or [card.default_bias[0]], vds or [card.default_bias[1]]
    hertz = np.sort(frequency or default_frequencies(card))
    if len(gate) * len(drain) * max(len(hertz), 150) > _MOST_POINTS:
        raise InputError(f"the sweep has more than {_MOST_POINTS} points; take fewer biases or frequencies")
    gates, drains = (axis.ravel() for axis in np.meshgrid(gate, drain))
    ending = output.suffix.lower()
    ports = ("g", "d", "s", "b") if ending == ".s4p" else ("g", "d")
    noise = ending != ".csv" and holds_noise(output)
    measurements, notices = simulated(card, hertz, gates, drains, ports=ports, noise=noise, pads=pads, **size)
    merit = card_merit(card, gates, drains, frequency=float(hertz[0]) if len(hertz) == 1 else None, **size)
    rows = merit_rows(card.name, gates, drains, merit)
    outputs = {output: csv_text(MERIT_COLUMNS, rows)} if ending == ".csv" else format_as(measurements, output)
    write_files(outputs, [model])

    if len(rows) <= _MOST_ROWS_SHOWN:
        spot = f" at {engineering(merit.frequency, 'Hz')}" if np.isfinite(merit.frequency) else ""
        cells = []
        for _, row_vgs, row_vds, ft, fmax, gain, *_ in rows:
            cutoffs = [engineering(f, "Hz", 3) if np.isfinite(f) else "-" for f in (ft, fmax)]
            cells.append((f"{row_vgs:g} V", f"{row_vds:g} V", *cutoffs, f"{gain:.1f} dB" if np.isfinite(gain) else "-"))
        show_table(("vgs", "vds", "fT", "fmax", f"maximum gain{spot}"), cells)
    show_notices([*notices, *merit_notices(card, [merit])])
    first, *others = outputs
    say(f"wrote {first} and {len(others)} more" if others else f"wrote {first}")


def _kelvin(text: str | None) -> float | None:
    from rfmodel.workflow.quantities import Temperature

    try:
        return None if text is None else Temperature.parse(text)
    except ValueError as error:
        raise InputError(f"--temperature: {error}") from None


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@allow_binary
@click.option("--pyspice", is_flag=True, help="Check the card through PySpice's shared-library mode too.")
def verify(folder: Path, pyspice: bool) -> None:
    """Check the netlists that `build` wrote against the engine."""
    from rfmodel.cli.results import show_verification
    from rfmodel.workflow.build import verify_folder

    verification = verify_folder(folder)
    if pyspice:
        from rfmodel.cards.kinds import load_card

        check = load_card(folder / "model.json").check_in_pyspice()
        verification = replace(verification, checks=(*verification.checks, check))
    show_notices(verification.notices)
    show_verification(verification)
    if not verification.passed:
        sys.exit(1)
