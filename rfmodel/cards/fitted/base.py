"""What every card that is saved as ``model.json`` holds and does: the linear, the macro and the compact one."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, Real
from rfmodel.cards.interface import Card
from rfmodel.cards.verification import Check
from rfmodel.circuit import COMMON_SOURCE, Circuit
from rfmodel.extraction.device import Device, Size
from rfmodel.measurement import NoiseParameters
from rfmodel.messages import InputError, Notice, warning
from rfmodel.printing.names import checked_name
from rfmodel.scoring.scores import Score
from rfmodel.units import engineering

NOMINAL_BAND = 1e8, 2e10
"""Where a card that has no band of its own is checked, and simulated unless frequencies are given."""
_SAME = 1 + 1e-9


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelCard(Card):
    """A fitted model, with the devices that it was fitted to and its scores against them."""

    name: str
    """A plain identifier."""
    model: str
    circuit: Circuit
    """Its ports are the pins d, g, s, b."""
    devices: tuple[Device, ...]
    band: tuple[float, float] | None
    """That of the measured S-parameters; None if there were none."""
    ports: tuple[str, ...]
    """The terminals at which they were measured: g, d and perhaps s, b."""
    default_bias: tuple[float, float]
    """One of the measured biases."""
    default_size: Size = field(default_factory=Size)
    pads: tuple[str, ...] = ()
    """The parameters that are multiplied by the netlist's ``pads``."""
    notices: tuple[Notice, ...] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)
    """Each input file's SHA-256."""
    scores: tuple[Score, ...] = ()
    left_out_errors: Mapping[str, float] = field(default_factory=dict)
    """Cross-validation over size: the mean error of each device as the others predict it, in percent."""

    def graded(self) -> list[Score]:
        return [replace(score, card=self.name) for score in self.scores]

    def named(self, name: str) -> Self:
        return replace(self, name=checked_name(name))

    def stored_content(self) -> dict[str, Any]:
        """The keys that it adds to ``model.json``, beside ``core``."""
        return {}

    @property
    def default_device(self) -> Device:
        return next((device for device in self.devices if device.size == self.default_size), self.devices[0])

    @property
    def is_family(self) -> bool:
        """Whether each size was fitted alone, and scaling rules were then drawn through the fits."""
        return False

    @property
    def variant(self) -> str:
        """What sets it apart from other cards of the same model and size, when a lot groups them."""
        return ""

    @property
    def value_groups(self) -> dict[str, list[str]]:
        """The names of the fitted values under headings. A circuit's few elements need none."""
        return {"": list(self.default_device.estimates)}

    @property
    def main_values(self) -> list[str]:
        """Those that a short summary shows."""
        return list(self.default_device.estimates)

    @property
    def settable(self) -> dict[str, str]:
        """The unit of each value that `with_values` takes."""
        return self.circuit.units

    @property
    def guesses(self) -> tuple[str, ...]:
        """What the card predicts although no measurement showed it."""
        return ()

    def guess_behind(self, figure: str) -> str:
        """What ``ft``, ``fmax``, ``s`` or ``noise`` rests on that was not measured. Empty if nothing."""
        return ""

    @property
    def fixed_size(self) -> dict[str, float | None]:
        """The sizes that an instance cannot change."""
        return {key: size for key, size in vars(self.default_size).items() if key not in self.instance_parameters}

    @property
    @abstractmethod
    def instance_parameters(self) -> dict[str, float]:
        """What an instance in a netlist may set, with the defaults."""

    @property
    @abstractmethod
    def has_channel_noise(self) -> bool: ...

    @abstractmethod
    def clamped_values(
        self,
        vgs: ArrayLike,
        vds: ArrayLike,
        fingers: float | None = None,
        finger_width: float | None = None,
        pads: bool = True,
    ) -> dict[str, Real]:
        """Every value at each pair of biases as a netlist computes it: bias and size are clamped to their range."""

    @abstractmethod
    def with_values(self, values: Mapping[str, float]) -> Self:
        """The same card with these values at every bias and size."""

    @abstractmethod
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

    @abstractmethod
    def noise_parameters(
        self, frequency: Real, vgs: Real, vds: Real, ports: Sequence[str], **instance: Any
    ) -> NoiseParameters:
        """Arrays are ``[bias, frequency]``."""

    def sized(self, fingers: float | None, finger_width: float | None) -> Self:
        """The same card with this as its default size, if it can have any size."""
        return self

    def under(self, length: float | None, temperature: float | None, vbs: float | None) -> Self:
        """The same card at another gate length, temperature in kelvin or body bias. None keeps what it has."""
        if (length, temperature, vbs) != (None, None, None):
            raise InputError(
                f"the {self.model} card holds at one length, temperature and body bias; `compact` follows them"
            )
        return self

    def plain_netlist(self, vgs: float, vds: float, fingers: float | None, finger_width: float | None) -> str:
        """At one bias and size, as plain SPICE elements with numbers."""
        raise InputError(f"the {self.model} card finds its own bias, so it has no form at one bias")

    @abstractmethod
    def check_size(self, fingers: float | None, finger_width: float | None) -> Iterator[Notice]:
        """Refuses a size at which the card does not hold, and warns of one that was not measured."""

    @abstractmethod
    def check_bias(self, vgs: Real, vds: Real) -> Iterator[Notice]:
        """Refuses a bias at which the card does not hold, and warns of one that was not measured."""

    def check_band(self, frequency: Real) -> Iterator[Notice]:
        """Warns of frequencies that were not measured."""
        if self.band is None:
            guess = self.guess_behind("s")
            yield warning(
                f"no S-parameters were measured, so these are {f'a guess of {guess}' if guess else 'a prediction'}"
            )
            return
        low, high = (engineering(end, "Hz") for end in self.band)
        if frequency.max() > self.band[1] * _SAME:
            yield warning(f"frequencies above {high} are beyond the fitted band, so they are a prediction")
        if frequency.min() * _SAME < self.band[0]:
            yield warning(f"frequencies below {low} are beyond the fitted band, so they are a prediction")

    @abstractmethod
    def check_in_pyspice(self) -> Check:
        """Through PySpice's shared-library mode, against the engine. It runs in this process, with no time limit."""
