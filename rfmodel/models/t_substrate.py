"""A MOSFET with a T-shaped substrate network, from four-port measurements (Wu et al., 2005)."""

from collections.abc import Collection

import numpy as np

from rfmodel.arrays import ByElement, Mask, Real
from rfmodel.circuit import PINS, Capacitor, Circuit, Conductance, Resistor, Transcapacitance, Transconductance
from rfmodel.extraction.direct import Direct, Scales, flattened, low_end, where
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.plausibility import check_cold, check_substrate_band, is_off, preferring_off
from rfmodel.extraction.results import Extraction
from rfmodel.extraction.setup import Fitted, Model, Setup, at_biases, scattered
from rfmodel.fit import Parameter
from rfmodel.messages import note

SUBSTRATE = (
    Capacitor("Csb", "s", "sb"),
    Capacitor("Cdb", "d", "db"),
    Resistor("Rsb", "sb", "bi"),
    Resistor("Rdb", "db", "bi"),
    Resistor("Rbb", "bi", "b"),
)
_RESISTANCES = ("Rsb", "Rdb", "Rbb")
_INNER_CGB = "Cgb tied to bi"
ADDITIONS = ("Rg", "gmb", "Cm", "Cds", "Cmb", _INNER_CGB)
"""What a real device may need beyond the paper's circuit."""
G, D, S, B = range(4)
_MOST_LOSS = 0.3
"""In Re Ybs / Im Ybs, which is ωRC of the source junction. The closed forms drop its square, which is 9 % here."""
_LOSS_SHOWS = 0.3
"""Of the highest frequency at which they hold. Below it the loss, which grows as ω², is under a tenth of that there."""


def circuit(added: Collection[str] = ()) -> Circuit:
    gate = "gi" if "Rg" in added else "g"
    optional = (
        Resistor("Rg", "g", gate),
        Capacitor("Cds", "d", "s"),
        Transcapacitance("Cm", "d", "s", gate, "s"),
        Transconductance("gmb", "d", "s", "bi", "s"),
        Transcapacitance("Cmb", "d", "s", "bi", "s"),
    )
    papers = (
        Capacitor("Cgs", gate, "s"),
        Capacitor("Cgd", gate, "d"),
        Capacitor("Cgb", gate, "bi" if _INNER_CGB in added else "b"),
        *SUBSTRATE,
        Transconductance("gm", "d", "s", gate, "s"),
        Conductance("gds", "d", "s"),
    )
    return Circuit((*papers, *(element for element in optional if element.name in added)), PINS)


def closed_forms(group: Group) -> dict[str, Real]:
    """Wu's equations 2 to 7, with the minus sign that 5 and 6 lack, where their higher-order terms are small.

    Cgs = -Im Ygs / ω        Cgd = -Im Ygd / ω        Cgb = Im Ygg / ω - Cgs - Cgd
    Csb = -Im Ybs / ω        Cdb = -Im Ybd / ω        Rbb = Re Ysd / (ω² Csb Cdb)
    Rsb = -Re Ybs / (ω Csb)² - Rbb (1 + Cdb / Csb)
    Rdb = -Re Ybd / (ω Cdb)² - Rbb (1 + Csb / Cdb)
    """
    omega, y = group.omega, group.y
    source, drain = -y[..., B, S], -y[..., B, D]
    first_order = source.real < _MOST_LOSS * source.imag
    visible = first_order & (omega > _LOSS_SHOWS * np.where(first_order, omega, 0).max(axis=1, keepdims=True))
    csb, cdb = source.imag / omega, drain.imag / omega
    cgs, cgd = -y[..., G, S].imag / omega, -y[..., G, D].imag / omega
    rbb = y[..., S, D].real / (omega**2 * csb * cdb)
    return {
        "Cgs": cgs,
        "Cgd": cgd,
        "Cgb": y[..., G, G].imag / omega - cgs - cgd,
        "Csb": where(visible, csb),
        "Cdb": where(visible, cdb),
        "Rsb": where(visible, source.real / source.imag**2 - rbb * (1 + cdb / csb)),
        "Rdb": where(visible, drain.real / drain.imag**2 - rbb * (1 + csb / cdb)),
        "Rbb": where(visible, rbb),
        "gm": where(low_end(omega), y[..., D, G].real),
        "gds": where(low_end(omega), y[..., D, D].real),
    }


def cold_biases(job: Job) -> Mask:
    cold = job.require(
        np.nan_to_num(job.vds) == 0, "a cold measurement (vgs = 0, vds = 0), for the substrate resistances"
    )
    return preferring_off(job, cold)


def direct(job: Job) -> Direct:
    cold, found = cold_biases(job), flattened(job, closed_forms)
    resistances = {name: float(np.median(at_biases(found.values, cold)[name])) for name in _RESISTANCES}
    curves = {
        m: {name: curve for name, curve in own.items() if cold[job.bias_of(m)] or name not in _RESISTANCES}
        for m, own in found.curves.items()
    }
    return Direct(dict(found.values) | resistances, curves)


def extract(job: Job) -> Extraction:
    """The paper's circuit; or, if all the additions improve on it, those of them that cannot be left out."""
    cold, closed_form = cold_biases(job), direct(job)
    asked_for = [name for name in ADDITIONS if name in job.fixed or name in job.bounds]
    added, fitted = asked_for, _fit(job, cold, closed_form.values, asked_for)
    fullest = _fit(job, cold, fitted.values, ADDITIONS)
    if fullest.improves_on(fitted):
        added, fitted = list(ADDITIONS), fullest
        for name in reversed(ADDITIONS):
            fewer = [other for other in added if other != name]
            if name not in asked_for and not fitted.improves_on(simpler := _fit(job, cold, fitted.values, fewer)):
                added, fitted = fewer, simpler
    notices = check_cold(job, cold)
    if not job.fixed.keys() >= set(_RESISTANCES):
        # Both junctions' currents pass through Rbb.
        total = float(fitted.values["Rdb"] + 2 * fitted.values["Rbb"])
        notices += check_substrate_band(job, total, float(np.max(fitted.values["Cdb"])))
    if added:
        notices.append(note(f"added to the circuit of Wu et al., as the data call for them: {', '.join(added)}"))
    return fitted.extraction(closed_form, notices=tuple(notices))


def _fit(job: Job, cold: Mask, start: ByElement, added: Collection[str]) -> Fitted:
    """The resistances from the cold device, then every bias around them."""
    graph, scales, cold_job = circuit(added), Scales.of(job), job.at(cold)
    setup = Setup(cold_job, graph, _parameters(cold_job, graph, at_biases(start, cold), scales))
    first = setup.searched(scattered(setup.starts, _RESISTANCES, decades=1.0, count=7), most=4).fit(smooth=False)
    parameters = [first.kept(p) if p.shared else p for p in _parameters(job, graph, start, scales)]
    return Setup(job, graph, parameters).fit()


def _parameters(job: Job, graph: Circuit, start: ByElement, scales: Scales) -> list[Parameter]:
    sizes = {"F": scales.capacitance, "S": scales.conductance, "ohm": scales.reactance}
    no_channel = (job.vds == 0) & is_off(job)
    lower = dict.fromkeys(("Cds", "Cm", "Cmb"), -np.inf) | dict.fromkeys(("gm", "gmb"), job.least_gm)
    parameters = []
    for name, unit in graph.units.items():
        value, size = start.get(name, 0.0), sizes[unit]
        if name in _RESISTANCES:
            parameters.append(Parameter(name, max(float(value), size / 100), size, shared=True))
        else:
            absent = no_channel & (unit == "S" or name in ("Cm", "Cmb"))
            parameters.append(
                Parameter(name, np.where(absent, 0, value), size, lower=lower.get(name, 0.0), held=absent)
            )
    return parameters


MODEL = Model((4,), circuit(ADDITIONS).units, direct, extract)
