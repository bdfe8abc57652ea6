"""The user's own transistor as a subcircuit that holds its library, out of sight of the rest of a deck."""

import re
from dataclasses import dataclass

from rfmodel.cards.macro import rewriting
from rfmodel.messages import InputError
from rfmodel.printing.templating import template
from rfmodel.spice.expressions import NAME
from rfmodel.spice.library import GLOBAL_KEYWORDS
from rfmodel.spice.numbers import NUMBER
from rfmodel.spice.statements import Statement, opening_comment, statements

_LOCAL_KEYWORDS = (".model", ".param", ".func", ".subckt", ".ends", ".if", ".elseif", ".else", ".endif")


@dataclass(frozen=True)
class Core:
    """The user's own transistor, which stands in the circuit as the `Block` named ``core``, with pins d g s b."""

    library: str
    """SPICE text that stands alone: its includes are resolved."""
    device: str
    parameters: str = ""
    is_subcircuit: bool = False

    @property
    def instance(self) -> Statement:
        call = f"{checked_device(self.device)} {checked_parameters(self.parameters)}".strip()
        return Statement(0, (f"{'X' if self.is_subcircuit else 'M'}core d g s b {call}",))

    @property
    def polarity(self) -> int:
        """-1 if its transistors are all p-channel."""
        kinds = {kind.lower() for kind in re.findall(r"(?im)^\.model\s+\S+\s+(?:\+\s*)?([np])mos", self.library)}
        return -1 if kinds == {"p"} else 1


def core_subcircuit(core: Core, name: str, format: str = "ngspice") -> str:
    """``.subckt name d g s b``. A saved card may come from anywhere, so its core is checked again here."""
    library = statements(core.library)
    for statement in library:
        check_statement(statement, "the core's library")
    body = [s for s in library if s.keyword not in GLOBAL_KEYWORDS]
    body = rewriting.with_own_names([*body, core.instance], name)
    if format == "ngspice":
        body = list(rewriting.multiplied(body))
    return template("cards/macro/core.j2").render(
        name=name,
        credits=opening_comment(core.library),
        settings=[s.folded for s in library if s.keyword in GLOBAL_KEYWORDS],
        parameters=" copies=1" if format == "ngspice" else "",
        body=[s.folded for s in body],
    )


def check_statement(statement: Statement, source: str) -> None:
    """Only definitions and ordinary elements pass. Code models (A) can read files and start programs."""
    keyword = statement.keyword
    if keyword not in (*GLOBAL_KEYWORDS, *_LOCAL_KEYWORDS) and not re.match("[b-z]", keyword):
        raise InputError(f"{source}, line {statement.line}: {keyword[:40]!r} is not allowed in a model library")
    if "`" in statement.text:
        raise InputError(f"{source}, line {statement.line}: a backquote is not allowed in a model library")


def checked_device(device: str) -> str:
    if not re.fullmatch(r"\w[\w.\-]*", device, re.ASCII):
        raise InputError(f"core.device: {device!r} is not the name of a model or subcircuit")
    return device


def checked_parameters(parameters: str) -> str:
    """The pairs on one line."""
    pairs = re.sub(r" ?= ?", "=", " ".join(parameters.split())).split()
    for pair in pairs:
        if not re.fullmatch(rf"{NAME}=(?:[-+]?{NUMBER}|{NAME})", pair, re.ASCII):
            raise InputError(f"core.parameters: {pair!r} is not of the form name=value, such as w=5u")
    return " ".join(pairs)
