"""A macro card as a device of a library: the same fitted network around each of its kit's corners."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.fitted.header import measured_biases, span
from rfmodel.cards.fitted.printing import printed
from rfmodel.cards.library.device import KNOWN_DRAWS, DeviceRequest, LibraryDevice
from rfmodel.cards.library.randomness import with_draws
from rfmodel.cards.library.sections import CORNERS, FAST, SLOW, TYPICAL, Section, speed_in
from rfmodel.cards.library.simulation import drain_currents
from rfmodel.cards.macro import checking
from rfmodel.cards.macro.card import MacroCard
from rfmodel.cards.macro.core import core_subcircuit
from rfmodel.cards.macro.sizing import gate_area
from rfmodel.cards.verification import Check
from rfmodel.messages import InputError, note, warning
from rfmodel.plots import Gallery, Panel, Trace
from rfmodel.printing.dialects import Dialect
from rfmodel.printing.formulas import Formulas, number
from rfmodel.printing.parts import Part
from rfmodel.scoring.scores import Grade
from rfmodel.scoring.verdict import Verdict
from rfmodel.simulators.ngspice import Library

_CORNER_OF_SPEED = {SLOW: "ss", TYPICAL: "tt", FAST: "ff"}
_CURVE_POINTS = 61
_SAME_CURRENT = 1e-6


class MacroDevice(LibraryDevice):
    """The kit makes its corners. Mismatch is a voltage before the transistor's gate, and a factor on its size."""

    card: MacroCard
    formats = ("ngspice", "hspice", "xyce", "spectre")

    def __init__(self, card: MacroCard, request: DeviceRequest) -> None:
        if request.targets or request.parameters:
            raise InputError(
                "a macro card's corners are its kit's, so it takes no target or parameters; "
                'name the kit\'s corners, as in sections = { ss = "ss", ff = "ff" }'
            )
        self.card, self.request, self.polarity = card, request, card.core.polarity
        self.notices, self.reservations = [], []
        if request.sections and not (request.kit or card.core.kit):
            raise InputError('the card does not say where its kit is; name its files, as in library = "models.lib"')
        self._area = gate_area(card.core) if request.mismatch else None
        if request.mismatch and not self._area:
            raise InputError(f"mismatch: needs the gate's area, but '{card.core.device}' was fitted without w and l")
        self._sections = {corner: self._section_for(corner) for corner in CORNERS}
        self._cards = {None: card} | self._load_sections()
        # The scale does not reach a Verilog-A module, so a kit of those that sets none can live under any.
        self.kit_scale = None if card.core.modules and card.core.scale == 1 else card.core.scale
        if missing := [corner for corner in CORNERS if self._is_left_typical(corner)]:
            self.notices.append(warning(f"sections names none for {', '.join(missing)}, so it stays typical there"))
            self.reservations.append(Verdict(Grade.fair, f"{card.name} is typical in {', '.join(missing)}"))
        self.notices.append(note("its kit has only corners, so in mc its process stays typical"))

    def _section_for(self, corner: str) -> str | None:
        """A mixed corner that is not named takes ss or ff, by this transistor's polarity. None is the card's own."""
        named = self.request.sections
        return named.get(corner) or named.get(_CORNER_OF_SPEED[speed_in(corner, self.polarity)]) or named.get("tt")

    def _is_left_typical(self, corner: str) -> bool:
        named = self.request.sections
        return corner != "tt" and not {corner, _CORNER_OF_SPEED[speed_in(corner, self.polarity)]} & named.keys()

    def _load_sections(self) -> dict[str | None, MacroCard]:
        cards: dict[str | None, MacroCard] = {}
        files: list[Path] = []
        for section in dict.fromkeys(self.request.sections.values()):
            cards[section], read = self.card.in_section(section, self.request.kit or None)
            files += read
        self.inputs = files
        return cards

    def description(self) -> list[str]:
        card, core = self.card, self.card.core
        corners = [f"{corner} is {section or 'the fitted one'}" for corner, section in self._sections.items()]
        paragraphs = [
            f"The kit's transistor {core.device} {core.parameters} in a fitted network, at that size only. The network "
            f"was fitted at {measured_biases(card)}, {span(*card.band, 'Hz')}, and is the same in every corner.",
            f"Of the kit's sections, {', '.join(corners)}. The kit's own random variation is switched off, and in mc "
            "its process stays typical.",
        ]
        if core.modules:
            paragraphs.append(f"A deck must load the Verilog-A module {core.modules[0]}: in ngspice with pre_osdi.")
        return paragraphs

    def subcircuit(self, section: Section, dialect: Dialect) -> str:
        card, name = self._cards[self._sections[section.corner]], f"{self.card.name}_core"
        return printed(
            card,
            dialect.name,
            [],
            partial(self._with_mismatch, self._area) if section.has_mismatch and self._area else None,
            self.request.mismatch.parameters(dialect),
            block_name=name,
            block_definition=core_subcircuit(card.core, name, dialect.name),
        )

    def _with_mismatch(self, area: float, parts: Sequence[Part], formulas: Formulas) -> list[Part]:
        vth, current = self.request.mismatch.define(formulas, number(area))
        (block,) = (part for part in parts if part.kind == "block")
        drain, gate, source, body = block.nodes
        added = []
        if vth:
            shifted = formulas.names.new("g_shifted")
            ends = (gate, shifted) if self.polarity > 0 else (shifted, gate)
            added.append(Part("source", formulas.names.new("Vmismatch"), ends, vth))
            gate = shifted
        added.append(replace(block, nodes=(drain, gate, source, body), value=f"exp({current})" if current else ""))
        return [*(part for part in parts if part is not block), *added]

    def usual_instance(self) -> dict[str, float]:
        return {}

    def compiled_models(self) -> tuple[bytes, ...]:
        model = self.card.core.compiled
        return () if model is None else (model.binary,)

    def check(self, section: Section, library: Library, file: str) -> list[Check]:
        card = self._cards[self._sections[section.corner]]
        without_mismatch = library._replace(text=with_draws(library.text, dict.fromkeys(KNOWN_DRAWS, 0.0)))
        return [checking.in_ngspice(card, card.core, file, without_mismatch)]

    def review(self, library: Library | None) -> list[Gallery]:
        if library is None:
            return []
        device = self.card.default_device
        vgs = self.polarity * np.linspace(0.0, np.abs(device.vgs).max(), _CURVE_POINTS)
        drains = sorted({vds for vds in device.vds.round(4).tolist() if vds}, key=abs)
        drains = drains[:1] + drains[1:][-1:]
        instances = [("", vds) for vds in drains]
        currents = {
            corner: np.abs(drain_currents(library._replace(section=corner), self.card.name, instances, vgs))
            for corner in CORNERS
        }
        self._check_order({corner: current[-1, -1] for corner, current in currents.items()})
        panels = []
        for k, vds in enumerate(drains):
            traces = [Trace(vgs, currents[corner][k], speed) for speed, corner in _CORNER_OF_SPEED.items()]
            rows = np.isclose(device.vds, vds, atol=1e-3) & np.isfinite(device.drain_current)
            traces.append(Trace(device.vgs[rows], np.abs(device.drain_current[rows]), TYPICAL, is_measured=True))
            panels += [Panel(f"Id at vds {vds:.3g} V", "A", "Vgs (V)", traces, axes) for axes in ("", "y")]
        return [Gallery(f"{self.card.name}: corners over the measurements", "From ngspice.", {"": panels})]

    def _check_order(self, on_currents: dict[str, Real]) -> None:
        """A kit may name its mixed corners the other way round, and the card may have been fitted on any."""
        for corner in CORNERS[1:]:
            is_slow = speed_in(corner, self.polarity) == SLOW
            change = on_currents[corner] / on_currents["tt"] - 1
            if not self._is_left_typical(corner) and (-change if is_slow else change) < _SAME_CURRENT:
                self.notices.append(
                    warning(
                        f"the corners are not in order: {corner} draws no {'less' if is_slow else 'more'} current "
                        "than tt; check sections, where the NMOS's letter comes first and tt may be named too"
                    )
                )
                self.reservations.append(Verdict(Grade.poor, f"the corners of {self.card.name} are not in order"))
                return
