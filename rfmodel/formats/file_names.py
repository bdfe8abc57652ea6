"""Biases in file names, such as ``Vgs_0p8V_Vds_m0p4V.s2p``."""

import glob
import os
import re
from pathlib import Path

import numpy as np

from rfmodel.formats.common.bias import voltage_terminals
from rfmodel.messages import InputError, suggest

_FIELDS = ("vgs", "vds")
_VALUE = r"(?:[-+mnp]|neg|minus)?(?:\d+(?:[.,pv]\d+)?|\.\d+)(?: ?m?v(?![gd]s?[-+_=mnp]*\d)|m(?![a-uw-z\d]))?"
_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*?", "?": "[^/]"}
_NAMED_VALUE = re.compile(rf"(v_?[gd]s?)[_= ]?({_VALUE})(?!\d|[.,p]\d)", re.IGNORECASE | re.ASCII)
_VALUE_THEN_NAME = re.compile(
    rf"(?:(?<![a-z\d.])|(?<=v[gd]s)|(?<=v[gd]))({_VALUE})([_ ]?)(v_?[gd]s?)(?![a-z])", re.IGNORECASE | re.ASCII
)
_BODY_BIAS = re.compile(rf"v_?(?:bs?|sub)[_= ]?({_VALUE})(?!\d|[.,p]\d)", re.IGNORECASE | re.ASCII)
_OTHER_UNIT = re.compile(r"(?:[mun]?a|[ck]|[kmg]hz|dbm|[un]m)(?![a-z])", re.IGNORECASE)


def _voltage(text: str) -> float:
    """``0p8V``, ``-10mV``, ``600m``, ``m0p4`` or ``1V2``, in volts."""
    text = text.lower()
    digits = re.sub("[,pv]", ".", text.lstrip("+-mnpegius").rstrip("mv "))
    sign = "-" if text[0] in "-mn" else ""
    exponent = -3 if text.endswith(("mv", "m")) else 0
    return float(f"{sign}{digits}e{exponent}") + 0.0


def name_part(name: str, value: float) -> str:
    """``"vds", -0.4`` as ``_Vds_m0p4V``."""
    digits = np.format_float_positional(value + 0.0, precision=12, trim="-").replace(".", "p").replace("-", "m")
    return f"_{name.capitalize()}_{digits}V" if voltage_terminals(name) else f"_{name}_{digits}"


def find_files(folder: str | Path, pattern: str) -> list[tuple[Path, dict[str, float]]]:
    """The files that a recipe's ``file`` names, each with the bias that its name gives, in order of bias.

    The pattern may hold ``{vgs}``, ``{vds}``, ``*``, ``?`` and ``**/``. A plain name comes back even if it
    is missing. A pattern that matches nothing is an error, and so is a file whose bias cannot be read.
    """
    folder = Path(folder)
    if os.path.lexists(folder / pattern):
        return [(folder / pattern, {})]
    pattern = pattern.replace("\\", "/")  # as written on Windows
    # The unit in "{vgs}mV" is part of the value.
    pieces = re.split(r"(\{[^{}]*\}|\*\*/|\*+|\?)", re.sub(r"(?i)\}(m?v|m(?=[_. ]|v[gd]|$))(?![a-uw-z])", "}", pattern))
    if len(pieces) == 1 or "\0" in pattern:
        return [(folder / pattern, {})]
    wildcard, exact, loose = _translate(pattern, pieces)
    files = []
    for name in glob.glob(wildcard, root_dir=folder, recursive=True):
        name = name.replace(os.sep, "/")
        if not (folder / name).is_file():
            continue
        if match := exact.fullmatch(name):
            for field in match.groupdict():
                _refuse_doubt(folder / name, match[field], name[match.end(field) :], has_pattern=True)
            files.append((folder / name, {field: _voltage(text) for field, text in match.groupdict().items()}))
        elif loose.fullmatch(name):
            raise InputError(
                f"{folder / name}: fits the pattern {pattern!r}, but its bias cannot be read; "
                "spell it like 0p8V, 0.8, -10mV or m0p4"
            )
    if not files:
        raise InputError(f"{folder / pattern}: no file matches this pattern")
    return sorted(files, key=lambda entry: (*(entry[1].get(field, 0) for field in _FIELDS), entry[0]))


def _translate(pattern: str, pieces: list[str]) -> tuple[str, re.Pattern[str], re.Pattern[str]]:
    """The pattern as a glob, as an expression that takes the bias, and as one for misspelt biases."""
    wildcard = exact = loose = ""
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            # Letter case is free, as on the Windows machines that most measurements come from.
            literal = re.sub("/+", "/", piece)
            wildcard += re.sub("[A-Za-z]", lambda m: f"[{m[0].lower()}{m[0].upper()}]", glob.escape(literal))
            exact, loose = exact + re.escape(literal), loose + re.escape(literal)
        elif piece.startswith("{"):
            field = piece[1:-1].strip().lower()
            if field not in _FIELDS:
                raise InputError(f"the pattern {pattern!r} has an unknown field {piece}; {suggest(field, _FIELDS)}")
            value = f"(?P={field})" if f"(?P<{field}>" in exact else rf"(?<!\d)(?P<{field}>{_VALUE})"
            wildcard, exact, loose = wildcard + "?*", exact + value, loose + r"[-+a-z]?\d[^/_]*"
        else:
            piece = piece if piece in _WILDCARDS else "*"
            wildcard, exact, loose = wildcard + piece, exact + _WILDCARDS[piece], loose + _WILDCARDS[piece]
    flags = re.IGNORECASE | re.ASCII
    return wildcard, re.compile(exact, flags), re.compile(loose, flags)


def _refuse_doubt(file: Path | str, value: str, rest: str, has_pattern: bool = False) -> None:
    """``rest`` follows the value in the name. A pattern says where the value ends, unless a unit follows."""
    whole = re.fullmatch(r"\D*(\d+)(v?)", value.lower())
    if whole and re.match(r"0\d", whole[1]) and int(whole[1]):
        meanings = f"{int(whole[1])} V or 0.{whole[1][1:]} V"
    elif (
        whole
        and not whole[2]
        and (more := re.match(r"_(\d+)(v)?(?![a-z\d])", rest.lower()))
        and (more[2] or not has_pattern)
    ):
        meanings = f"{whole[1]} V or {whole[1]}.{more[1]} V"
    else:
        return
    raise InputError(f"{file}: the name could mean {meanings}; spell the bias like 0p8V, or state it in the recipe")


def _labelled_values(name: str) -> tuple[list[re.Match[str]], int]:
    """The matches, and their group that holds the value: it follows its label, or leads it as in ``10p0Vds``."""
    after = [match for match in _NAMED_VALUE.finditer(name) if not _OTHER_UNIT.match(name, _digits_end(match))]
    before = list(_VALUE_THEN_NAME.finditer(name))
    labels = len(re.findall(r"(?i)v_?[gd]s?(?![a-z])", name))
    if not before or len(before) < max(labels, len(after)):
        return after, 2
    is_joined = not any(match[2] for match in before)
    # A lone whole number apart from its label, as in "die_3_Vgs", is no voltage.
    if not is_joined and not all(re.search(r"(?i)\d[.,pv]", match[1]) for match in before):
        return after, 2
    if len(after) < len(before) or (is_joined and all(match.end(1) < match.start(2) for match in after)):
        return before, 1
    if is_joined or not re.search(r"(?i)\d[.,pv]", after[-1][2]):
        raise InputError(f"{name}: the name could mean the numbers before Vgs and Vds, or those after; write Vgs_0p8V")
    return after, 2


def body_bias_in_name(name: str) -> float | None:
    """As in ``Vb_m0p9V``. A name that could mean two values is refused."""
    matches = list(_BODY_BIAS.finditer(name))
    if len(matches) != 1 or _labelled_values(name)[1] == 1:
        return None
    _refuse_doubt(name, matches[0][1], name[matches[0].end() :])
    return _voltage(matches[0][1])


def _digits_end(match: re.Match[str]) -> int:
    return match.start(2) + len(match[2].rstrip("mM"))


def bias_from_name(name: str) -> tuple[dict[str, float], str]:
    """The bias that a file's name gives, and the pattern for it; with none, ``({}, name)``.

    A name that could mean two biases is refused.
    """
    bias: dict[str, float] = {}
    pattern, end = "", 0
    matches, value = _labelled_values(name)
    for match in matches:
        field, volts = "vgs" if "g" in match[3 if value == 1 else 1].lower() else "vds", _voltage(match[value])
        _refuse_doubt(name, match[value], name[match.end(value) :])
        if bias.setdefault(field, volts) != volts:
            raise InputError(f"{name}: the name gives two values of {field}; keep one, or state it in the recipe")
        pattern += f"{name[end : match.start(value)]}{{{field}}}"
        end = match.end(value)
    # Nothing but a hyphen after each name, and hyphens between the fields too: signs or separators?
    is_hyphenated = all(name[match.start(value)] == "-" for match in matches)
    if len(matches) > 1 and value == 2 and is_hyphenated and name[matches[1].start() - 1] == "-":
        raise InputError(f"{name}: the name could mean positive or negative biases; write Vgs_0p8V or Vgs_m0p8V")
    return bias, pattern + name[end:]
