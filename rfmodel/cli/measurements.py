"""Commands on measurement files."""

import math
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rfmodel.cli.console import say, show_notices
from rfmodel.cli.dc import names_option
from rfmodel.cli.options import PATH, output_file
from rfmodel.files import write_files
from rfmodel.messages import InputError, counted, listing
from rfmodel.units import engineering

if TYPE_CHECKING:
    from rfmodel.arrays import Real
    from rfmodel.formats.conditions import Conditions
    from rfmodel.formats.dc.characteristics import Characteristics
    from rfmodel.measurement import MeasurementFile

_TITLES = {
    "touchstone": "Touchstone",
    "mdm": "IC-CAP MDM",
    "citi": "CITI",
    "mdif": "MDIF",
    "csv": "CSV",
    "traces": "CSV",
    "workbook": "workbook",
}


@click.command()
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@names_option
def info(files: tuple[Path, ...], names: dict[str, str]) -> None:
    """Show what a file holds: S-parameters or curves, their biases, the device's size, and oddities."""
    from rfmodel.formats.any_file import read_any
    from rfmodel.formats.hints import hinted_bias
    from rfmodel.formats.names import with_names
    from rfmodel.measurement import MeasurementFile

    refused = False
    for path in files:
        try:
            file = read_any(path, names)
            if isinstance(file, MeasurementFile):
                file = with_names(file, names)
                facts = _network_facts(file)
            else:
                facts = _curve_facts(file)
            facts["likely bias"] = _likely_bias(hinted_bias(file))
        except InputError as error:
            say(f"error: {error}", "red", err=True)
            refused = True
            continue
        say(f"{path}: {_TITLES[file.format]}")
        for label, text in facts.items():
            if text:
                say(f"  {label:<13}  {text}")
        show_notices(file.notices)
    if refused:
        sys.exit(2)


def _likely_bias(hinted: dict[str, float]) -> str:
    """`build` does not take a bias from comments: `init` writes it into the recipe, where it can be checked."""
    words = [f"{key} = {engineering(value, 'A' if key == 'id' else 'V')}" for key, value in hinted.items()]
    return f"{', '.join(words)}, from its name or comments" if words else ""


def _network_facts(file: "MeasurementFile") -> dict[str, str]:
    from rfmodel.formats.common.bias import is_bipolar, is_drain_current, is_gate_current, voltage_terminals
    from rfmodel.formats.conditions import conditions_in_header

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
    try:
        stated = conditions_in_header(measurements[0].properties)[0]
    except InputError as error:
        return facts | {"header": str(error)}
    return facts | _condition_facts(file.path, [stated])


def _curve_facts(file: "Characteristics") -> dict[str, str]:
    from rfmodel.formats.dc.capacitance import CapacitanceCurve
    from rfmodel.formats.dc.currents import DiodeCurve, Sweep
    from rfmodel.formats.dc.spectra import Spectrum

    facts = {}
    if sweeps := [curve for curve in file.curves if isinstance(curve, Sweep)]:
        facts["DC curves"] = f"{len(sweeps)}, and no S-parameters"
        for name in ("vgs", "vds", "vbs"):
            facts[name.capitalize()] = _range(_joined(sweep.voltages.get(name) for sweep in sweeps), "V")
        for role, label in {"id": "drain current", "ig": "gate current", "ib": "body current"}.items():
            facts[label] = _span(_joined(sweep.currents.get(role) for sweep in sweeps), "A", sweeps[0].per)
    capacitors = [curve for curve in file.curves if isinstance(curve, CapacitanceCurve)]
    for wiring in dict.fromkeys(curve.wiring for curve in capacitors):
        curves = [curve for curve in capacitors if curve.wiring == wiring]
        span = _span(_joined(curve.capacitance for curve in curves), "F", curves[0].per)
        facts[f"C, {wiring.high} to {wiring.low}"] = f"{span}, in {counted(len(curves), 'curve')}"
        for pin in curves[0].potentials:
            facts.setdefault(f"V{pin}", _range(_joined(curve.potentials.get(pin) for curve in curves), "V"))
    if diodes := [curve for curve in file.curves if isinstance(curve, DiodeCurve)]:
        facts["diode current"] = _span(_joined(curve.current for curve in diodes), "A", diodes[0].per)
        facts[f"V{diodes[0].junction}b"] = _range(_joined(curve.voltage for curve in diodes), "V")
    if spectra := [curve for curve in file.curves if isinstance(curve, Spectrum)]:
        densities = _joined(curve.density for curve in spectra)
        facts["noise spectra"] = f"{len(spectra)}, from {min(densities):.3g} to {max(densities):.3g} A^2/Hz"
        facts["band"] = _band([sorted(curve.frequency) for curve in spectra])
        for name in ("vgs", "vds", "vbs"):
            facts.setdefault(name.capitalize(), _range((getattr(curve, name) for curve in spectra), "V"))
    across = [curve for curve in file.curves if isinstance(curve, CapacitanceCurve | DiodeCurve) and curve.junction]
    junctions = [curve.conditions.junction(curve.junction) for curve in across]
    if junctions and junctions[0]:
        facts["junction"] = f"{1e12 * junctions[0][0]:.4g} um^2, with a perimeter of {1e6 * junctions[0][1]:.4g} um"
    facts["parts"] = listing(list(dict.fromkeys(curve.label for curve in file.curves if curve.label)), most=6)
    return facts | _condition_facts(file.path, [curve.conditions for curve in file.curves], "junction" not in facts)


def _condition_facts(path: Path, stated: Sequence["Conditions"], with_size: bool = True) -> dict[str, str]:
    """From the file, and else from its name."""
    from rfmodel.formats.conditions import conditions_in_name

    in_name = conditions_in_name([path.stem])
    conditions = [each.filled_from(in_name) for each in dict.fromkeys(stated)]
    sizes = []
    for size in conditions if with_size else ():
        lengths = {"W": size.width, "finger width": size.finger_width, "L": size.length}
        words = [f"{name} = {1e6 * metres:.6g} um" for name, metres in lengths.items() if metres]
        words += [f"{name} = {count:g}" for name, count in {"NF": size.fingers, "M": size.copies}.items() if count]
        sizes.append(", ".join(words))
    return {
        "size": listing(list(filter(None, dict.fromkeys(sizes))), most=6, separator="; "),
        "temperature": _range((each.kelvin for each in conditions), "K"),
    }


def _joined(arrays: Iterable["Real | None"]) -> list[float]:
    return [value for array in arrays if array is not None for value in array.tolist() if math.isfinite(value)]


def _span(values: Sequence[float], unit: str, per: str) -> str:
    if not values:
        return ""
    per_size = {"width": " for each metre of width", "area": " for each square metre", "?": " for some width"}
    return f"{engineering(min(values), unit)} to {engineering(max(values), unit)}{per_size.get(per, '')}"


def _band(grids: Sequence["Real | list[float]"]) -> str:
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
