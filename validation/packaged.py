"""Two packaged low-noise FETs, from their makers' files, which state no licence and are not downloaded."""

from pathlib import Path

from validation.measured import FIT_COLUMNS, fit_cells
from validation.output import section, table
from validation.sets import extracted

TITLE = "Packaged transistors"
SETS = ("packaged",)
_PARTS = {"ce3520k3": "CEL's CE3520K3", "atf36163": "Avago's ATF-36163"}


def run(data: Path, output: Path) -> str:
    rows = ([part, *fit_cells(extracted(data / "packaged" / f"{name}.toml"))] for name, part in _PARTS.items())
    return section(TITLE, "Measured by their makers, and fitted with `fet`.", table(["Part", *FIT_COLUMNS], rows))
