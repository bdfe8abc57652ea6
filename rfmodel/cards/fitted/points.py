"""A card that holds at its measured sizes, with the interface of a compact transistor, so that it is scored alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfmodel.arrays import Complex, Mask, Real
from rfmodel.cards.contender import Contender
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.circuit import PINS
from rfmodel.compact.operating_points import COMMON_SOURCE, B, D, G
from rfmodel.compact.scaling import UNSTATED
from rfmodel.compact.transistor import Structure
from rfmodel.extraction.device import Size
from rfmodel.measurement import NoiseParameters
from rfmodel.measurement.parameters import s_to_y
from rfmodel.messages import InputError
from rfmodel.simulators.osdi.module import Refused
from rfmodel.units import engineering

_SAME_VOLTS = 1e-3


@dataclass(frozen=True, eq=False)
class LinearModel:
    """The linear card, which has neither a current nor a body bias."""

    card: FittedCard

    def holds_at(self, pins: Real) -> Mask:
        """Inside the measured biases. A card whose measurement stated none holds at any."""
        if np.isnan(self.card.devices[0].vgs + self.card.devices[0].vds).any():
            return np.ones(len(pins), bool)
        return (self.card.laws.patch_at(pins[:, G], pins[:, D])[1] < _SAME_VOLTS) & (np.abs(pins[:, B]) < _SAME_VOLTS)

    def solve(self, structure: Structure, pins: Real, noise_at: Real | None = None) -> "LinearPoints":
        """Raises `Refused` for a size that the card does not have."""
        size: dict[str, Any] = {}
        if self.card.is_family:
            size = {"fingers": structure.size.fingers, "finger_width": structure.size.finger_width}
            try:
                self.card.check_size(**size)
            except InputError as error:
                raise Refused(str(error)) from None
        require_size(Size(length=self.card.default_size.length) if size else self.card.default_size, structure)
        return LinearPoints(self.card, pins[:, G], pins[:, D], size)


@dataclass(frozen=True, eq=False)
class LinearPoints:
    card: FittedCard
    vgs: Real
    vds: Real
    size: dict[str, Any]

    def admittance(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> Complex:
        """``[bias, frequency, port, port]``, with the other pins at AC ground."""
        return s_to_y(self.card.s_parameters(frequency, self.vgs, self.vds, [PINS[k] for k in ports], **self.size))

    def noise_parameters(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> NoiseParameters:
        """Arrays ``[bias, frequency]``."""
        return self.card.noise_parameters(frequency, self.vgs, self.vds, [PINS[k] for k in ports], **self.size)


@dataclass(frozen=True, eq=False)
class AtOneSize:
    """A transistor whose netlist has one size."""

    transistor: Any
    size: Size

    def solve(self, structure: Structure, pins: Real, noise_at: Real | None = None) -> Any:
        """Raises `Refused` for any other size."""
        require_size(self.size, structure)
        return self.transistor.solve(structure, pins, noise_at=noise_at)


def require_size(size: Size, structure: Structure) -> None:
    """Raises `Refused` if a dimension that both state differs."""
    if structure.junction:
        raise Refused("the card has no junction of that area")
    if structure.size.finger_width == UNSTATED:
        return
    for (key, of_card), measured in zip(vars(size).items(), structure.size, strict=True):
        if of_card and measured != UNSTATED and abs(measured / of_card - 1) > 1e-3:
            raise Refused(f"the card holds only for {key} = {engineering(of_card, '' if key == 'fingers' else 'm')}")


def linear_contender(card: FittedCard) -> Contender:
    """It is compared with S-parameters, and with noise if it has the channel's."""
    model, biases = LinearModel(card), card.default_device.biases
    return Contender(
        card.name,
        model,
        kinds=("S", "noise") if card.has_channel_noise else ("S",),
        lacks="a linear card has only what it was fitted to; for the current, name its large_signal.json",
        holds_at=model.holds_at,
        has_any_size=False,
        size=card.default_size,
        lone_bias=card.default_bias if len(biases) == 1 else None,
    )
