"""What expressions and comments look like in each netlist language. The rest of its syntax is in its templates."""

from dataclasses import dataclass

from rfmodel.messages import InputError, suggest


@dataclass(frozen=True)
class Dialect:
    name: str
    """Also its folder of templates."""
    power: str = "pow({}, {})"
    longest_sum: int | None = None
    """In characters, where an expression cannot go on for ever. Longer sums are split among parameters."""


_DIALECTS = {
    dialect.name: dialect
    for dialect in (
        Dialect("ngspice"),
        # HSPICE's pow() drops the exponent's fraction, and its lines end at 1024 characters.
        Dialect("hspice", power="pwr({}, {})", longest_sum=400),
        Dialect("xyce"),
        Dialect("spectre"),
        Dialect("veriloga"),
    )
}
FORMATS = tuple(_DIALECTS)


def dialect_named(format: str) -> Dialect:
    if format not in _DIALECTS:
        raise InputError(f"{format!r} is not a netlist format: {suggest(format, FORMATS)}")
    return _DIALECTS[format]
