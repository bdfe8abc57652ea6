"""The measurements that a recipe names: found, read, given their biases, cropped and de-embedded."""

import hashlib
import os
from collections.abc import Iterable, Iterator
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
from rfmodel.formats.common.doubts import bias_doubts
from rfmodel.formats.names import with_names
from rfmodel.measurement import Measurement, MeasurementFile
from rfmodel.messages import InputError, Notice, warning
from rfmodel.units import engineering
from rfmodel.workflow.recipe import MeasurementTable, Recipe, read_recipe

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
    characteristics: tuple[tuple[MeasurementTable, "Characteristics"], ...] = ()
    """For a compact model, the files that hold no S-parameters."""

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

    @cache
    def read(file: Path) -> MeasurementFile:
        found = read_file(file)
        paths.append(file)
        notices.extend(found.notices)
        return found

    with located_in(path):
        fixture = None
        if recipe.deembed:
            dummies = {key: only_measurement(read(file)) for key, file in _dummy_paths(recipe, path, folder).items()}
            settings: dict[str, Any] = {**recipe.deembed.stated(), **dummies}
            fixture = Fixture(**settings)
        files, curves = [], []
        for table in recipe.measurement:
            for file, named_bias in find_files(folder, table.file):
                if recipe.is_compact and (found := _characteristics(file)):
                    paths.append(file)
                    notices.extend(found.notices)
                    curves.append((msgspec.structs.replace(table, **named_bias) if named_bias else table, found))
                    continue
                raw = in_band(_with_bias(with_names(read(file), table.names), table, named_bias), recipe.band)
                notices.extend(warning(f"{file}: {doubt}") for m in raw.measurements for doubt in bias_doubts(m))
                if fixture is None:
                    files.append(InputFile(table, raw, raw))
                    continue
                own_lengths = table.stated("input_length", "output_length", "leg_length")
                own_fixture = replace(fixture, **own_lengths)
                result = deembed(raw.measurements, own_fixture)
                notices.extend(result.notices)
                files.append(InputFile(table, raw, replace(raw, measurements=result.measurements), own_fixture))
        own = None
        if recipe.circuit.netlist:
            from rfmodel.extraction.own_circuit import read_own_circuit

            paths.append(netlist := path.parent / recipe.circuit.netlist)
            own = read_own_circuit(read_text(netlist), str(netlist), recipe.circuit.per_bias)
    remarks = tuple(dict.fromkeys(notices))
    return RecipeInputs(path, recipe, folder, tuple(files), tuple(paths), remarks, own, tuple(curves))


def _characteristics(path: Path) -> "Characteristics | None":
    from rfmodel.formats.dc.characteristics import read_characteristics

    return read_characteristics(path)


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
        own = [getattr(m, key) for m in measurements]
        measurements = [
            m if volts is not None else replace(m, **{key: stated})
            for m, volts in zip(measurements, own, strict=True)
            if volts is None or abs(volts - stated) < 1e-4
        ]
        if not measurements:
            held = f"{min(own):g} V" + (f" to {max(own):g} V" if max(own) > min(own) else "")
            raise InputError(f"{file.path}: has no measurement at {key} = {stated:g} V; its own {key} is {held}")
    if table.id is not None:
        if len(measurements) > 1:
            raise InputError(f"id: is one current, but {file.path} holds {len(measurements)} biases")
        measurements = [replace(measurements[0], drain_current=float(table.id))]
    return replace(file, measurements=tuple(measurements))


def in_band(file: MeasurementFile, band: tuple[float, float] | None) -> MeasurementFile:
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
