"""A preset's parameters, started from the user's card in such a way that the card keeps its meaning."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from math import log

from rfmodel.compact.defaults import Defaults
from rfmodel.compact.presets import FitParameter
from rfmodel.messages import Notice, note

_NEARLY_OFF = 1e-15  # of a preset's start
_UNMOVED = 0.005
ON_BY_DEFAULT = {
    "bsim4": (
        FitParameter("pdiblc1", "current", 0.005, log(5), is_product=True),
        FitParameter("pscbe2", "current", 1e-9, log(10), is_product=True, unit="m/V"),
        FitParameter("cf", "charge", 1e-11, log(3), is_product=True, unit="F/m"),
    )
}
"""Effects that a preset switches off. A card has them unless it says otherwise, so its fit must move them too."""


def from_card(
    parameters: Sequence[FitParameter], stated: Mapping[str, float], defaults: Defaults, measured: Collection[str]
) -> Iterator[FitParameter]:
    """Each starts at the value that the card states, or else at the model's default.

    Those that the preset ties together, and the two sides of the device, stay tied only if the card has them equal.
    One whose role was not ``measured`` stays open, unless it has a plain default to report.
    """
    taken = {name for parameter in parameters for name in (parameter.name, *parameter.also)}
    families = [_family(parameter, stated.keys() - taken) for parameter in parameters]
    left_open = [member for family in families for member in family if member.name not in stated]
    values = {**defaults.of(left_open), **stated}
    for family in families:
        by_value: dict[float | None, list[str]] = {}
        for member in family:
            by_value.setdefault(values.get(member.name), []).append(member.name)
        for value, (name, *also) in by_value.items():
            parameter = replace(family[0], name=name, also=tuple(also), scales_noise=False)
            is_open = name not in stated
            if is_open and parameter.role not in measured and not (value and defaults.has_effect(parameter)):
                continue
            if value is None:
                yield parameter
            elif value > 0 or not parameter.is_product:
                yield replace(parameter, start=value, low=min(parameter.low, value), high=max(parameter.high, value))
            elif value < 0:
                yield replace(parameter, start=value, spread=-value, is_product=False, low=10 * value, high=0.0)
            elif is_open:  # a zero that the card states switches the effect off
                yield _from_zero(parameter, defaults)


def within_reach(
    of_card: Sequence[FitParameter], preset: Sequence[FitParameter], stated: Collection[str], measured: Collection[str]
) -> list[FitParameter]:
    """For a card that is far from the data. What it leaves open and the data will set starts as in the preset.

    The model's defaults say nothing of this process then, and lead to a poorer minimum.
    """
    by_name = {name: parameter for parameter in preset for name in (parameter.name, *parameter.also)}
    return [
        replace(by_name[p.name], name=p.name, also=p.also)
        if p.role in measured and not any(name in stated for name in (p.name, *p.also))
        else p
        for p in of_card
    ]


def _family(parameter: FitParameter, stated: Collection[str]) -> list[FitParameter]:
    """It, those that the preset ties to it, and those of the other side of the device that the card states."""
    names = [parameter.name, *parameter.also]
    mirrored = [twin for name in names for twin in _other_side(name) if twin in stated]
    return [replace(parameter, name=name, also=()) for name in dict.fromkeys((*names, *mirrored))]


def _other_side(name: str) -> tuple[str, ...]:
    """As in BSIM4's cjs and cjd, aigs and aigd, or agidl and agisl; and in PSP's cjorbot and cjorbotd."""
    return f"{name.removesuffix('s')}d", f"{name}d", name.replace("gidl", "gisl")


def _from_zero(parameter: FitParameter, defaults: Defaults) -> FitParameter:
    """A positive parameter whose default is zero, which no factor could move."""
    if defaults.changes_nothing({parameter.name: _NEARLY_OFF * parameter.start}):
        return replace(parameter, start=0.0, spread=2 * parameter.start, is_product=False, low=0.0)
    return parameter  # zero is a switch there, as for BSIM4's ngate


def movements(parameters: Sequence[FitParameter], fitted: Mapping[str, float]) -> Iterator[Notice]:
    """How far each of the card's parameters moved, the farthest first."""

    def distance(parameter: FitParameter) -> float:
        start, end = parameter.start, fitted[parameter.name]
        return abs(end - start) / max(abs(start), abs(end), 1e-300)

    moved = sorted((p for p in parameters if distance(p) > _UNMOVED), key=distance, reverse=True)
    if moved:
        steps = (f"{' and '.join((p.name, *p.also))} {p.start:.3g} to {fitted[p.name]:.3g}" for p in moved)
        yield note(f"moved from the start card: {', '.join(steps)}")
