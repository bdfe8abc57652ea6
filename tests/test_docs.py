"""The manual's commands and Python run, its recipes open, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rfmodel.cli.app import app
from rfmodel.workflow.recipe import read_recipe

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# `make` would run these very tests, so it only says what it would do.
SHELL = f'set -euo pipefail\nmake() {{ command make --dry-run -C "{ROOT}" "$@"; }}\n'


def blocks(page, *languages):
    return [found for found in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", page.read_text()) if found[0] in languages]


def pages_with(*languages):
    return pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, *languages)], ids=lambda page: page.stem)


def call(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    printed = done.stdout + done.stderr
    assert done.returncode == 0 and not re.search(r"(?im)^\s*error|aborted|too small", printed), printed


@pytest.fixture(scope="module")
def workplace(tmp_path_factory):
    """The demo's output, and a folder of Touchstone files."""
    folder = tmp_path_factory.mktemp("docs")
    script = """rfmodel demo -o demo
        rfmodel convert demo/measurements/nmos.mdm -o measurements/dut.s2p
        cp demo/measurements/*.s2p measurements"""
    call(["bash", "-ec", script], folder)
    return folder


@pages_with("sh", "python")
def test_the_examples_run(page, workplace, tmp_path):
    shutil.copytree(workplace, tmp_path, dirs_exist_ok=True)
    call(["bash", "-c", SHELL + "".join(text for _, text in blocks(page, "sh"))], tmp_path)
    call([sys.executable, "-c", "".join(text for _, text in blocks(page, "python"))], tmp_path)


@pages_with("toml")
def test_the_recipes_open(page, tmp_path):
    for _, text in blocks(page, "toml"):
        (tmp_path / "recipe.toml").write_text(text + '[[measurement]]\nfile = "x"\n' * ("[[measurement]]" not in text))
        assert read_recipe(tmp_path / "recipe.toml").measurement


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r'(?:\]\(|src=")([^)"#:]*)#?([^)"]*)[)"]', page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text()) if anchor else []
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (
                anchor
            )


def test_every_command_and_page_is_listed():
    commands, index = (ROOT / "docs/outputs.md").read_text(), PAGES[0].read_text()
    assert [name for name in app.commands if f"`{name}" not in commands] == []
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in index] == []
