"""The measurements that a recipe names: found, read, given their biases, cropped and de-embedded."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from rfmodel.deembed import Fixture, deembed
from rfmodel.deembed.noise import select_rows
from rfmodel.extraction.job import OwnCircuit
from rfmodel.formats import find_files, format_file, read_file, read_text
from rfmodel.formats.common.implausible import implausible_bias
from rfmodel.formats.conditions import Conditions
from rfmodel.formats.file_names import body_bias_in_name
from rfmodel.formats.names import with_names
from rfmodel.measurement import Measurement, MeasurementFile
from rfmodel.messages import InputError, Notice, note, warning
from rfmodel.units import engineering
from rfmodel.workflow.recipe import MeasurementTable, Recipe, SubcircuitCoreTable, read_recipe
from rfmodel.workflow.sizes import Source, as_keys, greatest_gm, in_measurement, in_recipe, mixed_temperatures, resolved

if TYPE_CHECKING:
    from rfmodel.formats.dc.characteristics import Characteristics

_DUMMIES = ("open", "short", "thru")


@dataclass(frozen=True, eq=False)
class InputFile:
    """One file of a ``[[measurement]]``, inside the recipe's band."""

    table: MeasurementTable
    raw: MeasurementFile
    deembedded: MeasurementFile
    fixture: Fixture | None = None
    is_optional: bool = False
    """Whether a pattern found it among others, which can do without it."""


@dataclass(frozen=True, eq=False)
class CurveFile:
    """One file of a ``[[measurement]]`` that holds curves, and no S-parameters."""

    table: MeasurementTable
    file: "Characteristics"
    is_optional: bool = False


@dataclass(frozen=True, eq=False)
class RecipeInputs:
    path: Path
    recipe: Recipe
    folder: Path
    files: tuple[InputFile, ...]
    paths: tuple[Path, ...]
    """Every file that was read, the recipe too."""
    notices: tuple[Notice, ...]
    own_circuit: OwnCircuit | None = None
    characteristics: tuple[CurveFile, ...] = ()
    """Only for a compact model, and for a recipe without a model."""

    def deembedded_texts(self, folder: Path) -> dict[Path, str]:
        """Each under its own name. Files that share a name keep the folders that tell them apart."""
        files = {source.raw.path.resolve(): source.deembedded for source in self.files}
        names = {path: Path(file.path.name) for path, file in files.items()}
        if len({str(name).lower() for name in names.values()}) < len(names):
            root = os.path.commonpath([path.parent for path in files])
            names = {path: path.relative_to(root) for path in files}
        return {folder / names[path]: format_file(file) for path, file in files.items()}


@contextmanager
def located_in(recipe: Path) -> Iterator[None]:
    """Put the recipe's name before an error that names only a key or a cause."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{recipe}: {error}") from None


def read_inputs(path: Path, folder: Path | None = None) -> RecipeInputs:
    """Files are beside the recipe. With a ``folder``, measurements are in that, and dummies there if they exist."""
    recipe = read_recipe(path)
    folder = folder or path.parent
    paths = [path]
    notices: list[Notice] = []
    with located_in(path):
        recipe = _with_core_classified(recipe, path.parent)
        fixture = None
        if recipe.deembed:
            dummies = {key: read_file(file) for key, file in _dummy_paths(recipe, path, folder).items()}
            paths += [file.path for file in dummies.values()]
            notices += [notice for file in dummies.values() for notice in file.notices]
            settings: dict[str, Any] = recipe.deembed.stated() | {k: only_measurement(f) for k, f in dummies.items()}
            fixture = Fixture(**settings)
        files, curves = _read_measurements(recipe, folder, fixture, paths, notices)
        if recipe.model and not recipe.is_compact:
            files = _with_sizes(files, recipe, folder, notices)
        circuit = None
        if recipe.circuit.netlist:
            from rfmodel.extraction.own_circuit import read_own_circuit

            paths.append(netlist := path.parent / recipe.circuit.netlist)
            circuit = read_own_circuit(read_text(netlist), str(netlist), recipe.circuit.per_bias)
    read, remarks = tuple(dict.fromkeys(paths)), tuple(dict.fromkeys(notices))
    return RecipeInputs(path, recipe, folder, tuple(files), read, remarks, circuit, tuple(curves))


def _with_core_classified(recipe: Recipe, folder: Path) -> Recipe:
    """A macro's compiled core goes to the engine if it is a plain ``.model``, and to ngspice if it is a subcircuit."""
    core = recipe.core
    if recipe.model != "bsim-macro" or not recipe.is_compact or core is None or not core.library:
        return recipe
    from rfmodel.spice.library import read_library

    library = read_library([folder / file for file in core.files], core.device, core.section)
    if library.device(core.device).keyword != ".subckt":
        return recipe
    try:
        return msgspec.structs.replace(recipe, core=SubcircuitCoreTable(**msgspec.structs.asdict(core)))
    except ValueError as error:  # the recipe's checks run again
        raise InputError(str(error)) from None


def left_out(error: InputError) -> Notice:
    """The warning for a file that cannot be used, and that the rest can do without."""
    return warning(f"{error}; the file is left out")


def _read_measurements(
    recipe: Recipe, folder: Path, fixture: Fixture | None, paths: list[Path], notices: list[Notice]
) -> tuple[list[InputFile], list[CurveFile]]:
    """Where curves are read, a file that a pattern found may be unusable: a foundry's folder always holds some."""
    takes_curves = recipe.is_compact or recipe.model is None
    files: list[InputFile] = []
    curves: list[CurveFile] = []
    errors: list[InputError] = []
    read_network = cache(read_file)
    for table in recipe.measurement:
        matches = find_files(folder, table.file)
        is_optional = takes_curves and len(matches) > 1
        for path, named_bias in matches:
            try:
                file = _read_any(path, table) if takes_curves else read_network(path)
                if isinstance(file, MeasurementFile):
                    source, remarks = _prepared(file, table, named_bias, recipe, fixture)
                    files.append(replace(source, is_optional=is_optional))
                else:
                    file.require_clear(in_recipe(table))
                    remarks = []
                    curves.append(CurveFile(msgspec.structs.replace(table, **named_bias), file, is_optional))
            except InputError as error:
                if not is_optional:
                    raise
                errors.append(error)
            else:
                paths.append(path)
                notices += [*file.notices, *remarks]
    if errors and not curves and not (files and recipe.is_compact):
        raise errors[0]
    notices += map(left_out, errors)
    return files, curves


def _read_any(path: Path, table: MeasurementTable) -> "MeasurementFile | Characteristics":
    from rfmodel.formats.any_file import read_any

    return read_any(path, table.names)


def _prepared(
    file: MeasurementFile,
    table: MeasurementTable,
    named_bias: dict[str, float],
    recipe: Recipe,
    fixture: Fixture | None,
) -> tuple[InputFile, list[Notice]]:
    raw = in_band(_with_bias(with_names(file, table.names), table, named_bias), recipe.band)
    if recipe.model and raw.measurements[0].vbs is None and (vbs := body_bias_in_name(file.path.name)):
        raw = replace(raw, measurements=tuple(replace(m, vbs=vbs) for m in raw.measurements))
    notices = [warning(f"{file.path}: {remark}") for m in raw.measurements for remark in implausible_bias(m)]
    if fixture is None:
        return InputFile(table, raw, raw), notices
    fixture = replace(fixture, **table.stated("input_length", "output_length", "leg_length"))
    result = deembed(raw.measurements, fixture)
    return InputFile(table, raw, replace(raw, measurements=result.measurements), fixture), [*notices, *result.notices]


def _with_sizes(files: Sequence[InputFile], recipe: Recipe, folder: Path, notices: list[Notice]) -> list[InputFile]:
    """For an equivalent circuit: each table gets the size that its file's header or name gives, where it has none."""
    sources = []
    for source in files:
        try:
            in_file = in_measurement(source.raw.measurements[0])[0]
        except InputError as error:
            in_file = Conditions()
            notices.append(note(f"{source.raw.path}: {error}; the header's size and temperature are ignored"))
        sources.append(
            Source(source.raw.path, in_file, in_recipe(source.table), greatest_gm(source.deembedded.measurements))
        )
    sizes, remarks = resolved(sources, in_recipe(recipe.device), folder, is_compact=False)
    stated = [size for size in sizes if size.has_width or size.length]
    if len({tuple(as_keys(size).items()) for size in stated}) == 1:  # files that state none are of that one device
        sizes = [size.filled_from(stated[0]) for size in sizes]
    notices += [*remarks, *mixed_temperatures([source.path for source in sources], sizes)]
    return [
        replace(source, table=msgspec.structs.replace(source.table, **as_keys(size)))
        for source, size in zip(files, sizes, strict=True)
    ]


def input_paths(path: Path, folder: Path | None = None) -> list[Path]:
    """The recipe and the files that it names, without reading those."""
    recipe, folder = read_recipe(path), folder or path.parent
    with located_in(path):
        measured = [file for table in recipe.measurement for file, _ in find_files(folder, table.file)]
    return [path, *_dummy_paths(recipe, path, folder).values(), *measured]


def _dummy_paths(recipe: Recipe, path: Path, folder: Path) -> dict[str, Path]:
    names = {key: getattr(recipe.deembed, key, None) for key in _DUMMIES}
    return {
        key: (folder if os.path.exists(folder / name) else path.parent) / name for key, name in names.items() if name
    }


def hashes(paths: Iterable[Path], folder: Path) -> dict[str, str]:
    """Each file's SHA-256, under its path from the folder."""
    return {
        Path(os.path.relpath(path, folder)).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest() for path in paths
    }


def only_measurement(file: MeasurementFile) -> Measurement:
    """Of a dummy."""
    if len(file.measurements) > 1:
        raise InputError(f"{file.path}: a dummy must be one measurement, but this file holds {len(file.measurements)}")
    return file.measurements[0]


def _with_bias(file: MeasurementFile, table: MeasurementTable, named: dict[str, float]) -> MeasurementFile:
    """A stated bias fills in what the file leaves open, and picks from a sweep."""
    measurements = list(file.measurements)
    for key in ("vgs", "vds"):
        stated: Any = getattr(table, key) if getattr(table, key) is not None else named.get(key)
        if stated is None:
            continue
        in_file = [getattr(m, key) for m in measurements]
        measurements = [
            m if volts is not None else replace(m, **{key: stated})
            for m, volts in zip(measurements, in_file, strict=True)
            if volts is None or abs(volts - stated) < 1e-4
        ]
        if not measurements:
            held = f"{min(in_file):g} V" + (f" to {max(in_file):g} V" if max(in_file) > min(in_file) else "")
            raise InputError(f"{file.path}: has no measurement at {key} = {stated:g} V; its own {key} is {held}")
    if table.id is not None:
        if len(measurements) > 1:
            raise InputError(f"id: is one current, but {file.path} holds {len(measurements)} biases")
        measurements = [replace(measurements[0], drain_current=float(table.id))]
    return replace(file, measurements=tuple(measurements))


def in_band(file: MeasurementFile, band: tuple[float, float] | None) -> MeasurementFile:
    """Only the frequencies inside the band, which must hold some."""
    if band is None:
        return file
    low, high = band[0] * (1 - 1e-9), band[1] * (1 + 1e-9)
    kept = []
    for m in file.measurements:
        inside = (m.frequency >= low) & (m.frequency <= high)
        noise = m.noise and select_rows(m.noise, (m.noise.frequency >= low) & (m.noise.frequency <= high))
        if inside.any():
            noise = noise if noise and len(noise.frequency) else None
            kept.append(replace(m, frequency=m.frequency[inside], s=m.s[inside], noise=noise))
    if not kept:
        frequency = np.concatenate([m.frequency for m in file.measurements])
        spans = [" to ".join(engineering(f, "Hz") for f in pair) for pair in (band, (frequency.min(), frequency.max()))]
        raise InputError(f"band: {spans[0]} holds no frequency of {file.path}, which spans {spans[1]}")
    return replace(file, measurements=tuple(kept))
