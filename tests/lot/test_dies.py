from pathlib import Path

import pytest

from rfmodel.lot.dies import Die, dies_in_folder, dies_of_recipes
from rfmodel.lot.positions import position_of, read_positions
from rfmodel.messages import InputError
from tests.lot.lots import write_die


def test_names_never_collide_and_do_not_change_as_the_lot_grows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paths = [Path(name) for name in ("w1/a/recipe.toml", "w2/a/recipe.toml", "w1/A/recipe.toml", "w1/a.toml")]
    lot = dies_of_recipes([*paths, tmp_path / paths[0]])
    assert len({die.name.lower() for die in lot}) == len(lot) == 4
    assert {dies_of_recipes([path])[0] for path in paths} == set(lot)


def test_a_linked_recipe_keeps_its_own_folder(tmp_path):
    (tmp_path / "die").mkdir()
    (tmp_path / "die" / "recipe.toml").symlink_to(write_die(tmp_path))
    assert Path(dies_of_recipes([tmp_path / "die" / "recipe.toml"])[0].recipe).parent.name == "die"


def test_the_output_and_hidden_folders_are_not_dies(tmp_path):
    for name in ("die10", "die9", ".git", "results/today"):
        (tmp_path / name).mkdir(parents=True)
    lot = dies_in_folder(write_die(tmp_path), tmp_path, tmp_path / "results" / "today")
    assert [die.name for die in lot] == ["die9", "die10"]


@pytest.mark.parametrize(
    ("name", "position"),
    [("x3_y-2", (3, -2)), ("W1_X03Y12", (3, 12)), ("xm1-y+4", (-1, 4)), ("die7", None), ("4x2um", None)],
)
def test_positions_in_names(name, position):
    assert position_of(Die(name, "/x9_y9/recipe.toml", f"/x9_y9/{name}"), None) == position
    assert position_of(dies_of_recipes([Path(f"/lot/{name}/recipe.toml")])[0], None) == position


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("device,x,y\na,1,2\nb,1.5,2\n", "line 3: x is '1.5'"),
        ("device,x,y\na,1\n", "line 2: y is ''"),
        ("device,x,y\na,1,2\n\na,2,2\n", "line 4: 'a' already has"),
    ],
)
def test_bad_tables_of_positions(text, cause, tmp_path):
    (tmp_path / "sites.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_positions(tmp_path / "sites.csv")


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nLot 7, wafer 2\nDevice;X;Y\n-;dies;dies\na;3;\u22122\n",
        "# map\ndevice\tx (col)\ty (row)\na\t3.0\t\u20132\n",
    ],
)
def test_positions_as_a_spreadsheet_saves_them(text, tmp_path):
    (tmp_path / "sites.csv").write_text(text)
    assert read_positions(tmp_path / "sites.csv") == {"a": (3, -2)}
