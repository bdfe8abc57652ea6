"""Where a compact model's fit starts: a preset, the user's card or the user's own model, under the recipe's limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rfmodel.arrays import evenly
from rfmodel.circuit import Capacitor, Circuit, Resistor
from rfmodel.compact.cores import CompactModel
from rfmodel.compact.defaults import Defaults
from rfmodel.compact.experiments import Scattering
from rfmodel.compact.own.leads import lead_parameters
from rfmodel.compact.own.pins import leads_and_pads, pins_of, wired
from rfmodel.compact.own.search import is_near, searched, with_priors
from rfmodel.compact.presets import FitParameter, preset
from rfmodel.compact.scaling import Layout, Ranges
from rfmodel.compact.start_card import ON_BY_DEFAULT, from_card, movements, within_reach
from rfmodel.compact.survey import measured_roles, starting_figures
from rfmodel.compact.transistor import Transistor
from rfmodel.messages import InputError, Notice, listing, suggest
from rfmodel.models.bsim_macro import FOUR_PORT, TWO_PORT
from rfmodel.progress import Progress, silent
from rfmodel.simulators.osdi.module import Module, Refused
from rfmodel.spice.parameters import assigned_numbers
from rfmodel.workflow import own_start
from rfmodel.workflow.compact_core import StatedCore, disputed_settings, read_core
from rfmodel.workflow.compact_limits import Limits
from rfmodel.workflow.experiments import Experiments
from rfmodel.workflow.inputs import RecipeInputs
from rfmodel.workflow.quantities import Width
from rfmodel.workflow.recipe import CoreTable, DeviceTable, Recipe


@dataclass(frozen=True, eq=False)
class Start:
    transistor: Transistor
    parameters: Sequence[FitParameter]
    files: Sequence[Path]
    notices: Sequence[Notice]
    is_settled: bool = False
    """Whether a search has brought it near the data already."""
    of_card: Sequence[FitParameter] = ()
    """The parameters that start from the user's card."""

    def movements(self, fitted: Transistor) -> Iterator[Notice]:
        """How far the fit has taken the card's parameters, in the middle of the measured sizes."""
        middle = Layout(*np.sqrt(np.multiply(fitted.ranges.least, fitted.ranges.most)).tolist())
        return movements(self.of_card, fitted.values(middle))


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


def start_of(inputs: RecipeInputs, data: Experiments, progress: Progress = silent) -> Start:
    """The transistor with what stays as it is, and the parameters to fit."""
    core = read_core(inputs.recipe.core or CoreTable(), inputs.path.parent, data.polarity)
    try:
        if core.preset:
            return _from_preset(inputs.recipe, core, data)
        return _from_own_model(inputs.recipe, core, data, progress)
    except (Refused, np.linalg.LinAlgError) as cause:
        raise InputError(f"core: {core.model.module.name} fails at its start: {cause}") from None


def _from_preset(recipe: Recipe, core: StatedCore, data: Experiments) -> Start:
    table, module, measured = recipe.core or CoreTable(), core.model.module, measured_roles(data.all)
    figures = starting_figures(data.all, data.polarity)
    settings, known = preset(core.preset, data.polarity, figures, measured)
    network, of_network = _substrate_network(data)
    limits = Limits.of(recipe, module, {p.name: p.unit for p in (*known, *of_network)})
    if table.library:  # of the preset's settings, only the switches for the effects that were measured
        settings = dict(settings.items() - preset(core.preset, data.polarity, figures)[0].items())
    settings |= _settings(core)
    notices = list(core.notices)
    for name, notice in disputed_settings(core, limits.fixed):
        settings[name] = 0.0
        notices.append(notice)
    settings |= {name: value for name, value in limits.fixed.items() if name in module.numbers}
    transistor = _transistor(replace(core.model, settings=settings), network, data)
    defaults = Defaults.of_mosfet(transistor, data.polarity * max(float(np.abs(e.pins).max()) for e in data.all))

    listed = _listed(table, core.model)
    of_card: list[FitParameter] = []
    if table.library:
        known += [p for p in ON_BY_DEFAULT.get(core.preset, ()) if p.name not in _names(known)]
        known = [p for p in known if listed is None or p.name in listed]
        of_card = list(from_card(known, core.stated, defaults, measured))
        is_far = listed is None and not is_near(transistor, [*of_card, *of_network], data.all)
        known = within_reach(of_card, known, core.stated, measured) if is_far else list(of_card)
    else:
        known = [replace(p, start=core.stated.get(p.name, p.start)) for p in known]
        if listed is not None:
            known = [p if p.name in listed else replace(p, is_fixed=True, terms=()) for p in known]
    parameters = [limits.applied(p, _typical(data)) for p in (*known, *of_network)]
    if names := [name for name in listed or () if name not in {*_names(parameters), *limits.fixed}]:
        others = own_start.declared_parameters(transistor, names, defaults)
        others = [limits.applied(p, _typical(data), is_declared=True) for p in others]
        others = with_priors(transistor, parameters, others, data.all)
        notices += _unseen(module, [name for name in names if name not in _names(others)], is_listed=True)
        parameters += others
        if table.library:
            of_card += others
    notices += limits.idle(_names(parameters))
    of_card = [p for p in of_card if p.name not in limits.fixed]
    return Start(_without(transistor, parameters), parameters, core.files, notices, of_card=of_card)


def _from_own_model(recipe: Recipe, core: StatedCore, data: Experiments, progress: Progress) -> Start:
    table, module = recipe.core or CoreTable(), core.model.module
    listed = _listed(table, core.model) if recipe.model == "compact" else []
    model, of_model = own_start.probed(recipe, replace(core.model, settings=_settings(core)), listed, data.all)
    names = own_start.unlisted_parameters(model) if listed is None else listed
    sweeps = [e for e in data.all if isinstance(e, Scattering)]
    if model.has_body:
        network, of_network = _substrate_network(data)
    elif sweeps:
        outer = own_start.outer_elements(module, {*names, *model.settings, *of_model})
        sweep = min(sweeps, key=lambda e: e.structure.size != _typical(data))
        network, of_network = leads_and_pads(outer), list(lead_parameters(outer, sweep))
    else:
        network, of_network = leads_and_pads(()), []
    limits = Limits.of(recipe, module, {p.name: p.unit for p in of_network})
    fixed = {name: value for name, value in limits.fixed.items() if name in module.numbers}
    transistor = _transistor(replace(model, settings={**model.settings, **fixed}), network, data)
    pins = np.concatenate([e.pins for e in data.all])
    declared = own_start.declared_parameters(transistor, names, Defaults(transistor, pins[evenly(len(pins), 12)]))
    parameters = [limits.applied(p, _typical(data), is_declared=p in declared) for p in (*declared, *of_network)]
    notices = [*core.notices, *own_start.remarks(model, _typical(data)), *limits.idle(_names(parameters))]
    is_searched = bool(declared) or not model.has_body
    if is_searched:
        begun = {p.name: p.start for p in parameters}
        parameters = searched(transistor, parameters, data.all, progress)
        unseen = [name for name in names if name not in _names(parameters)]
        notices += _unseen(module, unseen, is_listed=listed is not None)
        stated = {name: begun[name] for name in unseen if name in limits.starts or name in limits.bounds}
        transistor = replace(transistor, core=replace(model, settings={**transistor.core.settings, **stated}))
    of_card = [p for p in declared if p.name in _names(parameters)] if table.library else []
    return Start(_without(transistor, parameters), parameters, core.files, notices, is_searched, of_card)


def _settings(core: StatedCore) -> dict[str, float]:
    polarity = {"type": float(core.model.polarity)} if "type" in core.model.module.numbers else {}
    return polarity | dict(core.stated)


def _listed(table: CoreTable, model: CompactModel) -> list[str] | None:
    """core.fit, checked."""
    module = model.module
    if table.fit is None:
        return None
    for name in table.fit:
        if not model.is_adjustable(name.lower()):
            choices = [spelt for key, spelt in module.spelling.items() if model.is_adjustable(key)]
            raise InputError(f"core.fit: {name!r} is no real parameter of {module.name}; {suggest(name, choices)}")
    return list(dict.fromkeys(module.first_names[name.lower()] for name in table.fit))


def _unseen(module: Module, names: Sequence[str], is_listed: bool) -> Iterator[Notice]:
    if names:
        spelt = listing([module.spelling[name] for name in names], most=12)
        yield Notice(f"no measurement depends on {spelt}, so that is not fitted", warning=is_listed)


def _substrate_network(data: Experiments) -> tuple[Circuit, list[FitParameter]]:
    """The network of a MOSFET, and its elements."""
    ports = max((e.s.shape[-1] for e in data.all if isinstance(e, Scattering)), default=0)
    if not ports:  # without S-parameters nothing tells the wiring's capacitances from the core's
        network = replace(TWO_PORT, elements=tuple(e for e in TWO_PORT.elements if not isinstance(e, Capacitor)))
    elif ports == 4:
        network = FOUR_PORT.adding([Capacitor("Cds", "d", "s")])
    else:
        drain = [Capacitor("Cdb", "d", "db"), Resistor("Rdb", "db", "bi")]
        source = [Capacitor("Csb", "s", "sb"), Resistor("Rsb", "sb", "bi")]
        network = TWO_PORT.adding([*drain, *source, Capacitor("Cds", "d", "s")])
    elements = [p for p in preset("network", data.polarity, {})[1] if p.name in network.units]
    if ports == 2:  # two ports show the drain's path into the substrate, and the source's is taken to be the same
        twins = {"Cdb": ("Csb",), "Rdb": ("Rsb",)}
        elements = [replace(p, also=twins.get(p.name, ())) for p in elements if p.name not in ("Csb", "Rsb")]
    return network, elements


def _sizes(data: Experiments) -> list[Layout]:
    """Of the transistors, without a meter's structures."""
    sizes = [e.structure.size for e in data.all if e.KIND not in ("capacitance", "diode")]
    return sizes or [e.structure.size for e in data.all if not e.structure.junction] or [data.all[0].structure.size]


def _typical(data: Experiments) -> Layout:
    """The size nearest to the middle of those with S-parameters, or else of all."""
    sizes = [e.structure.size for e in data.all if e.KIND == "S"] or _sizes(data)
    return min(sizes, key=lambda size: np.abs(np.log(size) - np.median(np.log(sizes), axis=0)).sum())


def _transistor(model: CompactModel, network: Circuit, data: Experiments) -> Transistor:
    return Transistor(model, wired(network, pins_of(model.module)), Ranges.of(_sizes(data)), data.diffusion)


def _names(parameters: Sequence[FitParameter]) -> set[str]:
    return {name for parameter in parameters for name in (parameter.name, *parameter.also)}


def _without(transistor: Transistor, parameters: Sequence[FitParameter]) -> Transistor:
    """With no setting for these."""
    fitted = _names(parameters)
    settings = {name: value for name, value in transistor.core.settings.items() if name not in fitted}
    return replace(transistor, core=replace(transistor.core, settings=settings))
