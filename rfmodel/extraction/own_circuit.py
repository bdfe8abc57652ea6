"""A user's own equivalent circuit, read from a SPICE subcircuit. Each element is a parameter under its own name."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from rfmodel.circuit import GROUND, PINS, Circuit
from rfmodel.extraction.job import OwnCircuit
from rfmodel.extraction.netlist_elements import ElementReader, Tie
from rfmodel.messages import InputError, Notice, listing, note, suggest, warning
from rfmodel.spice.numbers import number
from rfmodel.spice.parameters import Scope, formulas, located
from rfmodel.spice.statements import Statement, statements

MOST_ELEMENTS = 400
"""The fit's time and memory grow with the square of their number."""
_DEFINING = (".param", ".func")


def read_own_circuit(text: str, source: str, per_bias: Sequence[str] = ()) -> OwnCircuit:
    """Three comments steer the fit. Each is followed by names of elements:

    - ``* fixed:`` holds them at their values.
    - ``* tied: NAME=value`` keeps them in proportion to one parameter of that name and start. For an
      element whose value is zero, ``2*Rx`` gives the proportion.
    - ``* noise:`` says that they only make the channel's noise.
    """
    outside, opening, inside = _subcircuit(statements(text), source)
    body = [statement for statement in inside if statement.keyword not in _DEFINING and not _is_include(statement)]
    if len(body) > MOST_ELEMENTS:
        raise InputError(f"{source}: has {len(body)} elements, but at most {MOST_ELEMENTS} can be fitted")
    defining = [s for s in (*outside, opening, *inside) if s.keyword in (*_DEFINING, ".subckt")]
    scope = Scope([formula for statement in defining for formula in formulas(statement, source)])
    fixed, noise = ([(line, name) for line, names in _comments(text, k) for name in names] for k in ("fixed", "noise"))
    reader = ElementReader(scope, {name.lower() for _, name in fixed}, _ties(text, source))
    ignored = [
        warning(f"{source}, line {s.line}: {s.keyword} is not followed; copy what the circuit needs into this file")
        for s in (*outside, *inside)
        if _is_include(s)
    ]
    try:
        for statement in (opening, *sorted(body, key=lambda s: s.keyword[0] == "k")):
            with located(f"{source}, line {statement.line}"):
                reader.take(statement)
    except InputError as error:
        raise InputError("; ".join([str(error), *(notice.text for notice in ignored[:1])])) from None
    _check_nodes(reader, source)

    names = {name.lower(): name for name in reader.starts}
    if not names:
        raise InputError(f"{source}: the subcircuit has no element to fit")
    for name in per_bias:
        if name.lower() not in names:
            raise InputError(f"circuit.per_bias: {source} has no element {name!r}; {suggest(name, reader.starts)}")
    noisy = {name.lower() for _, name in noise}
    # A parameter takes the unit of its last element, which should be the one that has its name.
    elements = sorted(reader.elements, key=lambda e: e.name.lower() in reader.ties and e.name == e.parameter)
    return OwnCircuit(
        Circuit(tuple(elements), PINS),
        reader.starts,
        frozenset(names[name] for name in reader.held | noisy if name in names),
        frozenset(names[name.lower()] for name in per_bias),
        frozenset(element.name for element in elements if element.name.lower() in noisy),
        (*ignored, *_idle_names(reader, fixed, noise, source), *_marking_codes(reader, source)),
    )


def _is_include(statement: Statement) -> bool:
    return statement.keyword.startswith(".inc") or statement.keyword == ".lib"


def _subcircuit(netlist: list[Statement], source: str) -> tuple[list[Statement], Statement, list[Statement]]:
    """What stands outside the subcircuit, its opening line, and what stands inside."""
    opening = [k for k, s in enumerate(netlist) if s.keyword == ".subckt"]
    closing = [k for k, s in enumerate(netlist) if s.keyword == ".ends"]
    if len(opening) != 1 or not closing or closing[0] < opening[0]:
        line = f", line {netlist[opening[-1]].line}" if opening else ""
        raise InputError(f"{source}{line}: must hold one subcircuit, from '.subckt NAME d g s b' to '.ends'")
    for statement in netlist:
        if statement.keyword == ".if":
            raise InputError(f"{source}, line {statement.line}: .if is not followed; keep only the branch that holds")
    first, last = opening[0], closing[0]
    return netlist[:first] + netlist[last + 1 :], netlist[first], netlist[first + 1 : last]


def _comments(text: str, key: str) -> Iterator[tuple[int, list[str]]]:
    """The line and the words of each comment that begins with this key."""
    for line, content in enumerate(text.splitlines(), 1):
        # The header of a printed netlist has a sentence that begins with "Noise:".
        if comment := re.fullmatch(rf"\s*\*\s*{key}\s*:(.*)", content, 0 if key == "noise" else re.IGNORECASE):
            yield line, re.sub(r"\s*=\s*", "=", comment[1]).replace(",", " ").split()


def _ties(text: str, source: str) -> dict[str, Tie]:
    ties = {}
    for line, words in _comments(text, "tied"):
        with located(f"{source}, line {line}"):
            if len(words) < 2 or not (head := re.fullmatch(r"([A-Za-z]\w{0,39})=(.+)", words[0], re.ASCII)):
                raise InputError("a tie is written as '* tied: NAME=value ELEMENT ...'")
            for word in words[1:]:
                factor, _, element = word.rpartition("*")
                ties[element.lower()] = Tie(head[1], number(head[2]), line, number(factor or "1"))
    return ties


def _check_nodes(reader: ElementReader, source: str) -> None:
    uses = Counter(node for element in reader.elements for node in element.nodes)
    for element, line in zip(reader.elements, reader.lines, strict=True):
        for node in element.nodes:
            if uses[node] == 1 and node not in (GROUND, *PINS):
                written = next(word for word, name in reader.nodes.items() if name == node)
                raise InputError(f"{source}, line {line}: nothing else is joined to node '{written}'; is it misspelt?")
    if unused := [pin for pin in PINS[:2] if not uses[pin]]:
        raise InputError(f"{source}: nothing is joined to the pin '{unused[0]}'")


def _idle_names(
    reader: ElementReader, fixed: Sequence[tuple[int, str]], noise: Sequence[tuple[int, str]], source: str
) -> Iterator[Notice]:
    """A warning for each name in a comment that has no effect."""
    elements = {element.name.lower(): element for element in reader.elements}
    parameters = {name.lower() for name in reader.starts}
    choices = [*reader.starts, *(element.name for element in reader.elements)]
    for line, name in fixed:
        element = elements.get(name.lower())
        if name.lower() in parameters or name.lower() in reader.constants:
            continue
        if element is None:
            yield warning(f"{source}, line {line}: there is no {name[:40]!r} to fix; {suggest(name, choices)[:200]}")
        elif element.units and element.parameter.lower() not in reader.held:
            yield warning(f"{source}, line {line}: {name} is not fixed, since it follows {element.parameter}; fix that")
    for line, name in [*noise, *((tie.line, name) for name, tie in reader.ties.items())]:
        if name.lower() not in elements:
            yield warning(f"{source}, line {line}: there is no element {name[:40]!r}; {suggest(name, choices)[:200]}")


def _marking_codes(reader: ElementReader, source: str) -> Iterator[Notice]:
    if reader.marking_codes:
        read = listing([f"{word} as {plain}" for word, plain in reader.marking_codes.items()], 4)
        yield note(f"{source}: read {read}, as LTspice does; ngspice needs 'set ngbehavior=lt' for that")
