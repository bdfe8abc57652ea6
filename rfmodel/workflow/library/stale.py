"""What an earlier run left of the same library, and would now mislead."""

from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from rfmodel.printing.dialects import DIALECTS
from rfmodel.workflow.library.printing import file_name


def remove_earlier_files(folder: Path, name: str, outputs: Collection[Path]) -> None:
    """Its forms in dialects that it no longer has, and the symbols of devices that it no longer has."""
    marks = {
        folder / file_name(name, dialect): f"{name}: a library for {dialect.name}, written by rfmodel"
        for dialect in DIALECTS.values()
        if dialect.syntax != "veriloga"
    }
    marks |= dict.fromkeys(folder.glob("xschem/*.sym"), f"of the library {name}, written by rfmodel")
    for path, mark in marks.items():
        with suppress(OSError):
            if path not in outputs and mark.encode() in path.read_bytes()[:400]:
                path.unlink()
