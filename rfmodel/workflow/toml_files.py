"""A TOML file as checked tables, with errors in the user's words."""

import re
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

import msgspec

from rfmodel.formats import read_text
from rfmodel.messages import InputError, suggest

_KINDS = {
    "str": "text in quotes",
    "int": "a whole number",
    "float": "a decimal number",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}


class Table(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table that takes no keys but its fields."""

    def stated(self, *keys: str) -> dict[str, Any]:
        """These keys, or all, less those without a value."""
        return {key: getattr(self, key) for key in keys or self.__struct_fields__ if getattr(self, key) is not None}


Root = TypeVar("Root", bound=Table)


def read_toml(path: Path, root: type[Root]) -> Root:
    """Raises `InputError` with the file and the key. A field's type with a ``parse`` method reads its own values."""
    text = read_text(path)
    try:
        return msgspec.convert(tomllib.loads(text), root, dec_hook=lambda kind, value: kind.parse(value))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_advice(text)}") from None
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: {_explain(str(error), root)}") from None


def _toml_advice(text: str) -> str:
    if re.search("[\u2018\u2019\u201c\u201d]", text):
        return '; write straight quotes ("), not curly ones'
    if "\N{NO-BREAK SPACE}" in text:
        return "; it holds a no-break space, as text from a web page may, so type the spaces again"
    if "\\" in text:
        return "; write paths with forward slashes, or in single quotes"
    if re.search(r"(?m)^[^#\"'\n]*= *[-+]?[\d.]+ *[a-df-zA-Z\u00b5]", text):
        return '; a number with a unit needs quotes, as in "42 um"'
    return ""


def check_choice(key: str, word: str | None, choices: Collection[str]) -> None:
    """For a table's ``__post_init__``."""
    if word is not None and word not in choices:
        raise ValueError(f"{key}: {word!r} is unknown; {suggest(word, choices)}")


def _explain(problem: str, root: type[Table]) -> str:
    """msgspec's message in the words of TOML, with its tables counted from one."""
    located = re.fullmatch(r"(?s)(.*) - at `\$\.([\w.\[\]]+)`", problem)
    cause, place = located.groups() if located else (problem, "")
    place = re.sub(r"\d+(?=])", lambda index: str(int(index[0]) + 1), place)
    if field := re.fullmatch(r"(?s)Object (contains unknown|missing required) field `(.*)`", cause):
        key, known = f"{place}.{field[2]}".lstrip("."), _keys_at(place, root)
        return f"{key}: unknown key; {suggest(field[2], known)}" if "unknown" in field[1] else f"{key}: is missing"
    if place in ("measurement", "reference") or (place == "device" and cause.startswith("Expected `array`")):
        return f"{place}: write each as [[{place}]], with double brackets"
    if cause.startswith("Expected"):
        cause = re.sub(r"`(\w+)(?: \| null)?`", lambda kind: _KINDS.get(kind[1], kind[1]), cause)
        cause = cause.replace("Expected", "must be").replace(", got", ", not")
    return f"{place}: {cause}" if place else cause


def _keys_at(place: str, table: type[Table]) -> tuple[str, ...]:
    """Those of the table at a place such as ``device[1].target[2]``."""
    for key in re.findall(r"[A-Za-z_]\w*", place):
        (annotation,) = (field.type for field in msgspec.structs.fields(table) if field.encode_name == key)
        table = next(_tables_in(annotation))
    return table.__struct_fields__


def _tables_in(annotation: Any) -> Iterator[type[Table]]:
    if isinstance(annotation, type) and issubclass(annotation, Table):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables_in(argument)
