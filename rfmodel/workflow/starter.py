"""A first recipe for a set of measurement files: what can be told from them is filled in, the rest is explained."""

import json
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rfmodel.extraction.job import Job
from rfmodel.formats import bias_from_name, find_files
from rfmodel.formats.any_file import read_any
from rfmodel.formats.common.bias import BIPOLAR, is_bipolar, recognise_bias, stated_in
from rfmodel.formats.common.doubts import bias_doubts
from rfmodel.formats.names import candidates
from rfmodel.measurement import MeasurementFile
from rfmodel.messages import InputError, Notice, note, suggest, warning
from rfmodel.models import MODELS
from rfmodel.screening.plausibility import has_swapped_ports, is_off
from rfmodel.workflow.by_size import without_zero_hertz

_MEASUREMENT_ENDING = re.compile(r"\.(s\d+p|ts|mdm|mdf|mdif|cti|citi)", re.IGNORECASE)
_MOST_REMARKS = 3
_DUMMY_NAMES = {"open": "open", "short": "short", "thru": "thru|through"}

_HEAD = """\
# An rfmodel recipe. Run it with: rfmodel build {recipe} -o model
# Paths start from this file. Numbers are SI, or text with a unit, such as "42 um".

name = "transistor"  # of the subcircuit

# fet          any FET, at one bias or many
# bulk         a bulk MOSFET; a two-port bias sweep that includes the off state
# t-substrate  a MOSFET as a four-port, cold and active
# zero-gm      a MOSFET with its pads and no dummies; active and at the zero-gm bias
# fdsoi        FD-SOI with its back gate; active and cold
# bsim-macro   an RF network around your BSIM card, which goes under [core]
# custom       your own circuit, as a SPICE subcircuit under [circuit]
model = "{model}"

ports = {ports}  # the terminal at each analyser port
{band}  # the frequencies to fit

[device]
# fingers = 16
# finger_width = "4 um"
# length = "130 nm"
"""
_TAIL = """
# Values that you know, and limits:
# [fix]
# Rg = "4 ohm"
# [bounds]
# Rsub = [10, 1000]
"""


def starter_recipe(arguments: Sequence[Path], output: Path, model: str | None) -> tuple[str, list[Notice]]:
    """``arguments`` are files, or folders of them."""
    if model is not None and model not in MODELS:
        raise InputError(f"--model: '{model}' is unknown; {suggest(model, MODELS)}")
    files, notices = _read(arguments)
    named = {key: [f for f in files if re.search(word, f.path.stem, re.I)] for key, word in _DUMMY_NAMES.items()}
    devices = [file for file in files if not any(file in found for found in named.values())]
    if not devices:
        raise InputError("none of these files is a device's S-parameters; dummies alone make no recipe")
    if bipolar := [file for file in devices if is_bipolar([*file.measurements[0].variables, *file.hints])]:
        notices.append(warning(f"{bipolar[0].path}: {BIPOLAR}"))
    # Of several, the plainest name: "open" includes the lines, where "pad_open" does not.
    dummies = {key: min(found, key=lambda file: len(file.path.stem)) for key, found in named.items() if found}
    notices += [
        warning(f"{len(found)} files look like the {key} dummy; {dummies[key].path.name} was taken")
        for key, found in named.items()
        if len(found) > 1
    ]
    used: dict[str, MeasurementFile] = {
        key: dummies[key] for key in ("open", "short") if {key, "open"} <= dummies.keys()
    }
    ports = devices[0].measurements[0].ports
    swapped = any(has_swapped_ports(_job(file)).any() for file in devices) and ports == 2
    head = _HEAD.format(
        recipe=re.sub(r"[^\w .-]", "?", output.name),
        model=model or _likely_model(devices, bool(used), swapped),
        ports=json.dumps(["d", "g"] if swapped else ["g", "d", "s", "b"][:ports]),
        band=_band(devices, used.values()),
    )
    folder = output.parent
    tables, remarks = _measurement_tables(devices, folder)
    notices += remarks
    if not used:
        notices.append(note("no open dummy was found by its name, so the files are taken as de-embedded"))
    return head + _deembed_table(used, dummies.get("thru"), folder) + _TAIL + tables, notices


def _read(arguments: Sequence[Path]) -> tuple[list[MeasurementFile], list[Notice]]:
    """A shell's ``*`` brings notes and scripts too, which are passed over."""
    files, notices = [], []
    for path in dict.fromkeys(_expanded(arguments)):
        try:
            found = read_any(path)
        except InputError:
            if _MEASUREMENT_ENDING.fullmatch(path.suffix) or not path.is_file():
                raise
            found = None
        if isinstance(found, MeasurementFile):
            files.append(found)
            notices += [notice for notice in found.notices if notice.warning]
        elif path in arguments:
            notices.append(note(f"{path}: holds no S-parameters, so it is left out"))
    if not files and arguments[0].is_dir():
        raise InputError(f"{arguments[0]}: holds no Touchstone, MDM, CITI or MDIF file")
    return files, notices


def _expanded(arguments: Sequence[Path]) -> Iterable[Path]:
    """Makers give Touchstone files any ending, so all that a folder holds is tried."""
    for path in arguments:
        yield from sorted(p for p in path.iterdir() if p.is_file() and p.name[0] != ".") if path.is_dir() else [path]


def _job(file: MeasurementFile) -> Job:
    if file.measurements[0].ports not in (2, 4):
        raise InputError(
            f"{file.path}: has {file.measurements[0].ports} ports, but a transistor is measured with 2 or 4"
        )
    return Job(tuple(without_zero_hertz(measurement) for measurement in file.measurements))


def _bias(file: MeasurementFile) -> dict[str, float]:
    """What its name or else its comments say of vgs, vds and id, where its data do not."""
    first = file.measurements[0]
    if first.vgs is not None and first.vds is not None:
        return {}
    hinted = recognise_bias(file.hints or stated_in(file.path.stem))
    found = {"vgs": hinted["vgs"], "vds": hinted["vds"], "id": hinted["drain_current"]}
    return {key: value for key, value in found.items() if value is not None} | bias_from_name(file.path.name)[0]


def _likely_model(devices: Sequence[MeasurementFile], has_dummies: bool, swapped: bool) -> str:
    """A sweep, in pads that can be removed, of a device that is off at zero gate bias, is most likely a MOSFET's."""
    if devices[0].measurements[0].ports == 4:
        return "t-substrate"
    off_at_zero, on = False, False
    for file, job in zip(devices, map(_job, devices), strict=True):
        if not swapped:
            vgs = np.where(np.isnan(job.vgs), _bias(file).get("vgs", np.nan), job.vgs)
            off_at_zero |= bool((is_off(job) & (np.abs(vgs) < 0.15)).any())
            on |= not is_off(job).all()
    return "bulk" if has_dummies and off_at_zero and on else "fet"


def _band(devices: Sequence[MeasurementFile], dummies: Iterable[MeasurementFile]) -> str:
    """Commented out, unless the dummies cover less than the devices."""
    measured = np.concatenate([m.frequency for file in devices for m in file.measurements])
    low, high = measured.min(), measured.max()
    for dummy in dummies:
        low, high = max(low, dummy.measurements[0].frequency[0]), min(high, dummy.measurements[0].frequency[-1])
    narrower = low < high and (low, high) != (measured.min(), measured.max())
    return f'{"" if narrower else "# "}band = ["{low / 1e9:.12g} GHz", "{high / 1e9:.12g} GHz"]'


def _relative(path: Path, folder: Path) -> str:
    return Path(os.path.relpath(path.absolute(), folder.resolve())).as_posix()


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _deembed_table(used: dict[str, MeasurementFile], thru: MeasurementFile | None, folder: Path) -> str:
    if not used:
        return '\n# [deembed]\n# method = "open-short"\n# open = "open.s2p"\n# short = "short.s2p"\n'
    lines = ["", "[deembed]", f'method = "{"-".join(used)}"  # open, open-short, cascade or open-short-thru']
    lines += [f"{key} = {_quoted(_relative(file.path, folder))}" for key, file in used.items()]
    if thru:
        lines += ["# For open-short-thru, with the open and short of the bare pads, and your layout's lengths:"]
        lines += [f"# thru = {_quoted(_relative(thru.path, folder))}"]
        lines += [f'# {key}_length = "50 um"' for key in ("thru", "input", "output", "leg")]
    return "\n".join(lines) + "\n"


def _measurement_tables(devices: Sequence[MeasurementFile], folder: Path) -> tuple[str, list[Notice]]:
    """One table for all files of a pattern if it matches no others, else one each."""
    biases = {file: _bias(file) for file in devices}
    notices = [notice for file in devices for notice in _bias_notices(file, biases[file], len(devices) == 1)]
    by_current = [file for file, bias in biases.items() if "id" in bias and "vgs" not in bias]
    if len(by_current) == len(devices) > 1:
        first, *others = (_table(file, _relative(file.path, folder), biases[file]) for file in devices)
        advice = (
            "the files state Vds and Id but no Vgs, by which a card is swept, so the recipe takes only "
            f"{devices[0].path.name}; choose another in it, or give each its vgs from the data sheet"
        )
        return first + re.sub(r"(?m)^(?=[^#\n])", "# ", "".join(others)), [warning(advice)]
    by_pattern: dict[str, list[MeasurementFile]] = {}
    for file in devices:
        name = bias_from_name(file.path.name)[1] if biases[file] else file.path.name
        by_pattern.setdefault(_relative(file.path.with_name(name), folder), []).append(file)
    text = ""
    for pattern, files in by_pattern.items():
        in_name = bias_from_name(files[0].path.name)[0].keys() if biases[files[0]] else set[str]()
        from_comments = any(biases[file].keys() & {"vgs", "vds"} - in_name for file in files)
        if len(files) > 1 and not from_comments and _matches(folder, pattern) == {f.path.resolve() for f in files}:
            text += _table(files[0], pattern, {}, in_name)
        else:
            text += "".join(_table(file, _relative(file.path, folder), biases[file]) for file in files)
    return text, notices[:_MOST_REMARKS]


def _table(file: MeasurementFile, name: str, bias: Mapping[str, float], in_pattern: Collection[str] = ()) -> str:
    first = file.measurements[0]
    lines = ["", "[[measurement]]", f"file = {_quoted(name)}"]
    unstated = [key for key in ("vgs", "vds") if getattr(first, key) is None and key not in in_pattern]
    lines += [f"{key} = {bias[key]}" if key in bias else f"# {key} = 0.8" for key in unstated]
    if "id" in bias and len(file.measurements) == 1:
        lines.append(f"id = {bias['id']}")
    if unstated and len(file.measurements) > 1:
        lines.append('# names = { vgs = "...", vds = "...", id = "...", ig = "..." }')
    return "\n".join(lines) + "\n"


def _bias_notices(file: MeasurementFile, bias: Mapping[str, float], alone: bool) -> list[Notice]:
    first, name = file.measurements[0], file.path.name
    stated = replace(first, vgs=bias.get("vgs", first.vgs), vds=bias.get("vds", first.vds))
    remarks = [f"{name}: {doubt}" for doubt in bias_doubts(stated)] if bias else []
    if None in (stated.vgs, stated.vds) and len(file.measurements) > 1:
        remarks.append(
            f"{name}: fill in `names` with the gate and drain voltages, among {candidates(file.measurements)}"
        )
    elif None in (stated.vgs, stated.vds) and not alone:
        remarks.append(f"{name} states no bias, in itself or its name: fill in vgs and vds")
    return list(map(warning, remarks))


def _matches(folder: Path, pattern: str) -> set[Path]:
    try:
        return {path.resolve() for path, _ in find_files(folder, pattern)}
    except InputError:
        return set()
