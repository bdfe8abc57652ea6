"""Where a compact model's fit starts: a preset, the user's card or the user's own model, under the recipe's limits."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import log
from pathlib import Path
from typing import Any

from rfmodel.cards.kinds import card_parameters
from rfmodel.circuit import Capacitor, Circuit, Resistor
from rfmodel.compact.cores import CompactModel
from rfmodel.compact.experiments import Scattering
from rfmodel.compact.presets import FitParameter, preset
from rfmodel.compact.scaling import ROOM, Ranges
from rfmodel.compact.stages import starting_figures
from rfmodel.compact.transistor import Structure, Transistor
from rfmodel.extraction.assignments import assigned_numbers
from rfmodel.formats import read_text
from rfmodel.messages import InputError, Notice, listing, suggest, warning
from rfmodel.models.bsim_macro import FOUR_PORT, TWO_PORT
from rfmodel.simulators.osdi.instance import Instance
from rfmodel.simulators.osdi.module import Refused
from rfmodel.workflow.experiments import Experiments
from rfmodel.workflow.inputs import RecipeInputs
from rfmodel.workflow.quantities import Width
from rfmodel.workflow.recipe import CoreTable, DeviceTable, Recipe

_GEOMETRY = ("w", "l", "nf")
_NOT_PARAMETERS = ("level", "version", "lmin", "lmax", "wmin", "wmax")
_OWN_FACTOR = 3.0  # one standard deviation of a parameter that no preset describes
_INCLUDE = re.compile(r'(?m)^[ \t]*`include\s+"([^"]+)"')


@dataclass(frozen=True, eq=False)
class Start:
    transistor: Transistor
    knobs: Sequence[FitParameter]
    files: Sequence[Path]
    notices: Sequence[Notice]


def default_device(recipe: Recipe) -> DeviceTable:
    """[device], with what it leaves open from the w, l and nf of core.parameters."""
    stated, device = assigned_numbers(recipe.core.parameters if recipe.core else "", "core.parameters"), recipe.device
    fingers = device.fingers or round(stated.get("nf", 1))
    width, length = device.finger_width or stated.get("w", 0) / fingers, device.length or stated.get("l", 0)
    sizes: dict[str, Any] = {
        "finger_width": Width(width) if width else None,
        "length": Width(length) if length else None,
    }
    return DeviceTable(fingers=fingers, temperature=device.temperature, **sizes)


def start_of(inputs: RecipeInputs, data: Experiments) -> Start:
    recipe, table, folder = inputs.recipe, inputs.recipe.core or CoreTable(), inputs.path.parent
    files: list[Path] = []
    core = CompactModel("own" if table.verilog_a or table.osdi else table.kind or "bsim4", data.polarity)
    if table.verilog_a:
        core = replace(core, verilog_a=_with_includes(folder / table.verilog_a, files))
    elif table.osdi:
        core = replace(core, osdi=str((folder / table.osdi).resolve()))
        files.append(folder / table.osdi)
    module, figures = core.module, starting_figures(data.all, data.polarity)
    if module.descriptor.terminal_count != 4:
        raise InputError(f"core: the module {module.name} must have the four terminals d, g, s, b")
    settings, knobs = (
        preset(table.kind or core.kind, data.polarity, figures) if table.kind or core.kind != "own" else ({}, [])
    )
    stated = assigned_numbers(table.parameters, "core.parameters")
    if table.library:
        own, read = card_parameters([folder / file for file in table.files], table.device, table.section)
        settings, stated = {}, own | stated
        files += read
    unknown = [name for name in stated if name not in module.numbers and name not in _NOT_PARAMETERS]
    notices = [warning(f"core: {module.name} has no parameter {listing(unknown, most=8)}, so that is left out")] * bool(
        unknown
    )
    stated = {
        name: value
        for name, value in stated.items()
        if name in module.numbers and name not in (*_GEOMETRY, *_NOT_PARAMETERS)
    }
    settings |= ({"type": float(data.polarity)} if "type" in module.numbers else {}) | stated

    ports = max((e.s.shape[-1] for e in data.all if isinstance(e, Scattering)), default=0)
    network = _network(ports)
    ranges = Ranges.of(
        [e.structure.size for e in data.all if e.KIND != "capacitance"] or [e.structure.size for e in data.all]
    )
    transistor = Transistor(replace(core, settings=settings), network, ranges, data.diffusion)
    if recipe.model != "compact":
        knobs = []
    elif table.library or table.fit is not None or not knobs:
        knobs = list(_from_card(transistor, knobs, table))
    else:
        knobs = [replace(knob, start=stated.get(knob.name, knob.start)) for knob in knobs]
    knobs += [knob for knob in preset("network", data.polarity, figures)[1] if knob.name in network.units]
    if ports == 2:  # two ports show the drain's own path into the substrate, and the source's is taken to be the same
        twins = {"Cdb": ("Csb",), "Rdb": ("Rsb",)}
        knobs = [
            replace(knob, also=twins.get(knob.name, knob.also)) for knob in knobs if knob.name not in ("Csb", "Rsb")
        ]
    fixed, bounds = recipe.element_limits(dict.fromkeys(module.numbers, "") | {knob.name: knob.unit for knob in knobs})
    knobs = [_limited(knob, fixed, bounds) for knob in knobs]
    fitted = {name for knob in knobs for name in (knob.name, *knob.also)}
    if idle := sorted(bounds.keys() - fitted - fixed.keys()):
        notices.append(warning(f"[bounds] names {', '.join(idle)}, which is not fitted; list it in core.fit"))
    settings = {name: value for name, value in (settings | fixed).items() if name not in fitted}
    return Start(replace(transistor, core=replace(core, settings=settings)), knobs, files, notices)


def _network(ports: int) -> Circuit:
    """Without S-parameters nothing tells the wiring's capacitances from the core's."""
    if not ports:
        return replace(TWO_PORT, elements=tuple(e for e in TWO_PORT.elements if not isinstance(e, Capacitor)))
    junctions = [
        Capacitor("Cdb", "d", "db"),
        Resistor("Rdb", "db", "bi"),
        Capacitor("Csb", "s", "sb"),
        Resistor("Rsb", "sb", "bi"),
    ]
    return (FOUR_PORT if ports == 4 else TWO_PORT.adding(junctions)).adding([Capacitor("Cds", "d", "s")])


def _with_includes(path: Path, files: list[Path]) -> str:
    """Those that are not beside it, such as disciplines.vams, are the compiler's own."""
    if len(files) > 200:
        raise InputError(f"{path}: its includes go round in a circle")
    files.append(path)
    return _INCLUDE.sub(
        lambda m: _with_includes(own, files) if (own := path.parent / m[1]).is_file() else m[0], read_text(path)
    )


def _from_card(transistor: Transistor, known: Sequence[FitParameter], table: CoreTable) -> Iterator[FitParameter]:
    """The parameters to fit, each starting where the card or the model's default has it."""
    core, by_name = transistor.core, {knob.name: knob for knob in known}
    if table.fit is None and not known:
        raise InputError('core.fit: is missing; list the parameters to fit, as in fit = ["vth0", "u0"]')
    try:
        instance = Instance(
            core.module, {**core.settings, **transistor.geometry(Structure(transistor.ranges.least))}, ROOM
        )
    except Refused as cause:
        raise InputError(f"core: {cause}") from None
    names = [name.lower() for name in (by_name if table.fit is None else table.fit)]
    for name in names:
        if name not in core.module.numbers or core.module.is_integer(name):
            raise InputError(
                f"core.fit: {name!r} is no real parameter of {core.module.name}; {suggest(name, core.module.numbers)}"
            )
        value = instance.value(name)
        if name not in by_name:
            spread = log(_OWN_FACTOR) if value > 0 else abs(value) or 0.1
            yield FitParameter(name, "current", value, spread, value > 0, laws=("l", "w"))
        elif not table.library:
            yield by_name[name]
        else:
            knob = by_name[name]
            if knob.is_product and value <= 0:  # the card has it switched off
                continue
            yield replace(knob, start=value, low=min(knob.low, value), high=max(knob.high, value), also=())
    if table.fit is not None and not table.library:
        yield from (replace(knob, is_fixed=True, laws=()) for knob in known if knob.name not in names)


def _limited(knob: FitParameter, fixed: Mapping[str, float], bounds: Mapping[str, tuple[float, float]]) -> FitParameter:
    """Either holds at every size, so such a parameter has no law."""
    knob = replace(knob, also=tuple(name for name in knob.also if name not in fixed))
    if knob.name in fixed:
        value = max(fixed[knob.name], 1e-3) if knob.lead and knob.unit == "ohm" else fixed[knob.name]  # no short
        return FitParameter(knob.name, knob.role, value, 1.0, unit=knob.unit, also=knob.also, is_fixed=True)
    if knob.name not in bounds:
        return knob
    low, high = bounds[knob.name]
    if knob.is_product and high <= 0:
        raise InputError(f"bounds.{knob.name}: must allow a value above zero")
    start = {"ohm": 30.0, "F": 1e-15}[knob.unit] if knob.lead else knob.start
    return replace(knob, start=min(max(start, low), high), low=low, high=high, laws=(), lead=())
