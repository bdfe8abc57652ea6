"""What rfmodel tells its user: one error type for bad input, and notices that travel with results."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import PurePath

_LINE = re.compile(r",? line \d+$|:\d+$")
_ABOUT_A_FILE = re.compile(r"(?P<file>(?:[A-Z]:)?[^:]+\.[A-Za-z]\w*(?:,? line \d+|:\d+)?): (?P<cause>.*)", re.DOTALL)


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, and the cause."""


@dataclass(frozen=True)
class Notice:
    """A remark on a result. A warning means that the result may be wrong or incomplete."""

    text: str
    warning: bool = False


def note(text: str) -> Notice:
    return Notice(text)


def warning(text: str) -> Notice:
    return Notice(text, warning=True)


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """Each once. Those of the form "FILE: cause" that share their cause become one, with a count of the files."""
    places: dict[Notice, list[str]] = {}
    for notice in dict.fromkeys(notices):
        if match := _ABOUT_A_FILE.fullmatch(notice.text):
            places.setdefault(Notice(match["cause"], notice.warning), []).append(match["file"])
        else:
            places.setdefault(notice, [])
    return [_at_places(notice, of_notice) if of_notice else notice for notice, of_notice in places.items()]


def _at_places(notice: Notice, places: Sequence[str]) -> Notice:
    """Files that are left out are all named, since the user must know which."""
    files = dict.fromkeys(_LINE.sub("", place) for place in places)
    where = places[0]
    if len(files) > 1:
        others = ", ".join(PurePath(file).name for file in list(files)[1:])
        where += f" and {others if 'left out' in notice.text or len(files) == 2 else 'others'} ({len(files)} files)"
    return Notice(f"{where}: {notice.text}", notice.warning)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest choice, or all of them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    shuffled = [choice for choice in by_lower_case if sorted(choice) == sorted(word.lower())]
    nearest = get_close_matches(word.lower(), shuffled or by_lower_case, n=1, cutoff=0 if shuffled else 0.6)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return f"choose from {', '.join(by_lower_case.values())}"


def listing(entries: Sequence[str], most: int, separator: str = ", ") -> str:
    """The first few entries, and a word if there are more."""
    shown = separator.join(entries[:most])
    return f"{shown}{separator.lstrip(',')}and more" if len(entries) > most else shown


def counted(count: int, noun: str, plural: str = "") -> str:
    """As in "1 bias" and "3 biases". The plural is the noun with an s, unless it is given."""
    return f"{count} {noun}" if count == 1 else f"{count} {plural or noun + 's'}"
