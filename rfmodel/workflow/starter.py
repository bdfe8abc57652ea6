"""A first recipe for a set of measurement files: what can be told from them is filled in, the rest is explained."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from rfmodel.extraction.job import Job
from rfmodel.formats.common.bias import BIPOLAR, is_bipolar
from rfmodel.formats.dc.characteristics import Characteristics
from rfmodel.formats.dc.currents import Sweep
from rfmodel.formats.hints import hinted_bias
from rfmodel.measurement import MeasurementFile
from rfmodel.messages import InputError, Notice, counted, listing, merged, note, suggest, warning
from rfmodel.models import MODELS
from rfmodel.screening.plausibility import has_swapped_ports, is_off
from rfmodel.workflow.by_size import without_zero_hertz
from rfmodel.workflow.inputs import left_out
from rfmodel.workflow.starter_files import Folder, read_folders
from rfmodel.workflow.starter_sizes import File, Sizes, sizes_of
from rfmodel.workflow.starter_tables import curve_tables, network_tables, relative, size_lines, toml_string

_DUMMY_NAMES = {"open": "open", "short": "short", "thru": "thru|through"}
_LEAST_SUPPLY = 0.7  # volts; a lower vds is that of the linear region
_SAME_SUPPLY = 0.35  # the share by which sweeps of one kind of transistor may end apart

_HEAD = """\
# An rfmodel recipe. Run it with: rfmodel build {recipe} -o model
# Paths start from this file. Numbers are SI, or text with a unit, such as "42 um".

name = "transistor"  # of the subcircuit

# compact      a MOSFET for any circuit: BSIM4 or PSP, from curves and S-parameters of any sizes
# fet          any FET, at one bias or many
# bulk         a bulk MOSFET; a two-port bias sweep that includes the off state
# t-substrate  a MOSFET as a four-port, cold and active
# zero-gm      a MOSFET with its pads and no dummies; active and at the zero-gm bias
# fdsoi        FD-SOI with its back gate; active and cold
# bsim-macro   an RF network around your BSIM card, which goes under [core]
# custom       your own circuit, as a SPICE subcircuit under [circuit]
model = "{model}"
"""
_CORE = '\n[core]\nkind = "bsim4"  # or "psp"\n'
_DEVICE_EXAMPLES = {"fingers": "16", "finger_width": '"4 um"', "length": '"130 nm"'}
_LIMITS = """
# Values that you know, and limits:
# [fix]
# {}
# [bounds]
# {}
"""


def starter_recipe(arguments: Sequence[Path], output: Path, model: str | None) -> tuple[str, list[Notice]]:
    """The text of a recipe that is to be saved as ``output``. ``arguments`` are files, or folders of them."""
    if model is not None and model not in (*MODELS, "compact"):
        raise InputError(f"--model: '{model}' is unknown; {suggest(model, (*MODELS, 'compact'))}")
    folder, files = output.parent, read_folders(arguments)
    biases = _biases(files)
    dummies, devices = _dummies(files)
    is_compact = model == "compact" or (model is None and _calls_for_compact(files.curves, devices, biases))
    curves = files.curves if is_compact else []
    if not is_compact:
        _keep_to_the_named_folders(files, arguments)
        dummies, devices = _dummies(files)
    if not devices and not curves:
        advice = 'curves need model = "compact"' if files.curves else "dummies alone make no recipe"
        raise InputError(f"none of these files is a device's S-parameters; {advice}")
    notices = [*files.notices, *_dummy_notices(files, dummies), *_mixed_devices(curves)]
    if bipolar := [file for file in devices if is_bipolar([*file.measurements[0].variables, *file.hints])]:
        notices.append(warning(f"{bipolar[0].path}: {BIPOLAR}"))
    used = {key: dummies[key] for key in ("open", "short") if {key, "open"} <= dummies.keys()}
    swapped = any(has_swapped_ports(_job(file)).any() for file in devices) and devices[0].measurements[0].ports == 2
    model = "compact" if is_compact else model or _likely_model(devices, biases, bool(used), swapped)
    sizes = sizes_of([*devices, *curves], biases, folder, is_compact)

    text = _HEAD.format(recipe=re.sub(r"[^\w .-]", "?", output.name), model=model)
    if devices:
        ports = ["d", "g"] if swapped else ["g", "d", "s", "b"][: devices[0].measurements[0].ports]
        text += f"\nports = {json.dumps(ports)}  # the terminal at each analyser port\n"
        text += f"{_band(devices, used.values())}  # the frequencies to fit\n"
    text += (_CORE if is_compact else "") + _device_table(sizes)
    if devices:
        text += _deembed_table(used, dummies.get("thru"), folder)
    text += _LIMITS.format(
        *(("toxe = 2.6e-9", "nfactor = [0.5, 2]") if is_compact else ('Rg = "4 ohm"', "Rsub = [10, 1000]"))
    )
    for tables, remarks in (
        network_tables(devices, biases, sizes, folder),
        curve_tables(curves, biases, sizes, files.unusable, folder),
    ):
        text, notices = text + tables, notices + remarks
    if devices and not used:
        notices.append(note("no open dummy was found by its name, so the files are taken as de-embedded"))
    return text, merged([*notices, *sizes.notices])


def _biases(files: Folder) -> dict[Path, dict[str, float]]:
    """From names and comments. A file that is no transistor's, or whose name could mean two biases, is taken out."""
    biases, errors = {}, []
    everything: list[File] = [*files.networks, *files.curves]
    for file in everything:
        try:
            if isinstance(file, MeasurementFile):
                _job(file)
            biases[file.path] = hinted_bias(file)
        except InputError as error:
            errors.append(error)
    files.networks = [file for file in files.networks if file.path in biases]
    files.curves = [file for file in files.curves if file.path in biases]
    if errors and not (files.curves or _dummies(files)[1]):
        raise errors[0]
    files.notices += map(left_out, errors)
    return biases


def _named_like(files: Folder, dummy: str) -> list[MeasurementFile]:
    return [file for file in files.networks if re.search(_DUMMY_NAMES[dummy], file.path.stem, re.IGNORECASE)]


def _dummies(files: Folder) -> tuple[dict[str, MeasurementFile], list[MeasurementFile]]:
    """And the devices. Of several dummies, the plainest name: "open" includes the lines, and "pad_open" does not."""
    named = {key: _named_like(files, key) for key in _DUMMY_NAMES}
    devices = [file for file in files.networks if not any(file in alike for alike in named.values())]
    return {key: min(alike, key=lambda file: len(file.path.stem)) for key, alike in named.items() if alike}, devices


def _dummy_notices(files: Folder, dummies: Mapping[str, MeasurementFile]) -> list[Notice]:
    counts = {key: len(_named_like(files, key)) for key in dummies}
    return [
        warning(f"{count} files look like the {key} dummy; {dummies[key].path.name} was taken")
        for key, count in counts.items()
        if count > 1
    ]


def _keep_to_the_named_folders(files: Folder, arguments: Sequence[Path]) -> None:
    """An equivalent circuit is of one device, and subfolders often hold other dies, or de-embedded copies."""
    devices = _dummies(files)[1]
    deeper = [file for file in devices if file.path not in arguments and file.path.parent not in arguments]
    if deeper and len(deeper) < len(devices):
        files.networks = [file for file in files.networks if file not in deeper]
        folders = listing(list(dict.fromkeys(str(file.path.parent) for file in deeper)), most=4)
        files.notices.append(note(f"the S-parameters in {folders} are left out; name a subfolder to take them"))
    if files.curves:
        count = counted(len(files.curves), "file")
        files.notices.append(
            note(f"{count} of curves, such as {files.curves[0].path.name}, would need --model compact")
        )


def _calls_for_compact(
    curves: Sequence[Characteristics], devices: Sequence[MeasurementFile], biases: Mapping[Path, Mapping[str, float]]
) -> bool:
    """Curves do, if they are all that there is, or a MOSFET's: with a body bias, or beside a MOSFET's S-parameters."""
    if not curves or not devices:
        return bool(curves)
    sweeps = [curve for file in curves for curve in file.curves if isinstance(curve, Sweep)]
    if any(sweep.voltages["vbs"].any() for sweep in sweeps if "vbs" in sweep.voltages):
        return True
    has_lengths = len({curve.conditions.length for file in curves for curve in file.curves} - {None}) > 1
    return has_lengths or (len(sweeps) > 1 and _likely_model(devices, biases, True, False) != "fet")


def _mixed_devices(curves: Sequence[Characteristics]) -> list[Notice]:
    """Two polarities, or subfolders whose drains go to very different voltages, are different kinds of transistor."""
    supplies: dict[tuple[Path, bool], tuple[float, Path]] = {}
    for file in curves:
        for sweep in file.curves:
            if isinstance(sweep, Sweep) and "vds" in sweep.voltages:
                vds = float(max(sweep.voltages["vds"], key=abs))
                kind = file.path.parent, vds < 0
                if abs(vds) > max(abs(supplies.get(kind, (0.0,))[0]), _LEAST_SUPPLY):
                    supplies[kind] = vds, file.path
    if not supplies:
        return []
    (low, first), (high, second) = min(supplies.values()), max(supplies.values())
    if high - low <= _SAME_SUPPLY * max(abs(low), abs(high)):
        return []
    difference = f"its drain goes to {low:g} V, but that of {second.name} to {high:g} V"
    return [warning(f"{first}: {difference}; if these are two kinds of transistor, give each its own recipe")]


def _job(file: MeasurementFile) -> Job:
    if file.measurements[0].ports not in (2, 4):
        raise InputError(
            f"{file.path}: has {file.measurements[0].ports} ports, but a transistor is measured with 2 or 4"
        )
    return Job(tuple(without_zero_hertz(measurement) for measurement in file.measurements))


def _likely_model(
    devices: Sequence[MeasurementFile], biases: Mapping[Path, Mapping[str, float]], has_dummies: bool, swapped: bool
) -> str:
    """A sweep, in pads that can be removed, of a device that is off at zero gate bias, is most likely a MOSFET's."""
    if devices[0].measurements[0].ports == 4:
        return "t-substrate"
    off_at_zero, on = False, False
    for file, job in zip(devices, map(_job, devices), strict=True):
        if not swapped:
            vgs = np.where(np.isnan(job.vgs), biases[file.path].get("vgs", np.nan), job.vgs)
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


def _device_table(sizes: Sizes) -> str:
    stated = {line.split()[0]: line for line in size_lines(sizes.device)}
    if sizes.is_length_assumed:
        stated["length"] += "  # ASSUMED: check it"
    lines = [stated.get(key, f"# {key} = {example}") for key, example in _DEVICE_EXAMPLES.items()]
    return "\n".join(["", "[device]  # the card's default size, and that of files which state none", *lines, ""])


def _deembed_table(used: dict[str, MeasurementFile], thru: MeasurementFile | None, folder: Path) -> str:
    if not used:
        return '\n# [deembed]\n# method = "open-short"\n# open = "open.s2p"\n# short = "short.s2p"\n'
    lines = ["", "[deembed]", f'method = "{"-".join(used)}"  # open, open-short, cascade or open-short-thru']
    lines += [f"{key} = {toml_string(relative(file.path, folder))}" for key, file in used.items()]
    if thru:
        lines += ["# For open-short-thru, with the open and short of the bare pads, and your layout's lengths:"]
        lines += [f"# thru = {toml_string(relative(thru.path, folder))}"]
        lines += [f'# {key}_length = "50 um"' for key in ("thru", "input", "output", "leg")]
    return "\n".join(lines) + "\n"
