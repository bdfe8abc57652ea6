"""An FD-SOI MOSFET with its distributed back gate: n-well and substrate (Vanbrabant et al., 2022)."""

from dataclasses import replace
from functools import cache

import numpy as np

from rfmodel.arrays import ByElement, Real
from rfmodel.circuit import (
    GROUND,
    PINS,
    Capacitor,
    Circuit,
    Conductance,
    Conductor,
    Line,
    Resistor,
    Transconductance,
    y_parameters,
)
from rfmodel.extraction import bracale
from rfmodel.extraction.direct import LEAST_CAPACITANCE, Direct, Scales, flattened, pi_branches, where, without_series
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.parasitics import catalogue
from rfmodel.extraction.parasitics.candidates import Guesses
from rfmodel.extraction.parasitics.selection import Offer, with_parasitics
from rfmodel.extraction.results import Extraction, Figure
from rfmodel.extraction.setup import Model, Setup, spread_over
from rfmodel.fit import Dataset, Parameter
from rfmodel.messages import InputError, note
from rfmodel.screening.plausibility import is_off

TRANSISTOR = (
    Resistor("Rg", "g", "gi"),
    Resistor("Rd", "d", "di"),
    Resistor("Rs", "si", "s"),
    Capacitor("Cgs", "gi", "si"),
    Capacitor("Cgd", "gi", "di"),
    Capacitor("Cds", "di", "si"),
    Capacitor("Cbs", "bi", "si"),
    Capacitor("Cbd", "bi", "di"),
    Transconductance("gm", "di", "si", "gi", "si"),
    Transconductance("gmb", "di", "si", "bi", "si"),
    Conductance("gds", "di", "si"),
)
_WELL, _SUBSTRATE = Conductor("bi", "b", "Rwell"), Conductor("sub", GROUND, "Rsub", "Csub")
_JUNCTION = Conductor("junction", "junction")

COUPLED = Circuit((*TRANSISTOR, Line("Cwell", _WELL, _SUBSTRATE)), PINS)
INDEPENDENT = Circuit(
    (
        *TRANSISTOR,
        # Each line sees the other as one potential, across its half of the junction.
        Line("Cwell_upper", _WELL, _JUNCTION, follows="Cwell", scale=2),
        Line("Cwell_lower", _JUNCTION, _SUBSTRATE, follows="Cwell", scale=2),
    ),
    PINS,
)
BIAS_RESISTOR = Resistor("Rbg", "b", GROUND)

_PARASITICS = (catalogue.leakage(("gi", "si"), ("gi", "di")), catalogue.dispersion("di", "gi", "si"))

_STARTS = 300
_MOST_EMPHASIS = 10
"""Times the mean. The first points of a linear sweep span whole decades, and would otherwise decide the fit alone."""
_FAINTEST_STEP = 30
"""A transition counts unless the steepest one is this many times steeper."""


def _series_resistances(job: Job) -> bracale.SeriesResistances | None:
    if job.fixed.keys() >= set(bracale.NAMES):
        return None
    return bracale.series_resistances(_cold(job))


def _cold(job: Job) -> Job:
    what = "cold measurements (vds = 0, gate above threshold) for Bracale's method, or Rg, Rd and Rs under [fix]"
    return job.at(job.require((job.vds == 0) & ~is_off(job), what))


def _active(job: Job) -> Job:
    return job.at(job.require(job.vds != 0, "an active measurement (vds not zero) of device A or B"))


def _direct(job: Job, series: bracale.SeriesResistances | None) -> Direct:
    outer = dict(series.direct.values if series else {}) | {n: job.fixed[n] for n in bracale.NAMES if n in job.fixed}

    def closed_forms(group: Group) -> dict[str, Real]:
        """The π inside Rg, Rd and Rs: capacitances above the back gate's transitions, conductances below them."""
        omega = group.omega
        gate, feedback, drain, forward = pi_branches(without_series(group.y, outer["Rg"], outer["Rd"], outer["Rs"]))
        top, bottom = omega >= omega[-1] / 5, omega <= omega[len(omega) // 10]
        capacitances = {"Cgs": gate, "Cgd": feedback, "Cds": drain}
        return {name: where(top, y.imag / omega) for name, y in capacitances.items()} | {
            "gm": where(bottom, forward.real),
            "gds": where(bottom, drain.real),
        }

    inner = flattened(_active(job), closed_forms)
    return Direct(outer | dict(inner.values), inner.curves)


def direct(job: Job) -> Direct:
    flat, active = _direct(job, _series_resistances(job)), job.vds != 0
    return replace(flat, values={n: spread_over(active, v) if np.ndim(v) else v for n, v in flat.values.items()})


def _bench(group: Group, dataset: Dataset) -> Dataset:
    """Device B has its bias resistor between the ring and ground. The steps span decades, so those weigh evenly."""
    circuit = dataset.circuit.terminated("b", BIAS_RESISTOR) if group.structure == "resistor" else dataset.circuit
    decades = np.gradient(np.log(group.frequency)) if len(group.frequency) > 1 else np.ones(1)
    return replace(dataset, circuit=circuit, emphasis=np.minimum(decades, _MOST_EMPHASIS * decades.mean()))


def extract(job: Job) -> Extraction:
    """Rg, Rd and Rs by Bracale's method, then devices A and B together, sharing all but Rbg."""
    active = _active(job)
    for measurement in active.measurements:
        if measurement not in job.structures:
            raise InputError(f'{measurement.source}: its [[measurement]] needs back_gate = "grounded" or "resistor"')
    series = _series_resistances(job)
    closed_form, scales = _direct(job, series), Scales.of(active)
    graph, start = COUPLED if job.coupled_lines else INDEPENDENT, closed_form.values
    structures = {job.structures[measurement] for measurement in active.measurements}

    c, g = max(float(np.max(start["Cgs"] + start["Cgd"])), LEAST_CAPACITANCE), scales.conductance
    reactance = 1 / (scales.omega * c)
    moves = cache(lambda: bracale.moves(_cold(job)))

    def resistance(name: str) -> Parameter:
        held = Parameter(name, max(float(start[name]), 0), reactance, shared=True, held=True)
        return replace(held, sigma=series.sigmas[name], moves=lambda: moves()[name]) if series else held

    parameters = [
        *map(resistance, bracale.NAMES),
        *(Parameter(n, start[n], c) for n in ("Cgs", "Cgd", "Cds")),
        *(Parameter(n, c / 5, c, expected=c / 5) for n in ("Cbs", "Cbd")),
        Parameter("gm", start["gm"], g),
        Parameter("gmb", start["gm"] / 10, g),
        Parameter("gds", start["gds"], g),
        *(Parameter(n, 30 * reactance, 30 * reactance, shared=True, logarithmic=True) for n in ("Rwell", "Rsub")),
        Parameter("Cwell", c, 5 * c, shared=True, lower=c / 1000, expected=c),
        Parameter("Csub", c / 10, c, shared=True, expected=0.0),
    ]
    if "resistor" in structures:
        parameters.append(Parameter("Rbg", 1e4 * reactance, 1e4 * reactance, shared=True, logarithmic=True))
    setup = Setup(active, graph, parameters, _bench)

    def fresh_starts(at: Job, circuit: Circuit, guesses: Guesses, count: int) -> list[ByElement]:
        typical = {name: float(np.median(value)) for name, value in start.items()}
        networks = _starts(at, c, typical, count)
        return [
            {**typical, **networks[k], **{name: values[k] for name, values in guesses.items()}} for k in range(count)
        ]

    # Self-heating makes a step as the back gate does, so the circuit without it may fit well with a wrong gmb.
    offer = Offer(
        _PARASITICS, [("dispersion",)], least_misfit=0.0, good_enough=0.0, negligible=1e-4, fresh_starts=fresh_starts
    )
    choice = with_parasitics(setup.searched(_starts(active, c, start, _STARTS), most=24).fit(), offer)
    fitted = choice.fitted

    figures = [] if series is None or job.vth is not None else [Figure("vth, estimated", series.vth, "V")]
    for structure in sorted(structures):
        figures += transitions(fitted.setup.circuit, fitted.values, structure)
    notices = (note("the cold measurements serve Bracale's method only, and are not in the card"),) if series else ()
    return fitted.extraction(closed_form, figures=tuple(figures), notices=notices, choice=choice)


def _starts(job: Job, capacitance: float, start: ByElement, count: int) -> list[ByElement]:
    """Seeded guesses that put the network's corners anywhere in the band.

    Each resistance is 1 / (ω Cwell) at a drawn ω: the well's near the top of the band, and Rbg's well below that.
    """
    rng = np.random.default_rng(0)
    low, high = np.log([min(group.omega[0] for group in job.groups), job.top_omega])
    starts: list[ByElement] = []
    for _ in range(count):
        cwell, cbd = capacitance * 10 ** rng.uniform(-0.5, 1), capacitance * 10 ** rng.uniform(-1.5, -0.3)
        rwell = 1 / (cwell * np.exp(rng.uniform(max(low, high - 8), high)))
        starts.append(
            {
                "Cwell": cwell,
                "Rwell": rwell,
                "Rsub": rwell * 10 ** rng.uniform(-1, 1),
                "Csub": cwell / 30,
                "Rbg": 1 / (cwell * np.exp(rng.uniform(low - 1, max(low, high - 5)))),
                "Cbd": cbd,
                "Cbs": cbd,
                "Cds": np.maximum(start["Cds"] - cbd / 2, 0),
                "gmb": start["gm"] * 10 ** rng.uniform(-1.5, -0.7),
            }
        )
    return starts


def transitions(graph: Circuit, values: ByElement, back_gate: str) -> list[Figure]:
    """Where gd and Cdd change fastest against log frequency, inside the series resistances, at the first bias."""
    inner = {name: np.ravel(value)[0] for name, value in values.items()} | dict.fromkeys(bracale.NAMES, 0.0)
    seen = graph.seen_from("g", "d")
    frequency = np.geomspace(1, 1e13, 13 * 200 + 1)  # 200 points a decade place a peak within 0.6 %
    device = "A"
    if back_gate == "resistor":
        device, seen = "B", seen.terminated("b", BIAS_RESISTOR)
    y22 = y_parameters(seen, inner, frequency)[:, 1, 1]
    figures = []
    for name, curve in (("gd", y22.real), ("Cdd", y22.imag / frequency)):
        slope = np.abs(np.gradient(curve))
        is_peak = (slope[1:-1] > slope[:-2]) & (slope[1:-1] >= slope[2:])
        peaks = 1 + np.flatnonzero(is_peak & (slope[1:-1] > slope.max() / _FAINTEST_STEP))
        figures += [
            Figure(f"{name} transition {k} of device {device}", frequency[p], "Hz") for k, p in enumerate(peaks, 1)
        ]
    return figures


MODEL = Model((2,), COUPLED.units | catalogue.units_of(_PARASITICS) | BIAS_RESISTOR.units, direct, extract)
