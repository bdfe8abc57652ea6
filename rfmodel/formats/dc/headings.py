"""What the heading of a column says: the quantity, its unit, and the conditions under which it was measured."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from rfmodel.formats.common.bias import Terminals, current_terminal, is_frequency, voltage_terminals
from rfmodel.formats.common.reading import quoted
from rfmodel.formats.conditions import Conditions, condition_named
from rfmodel.messages import InputError
from rfmodel.units import parse_quantity

NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?"
STATED_VOLTAGE = re.compile(rf"(?i)(?<![a-z])(v_?(?:[gdsb]{{1,2}}|sub)) ?= ?({NUMBER} ?m?v?)")
STATED_TEMPERATURE = re.compile(
    r"(?:\b(?i:t|temp[a-z]*) ?= ?|(?<![A-Za-z\d.]))(?![1-9]C)"
    r"([-+m]?\d{1,3}(?:[.,]\d+)? ?(?:[^\w\s(\[]|deg)?[KC])(?![A-Za-z\d])"
)
STATED_SIZE = re.compile(
    rf"(?i)(?<![a-z/])(w|l|wf|lg|nf|width|length|fingers) ?[=:] ?({NUMBER}(?: ?[^\W\d]?m\b|[un]\b)?)"
)

_CAPACITANCE = re.compile(r"c_?[gdsbj]_?[gdsbc]{1,3}")
_SPECTRUM = re.compile(r"s_?ids?|s_?id_?noise")
_LABELS = ("die", "wafer", "lot", "site", "device", "dut", "sample", "chip", "module")
_COMPUTED = re.compile(
    r"(?i)^\W*[-+\N{MINUS SIGN}\N{EN DASH}] *v(?!s\b|olt)\w|^\)? *[*^]|^ */ *(?![^\W\d]?(?:[avfmck]|hz)\b|volt|amp)|%"
    r"|(?<![a-z])(eff|th|ov|od|overdrive|norm[a-z]*|sqrt(?!\W*hz)|log|ln|db|a\.u|arb|fit|sim[a-z]*|model"
    r"|sigma|std[a-z]*|sdev|sd|var|variance|err[a-z]*|unc[a-z]*|tol[a-z]*|delta|min|max"
    r"|status|flag|range|compl[a-z]*|limit|step|start|stop)(?![a-z])"
)
"""What follows the name in the heading of a column that is no reading of it: Vgs-Vth, Id/W, Id^0.5, Vgs_sigma."""
_UNIT_NAMES = {"volt": "V", "volts": "V", "amp": "A", "amps": "A", "ampere": "A", "amperes": "A"}
_PER_SIZE = re.compile(r"(?i)(?:/|\bper\b) ?([^\W\d]|\?)?m(?![a-z]) ?(?:\^|\*\*)?([2\N{SUPERSCRIPT TWO}])?")
_POWER_OF_TEN = re.compile(r"(?i)(?:[x\N{MULTIPLICATION SIGN}] ?)?(?:1e|10\^)\(?([-+]?\d{1,2})\)? ?")
# A lost micro sign is saved as "?", and must not leave a bare "A" behind.
_WORD = re.compile(r"(?:[A-Za-z?]|[^\s -~])+")


def role_named(name: str) -> str | None:
    """``v`` and a voltage's two terminals, ``i`` and a current's one, a capacitance's name, a field of
    `Conditions`, ``sid``, ``f`` or ``label``."""
    if pair := voltage_terminals(name):
        return "v" + "".join(pair)
    if terminal := current_terminal(name):
        return f"i{terminal}"
    name = name.lower()
    if _CAPACITANCE.fullmatch(name):
        return name.replace("_", "")
    if _SPECTRUM.fullmatch(name):
        return "sid"
    if name in _LABELS:
        return "label"
    return "f" if is_frequency(name) else condition_named(name)


def terminals_of(role: str) -> Terminals | None:
    """None unless the role is a voltage's."""
    return (role[1], role[2]) if role[0] == "v" else None


def is_capacitance(role: str) -> bool:
    """Whether the role is like ``cgg`` or ``cjd``."""
    return bool(_CAPACITANCE.fullmatch(role))


def is_condition(role: str) -> bool:
    """Whether the role is a size or the temperature."""
    return role in Conditions.__dataclass_fields__


def is_result(role: str) -> bool:
    """Whether it is what a curve is measured for."""
    return role in ("id", "sid") or is_capacitance(role)


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    role: str
    remark: str
    """The rest of the heading: a unit, and perhaps the conditions of the curve."""

    @cached_property
    def is_computed(self) -> bool:
        return bool(_COMPUTED.search(self.remark))

    @cached_property
    def bare_remark(self) -> str:
        """Without the conditions."""
        remark = self.remark
        for pattern in (STATED_VOLTAGE, STATED_SIZE, STATED_TEMPERATURE):
            remark = pattern.sub(" ", remark)
        return remark

    @cached_property
    def tag(self) -> str:
        """What is neither name, unit nor condition: the ``lin`` of ``Id_lin (A)``, or the 2 of ``DrainI(2)``."""
        remark = _POWER_OF_TEN.sub(" ", _PER_SIZE.sub(" ", self.bare_remark))
        words = re.findall(r"[^\W_]+", re.sub(r"(?i)\b(\w) ([avf])\b", r"\1\2", remark).lower())
        return " ".join(word for word in words if not re.fullmatch(r"\D?[avf]|.?hz|volts?|amp(ere)?s?", word))

    def scale(self) -> tuple[float, str]:
        """The factor to SI, and what the values are per: nothing, ``width``, ``area``, or ``?``."""
        unit = {"v": "V", "i": "A", "c": "F", "f": "Hz"}[self.role[0]]
        remark, factor, per = self.bare_remark, 1.0, ""
        if size := _PER_SIZE.search(remark):
            metres = self._factor(f"{(size[1] or '').lower()}m", "m")
            factor, per = (metres**-2, "area") if size[2] else (1 / metres, "width")
            remark = remark.replace(size[0], " ")
        elif re.match(r" */ *w\b", remark, re.IGNORECASE):
            per = "?"
        if power := _POWER_OF_TEN.search(remark):
            if not re.match(rf"(?i)\D?{unit}\b", remark[power.end() :]):  # "Id x 1e6" could go either way
                raise self._unit_error(unit)
            factor, remark = factor * 10.0 ** int(power[1]), remark.replace(power[0], " ")
        if per and unit in ("V", "Hz"):
            raise self._unit_error(unit)
        remark = re.sub(r"(?i)\b(\w) ([avf])\b", r"\1\2", remark)
        for word in _WORD.findall(remark):
            word = _UNIT_NAMES.get(word.lower(), word).lower()
            if re.fullmatch("(.?|[^ -~]+)([avf]|hz)|(milli|micro|nano|pico|femto).*", word):
                if not word.endswith(unit.lower()):
                    raise self._unit_error(unit)
                factor *= self._factor(word.removesuffix(unit.lower()) + unit, unit)
                if "/" in remark.partition(word[-1].upper())[2][:2]:  # per something other than the gate's size
                    raise self._unit_error(unit)
                break
        return factor, per

    def spectrum_scale(self) -> tuple[float, int]:
        """The factor to amperes, and the power that makes A²/Hz of a value: 1, or 2 for A/√Hz."""
        unit = re.sub(r"[\s()\[\]^*]", "", self.bare_remark).lstrip("_/,").replace("\N{SUPERSCRIPT TWO}", "2")
        match = re.fullmatch(r"(?i)(.?)a(?:(2/hz|2hz-1|2s)|/(?:sqrt|rt|\N{SQUARE ROOT})hz|/hz(?:0?\.5|1/2))", unit)
        if not unit:
            return 1.0, 1
        if not match:
            raise InputError(f"the unit of {quoted(self.heading)} is not like A^2/Hz, pA^2/Hz or pA/sqrt(Hz)")
        return self._factor(f"{match[1].lower()}A", "A"), 1 if match[2] else 2

    def _factor(self, spelling: str, unit: str) -> float:
        if spelling == "cm":
            return 1e-2
        with suppress(InputError):
            return parse_quantity(f"1 {spelling}", unit)
        raise self._unit_error(unit)

    def _unit_error(self, unit: str) -> InputError:
        examples = {"F": "F, pF or fF", "Hz": "Hz, kHz or MHz"}.get(unit, f"{unit}, m{unit} or u{unit}")
        return InputError(f"the unit of {quoted(self.heading)} is not {examples}")


def columns_in(heading: Sequence[str], names: Mapping[str, str]) -> list[Column]:
    """Those that hold readings. ``names`` gives the heading for a role, and no other column then has that role."""
    if "=" in heading:  # prose, cut at its spaces
        return []
    named = [column for role, name in names.items() for column in _named_columns(heading, role, name)]
    places, roles = {column.index for column in named}, {_family(column.role) for column in named}
    cells = [(index, cell[:200]) for index, cell in enumerate(_matrix_spelt_out(heading)) if index not in places]
    columns = [column for index, cell in cells if (column := _column(index, cell))]
    columns = [column for column in columns if _family(column.role) not in roles]
    plain = named + [column for column in columns if not column.is_computed and not _states_a_value(column)]
    if not any(is_result(column.role) for column in plain):
        # A current per width will do if there is no other. In a matrix, each column's heading is only its bias.
        plain += [column for column in columns if column.role == "id" and re.match(r"(?i) */ *w\b", column.remark)]
        biases = [column for column in columns if terminals_of(column.role) and STATED_VOLTAGE.match(column.heading)]
        plain += [Column(column.index, column.heading, "id", f" {column.heading}") for column in biases]
    return sorted(plain, key=lambda column: column.index)


def _family(role: str) -> str:
    """Vg and Vgs are rivals for one role."""
    return role[:2] if terminals_of(role) else role


def _states_a_value(column: Column) -> bool:
    return column.remark.lstrip().startswith(("=", ":"))


def _matrix_spelt_out(heading: Sequence[str]) -> Sequence[str]:
    r"""``Vg\Vd, 0.05, 0.1`` as ``Vg, Vd=0.05, Vd=0.1``."""
    corner = re.fullmatch(r"(?i)(v\w{1,3}(?: ?\(v\))?) ?[\\/] ?(v[gdb]s?)(?: ?\(v\))?", heading[0]) if heading else None
    if not corner:
        return heading
    return [corner[1], *(f"{corner[2]}={cell}" if cell else "" for cell in heading[1:])]


def _named_columns(heading: Sequence[str], role: str, name: str) -> list[Column]:
    """A name may leave out the heading's unit. The heading that is spelt most like it counts."""
    name = name.strip()
    without_unit = [re.sub(r"\s*[(\[\N{FULLWIDTH LEFT PARENTHESIS}].*", "", cell) for cell in heading]
    for cells in (heading, without_unit):
        for spell in (str, str.lower):
            if places := [index for index, cell in enumerate(cells) if spell(cell) == spell(name)]:
                return [Column(k, heading[k], role_named(role) or role, _unit_in(heading[k])) for k in places]
    return []


def _unit_in(cell: str) -> str:
    """Of a heading in any language: what stands in its last brackets, or else after its last slash or underscore."""
    brackets = re.search(r"[(\[\N{FULLWIDTH LEFT PARENTHESIS}](.*)[)\]\N{FULLWIDTH RIGHT PARENTHESIS}]", cell)
    ending = re.search(r"[/_, ](\D?[AVF](?:/\D?m)?)$", cell)
    unit = brackets or ending
    return f"({unit[1]})" if unit else ""


def _column(index: int, heading: str) -> Column | None:
    """The longest start of the heading that names a quantity."""
    text = re.sub(r"^abs\(", "", heading.lstrip("#!%|-' "), flags=re.IGNORECASE)
    for word in reversed(list(re.finditer("[A-Za-z]+", text))[:3]):
        name, remark = text[: word.end()], text[word.end() :]
        if re.match(r"(?i)abs\(|\|", heading):  # it yields to a column with the sign
            remark += " abs"
        role = role_named(name) if re.fullmatch(r"[\w .]+|[VvIi]\(\w+", name) else None
        if role and not _is_a_namesake(role, remark):
            return Column(index, heading, role, remark)
    return None


def _is_a_namesake(role: str, remark: str) -> bool:
    """As "t (s)" is time and "NF (dB)" a noise figure: a condition's heading holds nothing but its unit."""
    if not is_condition(role):
        return False
    return not re.fullmatch(r"(?i)[\W_]*(?:(?:deg\w*?|\W|o)? ?[ck]|\D?m\^?.?|microns?|[un])?[\W_]*", remark)
