"""The compact card."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, Real
from rfmodel.cards.compact import checking
from rfmodel.cards.compact.coverage import Coverage, TransferCurve, check_layout
from rfmodel.cards.compact.printing import card_netlist
from rfmodel.cards.compact.storage import card_fields, core_content
from rfmodel.cards.fitted import storage
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.verification import Check
from rfmodel.circuit import COMMON_SOURCE, PINS
from rfmodel.compact.presets import MEANINGS
from rfmodel.compact.scaling import ROOM, UNSTATED, Layout, ScalingRule
from rfmodel.compact.transistor import OperatingPoints, Structure, Transistor, pin_voltages
from rfmodel.extraction.device import Size
from rfmodel.measurement import NoiseParameters
from rfmodel.measurement.parameters import y_to_s
from rfmodel.messages import InputError, Notice
from rfmodel.plots import Gallery
from rfmodel.simulators.osdi.module import Refused

_RESTS_ON = {"ft": ("charge",), "fmax": ("charge", "network"), "s": ("charge", "network"), "noise": ("noise",)}
"""The roles of parameters that each figure depends on most."""
_MAIN_ROLES, _MOST_MAIN_VALUES = ("threshold", "oxide", "network"), 12


@dataclass(frozen=True, eq=False, kw_only=True)
class CompactCard(ModelCard):
    """A transistor that finds its own bias, at any size, body bias and temperature."""

    transistor: Transistor
    unmeasured: tuple[str, ...] = ()
    """What no measurement showed, in words."""
    guessed_roles: tuple[str, ...] = ()
    """The roles of the parameters that stayed at their start for that reason."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """Each fitted parameter's role."""
    coverage: Coverage = field(default_factory=Coverage)
    measured: tuple[TransferCurve, ...] = ()
    plots: Sequence[Gallery] = ()

    # The conditions that `under` sets.
    length: float | None = None
    kelvin: float = ROOM
    vbs: float = 0.0

    NETLISTS: ClassVar[Mapping[str, str]] = {"model.lib": "ngspice", "model.vacask": "vacask"}

    @classmethod
    def opener(cls, content: dict[str, Any]) -> storage.Constructor:
        """For the content of a ``model.json``."""
        return lambda **common: cls(**card_fields(content, common))

    def saved(self) -> dict[str, str]:
        return {storage.FILE: storage.card_json(self, core=core_content(self))}

    @property
    def value_groups(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for name in self.default_device.estimates:
            groups.setdefault(MEANINGS.get(self.roles.get(name, ""), ""), []).append(name)
        return groups

    @property
    def main_values(self) -> list[str]:
        fitted = [name for name, e in self.default_device.estimates.items() if 0 < np.max(e.sigma) < np.inf]
        if len(fitted) > _MOST_MAIN_VALUES and any(self.roles.get(name) == "threshold" for name in fitted):
            fitted = [name for name in fitted if self.roles.get(name) in _MAIN_ROLES]
        return fitted[:_MOST_MAIN_VALUES]

    @property
    def guesses(self) -> tuple[str, ...]:
        return self.unmeasured

    def guess_behind(self, figure: str) -> str:
        return " and of ".join(MEANINGS[role] for role in _RESTS_ON[figure] if role in self.guessed_roles)

    @property
    def has_channel_noise(self) -> bool:
        return self.transistor.core.kind != "own" or bool(self.transistor.core.module.sources)

    @property
    def variant(self) -> str:
        return self.transistor.core.kind

    @property
    def instance_parameters(self) -> dict[str, float]:
        sizes = self.layout()._asdict()
        return {key: sizes[key] for key in self.transistor.core.dimensions} | {"pads": 1}

    def layout(self, fingers: float | None = None, finger_width: float | None = None) -> Layout:
        default = self.default_size
        return Layout(
            fingers or default.fingers or 1,
            finger_width or default.finger_width or UNSTATED,
            self.length or default.length or UNSTATED,
        )

    def sized(self, fingers: float | None, finger_width: float | None) -> Self:
        default = self.default_size
        size = Size(
            round(fingers) if fingers else default.fingers, finger_width or default.finger_width, default.length
        )
        return replace(self, default_size=size)

    def drain_current(self, vgs: Real, vds: Real) -> Real:
        return np.where(vds == 0, 0.0, self._solved(vgs, vds, self.layout()).currents[:, PINS.index("d")])

    def under(self, length: float | None, temperature: float | None, vbs: float | None) -> Self:
        if not all(0 < value < np.inf for value in (length, temperature) if value is not None):
            raise InputError("the length, and the temperature in kelvin, must be above zero")
        if vbs is not None and not np.isfinite(vbs):
            raise InputError("vbs must be finite")
        vbs = self.vbs if vbs is None else vbs
        return replace(self, length=length or self.length, kelvin=temperature or self.kelvin, vbs=vbs)

    @property
    def settable(self) -> dict[str, str]:
        module = self.transistor.core.module
        of_size = self.transistor.geometry(Structure(self.layout()))
        of_model = {name: "" for name in module.numbers if not module.is_integer(name) and name not in of_size}
        return of_model | self.circuit.units | {name: e.unit for name, e in self.default_device.estimates.items()}

    def with_values(self, values: Mapping[str, float]) -> Self:
        core, rules = self.transistor.core, self.transistor.laws
        settings = {name: value for name, value in core.settings.items() if name not in values}
        constants = {name: ScalingRule(value) for name, value in values.items()}
        transistor = replace(self.transistor, core=replace(core, settings=settings), laws={**rules, **constants})
        return replace(self, transistor=transistor, plots=())

    def check_size(self, fingers: float | None, finger_width: float | None) -> Iterator[Notice]:
        if not all(0 < value < np.inf for value in (fingers, finger_width) if value is not None):
            raise InputError("fingers and finger_width must be above zero")
        self.transistor.check_follows(self.layout(fingers, finger_width))
        return check_layout(self.layout(fingers, finger_width), self.transistor.ranges)

    def check_bias(self, vgs: Real, vds: Real) -> Iterator[Notice]:
        return self.coverage.check(vgs, vds, self.vbs, self.kelvin)

    def clamped_values(
        self,
        vgs: ArrayLike,
        vds: ArrayLike,
        fingers: float | None = None,
        finger_width: float | None = None,
        pads: bool = True,
    ) -> dict[str, Real]:
        values = self._values(self.layout(fingers, finger_width), pads)
        return {name: np.full(np.broadcast(np.atleast_1d(vgs), vds).shape, value) for name, value in values.items()}

    def _values(self, size: Layout, pads: bool) -> dict[str, float]:
        values = self.transistor.values(size)
        return values if pads else values | dict.fromkeys(self.pads, 0.0)

    def _solved(
        self, vgs: Real, vds: Real, size: Layout, noise_at: Real | None = None, pads: bool = True
    ) -> OperatingPoints:
        pins = pin_voltages(vgs, vds, self.vbs, self.transistor.core.polarity)
        try:
            return self.transistor.solve(
                Structure(size, self.kelvin), pins, self._values(size, pads), noise_at=noise_at
            )
        except (Refused, np.linalg.LinAlgError) as cause:
            raise InputError(f"the model cannot be evaluated for {size}: {cause}") from None

    def s_parameters(
        self,
        frequency: Real,
        vgs: Real,
        vds: Real,
        ports: Sequence[str] = COMMON_SOURCE,
        fingers: float | None = None,
        finger_width: float | None = None,
        pads: bool = True,
    ) -> Complex:
        points = self._solved(vgs, vds, self.layout(fingers, finger_width), pads=pads)
        return y_to_s(points.admittance(np.atleast_1d(frequency), list(map(PINS.index, ports))))

    def noise_parameters(
        self, frequency: Real, vgs: Real, vds: Real, ports: Sequence[str], **instance: Any
    ) -> NoiseParameters:
        size = self.layout(instance.get("fingers"), instance.get("finger_width"))
        points = self._solved(vgs, vds, size, frequency, instance.get("pads", True))
        return points.noise_parameters(frequency, list(map(PINS.index, ports)))

    def netlist(self, format: str = "ngspice") -> str:
        return card_netlist(self, format)

    def netlists(self) -> dict[str, str]:
        source = self.transistor.core.verilog_a
        return super().netlists() | ({"core.va": source} if source else {})

    def runs_in_simulator(self, file: str) -> bool:
        return file != "model.lib" or checking.runs_in_ngspice(self.transistor.core)

    def check(self, file: str, text: str) -> list[Check]:
        return checking.on_bench(self, self.transistor, self.layout(), file, text)

    def check_in_pyspice(self) -> Check:
        if checking.compiled_models(self.transistor.core):
            raise InputError("PySpice runs ngspice's built-in models only, so it needs a card of the kind bsim4")
        return checking.in_pyspice(self, self.transistor, self.layout(), self.netlist())

    def galleries(self) -> list[Gallery]:
        return list(self.plots)
