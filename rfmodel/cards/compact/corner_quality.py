"""A compact card's corners where no target holds them: their order, their curves, and model QA."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.compact.card import CompactCard
from rfmodel.cards.compact.corner_fit import Corners, size_of
from rfmodel.cards.compact.coverage import TransferCurve
from rfmodel.cards.compact.instance import fixed_dimensions, followed_by
from rfmodel.cards.compact.shifts import CURRENT, DIBL, THRESHOLD, VELOCITY
from rfmodel.cards.library.sections import FAST, SLOW, TYPICAL
from rfmodel.cards.library.targets import Target
from rfmodel.compact.experiments import Currents
from rfmodel.compact.quality import quality_checks
from rfmodel.compact.scaling import ROOM, Layout
from rfmodel.compact.transistor import D, Structure, Transistor, pin_voltages
from rfmodel.messages import Notice, listing, note
from rfmodel.plots import Gallery, Panel, Trace
from rfmodel.scoring.currents import THRESHOLD_CURRENT, threshold
from rfmodel.simulators.osdi.module import Refused

BySpeed = Mapping[str, Transistor]
_FACTORS = {CURRENT: "the current factor", VELOCITY: "the saturation velocity", DIBL: "DIBL"}
_LINEAR = 0.05  # of the supply
_SAME_CURRENT = 1.002
_GRID, _TREND_POINTS, _THINNING = 5, 12, 4
_LEAST_SHOWN = 1e-12  # amperes


def _supply(card: CompactCard) -> float:
    return card.transistor.core.polarity * (abs(card.default_bias[1]) or abs(card.default_bias[0]))


def _current(transistor: Transistor, structure: Structure, vgs: Real, vds: Real | float) -> Real:
    """Its magnitude, and NaN where the model fails."""
    try:
        return np.abs(transistor.solve(structure, pin_voltages(vgs, vds), with_charges=False).currents[:, D])
    except (Refused, np.linalg.LinAlgError):
        return np.full(len(vgs), np.nan)


def _sizes(card: CompactCard) -> list[Layout]:
    """A grid over the measured widths and lengths."""
    (_, narrowest, shortest), (_, widest, longest) = card.transistor.ranges.least, card.transistor.ranges.most
    widths, lengths = (np.geomspace(*span, _GRID).tolist() for span in ((narrowest, widest), (shortest, longest)))
    by_name = {str(size): size for size in (Layout(card.layout().fingers, w, x) for w in widths for x in lengths)}
    return list(by_name.values())


def crossing(card: CompactCard, by_speed: BySpeed, sweep: Real) -> str:
    """Where slow draws more current than typical, or fast less: half on and fully on, linear and saturated."""
    if SLOW not in by_speed:
        return ""
    vgs = np.repeat(sweep[[len(sweep) * 3 // 5, -1]], 2)
    vds = np.tile([_LINEAR, 1.0], 2) * _supply(card)
    faults = []
    for size in _sizes(card):
        currents = {speed: _current(transistor, Structure(size), vgs, vds) for speed, transistor in by_speed.items()}
        for weaker, stronger in ((SLOW, TYPICAL), (TYPICAL, FAST)):
            ratio = currents[weaker] / currents[stronger]
            if np.isnan(ratio).any():
                faults.append(f"the model fails for {size}")
            elif ratio.max() > _SAME_CURRENT:
                k = int(ratio.argmax())
                faults.append(
                    f"{weaker} draws {100 * (ratio[k] - 1):.1f} % more than {stronger} for {size} "
                    f"at vgs {vgs[k]:.2g} V, vds {vds[k]:.2g} V"
                )
    return listing(list(dict.fromkeys(faults)), most=2, separator="; ")


def extent(card: CompactCard, corners: Corners, speed: str) -> str:
    """How far one step of the corners goes over the measured sizes, in words."""
    shifts = {
        shift: np.array([rule.at(size, corners.region.terms(size)) for size in _sizes(card)])
        for shift, rule in corners.rules[speed].items()
    }
    changes = []
    if THRESHOLD in shifts:
        changes.append(f"the threshold by {_signed_span(1e3 * shifts.pop(THRESHOLD))} mV")
    changes += [f"{_FACTORS[shift]} by {_signed_span(100 * np.expm1(logs))} %" for shift, logs in shifts.items()]
    return " and ".join(changes)


def _signed_span(values: Real) -> str:
    return " to ".join(dict.fromkeys(f"{round(value):+d}" for value in (values.min(), values.max())))


def review(
    card: CompactCard, by_speed: BySpeed, targets: Sequence[Target], sweep: Real
) -> tuple[list[Gallery], list[Notice]]:
    """The corners over the measurements and over size; and what model QA finds in each."""
    galleries, notices = [_curves(card, by_speed, targets, sweep[::_THINNING])], []
    if card.layout().squares:
        lead = f"At vds = {_supply(card):g} V, with Ion at vgs = {sweep[-1]:.3g} V. Along the length, at:"
        views = dict(_trends(card, by_speed, sweep[::_THINNING]))
        galleries.append(Gallery(f"{card.name}: corners over size", lead, views))
    speeds_by_finding: dict[Notice, list[str]] = {}
    for speed, transistor in by_speed.items():
        gallery, findings = quality_checks(transistor, _measured(card), card.layout(), _supply(card))
        if speed == TYPICAL:
            galleries.append(gallery._replace(title=f"{card.name}: model QA of tt"))
        for finding in findings:
            speeds_by_finding.setdefault(finding, []).append(speed)
    for finding, speeds in speeds_by_finding.items():
        where = "" if len(speeds) == len(by_speed) else f"when {' or '.join(speeds)}, "
        notices.append(Notice(f"{where}{finding.text}", finding.warning))
    if not card.measured:
        notices.append(note("its model.json holds no measured Id(vgs), so the page draws its corners without any"))
    return galleries, notices


def _measured(card: CompactCard) -> list[Currents]:
    """They give QA the gate's range, and dots for its trends."""
    by_structure: dict[Structure, list[TransferCurve]] = {}
    for curve in card.measured:
        by_structure.setdefault(Structure(curve.size, curve.kelvin), []).append(curve)
    experiments = []
    for structure, curves in by_structure.items():
        pins = np.concatenate([pin_voltages(np.array(curve.vgs), curve.vds) for curve in curves])
        current = np.concatenate([curve.current for curve in curves])
        numbers = np.repeat(np.arange(len(curves)), [len(curve.vgs) for curve in curves])
        experiments.append(Currents(structure, pins, current, numbers, float(np.abs(current).max())))
    return experiments


def _curves(card: CompactCard, by_speed: BySpeed, targets: Sequence[Target], sweep: Real) -> Gallery:
    """The sizes of the targets come first."""
    aimed_at = [str(size_of(target)) for target in targets]
    curves = card.measured or [
        TransferCurve(size, ROOM, share * _supply(card), (), ())
        for size in dict.fromkeys([*map(size_of, targets), card.layout()])
        for share in (_LINEAR, 1.0)
    ]
    order = {name: place for place, name in enumerate(dict.fromkeys(aimed_at))}
    views: dict[str, list[Panel]] = {}
    for curve in sorted(curves, key=lambda c: (order.get(str(c.size), len(order)), c.size.length, -c.size[1])):
        structure = Structure(curve.size, curve.kelvin)
        traces = [Trace(sweep, _current(t, structure, sweep, curve.vds), speed) for speed, t in by_speed.items()]
        if curve.vgs:
            traces.append(Trace(np.array(curve.vgs), np.abs(curve.current), TYPICAL, is_measured=True))
        above_floor = [trace._replace(y=np.where(trace.y > _LEAST_SHOWN, trace.y, np.nan)) for trace in traces]
        title = f"Id at vds {curve.vds:.3g} V"
        panels = [Panel(title, "A", "Vgs (V)", traces), Panel(title, "A", "Vgs (V)", above_floor, "y")]
        views.setdefault(f"{curve.size} at {curve.kelvin - 273.15:.0f} C", []).extend(panels)
    return Gallery(f"{card.name}: corners over the measurements", "Slow, typical and fast. Size:", views)


def _trends(card: CompactCard, by_speed: BySpeed, sweep: Real) -> Iterator[tuple[str, list[Panel]]]:
    least, most, default = card.transistor.ranges.least, card.transistor.ranges.most, card.layout()
    lengths = np.geomspace(least.length, max(most.length, 4 * least.length), _TREND_POINTS)
    if "length" in fixed_dimensions(followed_by(card.transistor)):
        lengths = np.array([default.length])
    polarity = card.transistor.core.polarity
    for width in dict.fromkeys((most.finger_width, least.finger_width)):
        thresholds, currents = [], []
        for speed, transistor in by_speed.items():
            structures = [Structure(Layout(default.fingers, width, length)) for length in lengths]
            curves = np.array([_current(transistor, structure, sweep, _supply(card)) for structure in structures])
            squares = curves * lengths[:, None] / (default.fingers * width)
            vth = [threshold(polarity * sweep, square, THRESHOLD_CURRENT) for square in squares]
            thresholds.append(Trace(1e6 * lengths, polarity * np.array(vth), speed))
            currents.append(Trace(1e6 * lengths, squares[:, -1], speed))
        panels = [
            Panel("Vth", "V", "length (um)", thresholds, "x"),
            Panel("Ion L / W", "A", "length (um)", currents, "x"),
        ]
        yield f"finger width {1e6 * width:.4g} um", panels
