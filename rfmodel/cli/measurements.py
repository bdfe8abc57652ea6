"""Commands on measurement files."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rfmodel.cli.console import say, show_notices
from rfmodel.cli.options import PATH, output_file
from rfmodel.files import write_files
from rfmodel.messages import InputError
from rfmodel.units import engineering

if TYPE_CHECKING:
    from rfmodel.arrays import Real
    from rfmodel.formats.dc.curves import CurveFile
    from rfmodel.measurement import MeasurementFile

_TITLES = {
    "touchstone": "Touchstone",
    "mdm": "IC-CAP MDM",
    "citi": "CITI",
    "mdif": "MDIF",
    "csv": "CSV",
    "traces": "CSV",
}


@click.command()
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
def info(files: tuple[Path, ...]) -> None:
    """Show a file's ports, band, biases, noise and oddities."""
    from rfmodel.formats.any_file import read_any
    from rfmodel.formats.dc.curves import CurveFile

    refused = False
    for path in files:
        try:
            file = read_any(path)
        except InputError as error:
            say(f"error: {error}", "red", err=True)
            refused = True
            continue
        say(f"{path}: {_TITLES[file.format]}")
        for label, text in (_curve_facts(file) if isinstance(file, CurveFile) else _network_facts(file)).items():
            if text:
                say(f"  {label:<13}  {text}")
        show_notices(file.notices)
    if refused:
        sys.exit(2)


def _network_facts(file: "MeasurementFile") -> dict[str, str]:
    from rfmodel.formats.common.bias import is_bipolar, is_drain_current, is_gate_current, voltage_terminals

    measurements = file.measurements
    noisy = [entry.noise.frequency for entry in measurements if entry.noise is not None]
    noise = _band(noisy) if noisy else "none"
    if noisy and len(measurements) > 1:
        noise += f", at {len(noisy)} of the biases"
    facts = {
        "ports": str(measurements[0].ports),
        "band": _band([entry.frequency for entry in measurements]),
        "noise": noise,
        "biases": str(len(measurements)) if len(measurements) > 1 or measurements[0].variables else "not stated",
        "Vgs": _range((entry.vgs for entry in measurements), "V"),
        "Vds": _range((entry.vds for entry in measurements), "V"),
        "Vbs": _range((entry.vbs for entry in measurements), "V"),
        "drain current": _range((entry.drain_current for entry in measurements), "A"),
        "gate current": _range((entry.gate_current for entry in measurements), "A"),
    }
    if is_bipolar(measurements[0].variables):
        facts["device"] = "a bipolar transistor, which rfmodel can de-embed but not model"
    is_fet = facts["Vgs"] or facts["Vds"]
    for name in measurements[0].variables:
        if not is_drain_current(name) and not is_gate_current(name) and not (is_fet and voltage_terminals(name)):
            facts.setdefault(name, _range((entry.variables.get(name) for entry in measurements), ""))
    return facts | {name: text for name, text in measurements[0].properties.items() if name.upper() == "TEMP"}


def _curve_facts(file: "CurveFile") -> dict[str, str]:
    curves = file.curves
    return {
        "DC curves": f"{len(curves)}, and no S-parameters",
        "Vgs": _range((vgs for curve in curves for vgs in curve.vgs.tolist()), "V"),
        "Vds": _range((curve.vds for curve in curves), "V"),
        "Vbs": _range((curve.vbs for curve in curves), "V"),
        "drain current": _range((current for curve in curves for current in curve.drain_current.tolist()), "A"),
        "temperature": _range((curve.temperature for curve in curves), "K"),
    }


def _band(grids: Sequence["Real"]) -> str:
    ends = sorted({min(grid[0] for grid in grids), max(grid[-1] for grid in grids)})
    counts = sorted({min(map(len, grids)), max(map(len, grids))})
    band = " to ".join(engineering(end, "Hz") for end in ends)
    return f"{band}, {' to '.join(map(str, counts))} point{'' if counts == [1] else 's'}"


def _range(values: Iterable[float | None], unit: str) -> str:
    levels = sorted({value for value in values if value is not None})
    spelt = [
        engineering(level, unit) if unit == "A" else f"{level:g} {unit}".strip() for level in levels[:3] + levels[-1:]
    ]
    if len(levels) <= 3:
        return ", ".join(spelt[:-1])
    return f"{spelt[0]} to {spelt[-1]}, {len(levels)} values"


@click.command()
@click.argument("file", type=PATH)
@output_file
def convert(file: Path, output: Path) -> None:
    """Convert among Touchstone, MDM, CITI and MDIF.

    The output's ending names its format: .s2p, .ts, .mdm, .cti or .mdf. Touchstone gets one file a bias.
    """
    from rfmodel.formats import convert_to, read_file

    read = read_file(file)
    texts, notices = convert_to(read, output)
    write_files(texts, inputs=[file])
    show_notices([*read.notices, *notices])
    first, *others = texts
    say(f"wrote {first}" + (f" and {len(others)} more, one a bias" if others else ""))
