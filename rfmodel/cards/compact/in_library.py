"""A compact card as a device of a library: fitted corners, mismatch and process variation."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from math import isclose

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.compact import checking, corner_quality, printing
from rfmodel.cards.compact.card import CompactCard
from rfmodel.cards.compact.corner_fit import figure_of, fit_corners, size_of
from rfmodel.cards.compact.instance import InstanceSize, fixed_dimensions, followed_by
from rfmodel.cards.compact.shifts import CURRENT, TERMS, THRESHOLD, shifter_for
from rfmodel.cards.library.device import KNOWN_DRAWS, PROCESS_DRAWS, DeviceRequest, LibraryDevice
from rfmodel.cards.library.randomness import CORNER_SIGMAS, process_variable, with_draws
from rfmodel.cards.library.sections import CORNERS, FAST, SLOW, TYPICAL, Section, speed_in
from rfmodel.cards.library.simulation import drain_currents
from rfmodel.cards.library.targets import VTH_TOLERANCE, Target, TargetResult
from rfmodel.cards.multiplier import COPIES
from rfmodel.cards.verification import Check
from rfmodel.compact.scaling import UNSTATED, Layout, ScalingRule
from rfmodel.compact.transistor import Transistor
from rfmodel.messages import InputError, Notice, note, warning
from rfmodel.plots import Gallery
from rfmodel.printing.dialects import Dialect
from rfmodel.printing.formulas import Formula, Formulas, clamp, number
from rfmodel.scoring.scores import Grade
from rfmodel.scoring.verdict import Verdict
from rfmodel.simulators import ngspice
from rfmodel.simulators.ngspice import Library

_SLOWNESS = {SLOW: 1.0, TYPICAL: 0.0, FAST: -1.0}
_SWEEP_POINTS = 241
_BELOW_ZERO = 0.25
"""The gate's sweep begins this share of its top below zero, where a fast long device may have its threshold."""


class CompactDevice(LibraryDevice):
    """Its corners are shifts of a few of its model's parameters."""

    card: CompactCard
    formats = printing.FORMATS

    def __init__(self, card: CompactCard, request: DeviceRequest) -> None:
        if request.sections or request.kit:
            raise InputError("a compact card has no kit, so it takes no sections or library; give it a target instead")
        self.card, self.request, self.polarity = card, request, card.transistor.core.polarity
        self.notices, self.reservations = [], []
        self._default = card.layout()
        self._sweep = self._gate_sweep()
        self._shifter = shifter_for(card.transistor, request.parameters, self._default, card.default_bias)
        self._check_request()
        self._of_card = [figure_of(card.transistor, target, self._sweep) for target in request.targets]
        self._compare_with_card()
        self._corners = fit_corners(self._shifter, request.targets, self._sweep)
        if TYPICAL in self._corners.rules:
            self.notices.append(note(self._typical_move()))
        speeds = tuple(_SLOWNESS) if request.targets else (TYPICAL,)
        self._by_speed = {speed: self._shifted(_SLOWNESS[speed]) for speed in speeds}
        if crossing := corner_quality.crossing(card, self._by_speed, self._sweep):
            self.notices.append(warning(f"the corners are not in order: {crossing}"))
            self.reservations.append(Verdict(Grade.poor, f"the corners of {card.name} are not in order"))

    def _gate_sweep(self) -> Real:
        """From off to the highest measured vgs."""
        measured = self.polarity * np.array(self.card.coverage.vgs or self.card.default_bias)
        low, high = measured.min(), measured.max()
        if high > 0:
            low = min(low, -_BELOW_ZERO * high)
        return self.polarity * np.linspace(low, high, _SWEEP_POINTS)

    def _check_request(self) -> None:
        fixed = fixed_dimensions(followed_by(self.card.transistor))
        mismatch, targets = self.request.mismatch, self.request.targets
        if (mismatch or targets) and UNSTATED in self._default[1:]:
            raise InputError(
                "targets and mismatch need the measured device's size; give finger_width and length in the [device] "
                "of the card's recipe, and build it again"
            )
        for place, target in enumerate(targets, 1):
            if fault := target.fault(self.polarity):
                raise InputError(f"target[{place}]: {fault}")
            for dimension in fixed:
                if not isclose(getattr(size_of(target), dimension), getattr(self._default, dimension), rel_tol=1e-6):
                    raise InputError(f"target[{place}]: this card's model does not follow {dimension}")
        if mismatch.vth or not all(target.is_current for target in targets):
            self._shifter.require(THRESHOLD, "a target or mismatch in vth")
        if mismatch.current or any(target.is_current for target in targets):
            self._shifter.require(CURRENT, "a target or mismatch in the current")

    def _compare_with_card(self) -> None:
        """Says where the fitted card lies outside the specification."""
        name = self.card.name
        if not self.request.targets:
            self.notices.append(warning("it has no target, so it is the fitted card in every corner"))
            self.reservations.append(Verdict(Grade.fair, f"{name} is typical in every corner"))
        for target, value in zip(self.request.targets, self._of_card, strict=True):
            if not np.isfinite(value):
                sweep = f"{self._sweep[0]:.3g} to {self._sweep[-1]:.3g} V"
                raise InputError(f"the card has no {target} for any vgs from {sweep}")
            self.notices += [replace(notice, text=f"{target}: {notice.text}") for notice in self._doubts(target, value)]
            if not target.lies_within(value):
                limits = f"{target.shown(target.slow)} to {target.shown(target.fast)}"
                outside = (
                    f"the fitted card is outside the limits: its {target} is {target.shown(value)}, not from {limits}"
                )
                self.notices.append(warning(outside))
                grade = Grade.poor if target.typical is None else Grade.fair
                self.reservations.append(
                    Verdict(grade, f"the fitted card {name} is outside the limits of the {target}")
                )

    def _doubts(self, target: Target, of_card: float) -> Iterator[Notice]:
        """Where a target's figure rests on more than was measured."""
        yield from replace(self.card, length=target.l).check_size(target.nf, target.w / target.nf)
        vgs = self.card.default_bias[0] if target.vgs is None else target.vgs
        yield from self.card.check_bias(np.array([vgs]), np.array([target.vds]))
        if target.figure == "vth_gm":
            with_less_drive = figure_of(self.card.transistor, target, self._sweep[: -_SWEEP_POINTS // 20])
            if abs(with_less_drive - of_card) > VTH_TOLERANCE / 5:
                yield warning(f"gm has no peak up to vgs = {self._sweep[-1]:.3g} V, so the tangent is taken there")

    def _typical_move(self) -> str:
        """How far tt lies from the fitted card."""
        if TYPICAL not in self._corners.rules:
            return "tt is the fitted card"
        extent = corner_quality.extent(self.card, self._corners, TYPICAL)
        return f"tt is not the fitted card: the typical values move {extent}. The scores are the fitted card's"

    def _shifted(self, slowness: float, copies: int | None = None) -> Transistor:
        """With ``copies``, also by the mismatch that the known draws give so many."""

        def shifts(size: Layout) -> dict[str, float]:
            total = self._corners.shifts(slowness, size)
            if copies:
                deviations = self.request.mismatch.deviations(copies * float(np.prod(size)), KNOWN_DRAWS)
                for shift, deviation in zip((THRESHOLD, CURRENT), deviations, strict=True):
                    total[shift] = total.get(shift, 0.0) + deviation
            return total

        return self._shifter.shifted(shifts)

    def description(self) -> list[str]:
        paragraphs = printing.card_paragraphs(self.card)
        if not self.request.targets:
            return [*paragraphs, "No target was given, so it is the fitted card in every corner."]
        shifts = {shift for rules in self._corners.rules.values() for shift in rules}
        shifted = {name for shift in shifts for name in self._shifter.gains[shift]}
        slow, fast = (corner_quality.extent(self.card, self._corners, speed) for speed in (SLOW, FAST))
        return [
            *paragraphs,
            f"{self._typical_move()}.",
            f"From tt, over the measured sizes, slow moves {slow}; fast moves {fast}. A threshold moves away from "
            f"conduction where its sign is +. This is done by {', '.join(sorted(shifted))}; capacitances and the "
            "network have no corners of their own.",
        ]

    def subcircuit(self, section: Section, dialect: Dialect) -> str:
        parameters = tuple(self.request.mismatch.parameters(dialect).items())
        variant = printing.Variant(self.request.scale, partial(self._varied, section), parameters, loads_model=False)
        return printing.subcircuit(self.card.name, self.card.transistor, self._default, [], dialect, variant)

    def _varied(
        self, section: Section, fitted: Mapping[str, str], size: InstanceSize, formulas: Formulas
    ) -> dict[str, str]:
        widths, lengths = self._corners.region
        formulas.defined += [
            Formula("corner_short", f"{number(lengths[0])}/{clamp(size.length, *lengths)}"),
            Formula("corner_narrow", f"{number(widths[0])}/{clamp(size.finger_width, *widths)}"),
        ]
        terms: dict[str, list[str]] = {}
        for shift, weight, rule in self._weighted_rules(section):
            expression = printing.rule_expression(rule, size, formulas, TERMS)
            terms.setdefault(shift, []).append(f"{weight}*({expression})" if weight else expression)
        if section.has_mismatch:
            deviations = self.request.mismatch.define(formulas, "*".join(size))
            for shift, deviation in zip((THRESHOLD, CURRENT), deviations, strict=True):
                if deviation:
                    terms.setdefault(shift, []).append(deviation)
        shifts = {shift: formulas.define(f"{shift}_shift", formulas.total(parts)) for shift, parts in terms.items()}
        return dict(self._shifter.expressions(fitted, shifts))

    def _weighted_rules(self, section: Section) -> Iterator[tuple[str, str, ScalingRule]]:
        """Each shift's rules in this section, with the formula of each one's weight unless that is one."""
        for shift, rule in self._corners.rules_at(_SLOWNESS[speed_in(section.corner, self.polarity)]).items():
            yield shift, "", rule
        if section.varies_process:
            sigmas = process_variable(self.request.library, self.polarity)
            for speed, towards in ((SLOW, sigmas), (FAST, f"0.0 - {sigmas}")):
                for shift, rule in self._corners.rules.get(speed, {}).items():
                    yield shift, f"max({towards}, 0.0)/{number(CORNER_SIGMAS)}", rule

    def usual_instance(self) -> dict[str, float]:
        fingers, width, length = self._default
        sizes = {"w": fingers * width / self.request.scale, "l": length / self.request.scale, "nf": fingers}
        stated = {"w": width != UNSTATED, "l": length != UNSTATED, "nf": True}
        return {name: size for name, size in sizes.items() if stated[name]}

    def has_process_variation(self) -> bool:
        return bool(self.request.targets)

    def compiled_models(self) -> tuple[bytes, ...]:
        return checking.compiled_models(self.card.transistor.core)

    def loading_line(self, dialect: Dialect) -> str:
        return printing.loading_line(self.card.transistor.core, dialect, next(iter(self.sources()), ""))

    def sources(self) -> dict[str, str]:
        core = self.card.transistor.core
        if not core.verilog_a:
            return {}
        # Not the module's name alone, which the user's own file may have.
        return {re.sub(r"\W", "_", f"{self.request.library}_{core.module.name}") + ".va": core.verilog_a}

    def check(self, section: Section, library: Library, file: str) -> list[Check]:
        card, slowness = self.card, _SLOWNESS[speed_in(section.corner, self.polarity)]
        if section.varies_process:
            slowness = KNOWN_DRAWS[PROCESS_DRAWS[self.polarity]] / CORNER_SIGMAS
        bench = checking.bench_for(card, card.transistor, self._default, library.text, self.request.scale)
        copies = COPIES if section.has_mismatch else None
        if copies:  # mismatch depends on m, so one m serves all
            bench = replace(bench, trials=[replace(trial, copies=copies) for trial in bench.trials])
        simulate = checking.in_ngspice(library._replace(text=with_draws(library.text, KNOWN_DRAWS)))
        return checking.compared(self._shifted(slowness, copies), bench, simulate, ngspice.NAME, file)

    def results(self, library: Library | None) -> list[TargetResult]:
        speeds = {corner: speed_in(corner, self.polarity) for corner in CORNERS}
        return [
            TargetResult(
                self.card.name,
                target,
                of_card,
                {corner: self._figure(target, corner, library) for corner in CORNERS},
                {corner: target.limit(speed) for corner, speed in speeds.items()},
            )
            for target, of_card in zip(self.request.targets, self._of_card, strict=True)
        ]

    def _figure(self, target: Target, corner: str, library: Library | None) -> float:
        if library is None:
            return figure_of(self._by_speed[speed_in(corner, self.polarity)], target, self._sweep)
        vgs, scale = target.gate_voltages(self._sweep), self.request.scale
        instance = f"w={target.w / scale!r} l={target.l / scale!r} nf={target.nf}", target.vds
        return target.value(vgs, drain_currents(library._replace(section=corner), self.card.name, [instance], vgs)[0])

    def review(self, library: Library | None) -> list[Gallery]:
        galleries, notices = corner_quality.review(self.card, self._by_speed, self.request.targets, self._sweep)
        self.notices += notices
        return galleries
