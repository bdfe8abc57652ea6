"""What an earlier build left in a folder must not pass for the work of a later one."""

import json
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from rfmodel.cards.kinds import CARD_FILES
from rfmodel.messages import Notice, listing, warning

_STALE = ".stale"
_MARKS = dict.fromkeys((*CARD_FILES, "report.html"), b"rfmodel") | {"merit.csv": b"device,vgs,vds,ft,"}
"""How the start of each file shows that it is ours."""


def earlier_files(folder: Path, inputs: Iterable[Path]) -> list[Path]:
    """Those that a build wrote here. Ask before ``model.json`` is replaced, which names its measurements."""
    found = [folder / name for name, mark in _MARKS.items() if mark in _start_of(folder / name)]
    with suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        measured = [f"/{name}" for name in json.loads((folder / "model.json").read_bytes())["inputs"]]
        for path in (folder / "deembedded").rglob("*"):
            ending = f"/{path.relative_to(folder / 'deembedded').as_posix()}"
            found += [path] if path.is_file() and any(name.endswith(ending) for name in measured) else []
    protected = {path.resolve() for path in inputs}
    return [path for path in found if path.resolve() not in protected]


def _start_of(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(2000)
    return b""


def remove_stale(earlier: Iterable[Path], outputs: Collection[Path]) -> None:
    for path in (*(path for path in earlier if path not in outputs), *(Path(f"{path}{_STALE}") for path in outputs)):
        with suppress(OSError):
            path.unlink()


def mark_stale(earlier: Iterable[Path], outputs: Collection[Path]) -> list[Notice]:
    """Renamed, so that nothing is lost and no deck includes the wrong card."""
    marked = []
    for path in earlier:
        with suppress(OSError):
            if path not in outputs:
                marked.append(path.replace(f"{path}{_STALE}").name.removesuffix(_STALE))
    text = (
        f"{listing(marked, most=6)}: from an earlier build, and now stale, so renamed to *{_STALE}; run `rfmodel build`"
    )
    return [warning(text)] if marked else []
