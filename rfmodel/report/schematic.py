"""A circuit's schematic, drawn from its graph alone."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from rfmodel.circuit import (
    CONSTANT,
    GROUND,
    Block,
    Capacitor,
    Circuit,
    Conductance,
    Conductor,
    Coupling,
    Element,
    Inductor,
    Line,
    NoiseCurrent,
    Resistor,
    SkinLoss,
    SlowTransconductance,
    Transcapacitance,
    Transconductance,
    TransmissionLine,
)
from rfmodel.circuit.elements import ControlledSource
from rfmodel.report.branches import Part, block_node, named_nodes
from rfmodel.report.layout import COLUMN, PART, Layout, Placed, lay_out
from rfmodel.report.sheet import LINE_HEIGHT, Point, Sheet
from rfmodel.units import engineering

_SYMBOLS = (
    (Resistor | SkinLoss, "Resistor"),
    (Conductance, "Resistor"),
    (Capacitor, "Capacitor"),
    (Inductor, "Inductor"),
    (ControlledSource, "SourceControlledI"),
    (NoiseCurrent, "SourceI"),
)
_STUB = 0.9
_BLOCK = 0.7  # half a block's height
_SECTIONS = 3  # in the picture of a line
_TIMES, _OMEGA = "\N{MULTIPLICATION SIGN}", "\N{GREEK SMALL LETTER OMEGA}"

_Row = tuple[str, str, str]
"""A line of a label: its text, its style, and the parameter whose value it is."""


def schematic_svg(circuit: Circuit, labels: Mapping[str, str] | None = None) -> str:
    """``labels`` holds the text to write under a parameter's name, such as its value."""
    pen = _Pen(Sheet(), circuit, labels or {})
    layout = lay_out(circuit)
    heights = _heights(layout)
    for placed in layout.placed:
        pen.branch(placed, layout, heights)
    for node in layout.rails:
        pen.rail(node, layout, heights)
    left = min((rail.left for rail in layout.rails.values()), default=0.0)
    for k, line in enumerate(element for element in circuit.elements if isinstance(element, Line)):
        pen.line(line, (left + k * (_SECTIONS + 2) * COLUMN, heights[-1] - 2.3))
    return pen.sheet.svg()


def _heights(layout: Layout) -> list[float]:
    """Each level's y. A branch has its symbols just under its upper rail, so that no other rail runs through them."""
    levels = range(max((rail.level for rail in layout.rails.values()), default=0))
    longest = [max((len(p.branch.parts) for p in layout.placed if p.top == k < p.bottom), default=0) for k in levels]
    return list(accumulate((-max(PART * count + 0.5, 1.7) for count in longest), initial=0.0))


@dataclass(frozen=True)
class _Pen:
    sheet: Sheet
    circuit: Circuit
    labels: Mapping[str, str]

    @property
    def blocks(self) -> dict[str, Block]:
        return {block_node(element): element for element in self.circuit.elements if isinstance(element, Block)}

    def branch(self, placed: Placed, layout: Layout, heights: Sequence[float]) -> None:
        branch, across = placed.branch, not placed.bottom
        start = (placed.x, heights[placed.top])
        if across:
            end = last = (layout.rails[branch.nodes[-1]].left, 0.0)
        else:
            end, last = (placed.x, heights[placed.bottom]), (placed.x, heights[placed.top + 1])
        if not across:  # a wire stops at a block's edge
            start = (placed.x, start[1] - _BLOCK * (branch.nodes[0] in self.blocks))
            end = (placed.x, end[1] + _BLOCK * (branch.nodes[-1] in self.blocks))
        self.sheet.wire(last if branch.parts else start, end)
        count = max(len(branch.parts), 1)
        joints = [_between(start, last, k / count) for k in range(count + 1)]
        for part, ends in zip(branch.parts, pairwise(joints), strict=False):
            self.part(part, *ends, self.rows(part))
        for node, (x, y) in zip(branch.nodes[1:-1], joints[1:], strict=False):
            if node in named_nodes(self.circuit):
                self.sheet.dot((x, y))
                self.sheet.text((x, y - 0.35) if across else (x + 0.2, y), node, "node")

    def part(self, part: Part, start: Point, end: Point, rows: Sequence[_Row]) -> None:
        kind = next((symbol for cls, symbol in _SYMBOLS if isinstance(part.element, cls)), "RBox")
        is_source = isinstance(part.element, ControlledSource | NoiseCurrent)
        self.sheet.symbol(kind, *((end, start) if is_source and part.backwards else (start, end)))
        (x, y), clearance = _between(start, end, 0.5), 0.6 if is_source else 0.4
        if start[1] == end[1]:
            self.label((x, y + clearance + LINE_HEIGHT * len(rows) / 2), rows, "middle")
        else:
            self.label((x + clearance, y), rows, "start")

    def label(self, centre: Point, rows: Sequence[_Row], anchor: str) -> None:
        for k, (text, style, parameter) in enumerate(rows):
            at = (centre[0], centre[1] + LINE_HEIGHT * ((len(rows) - 1) / 2 - k))
            self.sheet.text(at, text, style, anchor, parameter)

    def rows(self, part: Part) -> list[_Row]:
        element = part.element
        if isinstance(element, NoiseCurrent) and element.induces and part.path:
            return [*self.named(element.induces[0]), (f"j{_OMEGA} i({element.name})", "remark", "")]
        rows = self.valued(element)
        if isinstance(element, NoiseCurrent):
            rows.append((f"noise, {_OMEGA}\N{SUPERSCRIPT TWO}" if element.rising else "noise", "remark", ""))
        if isinstance(element, ControlledSource):
            factor = f"\N{MINUS SIGN}j{_OMEGA} " * isinstance(element, Transcapacitance)
            rows.append((f"{factor}v({element.plus}, {element.minus})", "remark", ""))
        if isinstance(element, Transconductance) and element.delay:
            rows += self.named(element.delay, "delay ")
        if isinstance(element, TransmissionLine):
            rows += self.named(element.delay, "line, delay ")
        if isinstance(element, SlowTransconductance):
            rows += self.named(element.time, "pole ")
        if isinstance(element, SkinLoss):
            rows.append(("skin loss", "remark", ""))
        for coupling in self.circuit.elements:
            if isinstance(coupling, Coupling) and coupling.first == element.name:
                rows += self.named(coupling.parameter, f"to {coupling.second}: ")
        return rows

    def valued(self, element: Element) -> list[_Row]:
        if element.parameter == CONSTANT:
            return [(element.name, "name", ""), (engineering(element.scale, element.unit), "value", "")]
        return self.named(element.parameter, f"{element.scale:g} {_TIMES} " * (element.scale != 1))

    def named(self, parameter: str, prefix: str = "") -> list[_Row]:
        value = [(self.labels[parameter], "value", parameter)] if parameter in self.labels else []
        return [(prefix + parameter, "name", ""), *value]

    def rail(self, node: str, layout: Layout, heights: Sequence[float]) -> None:
        rail = layout.rails[node]
        left, right, y = rail.left, rail.right, heights[rail.level]
        meeting = [p for p in layout.placed if node in p.branch.ends]
        if node in self.blocks:
            self.sheet.box((left - 0.7, y - _BLOCK), (right + 0.7, y + _BLOCK), fill="#eef2f7")
            self.sheet.text(((left + right) / 2, y), self.blocks[node].name, "name", "middle")
            for p in meeting:
                side, terminal = 1 if p.bottom == rail.level else -1, p.branch.starting_at(node).nodes[-1]
                self.sheet.text((p.x, y + side * (_BLOCK - 0.3)), terminal, "node", "middle")
            return
        arms = Counter(round(left if not p.bottom and p.branch.nodes[-1] == node else p.x, 6) for p in meeting)
        if self.is_outer(node):
            leftward = rail.level == 0 and node == next(iter(layout.rails))
            edge = left if leftward else right
            needs_stub = any(p.bottom for p in meeting) and (len(meeting) > 1 or not rail.level)
            tip = edge + (-_STUB if leftward else _STUB) * needs_stub
            left, right = min(left, tip), max(right, tip)
            self.terminal(node, (tip, y), leftward)
        elif not node.startswith("["):
            self.sheet.text((left + 0.15, y + 0.3) if rail.level else (left - 0.15, y + 0.35), node, "node")
        self.sheet.wire((left, y), (right, y))
        for x, count in arms.items():
            if count + (x > left + 1e-3) + (x < right - 1e-3) > 2:
                self.sheet.dot((x, y))

    def is_outer(self, node: str) -> bool:
        return node in (*self.circuit.ports, *self.circuit.grounded, GROUND)

    def terminal(self, node: str, at: Point, leftward: bool) -> None:
        """A pin, ground, or the name that joins a line's end to the rest of the drawing."""
        if node == GROUND or node in self.circuit.grounded:
            self.sheet.ground(at)
        elif node in self.circuit.ports:
            self.sheet.dot(at, hollow=True)
        if node != GROUND:
            beside = (at[0] + (-0.3 if leftward else 0.3), at[1])
            self.sheet.text(beside, node, "pin" if self.is_outer(node) else "node", "end" if leftward else "start")

    def line(self, line: Line, origin: Point) -> None:
        """A few sections stand for infinitely many; the labels give the totals."""
        left, top = origin
        bottom, right = top - PART - 0.5, left + _SECTIONS * COLUMN
        for k in range(_SECTIONS + 1):
            x = left + k * COLUMN
            self.part(Part(Capacitor("", "", "")), (x, top), (x, bottom), self.valued(line) if k == 1 else [])
        self.conductor(line.upper, (left, top), 1)
        self.conductor(line.lower, (left, bottom), -1)
        depth = 2.6 if line.lower.capacitance else 1.6
        self.sheet.text(((left + right) / 2, bottom - depth), "distributed line; values are totals", "remark", "middle")

    def conductor(self, conductor: Conductor, origin: Point, side: int) -> None:
        """``side`` is +1 for the upper one, whose shunt capacitance and labels go above it, and -1 for the lower."""
        left, y = origin
        right, shunt = left + _SECTIONS * COLUMN, y + side * 0.9
        for k in range(_SECTIONS):
            x = left + k * COLUMN
            self.sheet.symbol("Resistor" if conductor.resistance else "Line", (x, y), (x + COLUMN, y))
            if conductor.capacitance:
                self.sheet.symbol("Capacitor", (x + 0.5, shunt), (x + COLUMN - 0.5, shunt))
                for post in (x + 0.5, x + COLUMN - 0.5):
                    self.sheet.wire((post, y), (post, shunt))
                    self.sheet.dot((post, y))
        for k in range(_SECTIONS + 1):
            self.sheet.dot((left + k * COLUMN, y))
        names = [name for name in (conductor.resistance, conductor.capacitance) if name]
        for k, name in enumerate(names):
            x = (left + right) / 2 + COLUMN * (k - (len(names) - 1) / 2) * 0.7
            self.label((x, (shunt if conductor.capacitance else y) + side * 0.8), self.named(name), "middle")
        for node, edge, tip in ((conductor.near, left, left - _STUB), (conductor.far, right, right + _STUB)):
            self.sheet.wire((edge, y), (tip, y))
            self.terminal(node, (tip, y), tip < edge)


def _between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])
