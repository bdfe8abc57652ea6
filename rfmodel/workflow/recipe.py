"""The recipe: a TOML file that names the measurements, the de-embedding and the model."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from rfmodel.deembed import METHODS
from rfmodel.extraction.job import TERMINALS
from rfmodel.formats.names import ROLES
from rfmodel.messages import InputError, suggest
from rfmodel.models import MODELS, model_named
from rfmodel.units import parse_quantity
from rfmodel.workflow.quantities import (
    Amperes,
    Decibels,
    Degrees,
    Farads,
    Henries,
    Hertz,
    Kelvin,
    Metres,
    Ohms,
    Reflection,
    Temperature,
    Volts,
    Width,
)
from rfmodel.workflow.toml_files import Table, check_choice, read_toml


class _Sized(Table, frozen=True, kw_only=True):
    fingers: Annotated[int, Meta(ge=1, le=100_000)] | None = None
    finger_width: Width | None = None
    length: Width | None = None
    temperature: Temperature | None = None


class DeviceTable(_Sized, frozen=True):
    vth: Volts | None = None


class DeembedTable(Table, frozen=True):
    method: str
    open: str | None = None
    short: str | None = None
    thru: str | None = None
    thru_length: Width | None = None
    input_length: Metres | None = None
    output_length: Metres | None = None
    leg_length: Metres | None = None
    temperature: Kelvin | None = None


class _LibraryTable(Table, frozen=True, kw_only=True):
    """Names a transistor in SPICE files."""

    library: str | Annotated[list[str], Meta(min_length=1)] | None = None
    device: str = ""
    parameters: str = ""
    section: str | None = None
    verilog_a: str | None = None
    osdi: str | None = None

    @property
    def files(self) -> list[str]:
        """In the order in which a deck would read them."""
        return [self.library] if isinstance(self.library, str) else self.library or []


class CoreTable(_LibraryTable, frozen=True):
    kind: str | None = None
    fit: list[str] | None = None


class SubcircuitCoreTable(CoreTable, frozen=True):
    """A ``[core]`` whose device turned out to be a subcircuit. Only ngspice can run that, whatever it is built on."""


class ReferenceTable(_LibraryTable, frozen=True):
    name: str | None = None


class CircuitTable(Table, frozen=True):
    extras: list[str] | None = None
    netlist: str | None = None
    per_bias: list[str] = msgspec.field(default_factory=list)


class UncertaintyTable(Table, frozen=True):
    directivity: Reflection | None = None
    match: Reflection | None = None
    tracking: Decibels | None = None
    phase: Degrees | None = None
    contact: Ohms | None = None
    placement: Henries | None = None
    open: Farads | None = None

    def __post_init__(self) -> None:
        for key, most, example in (("placement", 1e-6, "3 pH"), ("open", 1e-9, "0.5 fF")):
            if (getattr(self, key) or 0) > most:
                raise ValueError(f'{key} is too large; numbers are in SI, or text such as "{example}"')


class MeasurementTable(_Sized, frozen=True):
    file: Annotated[str, Meta(min_length=1)]
    vgs: Volts | None = None
    vds: Volts | None = None
    id: Amperes | None = None
    names: dict[str, str] = msgspec.field(default_factory=dict)
    back_gate: str | None = None
    input_length: Metres | None = None
    output_length: Metres | None = None
    leg_length: Metres | None = None


class Recipe(Table, frozen=True):
    measurement: Annotated[list[MeasurementTable], Meta(min_length=1)]
    name: str | None = None
    model: str | None = None
    ports: list[str] | None = None
    band: tuple[Hertz, Hertz] | None = None
    lines: str | None = None
    device: DeviceTable = DeviceTable()
    deembed: DeembedTable | None = None
    core: CoreTable | None = None
    reference: list[ReferenceTable] = msgspec.field(default_factory=list)
    circuit: CircuitTable = msgspec.field(default_factory=CircuitTable)
    uncertainty: UncertaintyTable = msgspec.field(default_factory=UncertaintyTable)
    fix: dict[str, Any] = msgspec.field(default_factory=dict)
    bounds: dict[str, Any] = msgspec.field(default_factory=dict)
    start: dict[str, Any] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.name is not None and not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", self.name):
            raise ValueError(
                f"name: {self.name!r} cannot name a subcircuit: use a letter, then letters, digits and underscores"
            )
        check_choice("model", self.model, (*MODELS, "compact"))
        self._check_core()
        for number, reference in enumerate(self.reference, 1):
            if not (reference.library and reference.device):
                raise ValueError(f"reference[{number}].{'device' if reference.library else 'library'}: is missing")
        check_choice("lines", self.lines, ("coupled", "independent"))
        check_choice("deembed.method", self.deembed.method if self.deembed else None, METHODS)
        for number, table in enumerate(self.measurement, 1):
            check_choice(f"measurement[{number}].back_gate", table.back_gate, ("grounded", "resistor"))
            for role in table.names:
                check_choice(f"measurement[{number}].names", role, ROLES)
            if len({name.lower() for name in table.names.values()}) < len(table.names):
                raise ValueError(f"measurement[{number}].names: gives one variable two roles")
        if self.ports is not None:
            self.ports[:] = [port.lower() for port in self.ports]
            if sorted(self.ports) not in (sorted(TERMINALS[:2]), sorted(TERMINALS)):
                raise ValueError(
                    'ports: must be "g" and "d", or "g", "d", "s" and "b", each once, in the order of the ports'
                )
        if self.model != "custom" and (self.circuit.netlist or self.circuit.per_bias):
            raise ValueError('circuit: netlist and per_bias belong only with model = "custom"')
        if self.band and self.band[0] > self.band[1]:
            raise ValueError("band: must be [low, high]")

    @property
    def is_compact(self) -> bool:
        """Whether the engine evaluates the transistor itself, from compiled Verilog-A."""
        is_compiled = self.core is not None and bool(self.core.verilog_a or self.core.osdi)
        is_subcircuit = isinstance(self.core, SubcircuitCoreTable)
        return self.model == "compact" or (self.model == "bsim-macro" and is_compiled and not is_subcircuit)

    def _check_core(self) -> None:
        core = self.core or CoreTable()
        check_choice("core.kind", core.kind, ("bsim4", "psp"))
        if core.verilog_a and core.osdi:
            raise ValueError("core: give verilog_a or osdi, not both")
        if self.core and (core.library or core.device or not self.is_compact) and not (core.library and core.device):
            raise ValueError(f"core.{'device' if core.library else 'library'}: is missing")
        if self.model != "compact" and (core.kind or core.fit):
            raise ValueError('core: kind and fit belong only with model = "compact"')
        if self.model and not self.is_compact and any(table.temperature for table in (self.device, *self.measurement)):
            raise ValueError('temperature: belongs only with model = "compact"; other cards hold at one temperature')

    def model_files(self) -> list[str]:
        """The files that it names besides measurements and dummies, from its own folder."""
        core = self.core or CoreTable()
        return [*core.files, *filter(None, [core.verilog_a, core.osdi, self.circuit.netlist])]

    def element_limits(
        self, own: Mapping[str, str] | None = None
    ) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
        """``[fix]`` and ``[bounds]`` in SI, checked against the model's elements and the user's ``own``."""
        units = {**({} if self.is_compact else model_named(self.model or "").units), **(own or {})}
        fixed = {name: self._element_value("fix", name, value, units) for name, value in self.fix.items()}
        bounds = {}
        for name, pair in self.bounds.items():
            if not isinstance(pair, list) or len(pair) != 2:
                raise InputError(f"bounds.{name}: must be [low, high]")
            low, high = bounds[name] = (
                self._element_value("bounds", name, pair[0], units),
                self._element_value("bounds", name, pair[1], units),
            )
            if low >= high or not low <= fixed.get(name, low) <= high:
                raise InputError(f"bounds.{name}: must be [low, high], around any fixed value")
        return fixed, bounds

    def limited(self, fix: Mapping[str, Any] | None, bounds: Mapping[str, Any] | None) -> "Recipe":
        """With these in place of ``[fix]`` and ``[bounds]``. None leaves a table as it is."""
        # Tuples and numpy's types become the lists and numbers that TOML gives.
        tables = {"fix": fix, "bounds": bounds}
        plain = {
            key: msgspec.to_builtins(dict(table), enc_hook=_as_plain)
            for key, table in tables.items()
            if table is not None
        }
        if "bounds" in plain:
            plain["bounds"] = {name: list(v) if isinstance(v, tuple) else v for name, v in plain["bounds"].items()}
        return msgspec.structs.replace(self, **plain)

    def start_values(self, units: Mapping[str, str]) -> dict[str, float]:
        """``[start]`` in SI, checked against the parameters that have these ``units``."""
        return {name: self._element_value("start", name, value, units) for name, value in self.start.items()}

    def _element_value(self, table: str, name: str, value: Any, units: Mapping[str, str]) -> float:
        if name not in units:
            raise InputError(f"{table}.{name}: model '{self.model}' has no such element; {suggest(name, units)}")
        try:
            unlimited = table == "bounds" and value in (float("inf"), -float("inf"))
            number = value if unlimited else parse_quantity(value, units[name])
        except InputError as error:
            raise InputError(f"{table}.{name}: {error}") from None
        if number < 0 and (units[name] in ("ohm", "H", "s") and name != "tau_ig"):
            raise InputError(f"{table}.{name}: cannot be negative")
        return number


def _as_plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def read_recipe(path: Path) -> Recipe:
    """Raises `InputError` with the key that is wrong."""
    return read_toml(path, Recipe)
