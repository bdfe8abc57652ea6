"""Runs a list of modules that each have ``run(data, output)``, and saves their Markdown as one page."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from rfmodel.files import write_files


def data_folder() -> Path | None:
    """That of the reference sets, if it is there."""
    folder = Path(os.environ.get("RFMODEL_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
    return folder if folder.is_dir() else None


def run_sections(title: str, modules: Sequence[ModuleType], default_output: Path) -> None:
    by_name = {module.__name__.rpartition(".")[2]: module for module in modules}
    parser = argparse.ArgumentParser(description=f"{title}. RFMODEL_DATA names the folder of reference sets.")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(by_name)}; all by default")
    parser.add_argument("-o", "--output", type=Path, default=default_output, metavar="DIR")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - by_name.keys():
        parser.error(f"{unknown.pop()} is not one of {', '.join(by_name)}")
    sections = []
    for name in arguments.names or by_name:
        sections.append(by_name[name].run(data_folder(), arguments.output))
        print(sections[-1], flush=True)
    write_files({arguments.output / "README.md": "\n".join([f"# {title}\n", *sections])})
    print(f"wrote {arguments.output / 'README.md'}")
