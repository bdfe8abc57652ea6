"""The compact card."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, Real
from rfmodel.cards.compact import checking
from rfmodel.cards.compact.printing import printed
from rfmodel.cards.fitted import storage
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.verification import Check
from rfmodel.circuit import COMMON_SOURCE, PINS, Circuit
from rfmodel.compact.cores import KINDS, CompactModel
from rfmodel.compact.scaling import REACH, ROOM, TERMS, Layout, Ranges, ScalingRule
from rfmodel.compact.transistor import OperatingPoints, Structure, Transistor, pin_voltages
from rfmodel.measurement import NoiseParameters
from rfmodel.measurement.parameters import y_to_s
from rfmodel.messages import InputError, Notice, warning
from rfmodel.plots import Gallery
from rfmodel.simulators.osdi.module import Refused
from rfmodel.units import engineering


@dataclass(frozen=True)
class _Saved:
    transistor: CompactModel
    ranges: Ranges
    diffusion: float
    laws: dict[str, ScalingRule]
    guesses: tuple[str, ...]

    def __post_init__(self) -> None:
        """Its names go into netlists."""
        names = [*self.laws, *self.transistor.settings]
        if not all(re.fullmatch(r"\w+", name, re.ASCII) for name in names) or self.transistor.kind not in (
            *KINDS,
            "own",
        ):
            raise ValueError("a name in its core is not plain")
        if not all(law.slopes.keys() <= TERMS.keys() for law in self.laws.values()) or min(self.ranges.least) <= 0:
            raise ValueError("its size laws are impossible")


@dataclass(frozen=True, eq=False, kw_only=True)
class CompactCard(FittedCard):
    """It finds its own bias. Its ``laws`` are not used: the transistor has its own."""

    transistor: Transistor
    guesses: tuple[str, ...] = ()
    """What no measurement spoke to."""
    plots: Sequence[Gallery] = ()
    length: float | None = None
    kelvin: float = ROOM
    vbs: float = 0.0

    NETLISTS: ClassVar[Mapping[str, str]] = {"model.lib": "ngspice", "model.vacask": "vacask"}

    @classmethod
    def opener(cls, content: dict[str, Any]) -> storage.Constructor:
        def opened(saved: _Saved, circuit: Circuit, **fields: Any) -> FittedCard:
            transistor = Transistor(saved.transistor, circuit, saved.ranges, saved.diffusion, saved.laws)
            return cls(circuit=circuit, transistor=transistor, guesses=saved.guesses, **fields)

        return partial(opened, msgspec.convert(content, _Saved))

    def saved(self) -> dict[str, str]:
        t = self.transistor
        own = _Saved(t.core, t.ranges, t.diffusion, dict(t.laws), self.guesses)
        return {storage.FILE: storage.card_json(self, core=msgspec.to_builtins(own))}

    @property
    def is_family(self) -> bool:
        return False

    @property
    def has_channel_noise(self) -> bool:
        return True

    @property
    def variant(self) -> str:
        return self.transistor.core.kind

    @property
    def instance_parameters(self) -> dict[str, float]:
        return self.layout()._asdict() | {"pads": 1}

    def layout(self, fingers: float | None = None, finger_width: float | None = None) -> Layout:
        own = self.default_size
        return Layout(
            fingers or own.fingers or 1, finger_width or own.finger_width or 0, self.length or own.length or 0
        )

    def under(self, length: float | None, temperature: float | None, vbs: float | None) -> Self:
        if not all(0 < value < np.inf for value in (length, temperature) if value is not None):
            raise InputError("the length, and the temperature in kelvin, must be above zero")
        return replace(self, length=length, kelvin=temperature or ROOM, vbs=vbs or 0.0)

    def check_size(self, fingers: float | None, finger_width: float | None) -> Iterator[Notice]:
        if not all(0 < value < np.inf for value in (fingers, finger_width) if value is not None):
            raise InputError("fingers and finger_width must be above zero")
        ranges = self.transistor.ranges
        for key, asked, low, high in zip(
            Layout._fields[1:], self.layout(fingers, finger_width)[1:], ranges.least[1:], ranges.most[1:], strict=True
        ):
            if not low / REACH <= asked <= high * REACH:
                yield warning(
                    f"{key} = {engineering(asked, 'm')} is far from any that was measured, so this is a prediction"
                )

    def check_bias(self, vgs: Real, vds: Real) -> Iterator[Notice]:
        return iter(())

    def clamped_values(
        self,
        vgs: ArrayLike,
        vds: ArrayLike,
        fingers: float | None = None,
        finger_width: float | None = None,
        pads: bool = True,
    ) -> dict[str, Real]:
        values = self.transistor.values(self.layout(fingers, finger_width))
        return {name: np.full(np.broadcast(np.atleast_1d(vgs), vds).shape, value) for name, value in values.items()}

    def _solved(self, vgs: Real, vds: Real, size: Layout, noise_at: Real | None = None) -> OperatingPoints:
        pins = pin_voltages(vgs, vds, self.vbs, self.transistor.core.polarity)
        try:
            return self.transistor.solve(Structure(size, self.kelvin), pins, noise_at=noise_at)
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
        found = self._solved(vgs, vds, self.layout(fingers, finger_width))
        return y_to_s(found.admittance(np.atleast_1d(frequency), list(map(PINS.index, ports))))

    def noise_parameters(
        self, frequency: Real, vgs: Real, vds: Real, ports: Sequence[str], **instance: Any
    ) -> NoiseParameters:
        found = self._solved(vgs, vds, self.layout(instance.get("fingers"), instance.get("finger_width")), frequency)
        return found.noise_parameters(frequency, list(map(PINS.index, ports)))

    def netlist(self, format: str = "ngspice") -> str:
        return printed(self, self.transistor, self.layout(), self.guesses, format)

    def netlists(self) -> dict[str, str]:
        source = self.transistor.core.verilog_a
        return super().netlists() | ({"core.va": source} if source else {})

    def runs_in_simulator(self, file: str) -> bool:
        return file != "model.lib" or self.transistor.core.kind == "bsim4"

    def check(self, file: str, text: str) -> list[Check]:
        simulate = checking.in_ngspice if file == "model.lib" else checking.in_vacask
        return checking.on_bench(self, self.transistor, self.layout(), simulate, file, text)

    def check_in_pyspice(self) -> Check:
        if not self.runs_in_simulator("model.lib"):
            raise InputError("PySpice runs ngspice's built-in models only, so it needs a card of the kind bsim4")
        return checking.in_pyspice(self, self.transistor, self.layout(), self.netlist())

    def galleries(self) -> list[Gallery]:
        return list(self.plots)
