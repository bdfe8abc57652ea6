"""The compact card as a short subcircuit around an ordinary model."""

from collections.abc import Sequence

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.header import opening, span
from rfmodel.circuit import Block, Capacitor, Resistor
from rfmodel.compact.cores import KINDS
from rfmodel.compact.scaling import REACH, TERMS, Layout, ScalingRule
from rfmodel.compact.transistor import Structure, Transistor
from rfmodel.messages import InputError, suggest
from rfmodel.printing.formulas import number, operand
from rfmodel.printing.names import checked_name
from rfmodel.printing.templating import template

_TEMPLATES = {"ngspice": "spice", "hspice": "spice", "xyce": "spice", "spectre": "spectre", "vacask": "vacask"}
_LEVELS = {"bsim4": {"ngspice": 54, "hspice": 54, "xyce": 54}, "psp": {"hspice": 69, "xyce": 103}}
_GEOMETRY = {
    "w": "fingers*finger_width",
    "l": "length",
    "nf": "fingers",
    "ad": "drains*finger_width*diffusion",
    "as": "sources*finger_width*diffusion",
    "pd": "2*drains*(finger_width+diffusion)",
    "ps": "2*sources*(finger_width+diffusion)",
}


def printed(card: FittedCard, transistor: Transistor, default: Layout, guesses: Sequence[str], format: str) -> str:
    if format not in _TEMPLATES:
        raise InputError(f"a compact card has no {format!r} form: {suggest(format, _TEMPLATES)}")
    core, network = transistor.core, transistor.network
    module = core.module
    power = "pwr" if format == "hspice" else "pow"
    values = {name: number(value) for name, value in core.settings.items()}
    values |= {name: _formula(law, power) for name, law in transistor.laws.items()}
    values |= {name: _GEOMETRY[name] for name in transistor.geometry(Structure(default))}
    values |= {name: str(round(value)) for name, value in core.settings.items() if module.is_integer(name)}
    level = _LEVELS.get(core.kind, {}).get(format)
    if level or (format == "spectre" and core.kind in KINDS):
        del values["type"]  # these say nmos or pmos
    own = {name: text for name, text in values.items() if name not in network.units}
    formulas = " ".join(values.values())
    variables = {
        name: text
        for name, text in _variables(transistor, "log" if format != "ngspice" else "ln").items()
        if name in formulas
    }
    (block,) = (element for element in network.elements if isinstance(element, Block))
    return template(f"cards/compact/{_TEMPLATES[format]}.j2").render(
        name=checked_name(card.name),
        format=format,
        header=_header(card, transistor, guesses, format),
        defaults={key: number(value) for key, value in default._asdict().items()},
        variables=variables,
        parts=[
            (e, isinstance(e, Resistor), values[e.name])
            for e in network.elements
            if isinstance(e, Resistor | Capacitor)
        ],
        terminals=block.terminals,
        core=core,
        module=module.name.lower(),
        library=core.osdi or ("core.va" if core.verilog_a else KINDS[core.kind]),
        level=level,
        # The simulator's multiplier scales a compiled model's correlated noise wrongly; PSP's own does not.
        multiplier="mult" if "mult" in module.numbers.keys() - values.keys() else "",
        instance={name: text for name, text in own.items() if module.is_of_instance(name)},
        model={
            name: (text, name in transistor.laws and bool(transistor.laws[name].slopes))
            for name, text in own.items()
            if not module.is_of_instance(name)
        },
    )


def _variables(transistor: Transistor, logarithm: str) -> dict[str, str]:
    n, w, length = (
        f"min(max({key}, {number(low / REACH)}), {number(high * REACH)})/{number(low)}"
        for key, low, high in zip(Layout._fields, transistor.ranges.least, transistor.ranges.most, strict=True)
    )
    return {
        "diffusion": number(transistor.diffusion),
        "drains": "floor((fingers+1)/2.0)",
        "sources": "floor(fingers/2.0)+1",
        "short": f"1/({length})",
        "narrow": f"1/({w})",
        "log_n": f"{logarithm}({n})",
        "log_w": f"{logarithm}({w})",
    }


def _formula(law: ScalingRule, power: str) -> str:
    change = " + ".join(f"{operand(slope)}*{TERMS[term]}" for term, slope in law.slopes.items())
    if not law.is_product:
        return " + ".join(filter(None, (number(law.value), change)))
    lead = [
        number(coefficient) + "".join(_factor(key, p, power) for key, p in zip(Layout._fields, powers, strict=True))
        for coefficient, *powers in law.lead
    ]
    factors = [number(law.value), f"({' + '.join(lead)})" if lead else "", f"exp({change})" if change else ""]
    return "*".join(filter(None, factors))


def _factor(key: str, exponent: float, power: str) -> str:
    return {0.0: "", 1.0: f"*{key}", -1.0: f"/{key}"}.get(exponent, f"*{power}({key}, {number(exponent)})")


def _header(card: FittedCard, transistor: Transistor, guesses: Sequence[str], format: str) -> list[str]:
    core, (least, most) = transistor.core, (transistor.ranges.least, transistor.ranges.most)
    sizes = [
        f"{key} {span(low, high, unit)}"
        for key, low, high, unit in zip(Layout._fields, least, most, ("", "m", "m"), strict=True)
    ]
    paragraphs = [
        opening(card),
        f"A {core.kind.upper() if core.kind in KINDS else 'Verilog-A'} transistor that finds its own bias and follows "
        "the simulator's temperature. Sizes are in metres, so no .option scale may be in force. pads has no effect.",
        f"Measured: {', '.join(sizes)}. Beyond that only the model's own scaling holds.",
        *(f"{line[0].upper()}{line[1:]}." for line in card.accuracy),
    ]
    if guesses:
        paragraphs.append(f"NOT MEASURED, so a guess: {'; '.join(guesses)}.")
    if format == "ngspice" and core.kind != "bsim4":
        paragraphs.append("It needs an ngspice with OSDI, and the compiled model loaded with pre_osdi.")
    return paragraphs
