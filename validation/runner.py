"""Runs a list of modules that each have ``run(data, output)``, and saves their Markdown as one page.

A module that lists the reference sets that it reads, in ``SETS``, is run only once they are all there. Any other gets
the local folder of reference sets, or None.
"""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from rfmodel.files import require_writable, write_files
from rfmodel.messages import InputError
from validation.download import GITHUB, download, manifest
from validation.output import section

ROOT = Path(__file__).resolve().parents[1]
BESIDE_THE_REPOSITORY = ROOT.parent / "shared" / "data"
CACHE = ROOT / ".validation_cache"


def data_folder() -> Path | None:
    """The local folder of reference sets, if there is one."""
    if named := os.environ.get("RFMODEL_DATA"):
        if not os.path.isdir(named):
            raise InputError(f"RFMODEL_DATA: {named} is not a folder; unset it to download the public sets")
        return Path(named)
    return BESIDE_THE_REPOSITORY if BESIDE_THE_REPOSITORY.is_dir() else None


def run_sections(
    title: str, modules: Sequence[ModuleType], default_output: Path, command_line: Sequence[str] | None = None
) -> None:
    """The command: runs the modules that it names, or all."""
    by_name = {module.__name__.rpartition(".")[2]: module for module in modules}
    parser = argparse.ArgumentParser(
        description=f"{title}. RFMODEL_DATA names a folder of reference sets; without one, public sets are downloaded."
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(by_name)}; all by default")
    parser.add_argument("-o", "--output", type=Path, default=default_output, metavar="DIR")
    parser.add_argument("--cache", type=Path, default=CACHE, metavar="DIR", help="where downloads are kept")
    parser.add_argument(
        "--server",
        default=os.environ.get("RFMODEL_DATA_SERVER") or GITHUB,
        metavar="URL",
        help="a mirror that serves URL/OWNER/REPOSITORY/COMMIT/PATH; RFMODEL_DATA_SERVER names one too",
    )
    arguments = parser.parse_args(command_line)
    if unknown := set(arguments.names) - by_name.keys():
        parser.error(f"{unknown.pop()} is not one of {', '.join(by_name)}")
    chosen = [by_name[name] for name in arguments.names or by_name]
    try:
        require_writable(arguments.output)
        local = data_folder()
        if local is None:
            _download_for(chosen, arguments.cache, arguments.server)
        sections = []
        for module in chosen:
            sections.append(_section(module, local, arguments.cache, arguments.output))
            print(sections[-1], flush=True)
            write_files({arguments.output / "README.md": "\n".join([f"# {title}\n", *sections])})
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    print(f"wrote {arguments.output / 'README.md'}")


def _is_public(name: str) -> bool:
    return any(file.is_in([name]) for file in manifest())


def _download_for(modules: Sequence[ModuleType], cache: Path, server: str) -> None:
    """All at the start, so that a bad connection shows before the long fits. A part that will be skipped gets none."""
    needs = [getattr(module, "SETS", ()) for module in modules]
    sets = {name for names in needs if all(map(_is_public, names)) for name in names}
    download([file for file in manifest() if file.is_in(sets)], cache, server)


def _section(module: ModuleType, local: Path | None, cache: Path, output: Path) -> str:
    if not hasattr(module, "SETS"):
        return str(module.run(local, output))
    if local is None:
        absent = [name for name in module.SETS if not _is_public(name)]
        reason = "which cannot be downloaded. Name a folder of reference sets in `RFMODEL_DATA`"
    else:
        absent = [name for name in module.SETS if not (local / name).is_dir()]
        reason = "which the folder of reference sets lacks"
    if absent:
        return section(module.TITLE, f"Skipped: this needs {', '.join(f'`{name}`' for name in absent)}, {reason}.")
    return str(module.run(local or cache, output))
