"""The user's own transistor as a subcircuit that holds its library, out of sight of the rest of a deck."""

import re
from dataclasses import dataclass

from rfmodel.messages import InputError
from rfmodel.printing.statements import Statement, opening_comment, statements
from rfmodel.printing.templating import template

GLOBAL_KEYWORDS = (".option", ".options", ".opt", ".global")
_LOCAL_KEYWORDS = (".model", ".param", ".func", ".subckt", ".ends", ".if", ".elseif", ".else", ".endif")
_NAME = r"[A-Za-z_]\w*"
_VALUE = rf"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?[A-Za-z]*|{_NAME}"


@dataclass(frozen=True)
class Core:
    """The user's own transistor, which stands in the circuit as the `Block` named ``core``, with pins d g s b."""

    library: str
    """SPICE text that stands alone: its includes are resolved."""
    device: str
    parameters: str = ""
    is_subcircuit: bool = False


def core_subcircuit(core: Core, name: str, caller: str = "") -> str:
    """``.subckt name d g s b``. A saved card may come from anywhere, so its core is checked again here.

    ngspice confuses a nested subcircuit with a ``caller`` of the same name, so the library's is then renamed.
    """
    library, device = statements(core.library), checked_device(core.device)
    for statement in library:
        check_statement(statement, "the core's library")
    if caller:
        library = [_renamed(statement, caller, f"{name}_inner") for statement in library]
        device = f"{name}_inner" if core.is_subcircuit and device.lower() == caller.lower() else device
    return template("cards/macro/core.j2").render(
        name=name,
        credits=opening_comment(core.library),
        settings=[s.folded for s in library if s.keyword in GLOBAL_KEYWORDS],
        library=[s.folded for s in library if s.keyword not in GLOBAL_KEYWORDS],
        letter="X" if core.is_subcircuit else "M",
        device=device,
        parameters=checked_parameters(core.parameters),
    )


def _renamed(statement: Statement, old: str, new: str) -> Statement:
    """With ``new`` where it defines, ends or calls the subcircuit ``old``."""
    if statement.keyword in (".subckt", ".ends"):
        pattern = rf"^(\S+\s+){old}(?!\S)"
    elif statement.keyword.startswith("x"):
        pattern = rf"^([^=]*\s){old}(?=\s*$|\s+params:|\s+\w+\s*=)"
    else:
        return statement
    text = re.sub(pattern, rf"\g<1>{new}", "\n".join(statement.pieces), count=1, flags=re.IGNORECASE)
    return Statement(statement.line, tuple(text.split("\n")))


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
        if not re.fullmatch(rf"{_NAME}=(?:{_VALUE})", pair, re.ASCII):
            raise InputError(f"core.parameters: {pair!r} is not of the form name=value, such as w=5u")
    return " ".join(pairs)
