"""Writing outputs: each is replaced whole, and never over an input."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from rfmodel.messages import InputError

PARTIAL_FILES = ".*.partial"
"""The pattern of what a killed process may leave behind."""


def partial_beside(path: Path) -> Path:
    """Where to write a file until it is whole."""
    return path.with_name(PARTIAL_FILES.replace("*", os.urandom(6).hex()))


def require_writable(folder: Path) -> None:
    """Raises `InputError` before long work whose results could not be saved. It leaves nothing behind."""
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    try:
        probe = partial_beside(nearest / "probe")
        probe.touch()
        probe.unlink()
    except OSError as error:
        cause = "a file is in its way" if isinstance(error, NotADirectoryError) else error.strerror
        raise InputError(f"{folder}: cannot be written: {cause}") from None


def write_files(contents: Mapping[Path, str], inputs: Iterable[Path] = ()) -> None:
    """Write every file beside its target first, then move them all into place."""
    _refuse_overwriting(contents, inputs)
    staged: dict[Path, Path] = {}
    try:
        for path, text in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = partial_beside(path)
            staged[path].write_text(text, encoding="utf-8", errors="replace", newline="\n")
        for path, partial in staged.items():
            os.replace(partial, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        for partial in staged.values():
            with suppress(OSError):
                partial.unlink()


def _refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    protected = {_identity(path) for path in inputs} - {None}
    for path in outputs:
        if _identity(path) in protected:
            raise InputError(f"{path}: is an input and would be overwritten; choose another output")
        if os.path.isdir(path):
            raise InputError(f"{path}: is a folder, so the file cannot be written")


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every name of one file, links and letter case included."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
