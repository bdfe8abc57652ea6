"""``library.toml``: the cards of a library, with their process limits and matching."""

import re
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from rfmodel.cards.library.device import DeviceRequest
from rfmodel.cards.library.randomness import Mismatch
from rfmodel.cards.library.sections import CORNERS
from rfmodel.cards.library.targets import FIGURES, Target
from rfmodel.messages import InputError
from rfmodel.units import parse_quantity
from rfmodel.workflow.quantities import Volts, Width
from rfmodel.workflow.toml_files import Table, check_choice, read_toml

_Names = str | Annotated[list[str], Meta(min_length=1)]
_LARGEST_COEFFICIENT = 1e-6
"""Of mismatch: 1 V um, or 100 % um. A larger one was written in those units."""


class TargetTable(Table, frozen=True):
    figure: str
    w: Width
    l: Width  # noqa: E741
    vds: Volts
    slow: float | str
    fast: float | str
    typical: float | str | None = None
    vgs: Volts | None = None
    nf: Annotated[int, Meta(ge=1, le=100_000)] = 1

    def __post_init__(self) -> None:
        check_choice("figure", self.figure, FIGURES)
        if (self.figure == "id") != (self.vgs is not None):
            raise ValueError("vgs: is missing" if self.vgs is None else 'vgs: belongs only with figure = "id"')
        self.target()

    def target(self) -> Target:
        """In SI."""
        limits = {}
        for key, value in self.stated("slow", "typical", "fast").items():
            try:
                limits[key] = parse_quantity(value, "A" if self.figure == "id" else "V")
            except InputError as error:
                raise ValueError(f"{key}: {error}") from None
        size = float(self.w), float(self.l)
        return Target(self.figure, *size, float(self.vds), vgs=self.vgs, nf=self.nf, **limits)


class MismatchTable(Table, frozen=True):
    vth: Annotated[float, Meta(ge=0)] = 0.0
    current: Annotated[float, Meta(ge=0)] = 0.0

    def __post_init__(self) -> None:
        if self.vth > _LARGEST_COEFFICIENT:
            raise ValueError("vth is too large; it is in V m, so 3.9 mV um is 3.9e-9")
        if self.current > _LARGEST_COEFFICIENT:
            raise ValueError("current is too large; it is in m, so 1 % um is 1e-8")


class ParametersTable(Table, frozen=True):
    vth: _Names | None = None
    current: _Names | None = None


class DeviceTable(Table, frozen=True):
    card: Annotated[str, Meta(min_length=1)]
    name: str | None = None
    target: list[TargetTable] = msgspec.field(default_factory=list)
    mismatch: MismatchTable = MismatchTable()
    parameters: ParametersTable = ParametersTable()
    sections: dict[str, Annotated[str, Meta(min_length=1)]] = msgspec.field(default_factory=dict)
    library: _Names | None = None

    def __post_init__(self) -> None:
        for corner in self.sections:
            check_choice("sections", corner, CORNERS)
        if self.library and not self.sections:
            raise ValueError("library: belongs only with sections")


class Specification(Table, frozen=True):
    device: Annotated[list[DeviceTable], Meta(min_length=1)]
    name: str = "models"
    scale: Annotated[float, Meta(ge=1e-12, le=1)] | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}", self.name):
            raise ValueError(f"name: {self.name!r} cannot name the file: use letters, digits, _, - and .")

    @property
    def identifier(self) -> str:
        """The name, as it may begin those of parameters."""
        return re.sub(r"^(?=[\d_])", "lib", re.sub(r"\W", "_", self.name))

    def request(self, device: DeviceTable, folder: Path) -> DeviceRequest:
        """For one of its devices. Paths start from ``folder``."""
        return DeviceRequest(
            self.identifier,
            self.scale or 1.0,
            [table.target() for table in device.target],
            Mismatch(**device.mismatch.stated()),
            {key: _listed(names) for key, names in device.parameters.stated().items()},
            device.sections,
            [folder / file for file in _listed(device.library or [])],
        )


def _listed(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names


def read_specification(path: Path) -> Specification:
    """Raises `InputError` with the key that is wrong."""
    return read_toml(path, Specification)
