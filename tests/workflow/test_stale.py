import signal
import subprocess
import sys

import pytest

from rfmodel.files import write_files
from rfmodel.workflow.demo import demo_files


@pytest.fixture
def recipes(tmp_path):
    """Of two devices, in files of different names."""
    for name in ("first", "second"):
        write_files(demo_files(tmp_path / name, steps=(4, 2), points=12, seed=len(name)))
        (tmp_path / name / "nmos.mdm").rename(tmp_path / name / f"{name}.mdm")
        recipe = tmp_path / name / "recipe.toml"
        recipe.write_text(recipe.read_text().replace("nmos.mdm", f"{name}.mdm"))
    return tmp_path / "first/recipe.toml", tmp_path / "second/recipe.toml"


def test_a_rebuild_leaves_only_its_own_and_the_users_files(recipes, tmp_path, run):
    out = tmp_path / "out"
    run("build", recipes[0], "-o", out)
    (out / "deembedded" / "mine.mdm").write_text("mine")
    run("build", recipes[1], "-o", out)
    assert sorted(path.name for path in (out / "deembedded").iterdir()) == ["mine.mdm", "second.mdm"]


def test_extract_marks_the_netlists_of_another_card(recipes, tmp_path, run):
    out = tmp_path / "out"
    run("build", recipes[0], "-o", out)
    netlist = (out / "model.lib").read_text()
    assert "stale" not in run("extract", recipes[0], "-o", out)[1]
    assert "now stale" in run("extract", recipes[1], "-o", out)[1]
    assert not (out / "model.lib").exists() and (out / "model.lib.stale").read_text() == netlist
    assert (out / "report.html.stale").exists() and (out / "deembedded/first.mdm.stale").exists()


@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_during_start_up(module):
    script = f"""
import signal, sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == {module!r}:
            signal.raise_signal({int(signal.SIGINT)})
sys.meta_path.insert(0, Interrupt())
from rfmodel.cli import main
main(["info", "nothing"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")
