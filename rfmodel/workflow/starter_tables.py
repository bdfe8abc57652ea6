"""The ``[[measurement]]`` tables of a first recipe: one pattern for files that are alike, and else one table each."""

import json
import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rfmodel.formats import bias_from_name, find_files
from rfmodel.formats.common.implausible import implausible_bias
from rfmodel.formats.conditions import Conditions
from rfmodel.formats.dc.characteristics import Characteristics
from rfmodel.formats.hints import unstated_biases
from rfmodel.formats.names import candidates
from rfmodel.measurement import MeasurementFile
from rfmodel.messages import InputError, Notice, warning
from rfmodel.workflow.sizes import as_keys
from rfmodel.workflow.starter_sizes import File, Sizes

_MOST_REMARKS = 3


def relative(path: Path, folder: Path) -> str:
    """As a recipe in that folder names the file."""
    return Path(os.path.relpath(path.absolute(), folder.resolve())).as_posix()


def toml_string(text: str) -> str:
    """In quotes, with what TOML needs escaped."""
    return json.dumps(text, ensure_ascii=False)


def size_lines(size: Conditions) -> list[str]:
    """Its keys, as a recipe spells them."""
    keys = as_keys(size)
    lines = [f"fingers = {keys['fingers']}"] if "fingers" in keys else []
    return lines + [f'{key} = "{1e6 * keys[key]:.9g} um"' for key in ("finger_width", "length") if key in keys]


def network_tables(
    devices: Sequence[MeasurementFile], biases: Mapping[Path, Mapping[str, float]], sizes: Sizes, folder: Path
) -> tuple[str, list[Notice]]:
    """For files of S-parameters. One table takes all files of a pattern, if that matches no others."""

    def table_of(file: MeasurementFile) -> str:
        return _table(file, relative(file.path, folder), biases[file.path], sizes)

    notices = [notice for file in devices for notice in _bias_notices(file, biases[file.path], len(devices) == 1)]
    if len(devices) > 1 and all("id" in biases[f.path] and "vgs" not in biases[f.path] for f in devices):
        advice = (
            "the files state Vds and Id but no Vgs, by which a card is swept, so the recipe takes only "
            f"{devices[0].path.name}; choose another in it, or give each its vgs from the data sheet"
        )
        return table_of(devices[0]) + _commented("".join(map(table_of, devices[1:]))), [warning(advice)]
    by_pattern: dict[str, list[MeasurementFile]] = {}
    for file in devices:
        name = bias_from_name(file.path.name)[1] if biases[file.path] else file.path.name
        by_pattern.setdefault(relative(file.path.with_name(name), folder), []).append(file)
    text = ""
    for pattern, files in by_pattern.items():
        in_name = bias_from_name(files[0].path.name)[0].keys() if biases[files[0].path] else set[str]()
        from_comments = any(biases[file.path].keys() & {"vgs", "vds"} - in_name for file in files)
        if not from_comments and _share_a_table(files, sizes) and _matches(folder, pattern) == _resolved(files):
            text += _table(files[0], pattern, {}, sizes, in_name)
        else:
            text += "".join(map(table_of, files))
    return text, notices[:_MOST_REMARKS]


def curve_tables(
    curves: Sequence[Characteristics],
    biases: Mapping[Path, Mapping[str, float]],
    sizes: Sizes,
    unusable: Collection[Path],
    folder: Path,
) -> tuple[str, list[Notice]]:
    """One pattern for each folder and ending. It may also match unusable files, which `build` then lists."""
    by_pattern: dict[str, list[Characteristics]] = {}
    for file in curves:
        by_pattern.setdefault(relative(file.path.with_name(f"*{file.path.suffix.lower()}"), folder), []).append(file)
    text, notices, passed_over = "", [], {path.resolve() for path in unusable}
    for pattern, files in by_pattern.items():
        is_complete = not any(map(unstated_biases, files))
        if is_complete and _share_a_table(files, sizes) and _matches(folder, pattern) - passed_over == _resolved(files):
            text += _table(files[0], pattern, {}, sizes)
            continue
        for file in files:
            table = _table(file, relative(file.path, folder), biases[file.path], sizes)
            missing = [key for key in unstated_biases(file) if key not in biases[file.path]]
            if missing:
                notices.append(warning(f"{file.path}: states no {missing[0]}; fill it in to use the file"))
            text += _commented(table) if missing and len(curves) > 1 else table
    return text, notices


def _share_a_table(files: Sequence[File], sizes: Sizes) -> bool:
    return len(files) > 1 and len({(sizes.tables.get(f.path), f.path in sizes.unknown) for f in files}) == 1


def _table(file: File, name: str, bias: Mapping[str, float], sizes: Sizes, in_pattern: Collection[str] = ()) -> str:
    lines = [
        "",
        "[[measurement]]",
        f"file = {toml_string(name)}",
        *size_lines(sizes.tables.get(file.path, Conditions())),
    ]
    unstated = [key for key in unstated_biases(file) if key not in in_pattern]
    lines += [f"{key} = {bias[key]}" if key in bias else f"# {key} = 0.8" for key in unstated]
    if isinstance(file, MeasurementFile):
        if "id" in bias and len(file.measurements) == 1:
            lines.append(f"id = {bias['id']}")
        if unstated and len(file.measurements) > 1:
            lines.append('# names = { vgs = "...", vds = "...", id = "...", ig = "..." }')
    if file.path in sizes.unknown:
        return _commented("\n".join([*lines, "fingers = ?", 'finger_width = "? um"', 'length = "? um"\n']))
    return "\n".join(lines) + "\n"


def _commented(text: str) -> str:
    return re.sub(r"(?m)^(?=[^#\n])", "# ", text)


def _bias_notices(file: MeasurementFile, bias: Mapping[str, float], alone: bool) -> Iterator[Notice]:
    first, name = file.measurements[0], file.path.name
    stated = replace(first, vgs=bias.get("vgs", first.vgs), vds=bias.get("vds", first.vds))
    if bias:
        yield from (warning(f"{name}: {remark}") for remark in implausible_bias(stated))
    if None in (stated.vgs, stated.vds) and len(file.measurements) > 1:
        yield warning(
            f"{name}: fill in `names` with the gate and drain voltages, among {candidates(file.measurements)}"
        )
    elif None in (stated.vgs, stated.vds) and not alone:
        yield warning(f"{name} states no bias, in itself or its name: fill in vgs and vds")


def _resolved(files: Sequence[File]) -> set[Path]:
    return {file.path.resolve() for file in files}


def _matches(folder: Path, pattern: str) -> set[Path]:
    try:
        return {path.resolve() for path, _ in find_files(folder, pattern)}
    except InputError:
        return set()
