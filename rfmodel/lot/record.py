"""What a finished device leaves in its folder: proof of what it was made from, and its part in the lot's tables."""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path

import msgspec

from rfmodel.extraction.device import Size
from rfmodel.files import write_files

RECORD = ".record.json"

Bias = tuple[float | None, float | None]
"""vgs and vds; None where a lone measurement states none."""


@dataclass(frozen=True)
class Kind:
    """Transistors that differ in any of these are never in one statistic."""

    model: str
    size: Size
    ports: int
    core: str


@dataclass(frozen=True)
class Transistor:
    """A card has one, or one for each size of a family."""

    label: str
    kind: Kind
    is_default: bool
    default_bias: Bias
    biases: tuple[Bias, ...]
    ft: tuple[float | None, ...]
    fit_error: float
    """The mean over the biases, in percent."""
    worst_fit_error: float


@dataclass(frozen=True)
class Record:
    fingerprint: str
    """Of the version of rfmodel, the recipe and the files that it names."""
    libraries: dict[str, str]
    """The digests of the files that a core's library includes."""
    outputs: dict[str, str]
    """Their digests, by path from the device's folder."""
    built: bool
    verified: bool
    failure: str
    name: str
    warnings: tuple[str, ...]
    transistors: tuple[Transistor, ...]
    grade: str = ""
    reason: str = ""
    """Of its verdict."""


def read_record(folder: Path) -> Record | None:
    """None if it is missing or damaged."""
    try:
        return msgspec.convert(json.loads((folder / RECORD).read_bytes()), Record)
    except (OSError, ValueError, msgspec.MsgspecError, RecursionError):
        return None


def write_record(folder: Path, record: Record) -> None:
    write_files({folder / RECORD: json.dumps(asdict(record))})


def digests(names: Iterable[str], folder: Path) -> dict[str, str]:
    """Each file's SHA-256, or nothing for one that cannot be read."""
    return {name: _digest(folder / name) for name in names}


def _digest(path: Path) -> str:
    if not os.path.isfile(path):
        return ""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
