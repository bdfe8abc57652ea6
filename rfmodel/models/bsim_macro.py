"""The user's BSIM transistor inside a gate resistance, a substrate network and two capacitances (Kwon et al.)."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from rfmodel.arrays import Complex, PerBias, Real
from rfmodel.circuit import PINS, Block, Capacitor, Circuit, Resistor
from rfmodel.extraction.direct import Direct, Scales, flattened, low_end, middle, where
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.parasitics import catalogue
from rfmodel.extraction.parasitics.selection import Offer, with_parasitics
from rfmodel.extraction.results import Extraction
from rfmodel.extraction.setup import Model, Setup, scattered
from rfmodel.fit import Dataset, Parameter
from rfmodel.messages import InputError
from rfmodel.models import bulk, t_substrate
from rfmodel.screening.plausibility import check_substrate_band, is_off

_AROUND_THE_CORE = (
    Resistor("Rg", "g", "gi"),
    Capacitor("Cgso", "gi", "s"),
    Capacitor("Cgdo", "gi", "d"),
    Block("core", ("d", "gi", "s", "bi")),
)
TWO_PORT = Circuit((*_AROUND_THE_CORE, Resistor("Rsub", "bi", "b")), PINS)
# The core keeps its own junctions, so the T's two capacitances are what the layout adds to them.
FOUR_PORT = Circuit((*_AROUND_THE_CORE, *t_substrate.SUBSTRATE), PINS)
_OFFER = Offer((catalogue.LEADS,), least_misfit=1.0)
"""A smaller misfit is most likely the core's own."""
_D, _G, _S, _B = range(4)


def _core_of(job: Job) -> Callable[[Group], Complex]:
    core = job.core
    if core is None:
        raise InputError("the model needs a [core] table, with the library and the device of your BSIM transistor")
    if np.isnan(job.biases).any():
        raise InputError(f"{job.measurements[0].source}: its [[measurement]] needs vgs and vds, to bias the core")
    return cache(lambda group: core(job.vgs[group.bias], job.vds[group.bias], group.frequency))


def _direct(job: Job, core: Callable[[Group], Complex]) -> Direct:
    def closed_forms(group: Group) -> dict[str, Real]:
        """The gate's capacitances beyond the core's own, and the resistance in series with them.

        Cgdo = Im(Ygd,core - Y12) / ω        Cgso = Im(Y11 - Ygg,core) / ω - Cgdo        Rg = Re(1 / Y11)
        """
        omega, y, y_core = group.omega, group.y, core(group)
        feedback = (y_core[..., _G, _D] - y[..., 0, 1]).imag / omega
        return {
            "Rg": where(omega >= omega[-1] / 2, (1 / y[..., 0, 0]).real),
            "Cgso": where(low_end(omega), (y[..., 0, 0] - y_core[..., _G, _G]).imag / omega - feedback),
            "Cgdo": where(low_end(omega), feedback),
        }

    by_formula, off = flattened(job, closed_forms), is_off(job)
    values: dict[str, PerBias] = {
        name: float(middle(np.asarray(by_bias))) for name, by_bias in by_formula.values.items()
    }
    if len(job.terminals) == 2 and off.any():
        values["Rsub"] = bulk.direct(job).values["Rsub"]
    elif len(job.terminals) == 4 and (job.vds == 0).any():
        values |= {name: v for name, v in t_substrate.direct(job).values.items() if name in ("Rsb", "Rdb", "Rbb")}
    return Direct(values, by_formula.curves)


def direct(job: Job) -> Direct:
    return _direct(job, _core_of(job))


def extract(job: Job) -> Extraction:
    core, scales = _core_of(job), Scales.of(job)
    closed_form = _direct(job, core)
    graph = TWO_PORT if len(job.terminals) == 2 else FOUR_PORT
    sizes = {"F": scales.capacitance, "ohm": scales.reactance}
    start = {name: max(closed_form.values.get(name, 0), sizes[unit] / 30) for name, unit in graph.units.items()}
    parameters = [
        Parameter(name, start[name], sizes[unit], shared=True, expected=0.0) for name, unit in graph.units.items()
    ]

    def with_core(group: Group, dataset: Dataset) -> Dataset:
        return replace(dataset, blocks={"core": core(group)})

    guesses = scattered(start, list(start), decades=1.0, count=7)
    choice = with_parasitics(Setup(job, graph, parameters, with_core).searched(guesses, most=4).fit(), _OFFER)
    fitted = choice.fitted
    resistance = "Rsub" if graph is TWO_PORT else "Rbb"
    group = job.groups[-1]
    core_junction = np.abs(core(group)[:, -1, _B, _D]).max() / group.omega[-1]  # |Ybd| / ω
    junction = float(core_junction + fitted.values.get("Cdb", 0.0))
    notices = [] if resistance in job.fixed else check_substrate_band(job, float(fitted.values[resistance]), junction)
    return fitted.extraction(closed_form, notices=tuple(notices), choice=choice)


MODEL = Model((2, 4), TWO_PORT.units | FOUR_PORT.units | catalogue.units_of(_OFFER.extras), direct, extract)
