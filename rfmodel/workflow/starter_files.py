"""The measurements among the files and folders that `init` is given."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rfmodel.formats.any_file import read_any
from rfmodel.formats.conditions import NOTHING_STATED
from rfmodel.formats.dc.characteristics import Characteristics
from rfmodel.formats.dc.table import NoTableError
from rfmodel.measurement import MeasurementFile
from rfmodel.messages import InputError, Notice, note
from rfmodel.workflow.inputs import left_out

_MEASUREMENT_ENDING = re.compile(r"\.(s\d+p|ts|mdm|mdf|mdif|cti|citi|csv|tsv|xls[xm]?|ods)", re.IGNORECASE)
_TEXT_ENDINGS = (".txt", ".dat")
_OTHER_ENDINGS = (".png", ".jpg", ".svg", ".pdf", ".html", ".md", ".toml", ".json", ".py", ".gds", ".zip", ".lib")
_MOST_FILES = 20_000


@dataclass
class Folder:
    networks: list[MeasurementFile] = field(default_factory=list)
    curves: list[Characteristics] = field(default_factory=list)
    unusable: list[Path] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def read_folders(arguments: Sequence[Path]) -> Folder:
    """A file that cannot be used is listed with the reason. Notes, plots and scripts are passed over."""
    folder, errors = Folder(), []
    for path in dict.fromkeys(path for argument in arguments for path in _files_in(argument)):
        try:
            file = read_any(path)
            if isinstance(file, Characteristics):
                file.require_clear(NOTHING_STATED)
        except InputError as error:
            if not path.is_file():
                raise
            folder.unusable.append(path)
            is_table = path.suffix.lower() in _TEXT_ENDINGS and (not isinstance(error, NoTableError) or error.headings)
            if _MEASUREMENT_ENDING.fullmatch(path.suffix) or is_table:
                errors.append(error)
            elif path in arguments:
                folder.notices.append(note(f"{path}: holds no measurement, so it is left out"))
            continue
        if isinstance(file, MeasurementFile):
            folder.networks.append(file)
        else:
            folder.curves.append(file)
        folder.notices += [notice for notice in file.notices if notice.warning]
    if not folder.networks and not folder.curves:
        raise errors[0] if errors else InputError(f"{arguments[0]}: holds no file of S-parameters or curves")
    folder.notices += map(left_out, errors)
    return folder


def _files_in(argument: Path) -> Iterator[Path]:
    """Makers give Touchstone files any ending, so nearly all that a folder holds is tried. Earlier builds are not."""
    if not argument.is_dir():
        yield argument
        return
    count = 0
    for root, folders, names in os.walk(argument):
        folders[:] = sorted(name for name in folders if _may_hold_measurements(Path(root, name)))
        if (count := count + len(names)) > _MOST_FILES:
            raise InputError(f"{argument}: holds more than {_MOST_FILES:,} files; name one device's folder")
        paths = [Path(root, name) for name in sorted(names) if not name.startswith((".", "~$"))]
        yield from (path for path in paths if path.is_file() and path.suffix.lower() not in _OTHER_ENDINGS)


def _may_hold_measurements(folder: Path) -> bool:
    is_output = any((folder / name).exists() for name in ("model.json", "scores.csv"))
    return not folder.name.startswith((".", "__")) and not is_output
