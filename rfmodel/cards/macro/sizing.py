"""A device's size, as the instance parameters of somebody's transistor: in its names and its unit of length."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import isclose
from typing import NamedTuple

from rfmodel.cards.macro.core import Core
from rfmodel.cards.macro.loading import Kit
from rfmodel.cards.macro.rewriting import subcircuits_that_apply_m
from rfmodel.compact.transistor import Structure
from rfmodel.messages import InputError, Notice, listing, suggest, warning
from rfmodel.spice.expressions import parse
from rfmodel.spice.library import length_scale, name_of
from rfmodel.spice.models import AT_THE_MEAN, model_parts
from rfmodel.spice.numbers import is_number, number
from rfmodel.spice.parameters import Formula, Scope, formulas, located
from rfmodel.spice.statements import Statement, arguments, statements

_NAMES = {
    "length": ("length", "l", "lg", "lr"),
    "fingers": ("fingers", "nf", "ng", "nfing", "nr"),
    "width": ("w", "wg", "wtot", "width"),
    "finger_width": ("finger_width", "wf", "wr"),
}
"""What kits call each dimension. The keys are also the names that a user's formula may use, in metres."""
_JUNCTIONS = ("ad", "as", "pd", "ps")
_BSIM4_LEVELS = (14, 54)


class Call(NamedTuple):
    """The parameters of an instance, and how many such instances make the device."""

    parameters: str
    copies: float


@dataclass(frozen=True)
class Sizing:
    """Which of a transistor's parameters follow the size, and how."""

    stated: Mapping[str, str] = field(default_factory=dict)
    """The user's parameters, each a value or a formula of the size."""
    roles: Mapping[str, str] = field(default_factory=dict)
    """For each further parameter that follows the size, a key of `_NAMES`."""
    unit: float = 1.0
    """Of length, in metres."""
    has_junctions: bool = False
    applies_m: bool = True
    notices: Sequence[Notice] = ()

    def call(self, structure: Structure) -> Call:
        """Raises `InputError` for a structure that the transistor cannot stand for."""
        fingers, finger_width, length = structure.size
        size = {"fingers": fingers, "finger_width": finger_width, "width": fingers * finger_width, "length": length}
        values = {name: size[role] / (1 if role == "fingers" else self.unit) for name, role in self.roles.items()}
        roles = set(self.roles.values())
        copies = fingers if "finger_width" in roles and "fingers" not in roles and not self._states_fingers else 1.0
        if structure.junction:
            if not self.has_junctions:
                raise InputError("it takes no junction areas (ad, as, pd, ps)")
            area, perimeter = structure.junction[0] / self.unit**2 / copies, structure.junction[1] / self.unit / copies
            values |= {"ad": area, "as": area, "pd": perimeter, "ps": perimeter}
        scope = Scope([]).with_values(size) if any(map(_follows_size, self.stated.values())) else Scope([])
        words = {name: f"{scope.value(v):.12g}" if _follows_size(v) else v for name, v in self.stated.items()}
        if "m" in words and not self.applies_m:
            copies *= scope.value(words.pop("m"))
        words |= {name: f"{value:.12g}" for name, value in values.items()}
        return Call(" ".join(f"{name}={word}" for name, word in words.items()), copies)

    @property
    def _states_fingers(self) -> bool:
        return any(_follows_size(word) and "fingers" in parse(word).names for word in self.stated.values())


def stated_parameters(parameters: str) -> dict[str, str]:
    """Pairs such as ``rfmode=1 wr={finger_width*1e6}``, under names in lower case."""
    with located("parameters"):
        plain, pairs = arguments(parameters.lower())
        if plain:
            raise InputError(f"{plain[0][:40]!r} is not of the form name=value, such as w=5u")
        for _, word in pairs:
            if word[0] in "{'" and (unknown := sorted(parse(word).names - _NAMES.keys())):
                raise InputError(f"{unknown[0]!r} is no dimension of a device; {suggest(unknown[0], _NAMES)}")
    return dict(pairs)


def sizing_of(kit: Kit, parameters: str) -> Sizing:
    """From what the transistor declares. The user's ``parameters`` go first."""
    stated, device = stated_parameters(parameters), kit.device.device
    unit, applies_m = length_scale(kit.body), False
    if kit.device.is_subcircuit:
        body = _subcircuit(kit.body, device)
        declared = _declared(body)
        applies_m = device.lower() in subcircuits_that_apply_m(body)
        if unknown := [name for name in stated if name not in (*declared, "m")]:
            advice = suggest(unknown[0], declared) if declared else "it has none"
            raise InputError(f"parameters: '{device}' has no parameter {unknown[0]!r}; {advice}")
    else:
        declared = ["w", "l", *_JUNCTIONS]
        if _model_takes_fingers(kit):
            declared.append("nf")
    names = {role: next((name for name in choices if name in declared), "") for role, choices in _NAMES.items()}
    if kit.device.is_subcircuit:
        inner = _Inner(kit.body, body, names)
        unit *= inner.unit()
        if not names["finger_width"] and inner.is_width_of_one_finger():
            names |= {"finger_width": names["width"], "width": ""}
    if not names["fingers"] and names["width"]:  # one finger is simulated, and multiplied
        names |= {"finger_width": names["width"], "width": ""}
    if names["width"] and names["finger_width"]:
        names["width" if names["finger_width"] == "finger_width" else "finger_width"] = ""
    roles = {name: role for role, name in names.items() if name and name not in stated}
    if any(name in stated and not _follows_size(stated[name]) for role, name in names.items() if "width" in role):
        roles.pop(names["fingers"], None)
    followed = {*roles.values(), *(name for v in stated.values() if _follows_size(v) for name in parse(v).names)}
    notices = _unfollowed(device, followed, declared)
    return Sizing(stated, roles, unit, set(_JUNCTIONS) <= set(declared), applies_m, notices)


def gate_area(core: Core) -> float | None:
    """W L m in square metres, or None if the core's parameters do not state its size."""
    sizing, stated = sizing_of(Kit(core, statements(core.library)), ""), stated_parameters(core.parameters)
    numbers = {name: number(word) for name, word in stated.items() if is_number(word)}
    size = {role: numbers[name] for name, role in sizing.roles.items() if name in numbers}
    width = size.get("width") or size.get("finger_width", 0) * size.get("fingers", 1)
    return width * size.get("length", 0) * numbers.get("m", 1) * sizing.unit**2 or None


def _follows_size(word: str) -> bool:
    return word[0] in "{'"


def _unfollowed(device: str, followed: set[str], declared: Sequence[str]) -> list[Notice]:
    missing = [
        dimension
        for dimension, roles in (("width", {"width", "finger_width"}), ("length", {"length"}))
        if not roles & followed
    ]
    if not missing:
        return []
    text = f"'{device}' is run at one {' and '.join(missing)}, whatever the measured device's"
    if declared:
        text += f'; to follow the size, write as in parameters = "name={{{missing[0]}}}" for one of '
        text += listing(declared, 12)
    return [warning(text)]


def _model_takes_fingers(kit: Kit) -> bool:
    core = kit.outline
    if core.compiled is not None:
        return "nf" in core.compiled.module.numbers
    model = next(s for s in kit.body if s.keyword == ".model" and name_of(s).startswith(core.device.lower()))
    with located(f"'{core.device}'"):
        return _scope(kit.body, []).value(model_parts(model)[2].get("level", "1")) in _BSIM4_LEVELS


def _subcircuit(library: Sequence[Statement], name: str) -> list[Statement]:
    """Its opening line and its statements, without the subcircuits that it defines."""
    return _level(
        library, next(k for k, s in enumerate(library) if s.keyword == ".subckt" and name_of(s) == name.lower())
    )


def _level(library: Sequence[Statement], opening: int = -1) -> list[Statement]:
    level, depth = list(library[opening : opening + 1]), 0
    for statement in library[opening + 1 :]:
        depth += statement.keyword == ".subckt"
        if depth == 0:
            level.append(statement)
        depth -= statement.keyword == ".ends"
        if depth < 0:
            break
    return level


def _formulas(level: Sequence[Statement]) -> list[Formula]:
    defining = [s for s in level if s.keyword in (".subckt", ".param", ".func")]
    return [formula for statement in defining for formula in formulas(statement, "the library")]


def _declared(body: Sequence[Statement]) -> list[str]:
    """ngspice lets an instance set a ``.param`` of the subcircuit too. Those that are formulas are not meant for it."""
    inputs = [*_formulas(body[:1]), *(f for f in _formulas(body[1:]) if is_number(f.text.strip("{}' ")))]
    return list(dict.fromkeys(formula.name.lower() for formula in inputs))


def _scope(library: Sequence[Statement], body: Sequence[Statement]) -> Scope:
    return Scope(_formulas([*_level(library), *body]), AT_THE_MEAN)


@dataclass
class _Inner:
    """What a subcircuit hands to its first transistor, which shows what its own parameters mean."""

    library: Sequence[Statement]
    body: Sequence[Statement]
    names: Mapping[str, str]

    def unit(self) -> float:
        """1e-6 for a subcircuit that takes microns and converts them itself."""
        short, long = (self._product(["l"], {"length": length}) for length in (1.0, 2.0))
        return 1e-6 if isclose(long - short, 1e-6, rel_tol=0.3) else 1.0

    def is_width_of_one_finger(self) -> bool:
        """Whether the transistor doubles with twice the fingers at the same ``w``."""
        two, four = (self._product(["w", "m", "mult"], {"fingers": fingers}) for fingers in (2.0, 4.0))
        return isclose(four, 2 * two, rel_tol=0.2)

    def _product(self, keys: Sequence[str], dimensions: Mapping[str, float]) -> float:
        """NaN where the subcircuit is too involved to tell."""
        transistors = [statement for statement in self.body if statement.keyword[0] in "mn"]
        values = {self.names[role]: value for role, value in dimensions.items() if self.names[role]}
        if not transistors or not values:
            return float("nan")
        try:
            scope, product = _scope(self.library, self.body).with_values(values), 1.0
            for key, word in arguments(transistors[0].text.lower())[1]:
                if key in keys:
                    product *= scope.value(word)
        except InputError:
            return float("nan")
        return product
