"""The usual two-port circuit of any field-effect transistor (Dambrine et al., 1988; Berroth and Bosch, 1990)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rfmodel.arrays import ByElement, Complex, Index, Mask, PerBias, Real, distinct
from rfmodel.circuit import PINS, Capacitor, Circuit, Conductance, Inductor, Resistor, Transconductance
from rfmodel.extraction.channel_noise import NOISE_UNITS, with_channel_noise
from rfmodel.extraction.degeneration import with_plausible_degeneration, with_rs_below
from rfmodel.extraction.direct import (
    LEAST_CAPACITANCE,
    Direct,
    Scales,
    flattened,
    low_end,
    middle,
    pi_branches,
    without_series,
)
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.parasitics import catalogue
from rfmodel.extraction.parasitics.candidates import Guesses
from rfmodel.extraction.parasitics.selection import Offer, with_parasitics
from rfmodel.extraction.results import Extraction
from rfmodel.extraction.setup import Fitted, Model, Setup
from rfmodel.extraction.shells import inside_shells
from rfmodel.fit import Parameter
from rfmodel.fit.residuals import FEW_FREQUENCIES
from rfmodel.measurement.parameters import two_port

CIRCUIT = Circuit(
    (
        Capacitor("Cpg", "g", "s"),
        Capacitor("Cpd", "d", "s"),
        Inductor("Lg", "g", "gl"),
        Inductor("Ld", "d", "dl"),
        Inductor("Ls", "sl", "s"),
        Resistor("Rg", "gl", "gi"),
        Resistor("Rd", "dl", "di"),
        Resistor("Rs", "si", "sl"),
        Capacitor("Csub", "di", "sub"),
        Resistor("Rsub", "sub", "si"),
        Capacitor("Cgs", "gi", "ch"),
        Resistor("Ri", "ch", "si"),
        Capacitor("Cgd", "gi", "fb"),
        Resistor("Rgd", "fb", "di"),
        Capacitor("Cds", "di", "si"),
        Conductance("gds", "di", "si"),
        Transconductance("gm", "di", "si", "gi", "ch", delay="tau"),
    ),
    PINS,
)
SHARED = ("Cpg", "Cpd", "Lg", "Ld", "Ls", "Rg", "Rd", "Rs", "Csub", "Rsub")
_PARASITICS = (
    catalogue.leakage(("gi", "ch"), ("gi", "fb")),
    catalogue.dispersion("di", "gi", "si"),
    catalogue.DRIFT,
    catalogue.inner_pads("gl", "dl", "sl"),
    *catalogue.FIXTURE,
)
_ESSENTIAL = ("Cgs", "Cgd", "gm")
"""Every transistor has these. The others tend to zero where the data say nothing."""
_MOST_CAPACITANCE = 10
"""Times the input's. Series resistances hide less than that, and a larger one would only stand in for leakage."""
_SEARCHED_BIASES = 4
_STARTS = 400
_GUESSED_DECADES = {"F": (-2.0, 0.0), "ohm": (-2.0, 0.0), "H": (-2.5, 1.0)}
"""The range of the guesses of an outer element, about its size. A package's leads may resonate within the band."""


def intrinsic(y: Complex, omega: Real, outer: ByElement) -> dict[str, Real]:
    """The inner elements at each frequency, in closed form, once the outer ones are known.

    The pads come off in Y and the leads in Z (Dambrine et al., 1988). That leaves (Berroth and Bosch, 1990):

        1 / (Y11 + Y12) = Ri + 1 / (jω Cgs)        Y22 + Y12 = gds + jω Cds + 1 / (Rsub + 1 / (jω Csub))
        -1 / Y12 = Rgd + 1 / (jω Cgd)              Y21 - Y12 = gm exp(-jω tau) / (1 + jω Ri Cgs)
    """
    s = 1j * omega
    y = y - two_port(s * outer["Cpg"], 0, 0, s * outer["Cpd"])
    y = without_series(y, *(outer[f"R{lead}"] + s * outer[f"L{lead}"] for lead in "gds"))
    gate, feedback, drain, forward = pi_branches(y)
    drain = drain - s * outer["Csub"] / (1 + s * outer["Csub"] * outer["Rsub"])
    cgs, ri = -1 / (omega * (1 / gate).imag), (1 / gate).real
    gm = forward * (1 + s * ri * cgs)
    return {
        "Cgs": cgs,
        "Ri": ri,
        "Cgd": -1 / (omega * (1 / feedback).imag),
        "Rgd": (1 / feedback).real,
        "Cds": drain.imag / omega,
        "gds": drain.real,
        "gm": np.abs(gm),
        "tau": -np.angle(gm) / omega,
    }


def _inner_curves(
    circuit: Circuit, outer: ByElement, group: Group, picks: Index | slice = slice(None)
) -> dict[str, Real]:
    """``[..., measurement, frequency]``, inside whatever surrounds the transistor. Outer values are ``[...]``."""
    y, omega = group.y[:, picks], group.omega[picks]
    known = {name: np.asarray(value)[..., None, None] for name, value in outer.items()}
    if not any(parasitic.is_outer and parasitic.units.keys() <= circuit.units.keys() for parasitic in _PARASITICS):
        return intrinsic(y, omega, known)
    y = inside_shells(circuit, ("gi", "di", "si"), outer, y, group.frequency[picks])
    return intrinsic(y, omega, dict.fromkeys(SHARED, 0.0) | {name: known[name] for name in ("Csub", "Rsub")})


def direct(job: Job, outer: ByElement | None = None, circuit: Circuit = CIRCUIT) -> Direct:
    """Outer elements that are neither given nor fixed in the recipe count as zero."""
    known: ByElement = dict.fromkeys(SHARED, 0.0) | dict(job.fixed) | dict(outer or {})
    return flattened(job, lambda group: _inner_curves(circuit, known, group))


def extract(job: Job) -> Extraction:
    """Search for the outer elements on a few biases, fit them on those that tell, then the rest inside them."""
    sizes = _sizes(job)
    searched, telling = _telling_biases(job)
    sample = job.at(searched)

    def starts(
        at: Job, circuit: Circuit = CIRCUIT, guesses: Guesses | None = None, count: int = _STARTS
    ) -> list[ByElement]:
        return _starts(at, sizes, circuit, guesses or {}, count)

    def closed_form(at: Job, circuit: Circuit, values: ByElement) -> ByElement:
        return _plausible(direct(at, _outer_values(values), circuit).values, sizes)

    def plain_fit(most_rs: float) -> Fitted:
        parameters = with_rs_below(_parameters(sample, sizes, sizes), most_rs)
        best = Setup(sample, CIRCUIT, parameters).searched(starts(sample), most=32)
        outer, broad = {name: best.starts[name] for name in SHARED}, job.at(telling)
        parameters = with_rs_below(_parameters(broad, sizes, {**outer, **closed_form(broad, CIRCUIT, outer)}), most_rs)
        rivals = best.rivals if searched.all() else ()
        return Setup(broad, CIRCUIT, parameters, rivals=rivals).fit(smooth=bool(telling.all()))

    offer = Offer(_PARASITICS, catalogue.PACKAGES, fresh_starts=starts, closed_form=closed_form)
    choice = with_plausible_degeneration(job, plain_fit, lambda base: with_parasitics(base, offer))
    fitted = choice.fitted
    if not telling.all():
        start = _outer_values(fitted.values) | dict(closed_form(job, fitted.setup.circuit, fitted.values))
        kept = [
            fitted.kept(p) if p.shared else replace(p, start=start.get(p.name, 0.0)) for p in fitted.setup.parameters
        ]
        fitted = Setup(job, fitted.setup.circuit, kept).fit()
    fitted, notices = with_channel_noise(fitted, "di", "gi", "si")
    shown = direct(job, _outer_values(fitted.values), choice.fitted.setup.circuit)
    return fitted.extraction(shown, notices=notices, pads=("Cpg", "Cpd"), choice=choice)


def _outer_values(values: ByElement) -> dict[str, PerBias]:
    """The shared ones, and the least Rd if that follows the bias."""
    return {name: np.min(value) for name, value in values.items() if name in SHARED or not np.ndim(value)}


def _sizes(job: Job) -> dict[str, float]:
    """Of each element, and under "gate" the greatest capacitance that the input shows."""
    scales = Scales.of(job)
    shown = job.by_bias(lambda g: {"c": middle((np.abs(g.y[..., 0, 0].imag) / g.omega)[:, low_end(g.omega)])})["c"]
    by_unit = {"F": scales.capacitance / 2, "ohm": scales.resistance, "H": scales.inductance, "S": scales.conductance}
    return {name: by_unit.get(unit, 1 / scales.omega) for name, unit in CIRCUIT.units.items()} | {
        "gate": max(float(shown.max()), LEAST_CAPACITANCE),
        "Ri": scales.reactance,
        "Rgd": 5 * scales.reactance,
        "Rsub": 20 * scales.reactance,
    }


def _parameters(job: Job, sizes: Mapping[str, float], starts: ByElement) -> list[Parameter]:
    expected = {name: 0.0 for name in sizes if name not in _ESSENTIAL} | {"Rsub": sizes["Rsub"] / 10}
    most = _MOST_CAPACITANCE * sizes["gate"]
    return [
        Parameter(
            name,
            starts[name],
            size,
            shared=name in SHARED,
            lower=job.least_gm if name == "gm" else 0.0,
            upper=most if name in ("Cgs", "Cgd") else np.inf,
            expected=expected.get(name),
        )
        for name, size in sizes.items()
        if name in CIRCUIT.units
    ]


def _telling_biases(job: Job) -> tuple[Mask, Mask]:
    """The few biases to search for the outer elements on, and those to fit them on.

    A spot frequency says little about the outer elements, so a large sweep of them must not outvote one broadband
    measurement. A few take part, the most conducting among them, since Rs + Rd must stay below its resistance.
    """
    figures = job.by_bias(
        lambda group: {
            "points": np.full(len(group.bias), len(group.frequency)),
            "gain": np.abs(group.s[..., 1, 0] - group.s[..., 0, 1]).mean(axis=1),
            "conductance": group.y[:, 0, 1, 1].real,
        }
    )

    def spread(among: Mask, key: str, count: int) -> Mask:
        ranked = np.flatnonzero(among)[np.argsort(-figures[key][among], kind="stable")]
        picks = np.linspace(0, len(ranked) - 1, min(len(ranked), count)).round().astype(int)
        return np.isin(np.arange(len(among)), ranked[picks])

    broad = figures["points"] >= min(figures["points"].max(), FEW_FREQUENCIES)
    return spread(broad, "gain", _SEARCHED_BIASES), broad | spread(~broad, "conductance", _SEARCHED_BIASES)


def _starts(job: Job, sizes: Mapping[str, float], circuit: Circuit, parasitics: Guesses, count: int) -> list[ByElement]:
    """Seeded guesses of the outer elements, each with the inner ones that follow from it."""
    rng = np.random.default_rng(0)
    outer = {name: sizes[name] * 10 ** rng.uniform(*_GUESSED_DECADES[CIRCUIT.units[name]], count) for name in SHARED}
    outer["Ls"] /= 10  # the source is grounded by the shortest way
    outer |= parasitics
    outer = {name: np.full(count, job.fixed[name]) if name in job.fixed else guess for name, guess in outer.items()}
    inner = {name: np.zeros((count, len(job.biases))) for name in CIRCUIT.units if name not in SHARED}
    for group in job.groups:
        # A few frequencies do, short of the top of the band, where wrong outer elements matter most.
        picks = distinct(np.linspace(0, len(group.omega) * 0.7, 9).astype(int))
        with np.errstate(all="ignore"):
            curves = _inner_curves(circuit, outer, group, picks)
        for name, curve in curves.items():
            inner[name][:, group.bias] = middle(curve)
    guesses = outer | _plausible(inner, sizes)
    return [{name: values[k] for name, values in guesses.items()} for k in range(count)]


def _plausible(inner: ByElement, sizes: Mapping[str, float]) -> dict[str, Real]:
    """Wrong outer elements make the closed forms wild, or negative."""
    return {
        name: np.clip(np.asarray(value), sizes[name] / 100 if name in ("Cgs", "Cgd") else 0, 4 * sizes[name])
        for name, value in inner.items()
    }


MODEL = Model((2,), CIRCUIT.units | catalogue.units_of(_PARASITICS) | NOISE_UNITS, direct, extract)
