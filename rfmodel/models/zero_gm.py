"""A MOSFET with its pads, and no dummies: the pads show at the bias where gm is zero (Baek et al., 2000)."""

from collections.abc import Mapping

import numpy as np

from rfmodel.arrays import ByElement, Complex, Mask, PerBias, Real
from rfmodel.circuit import GROUND, PINS, Capacitor, Circuit, Conductance, Resistor, Transconductance
from rfmodel.extraction.direct import Direct, Scales, flattened, middle, pi_branches, where, without_series
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.parasitics import catalogue
from rfmodel.extraction.parasitics.selection import Offer, with_parasitics
from rfmodel.extraction.results import Comparison, Extraction, Figure
from rfmodel.extraction.setup import Model, Setup, at_biases, scattered
from rfmodel.fit import Parameter
from rfmodel.measurement.parameters import invert, two_port
from rfmodel.messages import Notice, note, warning
from rfmodel.screening.plausibility import check_cold, located, preferring_off

CIRCUIT = Circuit(
    (
        Resistor("Rgp", "g", "gp"),
        Capacitor("Cgp", "gp", GROUND),
        Resistor("Rdp", "d", "dp"),
        Capacitor("Cdp", "dp", GROUND),
        Resistor("Rg", "g", "gi"),
        Resistor("Rd", "d", "di"),
        Resistor("Rs", "si", "s"),
        Capacitor("Cgs", "gi", "si"),
        Capacitor("Cgd", "gi", "di"),
        Capacitor("Cds", "di", "si"),
        Capacitor("Cgsi", "gi", "ch"),
        Resistor("Rgsi", "ch", "si"),
        Transconductance("gm", "di", "si", "gi", "ch"),
        Conductance("gds", "di", "si"),
    ),
    PINS,
)
_SHARED = ("Rgp", "Cgp", "Rdp", "Cdp", "Rg", "Rd", "Rs")
_CHANNEL = ("Cgsi", "Rgsi", "gm", "gds")
_PARASITICS = (catalogue.leakage(("gi", "si"), ("gi", "di")), catalogue.dispersion("di", "gi", "si"), catalogue.LEADS)
_SERIES_TERMS = 4
"""Of the device's Y11 / Y12 in jω: enough for its series resistances, and too few to mimic the pad's corner."""
_RECIPROCAL = 0.05
"""The share of S12 by which S21 may differ from it beyond the noise, as an imperfect calibration leaves it."""


def zero_gm_biases(job: Job) -> Mask:
    zero = job.require(job.vds == 0, "a measurement at the zero-gm bias (vds = 0, and vgs from `rfmodel zero-gm`)")
    return preferring_off(job, zero)


def _pad(at_port: Complex, feedback: Complex, omega: Real) -> tuple[float, float]:
    """Baek's equation 17, derived again: the device's share of Y11 is Y12 times a slowly varying ratio.

        Y11 = jω C / (1 + jω RC) + Y12 Σ a_k (jω)^k

    The paper takes that ratio as constant. For a given RC, Y11 is linear in C and the real a_k, so RC is scanned,
    ever more finely, and the rest follows by least squares. Gives the pad's R and C; Y22 gives the drain's.
    """
    s = 1j * omega / omega[-1]
    device = np.stack([feedback * s**power for power in range(_SERIES_TERMS)]).view(float).T
    basis = np.linalg.qr(device / np.abs(feedback).max())[0]

    def beyond_device(curves: Complex) -> Real:
        flat = np.ascontiguousarray(curves).view(float)
        return flat - flat @ basis @ basis.T

    delays = np.geomspace(0.003 / omega[-1], 10 / omega[0], 300)
    for _ in range(3):
        shape, target = beyond_device(1j * omega / (1 + 1j * omega * delays[:, None])), beyond_device(at_port)
        capacitance = shape @ target / (shape**2).sum(axis=1)
        best = int(np.linalg.norm(capacitance[:, None] * shape - target, axis=1).argmin())
        delay, delays = delays[best], np.geomspace(delays[max(best - 1, 0)], delays[min(best + 1, len(delays) - 1)], 41)
    return float(delay / capacitance[best]), float(capacitance[best])


def _without_pads(group: Group, outer: ByElement) -> Complex:
    s = 1j * group.omega
    gate, drain = (s * outer[f"C{pad}"] / (1 + s * outer[f"C{pad}"] * outer[f"R{pad}"]) for pad in ("gp", "dp"))
    return group.y - two_port(gate, 0, 0, drain)


def _series(group: Group, pads: ByElement) -> dict[str, Real]:
    """Re Z11 = Rg + Rs, Re Z22 = Rd + Rs and Re Z12 = Rs: equations 20 and 21, with the Rs that 20 lacks."""
    z, upper = invert(_without_pads(group, pads)).real, group.omega >= group.omega[-1] / 3
    rs = (z[..., 0, 1] + z[..., 1, 0]) / 2
    return {"Rg": where(upper, z[..., 0, 0] - rs), "Rd": where(upper, z[..., 1, 1] - rs), "Rs": where(upper, rs)}


def _inner(group: Group, outer: ByElement, zero: Mask) -> dict[str, Real]:
    """Equations 22 to 29, solved at each frequency: the lag of gm gives the time constant Rgsi Cgsi.

    Y21 - Y12 = gm / (1 + j lag), where lag = ω Rgsi Cgsi        -Y12 = jω Cgd
    Y11 + Y12 = jω Cgs + jω Cgsi / (1 + j lag)                   Y22 + Y12 = gds + jω Cds
    """
    omega, active = group.omega, ~zero[group.bias, None]
    y = without_series(_without_pads(group, outer), outer["Rg"], outer["Rd"], outer["Rs"])
    gate, feedback, drain, forward = pi_branches(y)
    lag = (1 / forward).imag / (1 / forward).real
    cgsi = np.where(active, gate.real * (1 + lag**2) / (omega * lag), 0)
    return {
        "Cgs": gate.imag / omega - np.where(active, cgsi / (1 + lag**2), 0),
        "Cgd": feedback.imag / omega,
        "Cds": drain.imag / omega,
        "Cgsi": cgsi,
        "Rgsi": np.where(active, lag / (omega * cgsi), 0),
        "gm": np.where(active, 1 / (1 / forward).real, 0),
        "gds": np.where(active, drain.real, 0),
    }


def direct(job: Job) -> Direct:
    zero = zero_gm_biases(job)
    cold = job.at(zero)
    group = cold.groups[-1]
    y, feedback = group.y[0], (group.y[0, :, 0, 1] + group.y[0, :, 1, 0]) / 2
    outer: dict[str, PerBias] = {}
    with np.errstate(all="ignore"):
        outer["Rgp"], outer["Cgp"] = _pad(y[:, 0, 0], feedback, group.omega)
        outer["Rdp"], outer["Cdp"] = _pad(y[:, 1, 1], feedback, group.omega)
    series = flattened(cold, lambda group: _series(group, outer))
    outer |= {name: float(middle(np.asarray(values))) for name, values in series.values.items()}
    inner = flattened(job, lambda group: _inner(group, outer, zero))
    return Direct(
        outer | dict(inner.values), {m: {**series.curves.get(m, {}), **curves} for m, curves in inner.curves.items()}
    )


def extract(job: Job) -> Extraction:
    """Search for the pads and series resistances at the zero-gm bias, then fit all biases together from there."""
    zero, closed_form = zero_gm_biases(job), direct(job)
    cold, sizes = job.at(zero), _sizes(job)
    start = {
        name: np.clip(np.nan_to_num(v), sizes[name] / 100, 20 * sizes[name]) for name, v in closed_form.values.items()
    }
    cold_start = at_biases(start, zero)
    guesses = scattered(cold_start, (*_SHARED, "Cgs", "Cgd", "Cds"), decades=0.7, count=100)
    outer = Setup(cold, CIRCUIT, _parameters(zero[zero], cold_start, sizes)).searched(guesses).starts

    inner = flattened(job, lambda group: _inner(group, outer, zero)).values
    start = {name: np.maximum(value, sizes[name] / 100) for name, value in inner.items()}
    start |= {name: outer[name] for name in _SHARED}
    setup = Setup(job, CIRCUIT, _parameters(zero, start, sizes))
    fitted = setup.searched(scattered(start, ("Cgs", "Cgsi", "Rgsi"), decades=0.5, count=5), most=4).fit()
    choice = with_parasitics(fitted, Offer(_PARASITICS))
    fitted = choice.fitted
    figures = tuple(
        Figure(f"Baek's error at vgs = {c.measurement.vgs:g} V, vds = {c.measurement.vds:g} V", baek_error(c), "%")
        for c in fitted.comparisons.values()
    )
    notices = (_reciprocity(job, zero), *check_cold(job, zero))
    return fitted.extraction(closed_form, notices=notices, figures=figures, pads=("Cgp", "Cdp"), choice=choice)


def _sizes(job: Job) -> dict[str, float]:
    """The pads dwarf the device, so its own sizes come from the feedback."""
    scales = Scales.of(job)
    feedback = job.by_bias(lambda group: {"c": middle(np.abs(group.y[..., 0, 1]) / group.omega)})["c"].max()
    inner = {"F": 3 * feedback, "ohm": 1 / (3 * feedback * scales.omega), "S": scales.conductance}
    pads = dict.fromkeys(("Cgp", "Cdp"), scales.capacitance)
    return {name: inner[unit] for name, unit in CIRCUIT.units.items()} | pads


def _parameters(zero: Mask, start: ByElement, sizes: Mapping[str, float]) -> list[Parameter]:
    return [
        Parameter(name, np.where(zero, 0, start[name]), size, held=zero)
        if name in _CHANNEL
        else Parameter(name, start[name], size, shared=name in _SHARED)
        for name, size in sizes.items()
    ]


def baek_error(comparison: Comparison) -> float:
    """Equation 30, in percent: the mean of ((|Re ΔS| + |Im ΔS|) / |S|)²."""
    measured = comparison.measurement.s[comparison.used]
    misfit = comparison.modelled[comparison.used] - measured
    return float(100 * np.mean(((np.abs(misfit.real) + np.abs(misfit.imag)) / np.abs(measured)) ** 2))


def _reciprocity(job: Job, zero: Mask) -> Notice:
    s = np.concatenate([m.s for m in job.at(zero).measurements])
    gap = s[:, 1, 0] - s[:, 0, 1]
    noise = np.linalg.norm(np.diff(gap)) / np.sqrt(2)  # neighbouring points differ by their noise alone
    size = np.linalg.norm(s[:, 0, 1])
    text = f"S21 and S12 differ by {100 * np.linalg.norm(gap) / size:.2g} % at the zero-gm bias"
    if np.linalg.norm(gap) > _RECIPROCAL * size + 2 * noise:
        return warning(
            f"{located(job, zero)}: {text}, so the device is not reciprocal there; find the bias with `rfmodel zero-gm`"
        )
    return note(f"{text}, so the device is reciprocal there")


MODEL = Model((2,), CIRCUIT.units | catalogue.units_of(_PARASITICS), direct, extract)
