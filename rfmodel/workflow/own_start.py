"""Where the fit of the user's own model starts: its network, how it scales, and the parameters to fit."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import msgspec

from rfmodel.circuit import PINS
from rfmodel.compact.cores import MULTIPLIER, CompactModel
from rfmodel.compact.defaults import Defaults
from rfmodel.compact.experiments import Experiment
from rfmodel.compact.own import probing
from rfmodel.compact.own.pins import LEADS, PADS, pins_of
from rfmodel.compact.own.scales import declared_range
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.scaling import ROOM, UNSTATED, Layout
from rfmodel.compact.transistor import Structure, Transistor
from rfmodel.messages import InputError, Notice, note, warning
from rfmodel.simulators.osdi.instance import Instance
from rfmodel.simulators.osdi.module import Module
from rfmodel.workflow.compact_limits import Limits, declared_unit
from rfmodel.workflow.recipe import Recipe

_MOST_UNLISTED = 60
_NGSPICE_DEVICE = re.compile(r"[np](mos|jf|mf|hfet)|jfet2?|mesa?|hfet[12]|vdmos|mos[12369]|bsim[1-4]|hisim2")
_NETWORK = (*PADS, *LEADS, "Rsub", "Rsb", "Rdb", "Rbb", "Cgso", "Cgdo", "Cds", "Csb", "Cdb")
_CONDITIONS = ("tnom", "tref", "tr", "temp", "dtemp", "trise", "tamb", "m", "mult", "gmin", "minr")
"""Parameters that describe the measurement or the simulator, and not the device."""


def probed(
    recipe: Recipe, core: CompactModel, listed: Sequence[str] | None, experiments: Sequence[Experiment]
) -> tuple[CompactModel, set[str]]:
    """With its sizing and whether it has a body; and its parameters that the recipe's tables name. Raises `Refused`."""
    module, sizes = core.module, list(dict.fromkeys(e.structure.size for e in _transistors(experiments)))
    for dimension in ("finger_width", "length"):
        if len({getattr(size, dimension) == UNSTATED for size in sizes}) > 1:
            raise InputError(f"some measurements state their {dimension} and others do not; give it in [device]")

    def is_of_model(key: str) -> bool:
        """The network has the first claim to its names, unless the model spells one the same."""
        return key.lower() in module.numbers and (key not in _NETWORK or module.spelling[key.lower()] == key)

    tables = {
        table: {key: value for key, value in getattr(recipe, table).items() if is_of_model(key)}
        for table in ("fix", "bounds", "start")
    }
    limits = Limits.of(msgspec.structs.replace(recipe, **tables), module, {})
    trial = replace(core, settings={**core.settings, **limits.fixed})
    sizing = probing.sizing_of(trial, limits.starts, sizes)
    for name in sizing.keys() & {*(listed or ()), *limits.bounds, *limits.starts}:
        raise InputError(f"core: {module.spelling[name]} carries the size of the device, so it cannot be fitted")
    if "w" in sizing and not sizing["w"][1] and recipe.core and "nf" in recipe.core.parameters.lower():
        raise InputError(
            f"core.parameters: in {module.name}, {module.spelling['w']} is the width of one finger; "
            "give fingers and finger_width in [device]"
        )
    has_body = probing.has_body(replace(trial, settings={**trial.settings, **limits.starts}))
    return replace(core, sizing=sizing, has_body=has_body), {*limits.fixed, *limits.bounds, *limits.starts}


def _transistors(experiments: Sequence[Experiment]) -> Sequence[Experiment]:
    return [e for e in experiments if not e.structure.junction] or experiments


def remarks(core: CompactModel, typical: Layout) -> Iterator[Notice]:
    """What the probing has found, as far as it is not as in BSIM4."""
    module, sizing, findings = core.module, core.size_parameters, []
    for name in sizing.keys() & set(probing.WIDTHS):
        if not sizing[name][1]:
            findings.append(f"its {module.spelling[name]} is the width of one finger")
    if MULTIPLIER in sizing:
        findings.append("other sizes are copies of the measured device in parallel")
    if typical.length != UNSTATED and "length" not in core.dimensions:
        findings.append("it has no length, so the card holds for the measured one alone")
    if left_open := [name for name, pin in zip(module.terminals, pins_of(module), strict=True) if pin not in PINS]:
        findings.append(f"its terminal {' and '.join(left_open)} is left open")
    if not core.has_body:
        findings.append("it has no body, so the pin b has no effect")
    if findings:
        yield note(f"{module.name}: {'; '.join(findings)}")
    if _NGSPICE_DEVICE.fullmatch(module.name.lower()):
        yield warning(f"core: ngspice has a device of its own named {module.name}, and takes that; rename the module")


def unlisted_parameters(core: CompactModel) -> list[str]:
    """What is fitted if core.fit is missing: all real parameters, but for sizes and conditions."""
    module = core.module
    kept = {*_CONDITIONS, *probing.WIDTHS, *probing.FINGERS, *probing.LENGTHS}
    names = [
        name
        for name in dict.fromkeys(module.first_names.values())
        if name not in kept and core.is_adjustable(name) and not core.takes_junction(name)
    ]
    if len(names) > _MOST_UNLISTED:
        raise InputError(
            f"core.fit: is missing, and {module.name} has {len(names)} parameters; list those to fit, as in "
            f'fit = ["{module.spelling[names[0]]}", "{module.spelling[names[1]]}"]'
        )
    return names


def declared_parameters(transistor: Transistor, names: Sequence[str], defaults: Defaults) -> list[FitParameter]:
    """At their stated or default values, within their declared ranges. Roles and priors are left to the search."""
    core = transistor.core
    geometry = transistor.geometry(Structure(transistor.ranges.least))
    instance = Instance(core.module, {**core.settings, **geometry}, ROOM)
    parameters = []
    for name in names:
        value, unit = instance.value(name), declared_unit(core.module, name)
        low, high = declared_range(instance, name, value)
        parameter = FitParameter(name, "current", value, abs(value) or 1.0, low=low, high=high, unit=unit)
        parameters.append(replace(parameter, terms=("l", "w")))
    values = defaults.of([parameter for parameter in parameters if parameter.name not in core.settings])
    return [replace(parameter, start=values.get(parameter.name, parameter.start)) for parameter in parameters]


def outer_elements(module: Module, in_use: Collection[str]) -> list[str]:
    """The leads and pads, but for those that the model has itself under the same name, if these are ``in_use``."""
    return [name for name in (*PADS, *LEADS) if name.lower() not in in_use or module.unit(name.lower()) == "m"]
