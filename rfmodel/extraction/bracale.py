"""Series resistances from cold measurements in strong inversion (Bracale et al., 2000).

At vds = 0 the channel adds a share of its resistance, which falls as 1 / (vgs - vth), to the real part of each
Z-parameter. What is left at infinite overdrive is Rg, Rd and Rs:

    Re Z11 = Rg + Rs + a / (vgs - vth)      Re Z12 = Rs + b / (vgs - vth)      Re Z22 = Rd + Rs + c / (vgs - vth)
"""

from dataclasses import dataclass, replace

import numpy as np

from rfmodel.arrays import Z0, Complex, Real
from rfmodel.extraction.direct import Direct, flattened
from rfmodel.extraction.job import Group, Job
from rfmodel.measurement import Measurement
from rfmodel.measurement.parameters import s_to_z
from rfmodel.messages import InputError

NAMES = ("Rg", "Rd", "Rs")
# Rg, Rd and Rs from the real parts of Z11, Z12 and Z22.
_FROM_Z = np.array([[1, -1, 0], [0, -1, 1], [0, 1, 0]])
_GLITCH = 10
"""Times the median residual, which is nearly seven standard deviations: noise never reaches it."""
_LEAST_SIGMA = 1e-7
"""In ohms. It keeps the weights finite for data without noise."""


@dataclass(frozen=True, eq=False)
class SeriesResistances:
    direct: Direct
    sigmas: dict[str, float]
    vth: float


def series_resistances(cold: Job) -> SeriesResistances:
    needed = 2 if cold.vth is not None else 3
    if len(cold.biases) < needed:
        raise InputError(
            f"Bracale's method needs cold measurements (vds = 0, gate above threshold) at {needed} or more gate biases"
            f"{'' if cold.vth is not None else ', or 2 with vth under [device]'}, but there are {len(cold.biases)}; "
            "add them as [[measurement]], or give Rg, Rd and Rs under [fix]"
        )
    at_zero = cold.by_bias(_real_parts)
    parts, sigmas = (np.stack([at_zero[f"{kind}{k}"] for k in range(3)], axis=1) for kind in ("z", "sigma"))
    polarity = 1 if parts[cold.vgs.argmax(), 2] < parts[cold.vgs.argmin(), 2] else -1
    vth = cold.vth if cold.vth is not None else polarity * _threshold(polarity * cold.vgs, parts, sigmas)
    if (polarity * (cold.vgs - vth) <= 0).any():
        raise InputError(f"device.vth: Bracale's method needs every cold gate bias beyond the threshold of {vth:g} V")
    intercepts, covariance = _extrapolated(cold.vgs - vth, parts, sigmas, vth_is_fitted=cold.vth is None)
    errors = np.sqrt(np.diag(_FROM_Z @ covariance @ _FROM_Z.T))
    values = dict(zip(NAMES, (_FROM_Z @ intercepts).tolist(), strict=True))
    return SeriesResistances(
        Direct(values, flattened(cold, _curves).curves), dict(zip(NAMES, errors.tolist(), strict=True)), vth
    )


def moves(cold: Job) -> dict[str, Real]:
    """How Rg, Rd and Rs move with each cause of the budget. The method is far from linear, so it is run again."""
    shifts = np.zeros((len(NAMES), len(cold.causes) + 1))
    if cold.disturbances and cold.causes:
        changes: dict[Measurement, Complex] = {}
        for group in cold.groups:
            changes |= dict(
                zip(group.members, cold.disturbances(group.frequency, group.s, cold.landings(group)), strict=True)
            )
        before = series_resistances(cold).direct.values
        for k in range(len(cold.causes)):
            moved = replace(cold, measurements=tuple(replace(m, s=m.s + changes[m][k]) for m in cold.measurements))
            after = series_resistances(moved).direct.values
            shifts[:, k] = [after[name] - before[name] for name in NAMES]
    return dict(zip(NAMES, shifts, strict=True))


def _entries(matrix: Real) -> list[Real]:
    """11, 12 and 22 of a reciprocal two-port."""
    return [matrix[..., 0, 0], (matrix[..., 0, 1] + matrix[..., 1, 0]) / 2, matrix[..., 1, 1]]


def _curves(group: Group) -> dict[str, Real]:
    return dict(zip(NAMES, np.tensordot(_FROM_Z, np.array(_entries(s_to_z(group.s).real)), 1), strict=True))


def _real_parts(group: Group) -> dict[str, Real]:
    """Re Z at 0 Hz with its error, from a + b f^2. Each point weighs by how little Z magnifies the noise on S.

    That follows from dZ = (Z + Z0) dS (Z + Z0) / (2 Z0).
    """
    z = s_to_z(group.s)
    loaded = np.abs(z + Z0 * np.eye(2)) ** 2
    magnification = _entries(np.sqrt(loaded.sum(axis=-1)[..., :, None] * loaded.sum(axis=-2)[..., None, :]))
    terms = (group.omega[:, None] / group.omega[-1]) ** np.array([0, 2] if len(group.omega) > 4 else [0])
    intercepts = {}
    for k, (part, spread) in enumerate(zip(_entries(z.real), magnification, strict=True)):
        design, target = terms / spread[..., None], (part / spread)[..., None]
        for _ in range(2):  # the second time without glitches
            solver = np.linalg.pinv(design)
            left = target - design @ solver @ target
            coefficients = (solver @ target)[..., 0]
            kept = np.abs(left) <= _GLITCH * np.median(np.abs(left), axis=1, keepdims=True)
            design, target = design * kept, target * kept
        scatter = np.sqrt((left**2).sum(axis=(1, 2)) / max(len(group.omega) - terms.shape[1], 1))
        intercepts[f"z{k}"] = coefficients[:, 0]
        intercepts[f"sigma{k}"] = np.maximum(scatter * np.linalg.norm(solver[:, 0], axis=-1), _LEAST_SIGMA)
    return intercepts


def _design(overdrive: Real, sigmas: Real) -> Real:
    """Rows ``[bias, part]`` against three intercepts and three slopes, weighted."""
    each = np.broadcast_to(np.eye(3), (len(overdrive), 3, 3))
    return (np.concatenate([each, each / overdrive[:, None, None]], axis=-1) / sigmas[..., None]).reshape(-1, 6)


def _threshold(vgs: Real, parts: Real, sigmas: Real) -> float:
    """The vth that makes the three lines straightest."""
    from scipy.optimize import minimize_scalar

    target = (parts / sigmas).ravel()

    def crookedness(log_gap: float) -> float:
        design = _design(vgs - vgs.min() + np.exp(log_gap), sigmas)
        return float(np.linalg.norm(target - design @ np.linalg.lstsq(design, target)[0]))

    span = np.log(np.ptp(vgs))
    best = minimize_scalar(crookedness, bounds=(span - 5, span + 4), method="bounded", options={"xatol": 1e-9})
    return float(vgs.min() - np.exp(best.x))


def _extrapolated(overdrive: Real, parts: Real, sigmas: Real, vth_is_fitted: bool) -> tuple[Real, Real]:
    """The intercepts and their covariance, which grows if the lines are not straight."""
    design, target = _design(overdrive, sigmas), (parts / sigmas).ravel()
    solution = np.linalg.lstsq(design, target)[0]
    misfit = np.sum((target - design @ solution) ** 2)
    if vth_is_fitted:  # a further column: the derivative by vth, slope / (vgs - vth)²
        design = np.column_stack([design, (solution[3:] / overdrive[:, None] ** 2 / sigmas).ravel()])
    solver = np.linalg.pinv(design)[:3]
    reduced_chi_square = misfit / max(len(target) - design.shape[1], 1)
    return solution[:3], solver @ solver.T * max(1.0, reduced_chi_square)
