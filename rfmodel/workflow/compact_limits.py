"""The recipe's [fix], [bounds] and [start], applied to a compact model's parameters."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

from rfmodel.compact.presets import FitParameter
from rfmodel.compact.scaling import Layout, lead_at
from rfmodel.messages import InputError, Notice, warning
from rfmodel.simulators.osdi.module import Module
from rfmodel.workflow.recipe import Recipe

_LEAST_RESISTANCE = 1e-3  # ohms; no simulator takes a short
_PLAIN_UNITS = ("V", "A", "F", "H", "ohm", "s", "m", "S", "Hz")


@dataclass(frozen=True)
class Limits:
    """By the network's names, and the model's in lower case."""

    fixed: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]
    starts: Mapping[str, float]

    @classmethod
    def of(cls, recipe: Recipe, module: Module, units: Mapping[str, str]) -> Self:
        """``units`` are those of the network and of a preset. The model's parameters may be written in any case."""
        names = {name: name for name in units} | module.first_names
        for key in (*recipe.fix, *recipe.bounds, *recipe.start):
            if key not in names and key.lower() in module.first_names:
                names[key] = module.first_names[key.lower()]
        all_units = {key: units[name] if name in units else declared_unit(module, name) for key, name in names.items()}
        fixed, bounds = recipe.element_limits(all_units)
        return cls(
            {names[key]: value for key, value in fixed.items()},
            {names[key]: pair for key, pair in bounds.items()},
            {names[key]: value for key, value in recipe.start_values(all_units).items()},
        )

    def applied(self, parameter: FitParameter, typical: Layout, is_declared: bool = False) -> FitParameter:
        """A fixed value and bounds hold at every size, so such a parameter has no scaling rule.

        Bounds replace a preset's limits, but only narrow a range that ``is_declared`` by the model.
        """
        name = parameter.name
        parameter = replace(parameter, also=tuple(twin for twin in parameter.also if twin not in self.fixed))
        if name in self.fixed:
            value = self.fixed[name]
            if parameter.lead and parameter.unit == "ohm":
                value = max(value, _LEAST_RESISTANCE)
            return FitParameter(
                name, parameter.role, value, 1.0, unit=parameter.unit, also=parameter.also, is_fixed=True
            )
        lead = lead_at(parameter.lead, typical)
        if name in self.bounds:
            parameter, lead = (
                self._bounded(replace(parameter, start=lead * parameter.start, terms=(), lead=()), is_declared),
                1.0,
            )
        if name not in self.starts:
            return parameter
        start = self.starts[name] / lead
        if parameter.is_product and start <= 0:
            raise InputError(f"start.{name}: must be above zero")
        if not parameter.low <= start <= parameter.high:
            raise InputError(f"start.{name}: must lie between {parameter.low:g} and {parameter.high:g}")
        return replace(parameter, start=start)

    def _bounded(self, parameter: FitParameter, is_declared: bool) -> FitParameter:
        low, high = self.bounds[parameter.name]
        if parameter.is_product and high <= 0:
            raise InputError(f"bounds.{parameter.name}: must allow a value above zero")
        if is_declared:
            if low >= parameter.high or high <= parameter.low:
                raise InputError(
                    f"bounds.{parameter.name}: the model allows only {parameter.low:g} to {parameter.high:g}"
                )
            low, high = max(low, parameter.low), min(high, parameter.high)
        return replace(parameter, start=min(max(parameter.start, low), high), low=low, high=high)

    def idle(self, fitted: Collection[str]) -> Iterator[Notice]:
        """Of the keys that name no ``fitted`` parameter."""
        for table, names in (("bounds", self.bounds.keys() - self.fixed.keys()), ("start", self.starts.keys())):
            if idle := sorted(name for name in names if name not in fitted or name in self.fixed):
                yield warning(f"[{table}] names {', '.join(idle)}, which is not fitted; list it in core.fit")


def declared_unit(module: Module, name: str) -> str:
    """Empty unless a recipe could write a value in it."""
    unit = module.unit(name).strip()
    if unit.lower() in ("ohm", "ohms"):
        return "ohm"
    return unit if unit in _PLAIN_UNITS else ""
