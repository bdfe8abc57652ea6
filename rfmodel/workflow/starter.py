"""A first recipe for a set of measurement files: what can be told from them is filled in, the rest is explained."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from rfmodel.extraction.job import Job
from rfmodel.extraction.plausibility import has_swapped_ports, is_off
from rfmodel.formats import bias_from_name, find_files
from rfmodel.formats.any_file import read_any
from rfmodel.measurement import MeasurementFile
from rfmodel.messages import InputError, Notice, note, suggest, warning
from rfmodel.models import MODELS
from rfmodel.workflow.by_size import without_zero_hertz

_MEASUREMENT_ENDING = re.compile(r"\.(s\d+p|ts|mdm|mdf|mdif|cti|citi)", re.IGNORECASE)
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
    tables, unbiased = _measurement_tables(devices, folder)
    if unbiased and len(devices) > 1:
        notices.append(warning(f"{unbiased[0].name} states no bias, in itself or its name: fill in vgs and vds"))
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
        else:
            notices.append(note(f"{path}: holds no S-parameters, so it is left out"))
    return files, notices


def _expanded(arguments: Sequence[Path]) -> Iterable[Path]:
    for path in arguments:
        inside = (
            sorted(p for p in path.iterdir() if _MEASUREMENT_ENDING.fullmatch(p.suffix)) if path.is_dir() else [path]
        )
        if not inside:
            raise InputError(f"{path}: holds no Touchstone, MDM, CITI or MDIF file")
        yield from inside


def _job(file: MeasurementFile) -> Job:
    if file.measurements[0].ports not in (2, 4):
        raise InputError(
            f"{file.path}: has {file.measurements[0].ports} ports, but a transistor is measured with 2 or 4"
        )
    return Job(tuple(without_zero_hertz(measurement) for measurement in file.measurements))


def _bias(file: MeasurementFile) -> dict[str, float]:
    return bias_from_name(file.path.name)[0]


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


def _measurement_tables(devices: Sequence[MeasurementFile], folder: Path) -> tuple[str, list[Path]]:
    """One table for all files of a pattern if it matches no others, else one each. Also the files without a bias."""
    by_pattern: dict[str, list[MeasurementFile]] = {}
    for file in devices:
        pattern = _relative(file.path.with_name(bias_from_name(file.path.name)[1]), folder)
        by_pattern.setdefault(pattern, []).append(file)
    text, unbiased = "", []
    for pattern, files in by_pattern.items():
        whole = len(files) > 1 and _matches(folder, pattern) == {file.path.resolve() for file in files}
        for file in files[:1] if whole else files:
            text += f"\n[[measurement]]\nfile = {_quoted(pattern if whole else _relative(file.path, folder))}\n"
            for key in ("vgs", "vds"):
                if getattr(file.measurements[0], key) is not None or (whole and key in _bias(file)):
                    continue
                text += f"{key} = {_bias(file)[key]}\n" if key in _bias(file) else f"# {key} = 0.8\n"
                unbiased += [] if key in _bias(file) else [file.path]
    return text, unbiased


def _matches(folder: Path, pattern: str) -> set[Path]:
    try:
        return {path.resolve() for path, _ in find_files(folder, pattern)}
    except InputError:
        return set()
