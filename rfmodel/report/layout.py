"""Where each branch of a schematic goes.

The path from the input to the output lies along the top. Every other node is a horizontal rail on a level of its own,
and every other branch hangs in a column between two levels. Any graph can be drawn so; of the orders of the rails,
the one with the fewest crossings and the least wire is taken.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import islice, permutations

from rfmodel.circuit import GROUND, Circuit
from rfmodel.circuit.elements import Impedance
from rfmodel.report.branches import Branch, branches_of

COLUMN = 3.3
"""From one column to the next, which leaves room for a label, in schemdraw's units."""
PART = 2.2
"""The length of a symbol with its leads."""
_ACROSS = 2.9  # of a part that lies flat, under a label as wide as it
_ORDERS_TRIED = 120


@dataclass(frozen=True)
class Rail:
    level: int
    left: float
    right: float


@dataclass(frozen=True)
class Placed:
    """A branch that runs right from ``x`` if both levels are 0, and otherwise down from ``top`` to ``bottom``."""

    branch: Branch
    x: float
    top: int = 0
    bottom: int = 0


@dataclass(frozen=True)
class Layout:
    rails: Mapping[str, Rail]
    placed: tuple[Placed, ...]

    @property
    def crossings(self) -> int:
        return sum(
            p.top < rail.level < p.bottom and rail.left <= p.x <= rail.right
            for p in self.placed
            for rail in self.rails.values()
        )

    @property
    def untidiness(self) -> tuple[int, float]:
        drops = sum(p.bottom - p.top for p in self.placed)
        return self.crossings, round(COLUMN * drops + sum(rail.right - rail.left for rail in self.rails.values()), 6)

    def hanging(self, branch: Branch, x: float, levels: Mapping[str, int]) -> "Layout":
        rails = dict(self.rails)
        for node in branch.ends:
            rail = rails.get(node, Rail(levels[node], x, x))
            rails[node] = replace(rail, left=min(rail.left, x), right=max(rail.right, x))
        return Layout(rails, (*self.placed, Placed(branch, x, *(levels[node] for node in branch.ends))))


def lay_out(circuit: Circuit) -> Layout:
    branches = branches_of(circuit)
    top, series = _main_path(circuit, branches)
    others = list(_between_levels([branch for branch in branches if not any(branch is own for own in series)], top))
    lower = [node for node in dict.fromkeys(node for branch in others for node in branch.ends) if node not in top]
    outer = (*circuit.ports, *circuit.grounded, GROUND)
    lower.sort(key=lambda node: outer.index(node) if node in outer else -1)
    layouts = (
        _arranged(top, series, others, dict.fromkeys(top, 0) | {node: k for k, node in enumerate(order, 1)})
        for order in islice(permutations(lower), _ORDERS_TRIED)
    )
    return _with_short_tails(min(layouts, key=lambda layout: layout.untidiness))


def _main_path(circuit: Circuit, branches: Sequence[Branch]) -> tuple[list[str], list[Branch]]:
    """From the second port to the first, as from gate to drain, past no other pin.

    It keeps to the leads for as long as it can, so that it crosses at the transistor and not at the package.
    """
    ends, blocked = list(circuit.ports[1::-1]), {GROUND, *circuit.grounded, *circuit.ports[2:]}
    queue: list[tuple[tuple[int, int], int, list[str], list[Branch]]] = [((0, 0), 0, ends[:1], [])]
    leads = [
        branch for branch in branches if branch.parts and all(isinstance(p.element, Impedance) for p in branch.parts)
    ]
    depth = _depths(ends, leads, blocked)
    for count in range(len(branches) ** 2):
        if not queue:
            break
        (crossings, height), _, nodes, taken = heappop(queue)
        if nodes[-1:] == ends[-1:]:
            return nodes, taken
        if nodes[-1] in blocked:
            continue
        blocked.add(nodes[-1])
        for k, branch in enumerate(branches):
            if branch.parts and nodes[-1] in branch.ends:
                following = branch.starting_at(nodes[-1]).nodes[-1]
                cost = (crossings, height)
                if branch not in leads:
                    cost = (crossings + 1, height + 2 * len(branches) - sum(depth.get(node, 0) for node in branch.ends))
                heappush(queue, (cost, count * len(branches) + k, [*nodes, following], [*taken, branch]))
    return ends, []


def _depths(ports: Sequence[str], leads: Sequence[Branch], blocked: set[str]) -> dict[str, int]:
    """How many leads each node is from a port."""
    depth = dict.fromkeys(ports, 0)
    links = [pair for branch in leads for pair in (branch.ends, branch.ends[::-1]) if pair[1] not in blocked]
    while further := {b: depth[a] + 1 for a, b in links if a in depth and b not in depth}:
        depth |= further
    return depth


def _between_levels(branches: Sequence[Branch], top: Sequence[str]) -> Iterator[Branch]:
    """A branch with both ends on one level goes down to a nameless rail, from which a wire comes back."""
    for k, branch in enumerate(branches):
        first, last = branch.ends
        if first == last or (first in top and last in top):
            turn = f"[{k}]"
            yield replace(branch, nodes=(*branch.nodes[:-1], turn))
            yield Branch((last, turn))
        else:
            yield branch


def _arranged(
    top: Sequence[str], series: Sequence[Branch], others: Sequence[Branch], levels: Mapping[str, int]
) -> Layout:
    downward = [branch.starting_at(min(branch.ends, key=levels.__getitem__)) for branch in others]
    layout, x = Layout({}, ()), 0.0
    for k, node in enumerate(top):
        # The deepest branches go outermost, so that they pass around the rails above their own.
        outward = -1 if 2 * k < len(top) else 1
        own = sorted((b for b in downward if b.nodes[0] == node), key=lambda b: outward * levels[b.nodes[-1]])
        layout = replace(layout, rails={**layout.rails, node: Rail(0, x, x)})
        for column, branch in enumerate(own):
            layout = layout.hanging(branch, x + column * COLUMN, levels)
        x = layout.rails[node].right
        if k < len(series):
            layout = replace(layout, placed=(*layout.placed, Placed(series[k].starting_at(node), x)))
        x += max(COLUMN, _ACROSS * len(series[k].parts) if k < len(series) else 0)
    for branch in sorted((b for b in downward if levels[b.nodes[0]]), key=lambda b: [levels[n] for n in b.ends]):
        choices = (layout.hanging(branch, x, levels) for x in _free_columns(layout, *(levels[n] for n in branch.ends)))
        layout = min(choices, key=lambda choice: choice.untidiness)
    return layout


def _free_columns(layout: Layout, top: int, bottom: int) -> list[float]:
    """Places with room for a branch between these levels, from the middle outward."""
    columns = {p.x for p in layout.placed if p.bottom} or {0.0}
    taken = [p.x for p in layout.placed if p.top < bottom and top < p.bottom]
    beside = {x + step for x in columns for step in (-COLUMN, COLUMN)}
    free = [x for x in columns | beside if all(abs(x - other) > 0.99 * COLUMN for other in taken)]
    middle = (min(columns) + max(columns)) / 2
    return sorted(free, key=lambda x: (x not in columns, round(abs(x - middle), 6), x))


def _with_short_tails(layout: Layout) -> Layout:
    """A node with one branch needs no level of its own, and moves up if there is room."""
    rails, placed = dict(layout.rails), list(layout.placed)
    for k, p in enumerate(placed):
        tail, level = p.branch.nodes[-1], p.top + 1
        alone = p.bottom > level and sum(tail in other.branch.ends for other in placed) == 1
        near = (r.level == level and r.left - 0.99 * COLUMN < p.x < r.right + 0.99 * COLUMN for r in rails.values())
        if alone and not any(near):
            rails[tail], placed[k] = replace(rails[tail], level=level), replace(p, bottom=level)
    return Layout(rails, tuple(placed))
