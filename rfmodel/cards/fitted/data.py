"""A fitted model over bias and size: all that is needed to simulate it and to print it."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, Real
from rfmodel.cards.interface import Card
from rfmodel.cards.laws.law import Laws
from rfmodel.cards.verification import Check
from rfmodel.circuit import COMMON_SOURCE, Circuit, NoiseCurrent, s_parameters
from rfmodel.extraction.channel_noise import noise_parameters
from rfmodel.extraction.device import Device, Size
from rfmodel.measurement import NoiseParameters
from rfmodel.messages import InputError, Notice
from rfmodel.units import engineering


@dataclass(frozen=True, eq=False)
class FittedCard(Card):
    """A card that holds the fitted circuit itself, and is saved as ``model.json``."""

    name: str
    """A plain identifier."""
    model: str
    circuit: Circuit
    """Its ports are the pins d, g, s, b."""
    laws: Laws
    devices: tuple[Device, ...]
    band: tuple[float, float]
    ports: tuple[str, ...]
    """The terminals that were measured: g, d and perhaps s, b."""
    default_bias: tuple[float, float]
    default_size: Size = field(default_factory=Size)
    pads: tuple[str, ...] = ()
    """The parameters that are multiplied by the netlist's ``pads``."""
    notices: tuple[Notice, ...] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)
    """Each input file's SHA-256."""
    left_out_errors: Mapping[str, float] = field(default_factory=dict)
    """For a family, the mean fit error of each device as predicted by the others, in percent."""
    law_errors: Mapping[str, float] = field(default_factory=dict)
    """For a family, the same for each element's value."""
    accuracy: tuple[str, ...] = ()
    """Where the fit error is not all: its errors against each kind of data, in words."""

    @property
    def is_family(self) -> bool:
        return len(self.devices) > 1

    @property
    def default_device(self) -> Device:
        return next((device for device in self.devices if device.size == self.default_size), self.devices[0])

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
        """Every element at each pair of biases as a netlist computes it: bias and size are clamped to their range."""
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
        """``[bias, frequency, port, port]``. The pins that are not ``ports`` are grounded."""
        values = self.clamped_values(vgs, vds, fingers, finger_width, pads) | self.blocks_at(frequency, vgs, vds)
        return s_parameters(self.circuit.seen_from(*ports), values, frequency)

    def noise_parameters(
        self, frequency: Real, vgs: Real, vds: Real, ports: Sequence[str], **instance: Any
    ) -> NoiseParameters:
        return noise_parameters(self.circuit.seen_from(*ports), self.clamped_values(vgs, vds, **instance), frequency)

    def under(self, length: float | None, temperature: float | None, vbs: float | None) -> "FittedCard":
        """The same card at another gate length, temperature in kelvin or body bias."""
        if (length, temperature, vbs) != (None, None, None):
            raise InputError(
                f"the {self.model} card holds at one length, temperature and body bias; `compact` follows them"
            )
        return self

    def check_size(self, fingers: float | None, finger_width: float | None) -> Iterator[Notice]:
        """Refuses a size at which the card does not hold, and warns of one at which it is doubtful."""
        own = self.default_size.fingers, self.default_size.finger_width
        for axis, (key, asked, unit) in enumerate((("fingers", fingers, ""), ("finger_width", finger_width, "m"))):
            low, high = self.size_range[axis] if self.is_family else (own[axis] or np.nan,) * 2
            if asked is not None and not low * (1 - 1e-9) <= asked <= high * (1 + 1e-9):
                measured = (
                    f"{engineering(low, unit)} to {engineering(high, unit)}" if self.is_family else "one size only"
                )
                raise InputError(f"{key} = {engineering(asked, unit)} is outside the measured range: {measured}")
        return iter(())

    def blocks_at(self, frequency: Real, vgs: Real, vds: Real) -> dict[str, Complex]:
        """The Y-parameters of the circuit's blocks."""
        return {}

    @property
    def instance_parameters(self) -> dict[str, float]:
        """What an instance in a netlist may set, with the defaults."""
        size = {"fingers": self.default_size.fingers or 1, "finger_width": self.default_size.finger_width or 1}
        return (size if self.is_family else {}) | {"pads": 1}

    @property
    def fixed_size(self) -> dict[str, float | None]:
        """The sizes that an instance cannot change."""
        return {key: size for key, size in vars(self.default_size).items() if key not in self.instance_parameters}

    @property
    def variant(self) -> str:
        """What sets it apart from other cards of the same model and size, when a lot groups them."""
        return ""

    def plain_netlist(self, vgs: float, vds: float, fingers: float | None, finger_width: float | None) -> str:
        """At one bias and size, as plain SPICE elements with numbers."""
        raise InputError(f"the {self.model} card finds its own bias, so it has no form at one bias")

    @abstractmethod
    def check_bias(self, vgs: Real, vds: Real) -> Iterator[Notice]:
        """Refuses a bias at which the card does not hold, and warns of one at which it is doubtful."""

    @abstractmethod
    def check_in_pyspice(self) -> Check:
        """Through PySpice's shared-library mode, against the engine. It runs in this process, with no time limit."""
