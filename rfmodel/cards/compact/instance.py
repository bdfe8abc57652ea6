"""The size of a compact card's instance, from SPICE's names (w, l, nf) or the recipe's (fingers, finger_width, length).

Every one of them defaults to a negative number, for "not given", since either set may override the card's size.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from rfmodel.compact.scaling import UNSTATED, Layout
from rfmodel.compact.transistor import Structure, Transistor
from rfmodel.printing.formulas import Formulas, choice, number
from rfmodel.printing.instances import JUNCTIONS, NOT_GIVEN, Stop, differs, is_given, lies_outside

_POSSIBLE = (1.0, 1e9), (1e-9, 1e-1), (1e-9, 1e-2)
"""Fingers, finger width and length. A gate beyond these was written in microns for metres, or the reverse."""


class InstanceSize(NamedTuple):
    """The names of the formulas that hold an instance's `Layout`, in metres."""

    fingers: str
    finger_width: str
    length: str


def followed_by(transistor: Transistor) -> list[str]:
    """The sizes that its current follows, by SPICE's names, whatever its model calls them."""
    core = transistor.core
    if core.sizing is None:
        return list(transistor.geometry(Structure(transistor.ranges.least)))
    names = {"fingers": "nf", "finger_width": "w", "length": "l"}
    return [*(names[dimension] for dimension in core.dimensions), *filter(core.takes_junction, JUNCTIONS)]


def parameters(followed: Collection[str]) -> dict[str, float]:
    """The sizes that the subcircuit takes, for a transistor whose model has the ``followed`` ones."""
    names = ("w", "l", "nf", *(name for name in JUNCTIONS if name in followed), *Layout._fields)
    return {name: NOT_GIVEN[name] for name in names}


def fixed_dimensions(followed: Collection[str]) -> list[str]:
    """The fields of `Layout` that the transistor's current would not follow."""
    needs = {"fingers": {"w", "nf"}, "finger_width": {"w"}, "length": {"l"}}
    return [dimension for dimension, names in needs.items() if names.isdisjoint(followed)]


def define_size(formulas: Formulas, default: Layout, scale: float) -> InstanceSize:
    """As in SPICE, ``w`` is the total width, and with no count of fingers beside it there is one."""
    unit = _times(scale)
    whole_fingers = "max(floor(w/finger_width + 0.5), 1.0)"
    fingers = formulas.define(
        "n_fingers",
        _first(
            ("nf > 0", "nf"),
            ("fingers > 0", "fingers"),
            ("w < 0", number(default.fingers)),
            ("finger_width > 0", whole_fingers),
            otherwise="1.0",
        ),
        "The size in metres. A parameter that is left at its negative default is not given.",
    )
    finger_width = _first(
        ("w > 0", f"w{unit}/{fingers}"),
        ("finger_width > 0", f"finger_width{unit}"),
        otherwise=number(default.finger_width),
    )
    length = _first(("l > 0", f"l{unit}"), ("length > 0", f"length{unit}"), otherwise=number(default.length))
    return InstanceSize(fingers, formulas.define("w_finger", finger_width), formulas.define("l_gate", length))


def geometry(formulas: Formulas, size: InstanceSize, diffusion: float, scale: float, unit: float) -> dict[str, str]:
    """What `Transistor.geometry` computes. An instance's sizes are in ``scale`` metres, and these in ``unit`` metres.

    Diffusions are shared between fingers, with the source outside, unless the instance gives its junctions.
    """
    fingers, width, length = size
    across = formulas.define("diffusion", number(diffusion))
    counts = {
        "d": formulas.define("drains", f"floor(({fingers}+1)/2.0)"),
        "s": formulas.define("sources", f"floor({fingers}/2.0)+1"),
    }
    per_unit, per_area = _times(1 / unit), _times(1 / unit**2)
    values = {"w": f"{fingers}*{width}{per_unit}", "l": f"{length}{per_unit}", "nf": fingers}
    for pin, count in counts.items():
        area, perimeter = f"{count}*{width}*{across}{per_area}", f"2*{count}*({width}+{across}){per_unit}"
        values[f"a{pin}"] = choice(f"a{pin} >= 0", f"a{pin}{_times((scale / unit) ** 2)}", area)
        values[f"p{pin}"] = choice(f"p{pin} >= 0", f"p{pin}{_times(scale / unit)}", perimeter)
    return values


def stops(size: InstanceSize, default: Layout, followed: Collection[str], scale: float) -> Iterator[Stop]:
    """Sizes that are not positive, have the wrong unit, contradict each other, or that the model cannot follow."""
    unit, (fingers, width, length) = _times(scale), size
    lengths = {"w": f"{fingers}*{width}", "finger_width": width, "l": length, "length": length}
    used = {"nf": fingers, "fingers": fingers} | lengths
    negative = [f"({is_given(name)} && {name} {'<=' if name in used else '<'} 0)" for name in parameters(followed)]
    yield Stop("size_is_not_positive_or_uses_the_name_of_another", " || ".join(negative))
    impossible = [
        lies_outside(name, *limits)
        for name, limits, measured in zip(size, _POSSIBLE, default, strict=True)
        if name == fingers or measured != UNSTATED
    ]
    yield Stop(f"size_is_impossible_in_{'metres' if scale == 1 else 'units_of_scale'}", " || ".join(impossible))
    clashes = [
        f"({name} > 0 && abs({name}{unit if name in lengths else ''}/({value}) - 1) > 1e-06)"
        for name, value in used.items()
    ]
    yield Stop("sizes_contradict_each_other", " || ".join(clashes))
    for dimension in fixed_dimensions(followed):
        yield Stop(f"{dimension}_cannot_be_changed", differs(getattr(size, dimension), getattr(default, dimension)))


def _first(*cases: tuple[str, str], otherwise: str) -> str:
    """The value of the first case whose condition holds."""
    for condition, value in reversed(cases):
        otherwise = choice(condition, value, otherwise)
    return otherwise


def _times(factor: float) -> str:
    return "" if factor == 1 else f"*{number(float(f'{factor:.12g}'))}"
