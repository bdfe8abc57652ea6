"""Which files of one size are of the same device, and which are repeats on other devices.

Two files that hold the same sweep at the same temperature are of two devices. The words in which their names differ,
such as a die's number, then tell the devices apart in all files. Words such as IDVG or 85C never differ between them.
"""

import re
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from rfmodel.formats.conditions import Conditions, conditions_in_name


class Measured(NamedTuple):
    """One device's part of one file."""

    size: Hashable
    sweep: Hashable
    """What was measured, at which biases and temperature."""
    name: str
    """The file's path without its ending, and what sets this part apart within it."""


def specimens(records: Sequence[Measured]) -> list[str]:
    """For each record, a name for its device. It is empty where that size has only one."""
    words = [re.findall(r"[^\W_]+(?:\.\d+[^\W_]*)?", record.name) for record in records]
    everywhere = set.intersection(*map(set, words)) if words else set()
    by_size: dict[Hashable, list[int]] = {}
    for place, record in enumerate(records):
        by_size.setdefault(record.size, []).append(place)
    names = [""] * len(records)
    for places in by_size.values():
        telling = _telling_words([(records[k].sweep, words[k]) for k in places])
        devices: dict[tuple[str, ...], list[int]] = {}
        for place in places:
            devices.setdefault(tuple(word for word in words[place] if word in telling), []).append(place)
        taken = set()
        for number, files in enumerate(devices.values() if len(devices) > 1 else (), 1):
            shared = [word for word in words[files[0]] if all(word in words[k] for k in files)]
            name = "_".join(word for word in shared if word not in everywhere)
            name = "_".join(word for word in name.split("_") if not _is_a_condition(word))
            name = name if name and name not in taken else f"{name} #{number}".strip()
            taken.add(name)
            for place in files:
                names[place] = name
    return names


def _telling_words(files: Sequence[tuple[Hashable, list[str]]]) -> set[str]:
    by_sweep: dict[Hashable, list[list[str]]] = {}
    for sweep, words in files:
        by_sweep.setdefault(sweep, []).append(words)
    telling: set[str] = set()
    for repeats in by_sweep.values():
        telling |= set().union(*repeats) - set(repeats[0]).intersection(*repeats)
        # Names such as x1_2 and x2_1 differ only in the order of their words.
        by_words: dict[frozenset[str], list[str]] = {}
        for words in repeats:
            twin = by_words.setdefault(frozenset(words), words)
            telling |= {word for pair in zip(words, twin, strict=False) if pair[0] != pair[1] for word in pair}
    return telling


def _is_a_condition(word: str) -> bool:
    return conditions_in_name([word]) != Conditions() or bool(re.fullmatch(r"(?i)(m|nf)\d+", word))
