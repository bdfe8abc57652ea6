"""What to measure next: for an undetermined element, the steps that would shrink its uncertainty most.

Each step is tried on the fitted circuit, linearised at a few biases, with all of the model's steps as one fit.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from rfmodel.arrays import Index, Mask, Real, evenly
from rfmodel.extraction.budget import variances
from rfmodel.extraction.job import Job
from rfmodel.extraction.results import MODEL_FORM, Estimate
from rfmodel.fit import Dataset, Fit
from rfmodel.fit.condensing import Weighted
from rfmodel.fit.propagation import Linearised, linearised
from rfmodel.fit.solver import Objective
from rfmodel.fit.uncertainty import linear_response
from rfmodel.messages import Notice, note
from rfmodel.units import engineering

_BIASES, _ELEMENTS, _STEPS = 5, 3, 2
_WIDER, _BETTER = 2, 3
_WORTH_SAYING = 0.8  # of the present uncertainty
_CONDUCTING = 3.0
"""A cold channel's conductance, over the greatest gm + gds of the active device."""
_IMPROVEMENTS = {
    "a calibration three times as good": ("directivity", "match", "tracking", "phase"),
    "probe landings that repeat three times as well": ("contact", "placement"),
    "an open dummy three times as close to the device's pads": ("open",),
}


@dataclass(frozen=True, eq=False)
class _Plan:
    """A set of measurements, as its linearised fit. The first bias is the one to judge by."""

    job: Job
    linear: Linearised
    free: Mask
    shared: Mask

    def uncertainties(self, improved: Sequence[str] = ()) -> Real:
        """Of each parameter, in the solver's units: the scatter's √diag(H⁻¹), and the bench's errors."""
        hessian, changes = self.linear
        pulls = np.zeros(hessian.shape)
        pulls[0] = -np.eye(len(self.shared))
        moves = linear_response(hessian, np.concatenate([pulls, changes[..., :-1]], -1), self.free, self.shared)[0]
        bench = variances(moves[:, len(self.shared) :], self.job.causes)
        return np.sqrt(np.abs(np.diag(moves)) + sum(v / _BETTER ** (2 * (key in improved)) for key, v in bench.items()))


def advice(job: Job, fit: Fit, datasets: Sequence[Dataset], estimates: Mapping[str, Estimate]) -> Iterator[Notice]:
    gain = np.abs(datasets[-1].s[..., 1, 0]).mean(axis=1)
    ranked = datasets[-1].bias[np.argsort(-gain, kind="stable")]
    best, names = int(ranked[0]), [p.name for p in fit.objective.unknowns.parameters]
    value, now = (
        np.array([np.broadcast_to(getattr(estimates[name], key), len(fit.x))[best] for name in names])
        for key in ("value", "uncertainty")
    )
    wanted = [k for k in np.argsort(now / (np.abs(value) + 1e-300)) if np.abs(value[k]) < 2 * now[k] < np.inf]
    if not wanted:
        return
    rest = [*ranked[1:], *(k for k in range(len(fit.x)) if k not in ranked and len(fit.x) <= _BIASES)]
    picks = evenly(len(rest), _BIASES - 1)
    present, steps = _steps(job, fit, datasets, np.array([best, *(rest[k] for k in picks)]))
    unit, said = fit.objective.unknowns.unit(fit.x)[best], 0
    for k in wanted:
        # Bounds may have narrowed today's figure, and then only the linear one can be promised.
        # A better bench does nothing for the model-form uncertainty.
        model_form = np.broadcast_to(estimates[names[k]].budget[MODEL_FORM], len(fit.x))[best]
        promised = []
        for text, after in steps.items():
            stays = model_form if text in _IMPROVEMENTS else 0.0
            factor = max(unit[k], np.sqrt(max(now[k] ** 2 - stays**2, 0)) / (present[k] + 1e-300))
            if after[k] > 0:
                promised.append((float(np.hypot(stays, factor * after[k])), text))
        promised.sort()
        useful = [(figure, text) for figure, text in promised[:_STEPS] if figure < _WORTH_SAYING * now[k]]
        if useful and (said := said + 1) <= _ELEMENTS:
            name = names[k]
            spelt = partial(engineering, unit=estimates[name].unit, digits=2)
            ways = ", or ".join(f"to {spelt(figure)} with {text}" for figure, text in useful)
            yield note(f"to measure next: the uncertainty of {name} would fall from {spelt(now[k])} {ways}")


def _steps(job: Job, fit: Fit, datasets: Sequence[Dataset], biases: Index) -> tuple[Real, dict[str, Real]]:
    """The uncertainties as measured, and after each step."""
    unknowns = fit.objective.unknowns
    parameters, names = unknowns.parameters, unknowns.names(np.arange(fit.x.shape[1]))
    # What an earlier step fitted to these same data is free here.
    earlier = np.array([p.shifts is not None and np.isfinite(p.sigma).all() and np.any(p.sigma) for p in parameters])
    free = ~unknowns.held | earlier

    def plan(rows: Index, x: Real, stretch: float = 1.0) -> _Plan:
        at_rows = replace(unknowns, prior_weight=unknowns.prior_weight[rows])
        values = unknowns.as_results(unknowns.to_si(x))
        data = [_imagined(w, rows, values, stretch) for w in fit.objective.data if w.dataset.landing is not None]
        linear = linearised(Objective([w for imagined in data for w in imagined], at_rows), x, len(job.causes))
        return _Plan(job, linear, free[rows], unknowns.shared)

    base = plan(biases, fit.x[biases])
    steps = {text: base.uncertainties(keys) for text, keys in _IMPROVEMENTS.items()}
    units = datasets[-1].circuit.units  # a conductance or a delay cannot be known from elsewhere
    knowable = np.array([units.get(name) not in ("S", "s") for name in names]) & (unknowns.shared | (len(fit.x) == 1))
    for k in np.flatnonzero(free[biases[0]] & knowable):
        known = replace(base, free=base.free & (np.arange(len(names)) != k))
        steps[f"a known {names[k]} under [fix]"] = known.uncertainties()
    if not datasets[-1].blocks:
        top = engineering(_WIDER * datasets[-1].frequency[-1], "Hz", 3)
        steps[f"a band up to {top}"] = plan(biases, fit.x[biases], _WIDER).uncertainties()
    if {"gm", "gds"} <= set(names) and unknowns.tied and not (job.vds == 0).any():
        rows = np.append(biases, [biases[0]] * 2)
        values = unknowns.by_name(unknowns.to_si(fit.x[rows]))
        x = fit.x[rows].copy()
        x[-2:, names.index("gm")] = 0
        conducting = _CONDUCTING * (values["gm"] + values["gds"]).max()
        x[-2:, names.index("gds")] = 0, conducting / parameters[names.index("gds")].scale
        steps["two cold biases (vds = 0), pinched off and conducting"] = plan(rows, x).uncertainties()
    return base.uncertainties(), steps


def _imagined(measured: Weighted, biases: Index, values: Mapping[str, Real], stretch: float) -> list[Weighted]:
    """What the circuit would give at these biases and at higher frequencies, weighted as the real data are."""
    dataset, real = measured.dataset, measured.dataset.disturbances
    number, rows = np.nonzero(biases[:, None] == dataset.bias)
    if not len(rows):
        return []
    wider = replace(dataset.select(rows), bias=number, frequency=stretch * dataset.frequency)
    wider = replace(wider, disturbances=real and (lambda f, s, landing: real(f / stretch, s, landing)))
    return [replace(measured, dataset=replace(wider, s=wider.modelled(values)), weight=measured.weight[rows])]
