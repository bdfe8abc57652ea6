"""A bulk MOSFET with one substrate resistance, from two-port bias sweeps (Kwon et al.)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import ByElement, Mask, Real, distinct, median
from rfmodel.circuit import PINS, Capacitor, Circuit, Conductance, Resistor, Transcapacitance, Transconductance
from rfmodel.extraction.channel_noise import NOISE_UNITS, with_channel_noise
from rfmodel.extraction.direct import Direct, Scales, flattened, middle, pi_branches, where, without_series
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.parasitics import catalogue
from rfmodel.extraction.parasitics.selection import Offer, with_parasitics
from rfmodel.extraction.results import Extraction, Figure
from rfmodel.extraction.setup import Choice, Fitted, Model, Setup, at_biases
from rfmodel.fit import Dataset, Parameter
from rfmodel.messages import note
from rfmodel.screening.plausibility import check_substrate_band, is_off

CIRCUIT = Circuit(
    (
        Resistor("Rg", "g", "gi"),
        Capacitor("Cgs", "gi", "s"),
        Capacitor("Cgd", "gi", "d"),
        Capacitor("Cgb", "gi", "bi"),
        Capacitor("Cjd", "d", "bi"),
        Capacitor("Cjs", "s", "bi"),
        Resistor("Rsub", "bi", "b"),
        Capacitor("Cds", "d", "s"),
        Transconductance("gm", "d", "s", "gi", "s"),
        Transcapacitance("Cm", "d", "s", "gi", "s"),
        Transconductance("gmb", "d", "s", "bi", "s"),
        Conductance("gds", "d", "s"),
    ),
    PINS,
)
_CHANNEL = ("gm", "Cm", "gmb", "gds", "gm_lf", "gds_lf")
_PARASITICS = (
    catalogue.leakage(("gi", "s"), ("gi", "d")),
    catalogue.dispersion("d", "gi", "s"),
    catalogue.DRIFT,
    catalogue.LEADS,
    *catalogue.FIXTURE,
)
_OFFER = Offer(_PARASITICS, [("leads",), ("leads", "shell", "lines", "skin")], least_misfit=0.5)
"""A real MOSFET's distributed channel and substrate leave up to half a percent, which no parasitic stands for."""

_MOST_LOSS = 0.25
"""In ω Rsub Cjd. The closed forms drop its square, which is 6 % here."""
_LEAST_CAPACITANCE_LEFT = 0.9
"""Of the drain's at low frequency. Past the substrate's corner the loss falls again, but by then so has this."""
_INTERPOLATED_CJD, _EXTRAPOLATED_CJD = 0.03, 0.25
"""The relative error allowed for Cjd between the off state's drain biases, where a straight line stands for the
junction's curve, and beyond them, where the last value does."""


def closed_forms(group: Group) -> dict[str, Real]:
    """Kwon's equations 1 and 2, and the textbook forms for the rest.

        Rg = Re(1 / Y11)        Yds = Y22 + Y12 ≈ gds + ω² Cjd² Rsub + jω Cjd
        Cjd = Im Yds / ω        Rsub = Re Yds / (Im Yds)²        Y21 - Y12 = gm - jω Cm

    The paper has Y22 alone, which counts Cgd as part of the junction. Here Rg is taken off first, too.
    """
    omega, y = group.omega, group.y
    rg = (1 / y[..., 0, 0]).real
    top_octave, lowest_eighth = omega >= omega[-1] / 2, omega <= omega[len(omega) // 8]
    gate, feedback, drain, forward = pi_branches(without_series(y, median(rg[:, top_octave])[:, None], 0, 0))
    cjd = drain.imag / omega
    cjd_at_first = median(cjd[:, : len(omega) // 8 + 1])[:, None]
    first_order = (drain.real < _MOST_LOSS * drain.imag) & (drain.imag > _LEAST_CAPACITANCE_LEFT * omega * cjd_at_first)
    # The loss grows as ω², so it stands out of the noise only at the top of the range where the forms hold.
    loss_shows = first_order & (omega > np.where(first_order, omega, 0).max(axis=1, keepdims=True) / 3)
    return {
        "Rg": where(top_octave, rg),
        "Cgs": gate.imag / omega,
        "Cgd": feedback.imag / omega,
        "Cjd": where(first_order, cjd),
        "Rsub": where(loss_shows, drain.real / drain.imag**2),
        "gm": forward.real,
        "Cm": -forward.imag / omega,
        "gds": where(lowest_eighth, drain.real),
    }


def off_state(job: Job) -> Mask:
    """The biases without a channel; of those, the ones with the gate at or beyond zero if there are any."""
    off = job.require(
        is_off(job), "an off-state measurement (gate below threshold, no drain current), for Rsub and Cjd"
    )
    # The sign of vds tells a p-channel device; with every drain at zero, the side on which its gate turns it off.
    p_channel = np.nansum(job.vds) < 0 or (not np.any(job.vds) and job.vgs[off].mean() > job.vgs.mean())
    polarity = -1 if p_channel else 1
    reverse_biased = off & (polarity * job.vds >= 0)
    return next(chosen for chosen in (reverse_biased & (polarity * job.vgs <= 0), reverse_biased, off) if chosen.any())


def direct(job: Job) -> Direct:
    off, flat = off_state(job), flattened(job, closed_forms)
    values: ByElement = {
        **flat.values,
        "Cjd": _by_drain_bias(job, off) @ at_biases(flat.values, off)["Cjd"],
        "Rsub": float(median(at_biases(flat.values, off)["Rsub"])),
    }
    curves = {
        m: {name: curve for name, curve in by_name.items() if off[job.bias_of(m)] or name not in ("Cjd", "Rsub")}
        for m, by_name in flat.curves.items()
    }
    return Direct(values, curves)


def extract(job: Job) -> Extraction:
    off, closed_form, scales = off_state(job), direct(job), Scales.of(job)
    fitted = _fit(job, off, CIRCUIT, _parameters(job, closed_form.values, scales))
    choice = with_parasitics(fitted, _OFFER)
    if choice.extras:
        joint = choice.fitted
        held = [joint.kept(p) if p.shared and p.name not in CIRCUIT.units else p for p in joint.setup.parameters]
        staged = _fit(job, off, joint.setup.circuit, held)
        is_asked_for = job.extras or {*job.fixed, *job.bounds} & catalogue.units_of(_PARASITICS).keys()
        if is_asked_for or staged.mean_error < fitted.mean_error:
            fitted = staged
        else:  # they fitted only with a substrate that the off state does not have
            choice = Choice(fitted, model_form=choice.model_form)
    channel = next(e for e in fitted.setup.circuit.elements if isinstance(e, Transconductance))
    fitted, notices = with_channel_noise(fitted, channel.a, channel.plus, channel.b)
    if "Cjs" not in job.fixed:
        fitted = replace(fitted, sigmas={**fitted.sigmas, "Cjs": np.inf})
        notices += (
            note(
                "common source cannot tell Cjs from Cjd, so it is taken as Cjd at the least drain bias times the "
                "ratio of their areas; the errors of Rsub, Cjd and Cds assume that"
            ),
        )
    if not _covered(job, off).all():
        notices += (note("at drain biases without an off-state measurement, Cjd is taken from the nearest ones"),)
    if "Rsub" not in job.fixed:
        notices += tuple(check_substrate_band(job, float(fitted.values["Rsub"]), float(np.max(fitted.values["Cjd"]))))
    figures = _rsub_against_drain_bias(job, off, closed_form)
    return fitted.extraction(closed_form, notices=notices, figures=figures, choice=choice)


def _fit(job: Job, off: Mask, circuit: Circuit, parameters: Sequence[Parameter]) -> Fitted:
    """Rsub, Cjs and Cjd from the off state, then every bias around them."""
    substrate = _fit_off_state(job.at(off), circuit, [p.at(off) for p in parameters])
    weights = _by_drain_bias(job, off)
    cjd, sigma, shifts = _carried_cjd(substrate, weights)
    between = (job.vds > job.vds[off].min()) & (job.vds < job.vds[off].max())
    guessed = np.hypot(sigma, np.where(between, _INTERPOLATED_CJD, _EXTRAPOLATED_CJD) * cjd)
    sigma = np.where(_covered(job, off), sigma, guessed)
    kept = []
    for parameter in parameters:
        if parameter.name in ("Cjs", "Rsub"):
            kept.append(substrate.kept(parameter))
        elif parameter.name == "Cjd":
            carried = replace(parameter, start=cjd, sigma=sigma, shifts=shifts, held=True)
            kept.append(replace(carried, moves=lambda: weights @ substrate.moves()["Cjd"]))
        else:
            kept.append(parameter)
    return Setup(job, circuit, kept).fit()


def _covered(job: Job, off: Mask) -> Mask:
    """The biases whose vds was measured in the off state too."""
    return (job.vds[:, None] == distinct(job.vds[off])).any(axis=1) | np.isnan(job.vds)


def _carried_cjd(substrate: Fitted, weights: Real) -> tuple[Real, Real, Real]:
    """Cjd at every bias as Σ w Cjd over the off state, its standard error, and its shifts with the shared elements.

    Each off-state value has an error u of its own. These correlate by r, which averaging does not lessen.
    That common part is the dummies' noise, which moves the shared elements too, so the two add as one:

        variance = (1 - r) Σ w² u² + (√r Σ w u + |shifts|)²
    """
    cjd, shifts = weights @ substrate.values["Cjd"], weights @ substrate.shifts["Cjd"]
    total_variance = np.minimum(substrate.sigmas["Cjd"], cjd.max()) ** 2
    own_variance = np.maximum(total_variance - (substrate.shifts["Cjd"] ** 2).sum(axis=1), 0)
    common = substrate.common_share
    together = np.sqrt(common) * weights @ np.sqrt(own_variance) + np.linalg.norm(shifts, axis=1)
    return cjd, np.sqrt((1 - common) * weights**2 @ own_variance + together**2), shifts


def _parameters(job: Job, start: ByElement, scales: Scales) -> list[Parameter]:
    c, g = scales.capacitance, scales.conductance
    junction = max(float(np.max(start["Cjd"])), c / 100)
    return [
        Parameter("Rg", start["Rg"], scales.reactance),
        Parameter("Cgs", start["Cgs"], c),
        Parameter("Cgd", start["Cgd"], c),
        Parameter("Cgb", 0.0, c / 2, expected=0.0),
        Parameter("Cjd", np.maximum(start["Cjd"], junction / 10), junction),
        Parameter("Cjs", junction, junction, shared=True),
        Parameter("Rsub", max(start["Rsub"], scales.reactance / 100), 1 / (scales.omega * junction), shared=True),
        # A conducting channel's charge shields drain from source, which is a negative Cds.
        Parameter("Cds", 0.0, c, lower=-np.inf, expected=0.0),
        Parameter("gm", start["gm"], g, lower=job.least_gm),
        Parameter("Cm", start["Cm"], c, lower=-np.inf),
        Parameter("gmb", 0.1 * start["gm"], g / 2, lower=job.least_gm, expected=0.0),
        Parameter("gds", start["gds"], g),
    ]


def _fit_off_state(job: Job, circuit: Circuit, parameters: Sequence[Parameter]) -> Fitted:
    """At the least drain bias both junctions are alike, so there Cjd is Cjs over the ratio of their areas."""
    area = 1 + 2 / job.fingers if job.fingers and job.fingers % 2 == 0 else 1.0  # one more source junction
    alike = ~(np.abs(job.vds) > np.abs(job.vds).min()) & ("Cjs" not in job.fixed)
    if "Cjd" in job.fixed:
        job, alike = replace(job, fixed={"Cjs": area * job.fixed["Cjd"], **job.fixed}), np.zeros_like(alike)
    tied = tuple(replace(e, follows="Cjs", scale=1 / area) if e.name == "Cjd" else e for e in circuit.elements)

    def bench(group: Group, dataset: Dataset) -> Dataset:
        return replace(dataset, circuit=replace(dataset.circuit, elements=tied)) if group.structure else dataset

    parameters = [replace(p, start=0.0, held=True) if p.name in _CHANNEL else p for p in parameters]
    parameters = [replace(p, held=alike) if p.name == "Cjd" else p for p in parameters]
    job = replace(job, structures={m: "alike" for m in job.measurements if alike[job.bias_of(m)]})
    fitted = Setup(job, circuit, parameters, bench).fit(smooth=False)
    for results in (fitted.values, fitted.sigmas, fitted.shifts):
        np.asarray(results["Cjd"])[alike] = results["Cjs"] / area

    def moves() -> dict[str, Real]:
        by_name = fitted.moves()
        return {**by_name, "Cjd": np.where(alike[:, None], by_name["Cjs"] / area, by_name["Cjd"])}

    return replace(fitted, moves=moves)


def _by_drain_bias(job: Job, off: Mask) -> Real:
    """The matrix that averages off-state values over the gate biases, and carries them to every bias by its vds."""
    vds = np.nan_to_num(job.vds)
    nodes, member = np.unique(vds[off], return_inverse=True)
    linear = np.stack([np.interp(vds, nodes, row) for row in np.eye(len(nodes))], axis=1)
    return linear[:, member] / np.bincount(member)[member]


def _rsub_against_drain_bias(job: Job, off: Mask, closed_form: Direct) -> tuple[Figure, ...]:
    by_vds: dict[float, list[float]] = {}
    for m, curves in closed_form.curves.items():
        if off[job.bias_of(m)] and m.vds is not None:
            by_vds.setdefault(m.vds, []).append(float(middle(curves["Rsub"])))
    return tuple(Figure(f"direct Rsub at vds = {v:g} V", float(np.mean(by_vds[v])), "ohm") for v in sorted(by_vds))


MODEL = Model((2,), CIRCUIT.units | catalogue.units_of(_PARASITICS) | NOISE_UNITS, direct, extract)
