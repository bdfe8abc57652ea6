"""What each terminal of the user's model is, and the network that goes around it."""

from collections.abc import Collection
from dataclasses import replace

from rfmodel.circuit import GROUND, PINS, Block, Capacitor, Circuit, Element, Inductor, Resistor
from rfmodel.circuit.elements import CONSTANT
from rfmodel.messages import InputError
from rfmodel.simulators.osdi.module import Module

PADS = ("Cpg", "Cpd")
LEADS = ("Lg", "Ld", "Ls", "Rg", "Rd", "Rs")
_SPELLINGS = {"d": ("d", "drain"), "g": ("g", "gate", "fg"), "s": ("s", "source")}
_THERMAL = ("t", "dt", "th", "tj", "tc", "temp", "tnode", "delt")
"""Names of a thermal terminal that is declared as electrical."""
_OPEN = 1e12  # ohms or K/W, so that no simulator finds an open terminal floating


def pins_of(module: Module) -> tuple[str, ...]:
    """For each terminal, d, g, s or b; or for one that is left open, such as a thermal one, a node of its own.

    Terminals go by their names if these say drain, gate and source, and else by SPICE's order. The next is the body.
    """
    names = [name.lower() for name in module.terminals]
    electrical = [k for k, name in enumerate(names) if module.is_voltage[k] and name not in _THERMAL]
    if len(electrical) < 3:
        raise InputError(
            f"core: the module {module.name} has the terminals {', '.join(module.terminals)}, "
            "but a transistor needs a drain, a gate and a source"
        )
    named = [k for spellings in _SPELLINGS.values() for k in electrical if names[k] in spellings]
    if len(named) == len(_SPELLINGS):
        electrical = named + [k for k in electrical if k not in named]
    pins = dict(zip(electrical, PINS, strict=False))
    return tuple(pins.get(k, f"open{k + 1}") for k in range(len(names)))


def wired(network: Circuit, pins: tuple[str, ...]) -> Circuit:
    """A network around a core with d, g, s and b, now around one with these `pins_of`."""
    elements: list[Element] = []
    for element in network.elements:
        if isinstance(element, Block):
            nodes = dict(zip(PINS, element.terminals, strict=True))
            element = replace(element, terminals=tuple(nodes.get(pin, pin) for pin in pins))
        elements.append(element)
    elements += [Resistor(f"R{pin}", pin, GROUND, follows=CONSTANT, scale=_OPEN) for pin in pins if pin not in PINS]
    return replace(network, elements=tuple(elements))


def leads_and_pads(names: Collection[str]) -> Circuit:
    """The outer elements of the `fet` model that have these names. With none, it is the bare core."""
    elements: list[Element] = [Capacitor(name, name[-1], "s") for name in PADS if name in names]
    inside: dict[str, str] = {pin: pin for pin in PINS}
    for name in (name for name in LEADS if name in names):
        pin = name[-1]
        if name.startswith("L"):
            elements.append(Inductor(name, inside[pin], f"{pin}l"))
            inside[pin] = f"{pin}l"
        else:
            elements.append(Resistor(name, inside[pin], f"{pin}i"))
            inside[pin] = f"{pin}i"
    return Circuit((*elements, Block("core", tuple(inside.values()))), PINS)
