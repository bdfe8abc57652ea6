"""Anybody's transistor, run as it ships in ngspice, with the interface of the compact model's `Transistor`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.cards.macro.core import Core
from rfmodel.cards.macro.loading import Kit, open_kit
from rfmodel.cards.macro.simulation import explained
from rfmodel.cards.macro.sizing import Sizing, sizing_of, stated_parameters
from rfmodel.cards.macro.sweeps import Fixture
from rfmodel.compact.transistor import COMMON_SOURCE, Structure
from rfmodel.deembed.noise import chain_from_y_form, parameters_from_chain
from rfmodel.measurement import NoiseParameters
from rfmodel.messages import InputError, Notice
from rfmodel.simulators import ngspice
from rfmodel.simulators.osdi.module import Refused
from rfmodel.spice.statements import statements


@contextmanager
def _refusing(core: Core) -> Iterator[None]:
    try:
        with explained(core):
            yield
    except InputError as error:
        raise Refused(str(error)) from None


@dataclass(frozen=True, eq=False)
class SimulatedPoints:
    """Operating points in ngspice. Each method runs it once more, and so may raise `Refused`."""

    currents: Real
    """Into the pins, ``[bias, pin]``."""
    _core: Core
    _fixture: Fixture
    _pins: Real
    _copies: float
    _admittances: dict[tuple[bytes, tuple[int, ...]], Complex] = field(default_factory=dict)

    def admittance(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> Complex:
        """``[bias, frequency, port, port]``, with the other pins at AC ground."""
        frequency = np.asarray(frequency, float)
        key = frequency.tobytes(), tuple(ports)
        if key not in self._admittances:
            with _refusing(self._core):
                self._admittances[key] = self._fixture.admittance(self._pins, frequency, ports)
        return self._copies * self._admittances[key]

    def noise_currents(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> tuple[Complex, Complex]:
        """Y, and the correlation of the short-circuit noise currents."""
        with _refusing(self._core):
            correlation = self._fixture.noise_currents(self._pins, np.asarray(frequency, float), ports)
        return self.admittance(frequency, ports), self._copies * correlation

    def noise_parameters(self, frequency: Real, ports: Sequence[int] = COMMON_SOURCE) -> NoiseParameters:
        """Arrays ``[bias, frequency]``."""
        y, currents = self.noise_currents(frequency, ports)
        with np.errstate(all="ignore"):
            return parameters_from_chain(frequency, chain_from_y_form(currents, y))


@dataclass(frozen=True, eq=False)
class ReferenceTransistor:
    """A ``.model``, or a subcircuit with the pins d g s b, at one corner and at any size."""

    kit: Kit
    sizing: Sizing
    _cores: dict[str, Core] = field(default_factory=dict)

    @classmethod
    def open(
        cls,
        library: Sequence[Path],
        device: str,
        section: str | None = None,
        parameters: str = "",
        verilog_a: Path | None = None,
        osdi: Path | None = None,
    ) -> Self:
        """From a kit. Raises `InputError` for what would stop it at every size.

        ``parameters`` go on each instance. One in braces is a formula of ``width``, ``finger_width``, ``fingers`` and
        ``length``, in metres, for a kit whose names for those are unusual.
        """
        if not ngspice.installed():
            raise InputError(ngspice.MISSING)
        kit = open_kit(library, device, " ".join(stated_parameters(parameters).values()), section, verilog_a, osdi)
        return cls(kit, sizing_of(kit, parameters))

    @classmethod
    def of_netlist(cls, text: str, name: str, parameters: str = "", core: Core | None = None) -> Self:
        """From a netlist that stands alone, such as a card's. It gets only ``parameters``, which are as in `open`.

        ``core`` is that of a macro card, and says which compiled model the netlist needs.
        """
        device = replace(core or Core("", name), device=name, is_subcircuit=True)
        return cls(Kit(device, statements(text)), Sizing(stated_parameters(parameters)))

    @property
    def polarity(self) -> int:
        """-1 for a p-channel transistor."""
        return self.kit.outline.polarity

    @property
    def files(self) -> list[Path]:
        """All that were read."""
        return list(self.kit.files)

    @property
    def notices(self) -> list[Notice]:
        """What the user should know of how it is run."""
        return [*self.kit.notices, *self.sizing.notices]

    def solve(
        self, structure: Structure, pins: Real, with_charges: bool = True, noise_at: Real | None = None
    ) -> SimulatedPoints:
        """At the voltages ``[bias, pin]``. Raises `Refused`, with the cause, for a size that it cannot run.

        Charges and noise are simulated when they are asked for, so the last two arguments change nothing.
        """
        with _refusing(self.kit.device):
            parameters, copies = self.sizing.call(structure)
            if parameters not in self._cores:
                self._cores[parameters] = self.kit.core(parameters)
        core, pins = self._cores[parameters], np.array(pins, float)
        with _refusing(core):
            call = f"{core.device} {core.parameters}"
            fixture = Fixture(core.loadable(core.library), core.letter, call, structure.kelvin)
            return SimulatedPoints(copies * fixture.currents(pins), core, fixture, pins, copies)
