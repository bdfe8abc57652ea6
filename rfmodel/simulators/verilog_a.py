"""A user's Verilog-A as one text."""

import re
from pathlib import Path

from rfmodel.formats import read_text
from rfmodel.messages import InputError

_INCLUDE = re.compile(r'(?m)^[ \t]*`include\s+"([^"]+)"')
_MOST_FILES = 200


def read_source(path: Path) -> tuple[str, list[Path]]:
    """The text with its includes in place, and the files that were read.

    An include that is not beside its file, such as disciplines.vams, is left to the compiler.
    """
    files: list[Path] = []

    def expanded(file: Path) -> str:
        if len(files) > _MOST_FILES:
            raise InputError(f"{file}: its includes go round in a circle")
        files.append(file)

        def included(directive: re.Match[str]) -> str:
            target = file.parent / directive[1]
            return expanded(target) if target.is_file() else directive[0]

        return _INCLUDE.sub(included, read_text(file))

    return expanded(path), files
