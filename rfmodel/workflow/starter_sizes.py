"""The sizes that a first recipe must state, because the files do not."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from rfmodel.formats.conditions import NOTHING_STATED, Conditions
from rfmodel.formats.dc.capacitance import CapacitanceCurve
from rfmodel.formats.dc.characteristics import Characteristics
from rfmodel.formats.dc.currents import DiodeCurve, Sweep
from rfmodel.measurement import Measurement, MeasurementFile
from rfmodel.messages import InputError, Notice, listing, note, warning
from rfmodel.workflow.sizes import Source, greatest_gm, in_measurement, mixed_temperatures, resolved

File = MeasurementFile | Characteristics
Bias = tuple[float, float, float]

_SAME_DEVICE = 0.1  # the relative difference in current or in S within which two files may be of one size
_ROOM = 300.0
_SHORTEST_GATES = {0.9: 28e-9, 1.0: 65e-9, 1.2: 130e-9, 1.8: 180e-9, 2.5: 250e-9, 3.3: 350e-9, 5.0: 500e-9}
"""By the supply voltage of the usual CMOS processes."""


@dataclass
class Sizes:
    device: Conditions = NOTHING_STATED
    """For ``[device]``."""
    is_length_assumed: bool = False
    tables: dict[Path, Conditions] = field(default_factory=dict)
    """For the ``[[measurement]]`` of these files."""
    unknown: set[Path] = field(default_factory=set)
    """Files that the recipe must leave out until someone gives their size."""
    notices: list[Notice] = field(default_factory=list)


def sizes_of(
    files: Sequence[File], biases: Mapping[Path, Mapping[str, float]], folder: Path, is_compact: bool
) -> Sizes:
    """A file without a size takes that of the file that it agrees with. ``biases`` are those in the files' names."""
    files = [file for file in files if not _is_of_junctions(file)]
    sources = [_source(file) for file in files]
    conditions, notices = resolved(sources, Conditions(), folder, is_compact)
    sizes = Sizes(notices=notices if is_compact else notices + mixed_temperatures([f.path for f in files], conditions))
    known = {file: size for file, size in zip(files, conditions, strict=True) if size.has_width}
    for source, size in zip(sources, conditions, strict=True):
        if size.has_width and size.fingers and not source.in_file.has_width:  # a name's w has two readings
            sizes.tables[source.path] = size
    unsized = {file: size for file, size in zip(files, conditions, strict=True) if not size.has_width}
    if not known and is_compact:
        sizes.notices.append(warning("no file states its size: fill in finger_width and length under [device]"))
    elif unsized and (is_compact or len(set(map(_geometry, known.values()))) > 1):
        _place(unsized, known, biases, sizes)
    if known and is_compact:
        _fill_in_length(files, conditions, sizes)
    return sizes


def _is_of_junctions(file: File) -> bool:
    curves = file.curves if isinstance(file, Characteristics) else ()
    return bool(curves) and all(
        isinstance(curve, CapacitanceCurve | DiodeCurve) and curve.junction and curve.conditions.junction("d")
        for curve in curves
    )


def _source(file: File) -> Source:
    if isinstance(file, Characteristics):
        currents = [float(np.abs(c.currents["id"]).max()) for c in file.curves if isinstance(c, Sweep) and not c.per]
        return Source(file.path, file.curves[0].conditions, strength=("current", max(currents)) if currents else None)
    try:
        stated = in_measurement(file.measurements[0])[0]
    except InputError:
        stated = Conditions()  # `build` says what is wrong with the header
    return Source(file.path, stated, strength=greatest_gm(file.measurements))


def _geometry(size: Conditions) -> Conditions:
    return Conditions(size.width, size.finger_width, size.length, size.fingers, size.copies)


def _place(
    unsized: Mapping[File, Conditions],
    known: Mapping[File, Conditions],
    biases: Mapping[Path, Mapping[str, float]],
    sizes: Sizes,
) -> None:
    """Curves that match nothing, such as spectra or another temperature, go with the rest if that is of one size."""
    readings = {file: _readings(file, biases.get(file.path, {})) for file in (*known, *unsized)}
    matched: dict[File, Conditions] = {}
    for file, conditions in unsized.items():
        distances: dict[Conditions, float] = {}
        for other, size in known.items():
            if abs((conditions.kelvin or _ROOM) - (size.kelvin or _ROOM)) < 5:
                distance = _distance(readings[file], readings[other])
                distances[_geometry(size)] = min(distance, distances.get(_geometry(size), np.inf))
        best, second, *_ = [*sorted(distances.values()), np.inf, np.inf]
        if best < _SAME_DEVICE and 2 * best < second:
            matched[file] = min(distances, key=distances.__getitem__)
    candidates = set(matched.values()) or set(map(_geometry, known.values()))
    usual = candidates.pop() if len(candidates) == 1 else None
    assumed = [file for file in unsized if file not in matched and usual and isinstance(file, Characteristics)]
    sizes.tables |= {file.path: size for file, size in matched.items()}
    sizes.unknown = {file.path for file in unsized if file not in matched and file not in assumed}
    if usual:
        sizes.device = usual
        sizes.tables |= {file.path: usual for file in assumed}
    if matched:
        sizes.notices.append(note(f"{_names(list(matched))}: sized like the file that has the same readings"))
    if assumed:
        sizes.notices.append(warning(f"no size is stated in {_names(assumed)}; check the one that the recipe assumes"))
    advice = "states no size, and agrees with no file that does; give its size in the recipe to use it"
    sizes.notices += [warning(f"{path}: {advice}") for path in sorted(sizes.unknown)]


def _names(files: Sequence[File]) -> str:
    return listing([file.path.name for file in files], most=5)


def _readings(file: File, named: Mapping[str, float]) -> tuple[dict[Bias, float], dict[Bias, Measurement]]:
    """The drain currents and the S-parameters, by bias."""
    currents: dict[Bias, float] = {}
    networks: dict[Bias, Measurement] = {}

    def bias(vgs: float | None, vds: float | None, vbs: float | None) -> Bias:
        gate, drain = (named.get(key, np.nan) if v is None else v for key, v in (("vgs", vgs), ("vds", vds)))
        return round(gate, 3), round(drain, 3), round(vbs or 0, 3)

    if isinstance(file, MeasurementFile):
        networks = {bias(m.vgs, m.vds, m.vbs): m for m in file.measurements}
        return {key: m.drain_current for key, m in networks.items() if m.drain_current}, networks
    for sweep in (curve for curve in file.curves if isinstance(curve, Sweep) and not curve.per):
        absent = [None] * len(sweep.currents["id"])
        columns = [sweep.voltages[key].tolist() if key in sweep.voltages else absent for key in ("vgs", "vds", "vbs")]
        currents |= dict(zip(map(bias, *columns), sweep.currents["id"].tolist(), strict=True))
    return currents, networks


def _distance(*files: tuple[dict[Bias, float], dict[Bias, Measurement]]) -> float:
    """The median relative difference at the biases that they share, in S or else in the on-state current."""
    (currents, networks), (other_currents, other_networks) = files
    differences: list[float] = []
    for bias in networks.keys() & other_networks.keys():
        first, second = networks[bias], other_networks[bias]
        _, here, there = np.intersect1d(first.frequency, second.frequency, return_indices=True)
        if len(here) and first.ports == second.ports:
            differences.append(float(np.linalg.norm(first.s[here] - second.s[there]) / np.linalg.norm(second.s[there])))
    if not differences:
        on = 0.1 * max(map(abs, other_currents.values()), default=0)
        shared = [bias for bias in currents.keys() & other_currents.keys() if abs(other_currents[bias]) > on]
        differences = [abs(abs(currents[bias] / other_currents[bias]) - 1) for bias in shared]
    return float(np.median(differences)) if differences else np.inf


def _fill_in_length(files: Sequence[File], conditions: Sequence[Conditions], sizes: Sizes) -> None:
    """A compact model cannot do without one. RF transistors have the shortest gate that their supply allows."""
    used = [(file, sizes.tables.get(file.path, size)) for file, size in zip(files, conditions, strict=True)]
    lacking = [file for file, size in used if not size.length and file.path not in sizes.unknown]
    lengths = Counter(size.length for size in conditions if size.length)
    if not lacking:
        return
    if len(lengths) > 1:
        sizes.unknown |= {file.path for file in lacking}
        sizes.notices += [warning(f"{file.path}: states no gate length; give it in the recipe") for file in lacking]
        return
    drain_voltages = [vds for file in files for readings in _readings(file, {}) for _, vds, _ in readings]
    supply = float(np.nanmax(np.abs([0.0, *drain_voltages])))
    # Sweeps end at the nominal supply, or somewhat beyond it.
    nominal = max((volts for volts in _SHORTEST_GATES if volts < 1.02 * supply), default=min(_SHORTEST_GATES))
    length = next(iter(lengths), _SHORTEST_GATES[nominal])
    reason = "as in the other files" if lengths else f"which is usual for a supply of {nominal:g} V"
    sizes.device, sizes.is_length_assumed = replace(sizes.device, length=length), True
    sizes.notices.append(
        warning(
            f"no gate length is stated in {_names(lacking)}. The recipe assumes {1e9 * length:.4g} nm, {reason}; "
            "correct it under [device], or the card is right only at that default length"
        )
    )
