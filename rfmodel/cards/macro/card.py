"""The macro card."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.cards.fitted import storage
from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.header import header, measured_biases
from rfmodel.cards.fitted.lumping import lumped
from rfmodel.cards.fitted.printing import printed
from rfmodel.cards.fitted.ranges import beyond_measured
from rfmodel.cards.fitted.scoring import place_of_measurement
from rfmodel.cards.macro import checking
from rfmodel.cards.macro.core import Core, core_subcircuit
from rfmodel.cards.macro.loading import in_section
from rfmodel.cards.macro.reference import ReferenceTransistor
from rfmodel.cards.macro.simulation import core_admittance, explained
from rfmodel.cards.macro.sweeps import Fixture
from rfmodel.cards.verification import Check
from rfmodel.compact.scaling import ROOM, UNSTATED, Layout
from rfmodel.compact.transistor import Structure
from rfmodel.extraction.results import Comparison
from rfmodel.messages import InputError, Notice
from rfmodel.printing.names import checked_name
from rfmodel.scoring.currents import CurrentCurves
from rfmodel.scoring.scores import Error, errors_at
from rfmodel.simulators import ngspice
from rfmodel.simulators.osdi.module import Refused

_ANY_SIZE = Layout(1, UNSTATED, UNSTATED)  # the netlist has its own
_NOISE = "Noise: that of the transistor model and of the resistors. It was not fitted."


@dataclass(frozen=True, eq=False)
class MacroCard(FittedCard):
    """A compact transistor, the core, inside the fitted network. It finds its own bias."""

    core: Core = field(kw_only=True)

    NETLISTS: ClassVar[Mapping[str, str]] = {"model.lib": "ngspice"}

    def __post_init__(self) -> None:
        if not self.circuit.blocks:
            raise ValueError("its core and its circuit do not match")

    @property
    def variant(self) -> str:
        return f"{self.core.device} {self.core.parameters}"

    def saved(self) -> dict[str, str]:
        return {storage.FILE: storage.card_json(self, core=asdict(self.core))}

    def check_bias(self, vgs: Real, vds: Real) -> Iterator[Notice]:
        """The core runs at any bias, but the network was fitted only at the measured ones."""
        for name, volts, measured in zip(("vgs", "vds"), (vgs, vds), self.default_device.biases.T, strict=True):
            yield from beyond_measured(name, volts, (measured.min(), measured.max()))

    def drain_current(self, vgs: Real, vds: Real) -> Real:
        """At the pins, with source and body at 0 V, at 27 C, from ngspice. It has the shape of the biases."""
        vgs, vds = np.broadcast_arrays(np.asarray(vgs, float), np.asarray(vds, float))
        pins = np.stack(np.broadcast_arrays(vds.ravel(), vgs.ravel(), 0.0, 0.0), axis=-1)
        with explained(self.core):
            fixture = Fixture(self.core.loadable(self.netlist()), "X", self.name, ROOM)
            return fixture.currents(pins)[:, 0].reshape(vgs.shape)

    def errors_beside_s(self, comparisons: Sequence[Comparison]) -> Iterator[Error]:
        """The current and the noise are the core's, and were not fitted. But a designer will rely on them."""
        device, size = self.default_device, self.default_size
        if (rows := np.flatnonzero(np.isfinite(device.drain_current))).size:
            vgs, vds = device.biases[rows].T
            current = device.drain_current[rows] * np.copysign(1, device.drain_current[rows] @ vds)
            squares = None
            if size.fingers and size.finger_width and size.length:
                squares = size.fingers * size.finger_width / size.length
            curves = CurrentCurves(vgs, vds, 0 * vgs, current, np.arange(len(rows)), squares)
            yield from errors_at(comparisons[0].measurement.source, curves.errors(self.drain_current(vgs, vds)))
        for m in (comparison.measurement for comparison in comparisons):
            if m.noise is not None and len(m.noise.frequency):
                transistor = ReferenceTransistor.of_netlist(self.netlist(), self.name, core=self.core)
                pins = np.array([[m.vds, m.vgs, 0, 0]], float)
                try:
                    modelled = transistor.solve(Structure(_ANY_SIZE), pins).noise_parameters(m.noise.frequency)
                except Refused as cause:
                    raise InputError(f"{m.source}: the card's noise cannot be simulated: {cause}") from None
                yield Error(
                    "nfmin", float(np.abs(modelled.nfmin_db - m.noise.nfmin_db).mean()), place_of_measurement(m)
                )

    def blocks_at(self, frequency: Real, vgs: Real, vds: Real) -> dict[str, Complex]:
        return {"core": core_admittance(self.core, vgs, vds, frequency)}

    def netlist(self, format: str = "ngspice") -> str:
        if format == "veriloga":
            raise InputError(f"the {self.model} model holds a SPICE transistor, so it has no Verilog-A form")
        bias = f"The transistor {self.core.device} finds its own bias, and nothing is clamped."
        if measured := measured_biases(self):
            bias += f" The elements around it were fitted at {measured}."
        if self.core.modules:
            bias += f" A deck must load its Verilog-A module, {self.core.modules[0]}: in ngspice with pre_osdi FILE."
        name = f"{checked_name(self.name)}_core"
        definition = core_subcircuit(self.core, name, format)
        paragraphs = header(self, lumped(self), bias, _NOISE)
        return printed(self, format, paragraphs, block_name=name, block_definition=definition)

    def in_section(self, section: str, library: Sequence[Path] | None = None) -> tuple[Self, list[Path]]:
        """The same network around another corner of the kit, and the files that were read.

        ``library`` names the kit's files, if they have moved since the fit or the card does not remember them.
        """
        loaded = in_section(self.core, section, library or ())
        return replace(self, core=loaded.core), loaded.files

    def runs_in_simulator(self, file: str) -> bool:
        return not self.core.modules or ngspice.has_osdi()

    def check(self, file: str, text: str) -> list[Check]:
        return [checking.in_ngspice(self, self.core, file, text)]

    def check_in_pyspice(self) -> Check:
        return checking.in_pyspice(self, self.core)
