import os
import re

import pytest

from rfmodel.cards.folder import verify
from rfmodel.messages import InputError
from rfmodel.simulators import process, vacask
from tests.cards.made_up import FET, NOISE, grid, make_card, write_netlists

NUMBER = re.compile(r"(?<![\w.])\d+\.\d+(?:e[-+]\d+)?|(?<![\w.])\d+e[-+]\d+")


@pytest.fixture
def card():
    return make_card(FET | NOISE, grid(5, 3))


@pytest.fixture
def folder(card, tmp_path):
    """With model.lib alone, which keeps the compiler out of tests that are not about it."""
    folder = write_netlists(card, tmp_path / """a b's "card" $x""")
    (folder / "model.va").unlink()
    return folder


def edit(folder, change):
    path = folder / "model.lib"
    path.write_text(change(path.read_text()))


def failed(card, folder):
    return {
        (check.simulator, check.quantity[0]): check.reason for check in verify(card, folder).checks if not check.passed
    }


def fake_ngspice(tmp_path, monkeypatch, script):
    program = tmp_path / "ngspice"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


def test_a_good_netlist_passes_whatever_the_users_start_up_file_says(card, folder, monkeypatch):
    (folder / ".spiceinit").write_text("quit\n")
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("SPICE_ASCIIRAWFILE", "1")
    monkeypatch.chdir(folder)
    result = verify(card, folder)
    assert result.passed and result.verified
    assert [check.quantity for check in result.checks if check.simulator == "ngspice"] == [
        "S at all 15 measured biases",
        "noise power, relative",
    ]


def test_comments_spacing_and_line_ends_are_free(card, folder):
    edit(
        folder,
        lambda text: (
            "* mine\n" + text.replace("Rd d di 2.2 m={m}", "RD  d di\n+ 2.20 M={m} ; drain").replace("\n", "\r\n")
        ),
    )
    assert verify(card, folder).passed


def test_every_number_altered_by_a_percent_fails(card, folder, monkeypatch):
    monkeypatch.setenv("PATH", "")
    text = re.sub(r"(?m)^\*.*\n", "", (folder / "model.lib").read_text())
    numbers = [match for match in NUMBER.finditer(text) if float(match[0])]
    assert len(numbers) > 200
    for match in numbers[::3]:
        edit(folder, lambda _, m=match: f"{text[: m.start()]}{float(m[0]) * 1.01!r}{text[m.end() :]}")
        (reason,) = failed(card, folder).values()
        assert reason.startswith(f"line {text.count(chr(10), 0, match.start()) + 1} has")


@pytest.mark.parametrize(
    "old, new, quantity",
    [
        ("Rd d di 2.2", "Rd d di 2.222", "S"),
        ("pads*(", "(", "S"),
        ("(-0.4)), 1.2)", "(-0.4)), 1.3)", "S"),
        ("2e-26", "2.02e-26", "n"),
    ],
)
def test_ngspice_itself_sees_an_alteration(card, folder, old, new, quantity):
    edit(folder, lambda text: text.replace(old, new))
    assert "worst at" in failed(card, folder)["ngspice", quantity]


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda text: "", "unknown subckt"),
        (lambda text: text.replace("{Cgs_F}", "{nothing}"), "nothing"),
        (lambda text: text.replace(".ends", "V1 di si 1\nV2 di si 2\n.ends"), "singular"),
        (lambda text: text + ".control\necho hello\n.endc\n", "not run"),
        (lambda text: text + "*#echo hello\n", "not run"),
    ],
)
def test_a_rejected_file_is_a_failure_with_its_reason(card, folder, change, words):
    edit(folder, change)
    assert words in failed(card, folder)["ngspice", "S"]


def test_a_simulator_that_hangs_or_writes_nothing_is_a_failure(card, folder, tmp_path, monkeypatch):
    monkeypatch.setattr(process, "TIME_LIMIT", 0.3)
    fake_ngspice(tmp_path, monkeypatch, "sleep 600")
    assert "did not finish within 0.3 s" in failed(card, folder)["ngspice", "S"]
    monkeypatch.setattr(process, "TIME_LIMIT", 60)
    fake_ngspice(tmp_path, monkeypatch, "exit 0")
    assert not verify(card, folder).passed


def test_missing_simulators_are_notices_and_a_missing_file_is_an_error(card, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(vacask, "installed", lambda *_: False)
    result = verify(card, write_netlists(card, tmp_path))
    assert result.passed and not result.verified
    assert [(notice.warning, "not verified" in notice.text) for notice in result.notices] == [
        (True, True),
        (False, False),
    ]
    with pytest.raises(InputError, match=r"model\.lib: is missing"):
        verify(card, tmp_path / "elsewhere")


@pytest.mark.parametrize("band", [(1e10, 1e10), (0, 1e9), (9e9, 1e10)])
def test_odd_bands(band, tmp_path):
    card = make_card(band=band)
    assert verify(card, write_netlists(card, tmp_path)).passed
