"""The compact card as a short subcircuit around an ordinary model."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rfmodel.cards.compact import instance
from rfmodel.cards.compact.instance import InstanceSize
from rfmodel.cards.fitted.header import opening, pads_paragraph, span
from rfmodel.circuit import PINS, Block, Capacitor, Element, Inductor, Resistor
from rfmodel.compact.cores import KINDS, MULTIPLIER, CompactModel
from rfmodel.compact.own.pins import PADS
from rfmodel.compact.scaling import REACH, TERMS, UNSTATED, Layout, Monomial, Ranges, ScalingRule
from rfmodel.compact.transistor import Structure, Transistor
from rfmodel.printing.dialects import Dialect, dialect_named
from rfmodel.printing.formulas import Formula, Formulas, clamp, number, operand
from rfmodel.printing.instances import Stop
from rfmodel.printing.names import Names, checked_name
from rfmodel.printing.netlist import subcircuit_text
from rfmodel.printing.parts import Part
from rfmodel.scoring.verdict import header_paragraphs

if TYPE_CHECKING:
    from rfmodel.cards.compact.card import CompactCard

FORMATS = ("ngspice", "hspice", "xyce", "spectre", "vacask")
SOURCE_FILE = "core.va"
_PART_KINDS = {Resistor: "resistor", Capacitor: "capacitor", Inductor: "inductor"}

Vary = Callable[[Mapping[str, str], InstanceSize, Formulas], Mapping[str, str]]
"""From each parameter's expression, the new expressions of those that a corner or mismatch changes."""


@dataclass(frozen=True)
class Variant:
    """How a section of a library differs from the card as it was fitted."""

    scale: float = 1.0
    """The unit of an instance's sizes, in metres."""
    vary: Vary | None = None
    parameters: tuple[tuple[str, float], ...] = ()
    """Further ones of the subcircuit, with their defaults."""
    loads_model: bool = True
    """False where the section has loaded the model already."""


def card_netlist(card: "CompactCard", format: str) -> str:
    """The card as it was fitted, with its header."""
    dialect = dialect_named(format, FORMATS, "a compact card")
    header = [opening(card), *card_paragraphs(card), *header_paragraphs(card.graded()), pads_paragraph(card)]
    return subcircuit(card.name, card.transistor, card.layout(), header, dialect, Variant())


def subcircuit(
    name: str, transistor: Transistor, default: Layout, header: Sequence[str], dialect: Dialect, variant: Variant
) -> str:
    """The transistor and its network. An instance that gives no size has the ``default`` one."""
    core, network = transistor.core, transistor.network
    built_in = built_in_model(core, dialect)
    followed = instance.followed_by(transistor)

    formulas = Formulas(dialect, Names((name, *PINS, *network.inner_nodes, "pads")))
    size = instance.define_size(formulas, default, variant.scale)
    # A simulator scales the sizes of its own transistors, and not those of a Verilog-A module.
    unit = variant.scale if built_in else 1.0
    geometry = instance.geometry(formulas, size, transistor.diffusion, variant.scale, unit)
    geometry |= {key: _monomial(rule, size, dialect) for key, rule in (core.sizing or {}).items()}
    values = _parameter_values(transistor, size, formulas)
    values |= {key: geometry[key] for key in transistor.geometry(Structure(default))}
    if variant.vary:
        values |= variant.vary(values, size, formulas)
    if built_in:
        del values["type"]  # the model's statement says n or p
    stops = list(instance.stops(size, default, followed, variant.scale))
    formulas.defined = _used(formulas.defined, values, stops if dialect.can_stop else ())
    copies = values.pop(MULTIPLIER, "")

    module = core.module
    of_instance: dict[str, str] = {}
    of_model: dict[str, str] = {}
    for key, text in values.items():
        if key not in network.units:
            spelt = module.spelling[key] if dialect.keeps_case and not built_in else key
            (of_instance if module.is_of_instance(key) else of_model)[spelt] = text
    (block,) = (element for element in network.elements if isinstance(element, Block))
    return subcircuit_text(
        f"cards/compact/{dialect.syntax}.j2",
        checked_name(name),
        [*header, _sizes_paragraph(default, followed, variant.scale), "" if built_in else dialect.loading_advice],
        instance.parameters(followed) | {"pads": 1} | dict(variant.parameters),
        {},
        formulas,
        [
            Part(_PART_KINDS[type(element)], element.name, (element.a, element.b), _part_value(element, values))
            for element in network.elements
            if isinstance(element, Resistor | Capacitor | Inductor)
        ],
        network.inner_nodes,
        stops,
        terminals=block.terminals,
        built_in=built_in,
        module=module.name,
        loading=loading_line(core, dialect) if variant.loads_model else "",
        keeps_off_zero=core.kind == "bsim4",
        # The simulator's multiplier scales a compiled model's correlated noise wrongly; PSP's own does not.
        core_multiplier="mult" if "mult" in module.numbers.keys() - values.keys() else dialect.multiplier,
        core_copies=copies,
        of_instance=of_instance,
        numbers={key: text for key, text in of_model.items() if _is_number(text)},
        rules={key: text for key, text in of_model.items() if not _is_number(text)},
    )


def built_in_model(core: CompactModel, dialect: Dialect) -> str:
    """The type and level of the simulator's own code for this model. Empty if it has to load a compiled one."""
    if core.verilog_a or core.osdi:
        return ""
    return dialect.built_in.get(core.kind, "").format("n" if core.polarity > 0 else "p")


def loading_line(core: CompactModel, dialect: Dialect, source_file: str = SOURCE_FILE) -> str:
    """The statement that brings the model into the simulator, if it needs and has one."""
    if core.verilog_a:
        return dialect.source_line.format(source_file)
    if dialect.syntax == "vacask":
        return dialect.source_line.format((core.osdi or KINDS[core.kind]).replace("\\", "/").replace('"', '\\"'))
    return ""


def rule_expression(rule: ScalingRule, size: InstanceSize, formulas: Formulas, terms: Mapping[str, str] = TERMS) -> str:
    """What `ScalingRule.at` computes."""
    change = [f"{operand(slope)}*{terms[term]}" for term, slope in rule.slopes.items()]
    if not rule.is_product:
        return formulas.total([number(rule.value), *change])
    lead = [_monomial(monomial, size, formulas.dialect) for monomial in rule.lead]
    factors = [number(rule.value)]
    if lead:
        factors.append(f"({formulas.total(lead)})")
    if change:
        factors.append(f"exp({formulas.total(change)})")
    return "*".join(factors)


def _parameter_values(transistor: Transistor, size: InstanceSize, formulas: Formulas) -> dict[str, str]:
    """The core's parameters and the network's elements."""
    core = transistor.core
    _define_variables(transistor.ranges, size, formulas)
    values = {key: number(value) for key, value in core.settings.items()}
    values |= {key: rule_expression(rule, size, formulas) for key, rule in transistor.laws.items()}
    return values | {key: str(round(value)) for key, value in core.settings.items() if core.module.is_integer(key)}


def _define_variables(ranges: Ranges, size: InstanceSize, formulas: Formulas) -> None:
    """Those of `Ranges.variables`, under the names that `TERMS` uses."""
    fingers, width, length = (
        f"{clamp(dimension, low / REACH, high * REACH)}/{number(low)}"
        for dimension, low, high in zip(size, ranges.least, ranges.most, strict=True)
    )
    logarithm = formulas.dialect.logarithm
    formulas.defined += [
        Formula("short", f"1/({length})"),
        Formula("narrow", f"1/({width})"),
        Formula("log_n", f"{logarithm}({fingers})"),
        Formula("log_w", f"{logarithm}({width})"),
    ]


def _used(defined: Sequence[Formula], values: Mapping[str, str], stops: Sequence[Stop]) -> list[Formula]:
    """Without the formulas that nothing refers to."""
    words = set(re.findall(r"\w+", " ".join([*values.values(), *(stop.condition for stop in stops)])))
    kept = []
    for formula in reversed(defined):
        if formula.name in words:
            kept.append(formula)
            words.update(re.findall(r"\w+", formula.expression))
    return kept[::-1]


def _part_value(element: Element, values: Mapping[str, str]) -> str:
    if not element.units:
        return number(element.scale)
    return f"pads*({values[element.name]})" if element.name in PADS else values[element.name]


def _monomial(monomial: Monomial, size: InstanceSize, dialect: Dialect) -> str:
    coefficient, *powers = monomial
    return number(coefficient) + "".join(_factor(*pair, dialect) for pair in zip(size, powers, strict=True))


def _factor(dimension: str, exponent: float, dialect: Dialect) -> str:
    plain = {0.0: "", 1.0: f"*{dimension}", -1.0: f"/{dimension}"}
    return plain.get(exponent, f"*{dialect.power.format(dimension, number(exponent))}")


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", text))


def _sizes_paragraph(default: Layout, followed: Sequence[str], scale: float) -> str:
    fingers, width, length = default
    if width == UNSTATED:
        return (
            f"The measured device's width is not known, and counts as nf={fingers:g}. An instance takes m, and nf or "
            f"fingers{', and l' if 'l' in followed else ''}; leave its other sizes at the default."
        )
    default_length = "" if length == UNSTATED else f" l={length / scale:.6g}"
    unit = "metres, so no .option scale may be in force" if scale == 1 else f"units of {scale:g} m"
    text = (
        "An instance takes w (the total width), l, nf and m, or fingers, finger_width and length. The default is "
        f"w={fingers * width / scale:.6g}{default_length} nf={fingers:g}; a w without nf is one finger. "
        f"Sizes are in {unit}."
    )
    if "ad" in followed:
        text += " Without ad, as, pd and ps, diffusions are shared, with the source outside."
    if fixed := instance.fixed_dimensions(followed):
        text += f" This transistor's model does not follow {', '.join(fixed)}: leave that at the default."
    return text


def card_paragraphs(card: "CompactCard") -> list[str]:
    """What the card is, where it was measured, and what is a guess."""
    core, ranges = card.transistor.core, card.transistor.ranges
    measured = [
        f"{key} {span(low, high, unit)}"
        for key, low, high, unit in zip(Layout._fields, ranges.least, ranges.most, ("", "m", "m"), strict=True)
        if not (unit and low == UNSTATED)
    ]
    measured += [str(card.coverage), span(*card.band, "Hz") if card.band else ""]
    paragraphs = [
        f"A {core.kind.upper() if core.kind in KINDS else 'Verilog-A'} transistor that finds its own bias and follows "
        "the simulator's temperature.",
        f"Measured: {', '.join(filter(None, measured))}. Beyond that only the model's own scaling holds.",
    ]
    if card.guesses:
        paragraphs.append(f"NOT MEASURED, so a guess: {'; '.join(card.guesses)}.")
    return paragraphs
