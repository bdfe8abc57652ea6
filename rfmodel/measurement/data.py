"""The measurement types. Everything is SI, at 50 ohms, in rising frequency, which may start at 0 Hz."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rfmodel.arrays import Complex, Real
from rfmodel.messages import Notice


@dataclass(frozen=True, eq=False)
class NoiseParameters:
    """Two-port noise parameters on their own frequency grid. Arrays are ``[..., frequency]``."""

    frequency: Real
    nfmin_db: Real
    gamma_opt: Complex
    rn: Real


@dataclass(frozen=True, eq=False)
class Measurement:
    """S-parameters ``[frequency, port, port]`` of one device at one bias."""

    frequency: Real
    s: Complex
    vgs: float | None = None
    vds: float | None = None
    drain_current: float | None = None
    noise: NoiseParameters | None = None
    variables: Mapping[str, float] = field(default_factory=dict)
    """Every sweep variable and DC column of the file, under the file's own names."""
    source: str = ""
    """The file's name, for messages."""
    vbs: float | None = None
    """The body or back-gate bias, where the file states one."""
    properties: Mapping[str, str] = field(default_factory=dict)
    """The file's text values, such as an MDM header's ``TEMP``, under the file's own names."""
    gate_current: float | None = None

    @property
    def ports(self) -> int:
        return int(self.s.shape[-1])


@dataclass(frozen=True, eq=False)
class MeasurementFile:
    """All that one file holds."""

    path: Path
    format: str
    measurements: tuple[Measurement, ...]
    notices: tuple[Notice, ...] = ()
    layout: object = None
    """What the format's writer needs to give the file its own shape again."""
    hints: Mapping[str, float] = field(default_factory=dict)
    """The voltages and currents that its comments mention. Only `init` uses them, to fill in a recipe."""
