"""The size and the temperature of each measured device, from its file, its file's name and the recipe."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rfmodel.formats.conditions import (
    NOTHING_STATED,
    Conditions,
    condition_named,
    conditions_in_header,
    conditions_in_name,
)
from rfmodel.measurement import Measurement
from rfmodel.measurement.parameters import s_to_y
from rfmodel.messages import Notice, note, warning
from rfmodel.units import ZERO_CELSIUS
from rfmodel.workflow.recipe import DeviceTable, MeasurementTable

SAME_TEMPERATURE = 1.5
"""In kelvin: 300 K in a name is 27 C in a header."""
_SAME_SIZE = 0.01
_COLDEST_CHUCK = 200.0
_NARROWEST_FINGER = 0.4e-6  # of a transistor with several


@dataclass(frozen=True)
class Source:
    """What is known of one device in one file."""

    path: Path
    in_file: Conditions
    in_table: Conditions = NOTHING_STATED
    strength: tuple[str, float] | None = None
    """A figure that grows with the width, after its name: the greatest current, or gm."""


def in_recipe(table: DeviceTable | MeasurementTable) -> Conditions:
    """What a table of the recipe states."""
    return Conditions(None, table.finger_width, table.length, table.fingers, kelvin=table.temperature)


def as_keys(size: Conditions) -> dict[str, Any]:
    """As the keys of a recipe, with copies counted as fingers."""
    keys: dict[str, Any] = {"length": size.length}
    if size.fingers or size.width:
        keys["fingers"] = round((size.fingers or 1) * (size.copies or 1))
    keys["finger_width"] = float(f"{size.width / (size.fingers or 1):.9g}") if size.width else size.finger_width
    return {key: value for key, value in keys.items() if value}


def in_measurement(measurement: Measurement) -> tuple[Conditions, list[str]]:
    """From the header and the variables of a file of S-parameters, with remarks on them."""
    variables = {name: repr(value) for name, value in measurement.variables.items() if condition_named(name)}
    if not any(condition_named(name) in ("width", "finger_width") for name in variables):
        # Without a width beside them, NF is a noise figure and T a time.
        variables = {name: text for name, text in variables.items() if name.lower().startswith("temp")}
    fields = set(map(condition_named, variables))
    header = {name: text for name, text in measurement.properties.items() if condition_named(name) not in fields}
    return conditions_in_header(header | variables)


def greatest_gm(measurements: Sequence[Measurement]) -> tuple[str, float]:
    """A `Source`'s strength, from S21 - S12 at the lowest frequency."""
    y = s_to_y(
        np.stack([measurement.s[0] for measurement in measurements if measurement.ports > 1] or [np.zeros((2, 2))])
    )
    return "gm", float(np.abs(y[:, 1, 0] - y[:, 0, 1]).max())


def resolved(
    sources: Sequence[Source], device: Conditions, folder: Path, is_compact: bool
) -> tuple[list[Conditions], list[Notice]]:
    """For each source, all that is known; and a warning wherever a statement gave way to another.

    A compact model takes a file's own word before its ``[[measurement]]``, and the other models after it. ``[device]``
    goes before the files' names unless these tell several sizes, or temperatures, apart.
    """
    names, notices = _in_names(sources, device, folder, is_compact)
    weak = names if is_compact else [s.in_file.filled_from(name) for s, name in zip(sources, names, strict=True)]
    has_sizes = len({(each.total_width, each.length, each.fingers) for each in weak if each.has_width}) > 1
    has_temperatures = len({each.kelvin for each in weak} - {None}) > 1
    early = replace(NOTHING_STATED if has_sizes else device, kelvin=None if has_temperatures else device.kelvin)
    results = []
    for source, name in zip(sources, names, strict=True):
        ranked = [("its [[measurement]]", source.in_table), ("[device]", early), ("its name", name)]
        ranked.insert(0 if is_compact else 2, ("the file", source.in_file))
        # In a family, [device] is only a default, which the files are meant to differ from.
        is_default = len(sources) > 1 or source.in_table != NOTHING_STATED
        result = NOTHING_STATED
        for origin, stated in ranked:
            differences = "; and ".join(_differences(result, stated))
            if differences and not (origin == "[device]" and is_default):
                notices.append(warning(f"{source.path}: {origin} gives {differences}"))
            result = result.filled_from(_without_size(stated) if _is_complete(result) else stated)
        if name.kelvin and not (source.in_file.kelvin or source.in_table.kelvin or early.kelvin) and is_compact:
            remark = f"{source.path}: by its name, it was measured at {name.kelvin:.5g} K"
            notices.append(Notice(remark, warning=name.kelvin < _COLDEST_CHUCK))  # 100K might be a frequency
        # The fingers of a whole default device say nothing of a device that its name gives another width.
        is_another = name.width and device.finger_width and not source.in_file.has_width and has_sizes
        results.append(result.filled_from(_without_size(device) if _is_complete(result) or is_another else device))
    return results, notices


def _in_names(
    sources: Sequence[Source], device: Conditions, folder: Path, is_compact: bool
) -> tuple[list[Conditions], list[Notice]]:
    """Whole numbers without a unit count only where a compact model has nothing else to go by."""
    names, notices = [], []
    for source in sources:
        parts = Path(os.path.relpath(source.path, folder)).with_suffix("").parts
        name = conditions_in_name(parts)
        if is_compact and not any(stated.has_width for stated in (name, source.in_file, source.in_table, device)):
            name = conditions_in_name(parts, bare_numbers=True)
            if name.has_width:
                notices.append(warning(f"{source.path}: its name gives no unit, and is read {_reading(name)}"))
        names.append(name)
    names, remarks = _with_finger_widths(sources, names, device)
    return names, notices + remarks


def _reading(name: Conditions) -> str:
    """The usual reading has the same words for every size, so that its warnings merge into one."""
    width, length = name.total_width or 0, name.length or 0
    if length >= 1e-6:
        return "as W and L in microns"
    return f"as W = {1e6 * width:.4g} um and L = {1e6 * length:.4g} um"


def _is_complete(size: Conditions) -> bool:
    """Then fingers or copies from elsewhere would count the device twice."""
    return bool(size.finger_width and size.fingers)


def _without_size(stated: Conditions) -> Conditions:
    return replace(stated, width=None, finger_width=None, fingers=None, copies=None)


def _differences(used: Conditions, other: Conditions) -> Iterator[str]:
    if used.has_width and other.has_width:
        fingers = used.fingers or other.fingers or 1
        first, second = (size.width or (size.finger_width or 0) * (size.fingers or fingers) for size in (used, other))
        if _is_complete(used):
            first, second = first * (used.copies or 1), second * (other.copies or 1)
        if abs(second / first - 1) > _SAME_SIZE:
            yield f"a width of {1e6 * second:.4g} um, but {1e6 * first:.4g} um is used"
    if used.length and other.length and abs(other.length / used.length - 1) > _SAME_SIZE:
        yield f"a length of {1e6 * other.length:.4g} um, but {1e6 * used.length:.4g} um is used"
    if used.kelvin and other.kelvin and abs(other.kelvin - used.kelvin) > SAME_TEMPERATURE:
        yield f"{other.kelvin - ZERO_CELSIUS:.4g} C, but {used.kelvin - ZERO_CELSIUS:.4g} C is used"


def _with_finger_widths(
    sources: Sequence[Source], names: Sequence[Conditions], device: Conditions
) -> tuple[list[Conditions], list[Notice]]:
    """In ``nf16_w4``, w may be one finger's width or that of all. The other statements or the data say which."""
    doubtful = [(s, name) for s, name in zip(sources, names, strict=True) if name.width and (name.fingers or 1) > 1]
    if not doubtful:
        return list(names), []
    stated = [(s.in_file.filled_from(s.in_table), name) for s, name in doubtful]
    stated = [(size, name) for size, name in stated if size.has_width] or [(device, name) for _, name in doubtful]
    widths = [(size.finger_width or (size.width or 0) / (name.fingers or 1), name) for size, name in stated]
    path, notices = doubtful[0][0].path, []
    if any(width for width, _ in widths) and (len(set(names)) == 1 or stated[0][0] is not device):
        is_per_finger = any(abs(width / (name.width or 1) - 1) < _SAME_SIZE for width, name in widths)
    elif (by_data := _scales_with_fingers(sources, names)) is not None:
        is_per_finger = by_data
        notices.append(note(f"{path}: by the data, the w in such names is {_meaning(is_per_finger)}"))
    elif device.finger_width and any(abs(device.finger_width / (n.width or 1) - 1) < _SAME_SIZE for _, n in doubtful):
        is_per_finger = True
    else:
        is_per_finger = any((name.width or 0) / (name.fingers or 1) < _NARROWEST_FINGER for _, name in doubtful)
        advice = "give finger_width in the recipe to be sure"
        notices.append(warning(f"{path}: the w in its name is taken as {_meaning(is_per_finger)}; {advice}"))
    if not is_per_finger:
        return list(names), notices
    return [replace(n, width=None, finger_width=n.width) if n.width and n.fingers else n for n in names], notices


def _meaning(is_per_finger: bool) -> str:
    return "the width of one finger" if is_per_finger else "the width of all fingers together"


def _scales_with_fingers(sources: Sequence[Source], names: Sequence[Conditions]) -> bool | None:
    """Whether the strength for each w rises with the fingers. None where the files cannot tell."""
    alike: dict[object, dict[Conditions, float]] = {}
    for source, name in zip(sources, names, strict=True):
        if name.width and name.fingers and source.strength and source.strength[1] > 0:
            by_size = alike.setdefault((source.strength[0], name.length, name.kelvin), {})
            by_size[name] = max(by_size.get(name, 0), source.strength[1] / (name.width * (name.copies or 1)))
    for by_size in sorted(alike.values(), key=len, reverse=True):
        fingers = np.log([name.fingers or 1 for name in by_size])
        if np.ptp(fingers) > np.log(1.4):
            return bool(np.polyfit(fingers, np.log(list(by_size.values())), 1)[0] > 0.5)
    return None


def mixed_temperatures(paths: Sequence[Path], conditions: Sequence[Conditions]) -> list[Notice]:
    """For a card that holds at one temperature."""
    stated = sorted((each.kelvin, path) for path, each in zip(paths, conditions, strict=True) if each.kelvin)
    if not stated or stated[-1][0] - stated[0][0] <= SAME_TEMPERATURE:
        return []
    (cold, first), (hot, second) = stated[0], stated[-1]
    difference = f"was measured at {cold:.4g} K, but {second.name} at {hot:.4g} K"
    return [warning(f"{first}: {difference}; this card holds at one temperature, so give each its own recipe")]
