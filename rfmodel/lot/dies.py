"""The devices of a lot, each with a name that does not depend on the others."""

import hashlib
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rfmodel.messages import InputError
from rfmodel.workflow.recipe import read_recipe


@dataclass(frozen=True, slots=True)
class Die:
    """Paths are absolute, and held as text because a lot keeps one `Die` for each device in memory."""

    name: str
    recipe: str
    measurements: str | None = None
    """The folder to look for them in, if it is not the recipe's."""

    @property
    def aliases(self) -> tuple[str, ...]:
        """What the user may call it, the most exact first."""
        recipe = Path(self.recipe)
        return (self.name,) if self.measurements else (self.name, recipe.stem, recipe.parent.name)

    def folder(self, output: Path) -> Path:
        return output / "devices" / self.name


def dies_of_recipes(recipes: Iterable[Path]) -> list[Die]:
    """Each is named after its place, and a digest of its whole path tells equal places apart."""
    dies = []
    for recipe in dict.fromkeys(map(_absolute, recipes)):
        path = Path(recipe)
        place = path.parent.name if path.stem == "recipe" else f"{path.parent.name}_{path.stem}"
        plain = re.sub(r"[^\w+-]+", "_", place).strip("_+-")[-48:] or "device"
        dies.append(Die(f"{plain}-{hashlib.sha256(os.fsencode(recipe)).hexdigest()[:12]}", recipe))
    return sorted(dies, key=_natural_order)


def dies_in_folder(recipe: Path, folder: Path, output: Path) -> list[Die]:
    """Every subfolder, except hidden ones and the one that leads to the output."""
    read_recipe(recipe)  # a mistake here is one bad argument, not a failure of every die
    root, shared, output = Path(os.path.realpath(folder)), _absolute(recipe), Path(os.path.realpath(output))
    if root == output:
        raise InputError(f"{folder}: is both --dies and the output, so results would pass for dies; choose another -o")
    try:
        with os.scandir(root) as entries:
            dies = [
                Die(entry.name, shared, entry.path)
                for entry in entries
                if entry.is_dir() and not entry.name.startswith(".") and not output.is_relative_to(entry.path)
            ]
    except OSError as error:
        raise InputError(f"--dies: {folder}: {error.strerror}") from None
    if not dies:
        raise InputError(f"--dies: {folder}: has no subfolder; put each die's measurements in a folder of its own")
    return sorted(dies, key=_natural_order)


def _absolute(recipe: Path) -> str:
    """A recipe that is a link stays where it is, since its measurements are beside the link."""
    return os.path.join(os.path.realpath(recipe.parent), recipe.name)


def _natural_order(die: Die) -> tuple[str, str]:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), die.name), die.name
