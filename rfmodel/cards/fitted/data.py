"""An equivalent circuit whose elements follow bias and size: the linear card, and the network of a macro card."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, Real, from_json, to_json
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.scoring import nfmin_errors
from rfmodel.cards.laws.law import Law, Laws, Term
from rfmodel.cards.laws.storage import laws_content, laws_from
from rfmodel.circuit import COMMON_SOURCE, NoiseCurrent, s_parameters
from rfmodel.extraction.channel_noise import noise_parameters
from rfmodel.extraction.results import Comparison
from rfmodel.measurement import NoiseParameters
from rfmodel.messages import InputError, Notice
from rfmodel.scoring.scores import Error
from rfmodel.units import engineering


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedCard(ModelCard):
    """A card whose circuit was fitted to S-parameters, bias by bias and size by size."""

    band: tuple[float, float]
    laws: Laws
    law_errors: Mapping[str, float] = field(default_factory=dict)
    """For a family, the error of each element's value as the other sizes predict it, in percent."""

    @staticmethod
    def stored_fields(content: Mapping[str, Any]) -> dict[str, Any]:
        """What it has beyond `ModelCard`, from ``model.json``."""
        if content["band"] is None:
            raise ValueError("its band is impossible")
        return {
            "laws": laws_from(content),
            "law_errors": {name: from_json(error) for name, error in content["law_errors"].items()},
        }

    def stored_content(self) -> dict[str, Any]:
        law_errors = {name: to_json(error) for name, error in self.law_errors.items()}
        return {"law_errors": law_errors, **laws_content(self.laws)}

    def with_values(self, values: Mapping[str, float]) -> Self:
        constants = {name: Law((Term((0, 0), value),)) for name, value in values.items()}
        return replace(self, laws=replace(self.laws, by_name={**self.laws.by_name, **constants}))

    @property
    def is_family(self) -> bool:
        return len(self.devices) > 1

    @property
    def has_channel_noise(self) -> bool:
        return any(isinstance(element, NoiseCurrent) for element in self.circuit.elements)

    @property
    def size_range(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """A family's least and most fingers, and its least and greatest finger width."""
        sizes = np.array([(device.size.fingers, device.size.finger_width) for device in self.devices], float)
        low, high = sizes.min(axis=0).tolist(), sizes.max(axis=0).tolist()
        return (low[0], high[0]), (low[1], high[1])

    def clamped_values(
        self,
        vgs: ArrayLike,
        vds: ArrayLike,
        fingers: float | None = None,
        finger_width: float | None = None,
        pads: bool = True,
    ) -> dict[str, Real]:
        relative = [1.0, 1.0]
        if self.is_family:
            defaults = self.default_size.fingers, self.default_size.finger_width
            for axis, (asked, default) in enumerate(zip((fingers, finger_width), defaults, strict=True)):
                if asked is not None and default:
                    relative[axis] = float(np.clip(asked, *self.size_range[axis])) / default
        pair = np.broadcast_arrays(np.atleast_1d(np.asarray(vgs, float)), np.asarray(vds, float))
        values = self.laws.at(pair[0], pair[1], *relative)
        return {name: value * pads if name in self.pads else value for name, value in values.items()}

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
        values = self.clamped_values(vgs, vds, fingers, finger_width, pads) | self.blocks_at(frequency, vgs, vds)
        return s_parameters(self.circuit.seen_from(*ports), values, frequency)

    def noise_parameters(
        self, frequency: Real, vgs: Real, vds: Real, ports: Sequence[str], **instance: Any
    ) -> NoiseParameters:
        return noise_parameters(self.circuit.seen_from(*ports), self.clamped_values(vgs, vds, **instance), frequency)

    def check_size(self, fingers: float | None, finger_width: float | None) -> Iterator[Notice]:
        own = self.default_size.fingers, self.default_size.finger_width
        for axis, (key, asked, unit) in enumerate((("fingers", fingers, ""), ("finger_width", finger_width, "m"))):
            low, high = self.size_range[axis] if self.is_family else (own[axis] or np.nan,) * 2
            if asked is not None and not low * (1 - 1e-9) <= asked <= high * (1 + 1e-9):
                measured = (
                    f"{engineering(low, unit)} to {engineering(high, unit)}" if self.is_family else "one size only"
                )
                raise InputError(f"{key} = {engineering(asked, unit)} is outside the measured range: {measured}")
        return iter(())

    def errors_beside_s(self, comparisons: Sequence[Comparison]) -> Iterator[Error]:
        """In whatever else was measured with the S-parameters, and the card predicts."""
        return nfmin_errors(comparisons)

    def blocks_at(self, frequency: Real, vgs: Real, vds: Real) -> dict[str, Complex]:
        """The Y-parameters of the circuit's blocks."""
        return {}

    @property
    def instance_parameters(self) -> dict[str, float]:
        size = {"fingers": self.default_size.fingers or 1, "finger_width": self.default_size.finger_width or 1}
        return (size if self.is_family else {}) | {"pads": 1}
