"""The steps that every model shares: run the fit on a job, and gather its results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from rfmodel.arrays import ByElement, Index, Mask, PerBias, Real
from rfmodel.circuit import Circuit
from rfmodel.extraction.advice import advice
from rfmodel.extraction.budget import budgets, by_bias
from rfmodel.extraction.direct import Direct
from rfmodel.extraction.gain_uncertainty import gain_uncertainties
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.results import Comparison, Estimate, Extraction, Figure
from rfmodel.fit import Dataset, Fit, Parameter, fit_error, refine, search, search_each_bias
from rfmodel.fit.propagation import moves_of
from rfmodel.measurement import Measurement
from rfmodel.messages import Notice

Structure = Callable[[Group, Dataset], Dataset]
"""Adds to a dataset what the test structure or the core adds to the circuit."""


@dataclass(frozen=True, eq=False)
class Model:
    """An equivalent circuit, with its two steps: the published closed forms, and the fit that starts from them."""

    ports: tuple[int, ...]
    """The port counts that it can be extracted from."""
    units: Mapping[str, str]
    """Every element that it may have."""
    direct: Callable[[Job], Direct]
    extract: Callable[[Job], Extraction]


@dataclass(frozen=True, eq=False)
class Setup:
    """A circuit, its parameters and the measurements to fit them to."""

    job: Job
    circuit: Circuit
    parameters: Sequence[Parameter]
    bench: Structure = lambda group, dataset: dataset
    rivals: Sequence[ByElement] = ()
    """The other minima that a search found."""

    def datasets(self) -> list[Dataset]:
        job = self.job
        seen = self.circuit.seen_from(*job.terminals)
        return [
            self.bench(
                g, Dataset(seen, g.frequency, g.s, g.bias, disturbances=job.disturbances, landing=job.landings(g))
            )
            for g in job.groups
        ]

    def searched(self, starts: Sequence[ByElement], most: int = 24, goal: float | None = None) -> "Setup":
        """Restarted at the best minimum that the ``most`` promising of these starts lead to. See `search`."""
        datasets, parameters = self.datasets(), list(self.job.constrained(self.parameters))
        best, *rivals = search(datasets, parameters, starts, most, goal)
        restarted = [replace(p, start=np.where(p.held, p.start, best[p.name])) for p in parameters]
        return replace(self, parameters=restarted, rivals=rivals)

    def restarted_at_each_bias(self, starts: Sequence[ByElement]) -> "Setup":
        """With the shared values of the first start, and each bias at the best minimum that any start leads it to."""
        best = search_each_bias(self.datasets(), list(self.job.constrained(self.parameters)), starts)
        return replace(self, parameters=[replace(p, start=best[p.name]) for p in self.parameters], rivals=())

    @property
    def starts(self) -> dict[str, PerBias]:
        return {parameter.name: parameter.start for parameter in self.parameters}

    def fit(self, more: Sequence[Dataset] = (), smooth: bool = True) -> "Fitted":
        job, datasets = self.job, self.datasets()
        parameters = list(job.constrained(self.parameters))
        fit = refine([*datasets, *more], parameters, job.biases if smooth else None, self.rivals)
        comparisons = {}
        for group, dataset, used in zip(job.groups, datasets, fit.used, strict=False):
            modelled = dataset.modelled(fit.values)
            errors = fit_error(modelled, dataset.s, used)
            for k, member in enumerate(group.members):
                comparisons[member] = Comparison(member, int(group.bias[k]), modelled[k], used[k], float(errors[k]))
        restarted = replace(self, parameters=[replace(p, start=fit.values[p.name]) for p in parameters])
        units = {name: unit for dataset in (*datasets, *more) for name, unit in dataset.circuit.units.items()}
        moves = cache(lambda: moves_of(fit, datasets, len(job.causes)))
        further = fit.used[len(datasets) :]
        return Fitted(restarted, fit.values, fit.sigmas, fit.shifts, moves, fit, datasets, units, comparisons, further)


@dataclass(frozen=True, eq=False)
class Fitted:
    """The result of one step of a model's fit. The last becomes the `Extraction`."""

    setup: Setup
    values: ByElement
    sigmas: ByElement
    shifts: Mapping[str, Real]
    moves: Callable[[], Mapping[str, Real]]
    """With the causes of the budget. Only the steps that the result rests on are asked for them."""
    solution: Fit
    datasets: Sequence[Dataset]
    units: Mapping[str, str]
    comparisons: Mapping[Measurement, Comparison]
    further_used: Sequence[Mask] = ()
    """False at the glitches of the datasets that were fitted beside S."""

    def kept(self, parameter: Parameter) -> Parameter:
        """A shared parameter held at this fit's value, with its error passed on."""
        name = parameter.name
        held = replace(parameter, start=self.values[name], held=True)
        return replace(held, sigma=self.sigmas[name], shifts=self.shifts[name], moves=lambda: self.moves()[name])

    @property
    def mean_error(self) -> float:
        """The mean fit error, in percent."""
        return float(np.mean([comparison.error for comparison in self.comparisons.values()]))

    @property
    def common_share(self) -> float:
        """How much of the squared residual is the same at every bias, such as the dummies' noise.

        It is the mean correlation of the residuals r of n biases: (|Σr|² - Σ|r|²) / ((n - 1) Σ|r|²).
        """
        members = max(self.setup.job.groups, key=lambda group: len(group.members)).members
        left = np.array(
            [(self.comparisons[m].modelled - m.s) * self.comparisons[m].used[:, None, None] for m in members]
        )
        each, summed = np.sum(np.abs(left) ** 2), np.sum(np.abs(left.sum(axis=0)) ** 2)
        return float(np.clip((summed - each) / (max(len(left) - 1, 1) * each + 1e-300), 0, 1))

    def extraction(
        self,
        direct: Direct,
        notices: tuple[Notice, ...] = (),
        figures: tuple[Figure, ...] = (),
        pads: tuple[str, ...] = (),
        choice: "Choice | None" = None,
    ) -> Extraction:
        added, parameters, job = choice or Choice(self), self.setup.parameters, self.setup.job
        notices, pads = (*added.notices, *notices), (*pads, *added.pads)
        moves = by_bias(parameters, self.moves(), (len(job.biases), len(job.causes) + 1))
        budget = budgets(parameters, self.values, self.sigmas, moves, job.causes, added.model_form)
        estimates = {
            p.name: Estimate(
                self.values[p.name],
                self.sigmas[p.name],
                self.units[p.name],
                _direct_value(direct, p, self.values),
                p.lower,
                budget[p.name],
            )
            for p in self.setup.parameters
        }
        comparisons = tuple(
            replace(self.comparisons[m], curves=direct.curves.get(m, {})) for m in self.setup.job.measurements
        )
        each = by_bias(parameters, {name: e.uncertainty for name, e in estimates.items()}, (len(job.biases),))
        covariance = self.solution.covariance + moves @ moves.mT
        gains = gain_uncertainties(self.datasets, parameters, self.values, covariance, each, pads, job.causes)
        notices += tuple(advice(job, self.solution, self.datasets, estimates))
        return Extraction(self.setup.circuit, estimates, comparisons, notices, figures, pads, added.extras, gains)


@dataclass(frozen=True, eq=False)
class Choice:
    """A fit with the parasitics that the data called for."""

    fitted: Fitted
    extras: tuple[str, ...] = ()
    pads: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    model_form: ByElement = field(default_factory=dict)
    """The uncertainty from rivals: half of each value's distance from those of other circuits that fit as well."""


def _direct_value(direct: Direct, parameter: Parameter, values: ByElement) -> PerBias:
    value = direct.values.get(parameter.name, np.nan)
    return float(value) if parameter.shared else np.broadcast_to(value, np.shape(values[parameter.name])).copy()


def at_biases(values: ByElement, chosen: Mask | Index | int) -> dict[str, PerBias]:
    """The shared values as they are, and the others at the chosen biases."""
    return {name: np.asarray(value)[chosen] if np.ndim(value) else value for name, value in values.items()}


def spread_over(chosen: Mask, values: PerBias) -> Real:
    """Values at some biases, as an array over all of them, with NaN at the others."""
    result = np.full(chosen.shape, np.nan)
    result[chosen] = values
    return result


def scattered(centre: ByElement, names: Sequence[str], decades: float, count: int) -> list[dict[str, PerBias]]:
    """The centre, then seeded starts with these values up to so many decades away."""
    rng = np.random.default_rng(0)
    return [dict(centre)] + [
        dict(centre) | {name: centre[name] * 10 ** rng.uniform(-decades, decades) for name in names}
        for _ in range(count)
    ]
