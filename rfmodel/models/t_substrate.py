"""A MOSFET with a T-shaped substrate network, from four-port measurements (Wu et al., 2005)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import ByElement, Mask, Real
from rfmodel.circuit import PINS, Capacitor, Circuit, Conductance, Element, Resistor, Transcapacitance, Transconductance
from rfmodel.extraction.direct import Direct, Scales, flattened, low_end, where
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.parasitics import catalogue
from rfmodel.extraction.parasitics.catalogue import Parasitic
from rfmodel.extraction.parasitics.selection import Offer, with_parasitics
from rfmodel.extraction.results import Extraction
from rfmodel.extraction.setup import Fitted, Model, Setup, at_biases, scattered
from rfmodel.fit import Parameter
from rfmodel.screening.plausibility import check_cold, check_substrate_band, is_off, preferring_off

SUBSTRATE = (
    Capacitor("Csb", "s", "sb"),
    Capacitor("Cdb", "d", "db"),
    Resistor("Rsb", "sb", "bi"),
    Resistor("Rdb", "db", "bi"),
    Resistor("Rbb", "bi", "b"),
)
_RESISTANCES = ("Rsb", "Rdb", "Rbb")
G, D, S, B = range(4)
_MOST_LOSS = 0.3
"""In Re Ybs / Im Ybs, which is ωRC of the source junction. The closed forms drop its square, which is 9 % here."""
_LOSS_SHOWS = 0.3
"""Of the highest frequency at which they hold. Below it the loss, which grows as ω², is under a tenth of that there."""


CIRCUIT = Circuit(
    (
        Capacitor("Cgs", "g", "s"),
        Capacitor("Cgd", "g", "d"),
        Capacitor("Cgb", "g", "b"),
        *SUBSTRATE,
        Transconductance("gm", "d", "s", "g", "s"),
        Conductance("gds", "d", "s"),
    ),
    PINS,
)


def _addition(name: str, units: dict[str, str], wired: Callable[[Circuit], Circuit]) -> Parasitic:
    return Parasitic(
        name, units, lambda c, job: wired(c), lambda job, scales: _parameters(job, units, {}, scales), is_basic=True
    )


def _beside(element: Element) -> Parasitic:
    return _addition(element.name, element.units, lambda circuit: circuit.adding([element]))


def _with_inner_cgb(circuit: Circuit) -> Circuit:
    return replace(circuit, elements=tuple(e.renamed({"b": "bi"}) if e.name == "Cgb" else e for e in circuit.elements))


_ADDITIONS = (
    _beside(Capacitor("Cds", "d", "s")),
    _beside(Transcapacitance("Cm", "d", "s", "g", "s")),
    _beside(Transconductance("gmb", "d", "s", "bi", "s")),
    _beside(Transcapacitance("Cmb", "d", "s", "bi", "s")),
    _addition("inner-Cgb", {}, _with_inner_cgb),
    _addition("Rg", {"Rg": "ohm"}, lambda circuit: circuit.renamed({"g": "gi"}).adding([Resistor("Rg", "g", "gi")])),
)
"""What a real MOSFET may need beyond the paper's circuit. Rg comes last, since it moves the gate's node."""
_PARASITICS = (catalogue.leakage(("g", "s"), ("g", "d")), catalogue.dispersion("d", "g", "s"), *_ADDITIONS)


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
    cold, flat = cold_biases(job), flattened(job, closed_forms)
    resistances = {name: float(np.median(at_biases(flat.values, cold)[name])) for name in _RESISTANCES}
    curves = {
        m: {name: curve for name, curve in by_name.items() if cold[job.bias_of(m)] or name not in _RESISTANCES}
        for m, by_name in flat.curves.items()
    }
    return Direct(dict(flat.values) | resistances, curves)


def extract(job: Job) -> Extraction:
    cold, closed_form = cold_biases(job), direct(job)
    fitted = _fit(job, cold, CIRCUIT, _parameters(job, CIRCUIT.units, closed_form.values, Scales.of(job)))
    choice = with_parasitics(
        fitted, Offer(_PARASITICS, [[parasitic.name for parasitic in _ADDITIONS]], good_enough=0.0)
    )
    if choice.extras:
        joint = choice.fitted
        held = [joint.kept(p) if p.name == "tau_lf" else p for p in joint.setup.parameters]
        fitted = _fit(job, cold, joint.setup.circuit, held)
    notices = check_cold(job, cold)
    if not job.fixed.keys() >= set(_RESISTANCES):
        # Both junctions' currents pass through Rbb.
        total = float(fitted.values["Rdb"] + 2 * fitted.values["Rbb"])
        notices += check_substrate_band(job, total, float(np.max(fitted.values["Cdb"])))
    return fitted.extraction(closed_form, notices=tuple(notices), choice=choice)


def _fit(job: Job, cold: Mask, circuit: Circuit, parameters: Sequence[Parameter]) -> Fitted:
    """The resistances from the cold device, then every bias around them."""
    setup = Setup(job.at(cold), circuit, [p.at(cold) for p in parameters])
    first = setup.searched(scattered(setup.starts, _RESISTANCES, decades=1.0, count=7), most=4).fit(smooth=False)
    return Setup(job, circuit, [first.kept(p) if p.name in _RESISTANCES else p for p in parameters]).fit()


def _parameters(job: Job, units: Mapping[str, str], start: ByElement, scales: Scales) -> list[Parameter]:
    sizes = {"F": scales.capacitance, "S": scales.conductance, "ohm": scales.reactance}
    no_channel = (job.vds == 0) & is_off(job)
    lower = dict.fromkeys(("Cds", "Cm", "Cmb"), -np.inf) | dict.fromkeys(("gm", "gmb"), job.least_gm)
    parameters = []
    for name, unit in units.items():
        value, size = start.get(name, 0.0), sizes[unit]
        if name in _RESISTANCES:
            parameters.append(Parameter(name, max(float(value), size / 100), size, shared=True))
        else:
            absent = no_channel & (unit == "S" or name in ("Cm", "Cmb"))
            parameters.append(
                Parameter(name, np.where(absent, 0, value), size, lower=lower.get(name, 0.0), held=absent)
            )
    return parameters


MODEL = Model((4,), CIRCUIT.units | catalogue.units_of(_PARASITICS), direct, extract)
