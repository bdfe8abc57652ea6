"""Checks on de-embedded measurements before any fit, each with advice."""

import numpy as np

from rfmodel.arrays import Z0, Mask, Real
from rfmodel.extraction.direct import low_end, middle
from rfmodel.extraction.job import Group, Job
from rfmodel.messages import Notice, warning

_CLEAR_GAIN = 0.05  # in |S21 - S12|: far above any calibration's error
_NEGATIVE_SUSCEPTANCE = -1e-3  # in Im Y Z0, after the noise is allowed for: less is a calibration's error
_OFF = 0.01  # in `channel_share`: a channel this weak moves S by less than a fit's usual error
_VISIBLE_LOSS = 0.02  # in ωRC: a phase of about one degree, a few times what a calibration leaves
_MEDIAN_SECOND_DIFFERENCE = 1.65  # of white noise, in standard deviations: 0.6745 √6


def check_measurements(job: Job) -> list[Notice]:
    symptoms, swapped = job.by_bias(_symptoms), has_swapped_ports(job)
    advice = [
        (
            swapped,
            "the gain is in S12, so the ports look swapped; state the terminal at each analyser port "
            'in the recipe, as in ports = ["d", "g"]',
        ),
        (
            ~swapped & (np.minimum(symptoms["gate"], symptoms["off_drain"]) < _NEGATIVE_SUSCEPTANCE),
            "a capacitance is negative at low frequency, so too much was de-embedded; check that the open "
            "belongs to this device, and that the file was not de-embedded already",
        ),
        (
            (job.vds == 0) & (np.abs(symptoms["forward"] - symptoms["reverse"]) > _CLEAR_GAIN),
            "the device has gain although vds = 0, so it is not cold; check the bias in the recipe and the bias tees",
        ),
    ]
    return [warning(f"{located(job, where)}: {text}") for where, text in advice if where.any()]


def has_swapped_ports(job: Job) -> Mask:
    gains = job.by_bias(_gains)
    return gains["reverse"] > np.maximum(3 * gains["forward"], _CLEAR_GAIN)


def _gains(group: Group) -> dict[str, Real]:
    s = np.abs(group.s[:, low_end(group.omega)])
    return {"forward": middle(s[..., 1, 0]), "reverse": middle(s[..., 0, 1])}


def _symptoms(group: Group) -> dict[str, Real]:
    """The gains, and the most that each port's susceptance can be within three standard deviations."""
    low = low_end(group.omega)
    y = group.y[:, low] * Z0
    resistive = y[..., 1, 1].real > np.abs(y[..., 1, 1].imag) / 3  # a conducting channel may well be inductive
    return _gains(group) | {
        "gate": middle(y[..., 0, 0].imag) + 3 * _scatter(y[..., 0, 0].imag),
        "off_drain": middle(np.where(resistive, 0, y[..., 1, 1].imag)) + 3 * _scatter(y[..., 1, 1].imag),
    }


def _scatter(curves: Real) -> Real:
    """The noise on smooth curves."""
    if curves.shape[-1] < 3:
        return np.zeros(len(curves))
    return middle(np.abs(np.diff(curves, 2))) / _MEDIAN_SECOND_DIFFERENCE


def channel_share(job: Job) -> Real:
    """For each bias, gm or gds beyond the noise, over the gate's admittance at the top frequency. Zero when off."""

    def share(group: Group) -> dict[str, Real]:
        count = max(len(group.omega) // 3, min(len(group.omega), 4))
        omega, drain = group.omega[:count], group.y[:, :count, 1, :2].real
        # Losses grow from zero with frequency, so in Re Y = g + a ω² + b ω⁴ only g is a channel's.
        terms = (omega[:, None] / omega[-1]) ** np.array([0, 2, 4][: max(count - 2, 1)])
        solver = np.linalg.pinv(terms)
        coefficients = solver @ drain
        noise = np.sqrt(((drain - terms @ coefficients) ** 2).sum(axis=1) / max(count - terms.shape[1], 1))
        extrapolated = np.abs(coefficients[:, 0]) - 4 * noise * np.linalg.norm(solver[0])
        channel = np.minimum(extrapolated, np.abs(drain[:, :2]).min(axis=1)).max(axis=-1)
        return {"share": np.maximum(channel, 0) / np.abs(group.y[:, -1, 0, 0])}

    return job.by_bias(share)["share"]


def is_off(job: Job) -> Mask:
    return channel_share(job) < _OFF


def preferring_off(job: Job, biases: Mask) -> Mask:
    """Of these biases, the ones that do not conduct if there are any."""
    off = biases & is_off(job)
    return off if off.any() else biases


def check_cold(job: Job, cold: Mask) -> list[Notice]:
    conducting = cold & ~is_off(job)
    if not conducting.any():
        return []
    return [
        warning(
            f"{located(job, conducting)}: the cold device conducts, and its channel hides the elements that it "
            "should show; measure it with the gate further off"
        )
    ]


def check_substrate_band(job: Job, resistance: float, capacitance: float) -> list[Notice]:
    """The substrate shows as a loss that is ``omega R C`` of the junction's admittance."""
    loss = job.top_omega * max(resistance, 0) * capacitance
    if loss >= _VISIBLE_LOSS:
        return []
    return [
        warning(
            f"the band is too low to see the substrate: its loss is only {100 * loss:.1g} % of the drain junction's "
            "admittance at the top frequency; measure to a higher frequency, or give its resistance under [fix]"
        )
    ]


def located(job: Job, biases: Mask) -> str:
    """The first measurement at these biases, for a message."""
    first = next(m for m in job.measurements if biases[job.bias_of(m)])
    bias = f" at vgs = {first.vgs:g} V, vds = {first.vds:g} V" if None not in (first.vgs, first.vds) else ""
    others = f" and {biases.sum() - 1} more biases" if biases.sum() > 1 else ""
    return f"{first.source}{bias}{others}"
