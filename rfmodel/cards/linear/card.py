"""The linear card. Its printing and its checks are imported when needed, so that `extract` starts quickly."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted import storage
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.cards.verification import Check
from rfmodel.messages import Notice

_WITH_CHANNEL_NOISE = "Noise: channel noise is modelled. It holds at 290 K (16.85 C) and scales with the temperature."
_WITHOUT_CHANNEL_NOISE = (
    "Noise: channel noise is not modelled. Only the resistors are noisy, so a noise figure is too low."
)


@dataclass(frozen=True, eq=False)
class LinearCard(FittedCard):
    """The equivalent circuit, whose elements follow the instance parameters vgs and vds."""

    NETLISTS: ClassVar[Mapping[str, str]] = {"model.lib": "ngspice", "model.va": "veriloga"}

    def __post_init__(self) -> None:
        if self.circuit.blocks:
            raise ValueError("its core and its circuit do not match")

    @property
    def instance_parameters(self) -> dict[str, float]:
        vgs, vds = np.nan_to_num(self.default_bias).tolist()
        return {"vgs": vgs, "vds": vds} | super().instance_parameters

    def saved(self) -> dict[str, str]:
        return {storage.FILE: storage.card_json(self)}

    def check_bias(self, vgs: Real, vds: Real) -> Iterator[Notice]:
        from rfmodel.cards.linear.biases import check_measured_range

        return check_measured_range(self, vgs, vds)

    def netlist(self, format: str = "ngspice") -> str:
        from rfmodel.cards.fitted.header import LEAKS, header
        from rfmodel.cards.fitted.printing import printed
        from rfmodel.cards.linear.biases import range_paragraph

        noise = _WITH_CHANNEL_NOISE if self.has_channel_noise else _WITHOUT_CHANNEL_NOISE
        return printed(self, format, [*header(self, lumped(self), range_paragraph(self), noise), LEAKS])

    def plain_netlist(self, vgs: float, vds: float, fingers: float | None, finger_width: float | None) -> str:
        from rfmodel.cards.fitted.header import LEAKS, opening, quality
        from rfmodel.printing.plain import plain_netlist

        values = {name: float(own[0]) for name, own in self.clamped_values(vgs, vds, fingers, finger_width).items()}
        stated = {"vgs": vgs, "vds": vds, "fingers": fingers, "finger_width": finger_width}
        point = ", ".join(f"{key} = {value:g}" for key, value in stated.items() if value is not None)
        bias = f"Linear, at {point}. It takes no parameters, and a T line takes no m=: use model.lib for those."
        noise = _WITH_CHANNEL_NOISE if self.has_channel_noise else _WITHOUT_CHANNEL_NOISE
        header = [opening(self), bias, *quality(self), noise, LEAKS]
        return plain_netlist(self.name, self.circuit, values, header, lumped(self).sections)

    def netlist_notices(self) -> list[Notice]:
        return lumped(self).notices

    def check(self, file: str, text: str) -> list[Check]:
        from rfmodel.cards.linear.checking import check_netlist

        return check_netlist(self, self.NETLISTS[file], file, text)

    def check_in_pyspice(self) -> Check:
        from rfmodel.cards.linear.checking import in_pyspice

        return in_pyspice(self)
