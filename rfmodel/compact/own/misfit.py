"""The misfit that the search for a start lowers: a few points of each kind, with one value a parameter at all sizes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rfmodel.arrays import Index, Real, evenly
from rfmodel.compact.experiments import Currents, Experiment, Scattering
from rfmodel.compact.presets import FitParameter
from rfmodel.compact.scaling import lead_at
from rfmodel.compact.transistor import D, OperatingPoints, Solution, Transistor
from rfmodel.scoring.currents import COUNTS_FROM
from rfmodel.simulators.osdi.module import Refused

_EXPERIMENTS = 6  # of a kind
_CURRENTS, _SWEEPS = 240, 80  # biases in all
_FREQUENCIES = np.array([0.015, 0.1, 0.3, 0.6, 0.95])  # of the way through a sweep; the lowest shows leakage and traps
_OFF_STATE, _FLOOR = 0.015, 1e-5  # the weight of ln Id, down to this share of the greatest current
_SETTLED = 1e-6  # volts

Values = Mapping[str, float]


def few_of(experiments: Sequence[Experiment]) -> Iterator[Experiment]:
    """Enough to tell a good start from a bad one."""
    for kind in dict.fromkeys(e.KIND for e in experiments):
        of_kind = [e for e in experiments if kind == e.KIND]
        chosen = [of_kind[k] for k in evenly(len(of_kind), _EXPERIMENTS)]
        for experiment in chosen:
            if isinstance(experiment, Currents):
                rows = np.random.default_rng(0).permutation(len(experiment.pins))[: _CURRENTS // len(chosen)]
                yield experiment.at(np.sort(rows))
            elif isinstance(experiment, Scattering):
                yield _few_of_sweep(experiment, _SWEEPS // len(chosen))
            else:
                yield experiment


def _few_of_sweep(sweep: Scattering, most: int) -> Scattering:
    """Each bias is the farthest from those before it, so that the few cold or conducting ones are among them."""
    places = sweep.pins / (np.ptp(sweep.pins, axis=0) + 1e-9)
    rows, distance = [0], np.full(len(places), np.inf)
    while len(rows) < min(most, len(places)):
        distance = np.minimum(distance, np.linalg.norm(places - places[rows[-1]], axis=1))
        rows.append(int(distance.argmax()))
    columns = np.unique((_FREQUENCIES * (len(sweep.frequency) - 1)).round().astype(int))
    return _at(sweep, np.array(rows), columns)


def _at(sweep: Scattering, rows: Index | slice, columns: Index | slice) -> Scattering:
    s, used = sweep.s[rows][:, columns], sweep.counts[rows][:, columns]
    return replace(sweep, pins=sweep.pins[rows], frequency=sweep.frequency[columns], s=s, used=used)


@dataclass(frozen=True, eq=False)
class Misfit:
    transistor: Transistor
    experiments: Sequence[Experiment]
    parameters: Mapping[str, FitParameter]
    weights: Mapping[str, float] = field(default_factory=dict)
    """By kind. With none, the residuals' norm is the root of the sum of the kinds' mean squares."""
    _last: dict[Experiment, tuple[Values, Solution]] = field(default_factory=dict, init=False)

    def of_kinds(self, *kinds: str) -> Self:
        return replace(self, experiments=[e for e in self.experiments if e.KIND in kinds])

    def at_low_frequencies(self) -> Self:
        """And at half of the sweeps' biases."""
        experiments = [
            _at(e, slice(len(e.pins) // 2 + 1), slice(2)) if isinstance(e, Scattering) else e for e in self.experiments
        ]
        return replace(self, experiments=experiments)

    def balanced(self, values: Values) -> Self:
        """Each kind counts by its relative gain from here, so that one which cannot be met does not spoil the rest."""
        unweighted = replace(self, weights={})
        errors = {e.KIND: unweighted.of_kinds(e.KIND).norm(values) + e.BEST for e in self.experiments}
        return replace(self, weights={kind: 1 / error for kind, error in errors.items()})

    def residuals(self, values: Values) -> Real:
        """Raises `Refused`."""
        residuals = np.concatenate([self._residuals(e, self._solved(e, values)) for e in self.experiments])
        if not np.isfinite(residuals).all():
            raise Refused("its results are not finite")
        return residuals

    def norm(self, values: Values) -> float:
        """Infinite where the model refuses."""
        try:
            return float(np.linalg.norm(self.residuals(values)))
        except Refused:
            return np.inf

    def shape_error(self, values: Values) -> float:
        """Like `norm`, for currents alone, once each of the model's is scaled to the measured one's greatest."""
        squares = 0.0
        for experiment in self.experiments:
            assert isinstance(experiment, Currents)
            try:
                modelled = self._solved(experiment, values).currents[:, D]
            except Refused:
                return np.inf
            gain = np.abs(experiment.current).max() / (np.abs(modelled).max() + 1e-300)
            # A slight preference for the right size, since all exponential tails have one shape.
            squares += np.mean(_of_currents(experiment, gain * modelled) ** 2) + (0.05 * np.log(gain)) ** 2
        return float(np.nan_to_num(np.sqrt(squares), nan=np.inf))

    def changes(self, values: Values, nudges: Sequence[Values]) -> Real:
        """Of the residuals with each nudge, to first order: ``[nudge, residual]``. NaN where that is not possible."""
        changes = []
        for experiment in self.experiments:
            nearby = self._solved(experiment, values).nudged([self._at_size(experiment, nudge) for nudge in nudges])
            residuals = self._residuals(experiment, nearby)
            changes.append(residuals[1:] - residuals[0])
        return np.concatenate(changes, axis=1)

    def _at_size(self, experiment: Experiment, values: Values) -> dict[str, float]:
        at_size: dict[str, float] = {}
        for name, value in values.items():
            parameter = self.parameters[name]
            at_size |= dict.fromkeys(
                (name, *parameter.also), value * lead_at(parameter.lead, experiment.structure.size)
            )
        return at_size

    def _solved(self, experiment: Experiment, values: Values) -> Solution:
        """Never from an earlier solution: a wild trial may have several, and would leave its mark on the next."""
        at_size, (last_values, points) = self._at_size(experiment, values), self._last.get(experiment, ({}, None))
        if points is None or at_size != last_values:
            structure, pins, with_charges = experiment.structure, experiment.pins, experiment.NEEDS_CHARGES
            try:
                points = self.transistor.solve(structure, pins, at_size, with_charges, experiment.noise_at, _SETTLED)
            except np.linalg.LinAlgError:
                raise Refused("its equations are singular") from None
            self._last[experiment] = at_size, points
        return points

    def _residuals(self, experiment: Experiment, points: OperatingPoints) -> Real:
        if isinstance(experiment, Currents):
            residuals = _of_currents(experiment, points.currents[..., D])
        else:
            residuals = experiment.residuals(points)
        alike = sum(e.KIND == experiment.KIND for e in self.experiments)
        return residuals * self.weights.get(experiment.KIND, 1.0) / np.sqrt(alike * max(residuals.shape[-1], 1))


def _of_currents(measured: Currents, modelled: Real) -> Real:
    """In asinh Id, which is ln Id where the device is on. A little of the off state shows where the threshold is."""
    on, off = (
        np.arcsinh(modelled / floor) - np.arcsinh(measured.current / floor)
        for floor in (COUNTS_FROM * measured.greatest, _FLOOR * measured.greatest)
    )
    is_biased = np.abs(measured.pins[:, D]) > 1e-3
    return np.concatenate([on[..., is_biased], _OFF_STATE * off[..., is_biased]], axis=-1)
