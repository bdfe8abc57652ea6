"""Parameters and models in a library, against ngspice."""

import contextlib
import math

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rfmodel.messages import InputError
from rfmodel.spice.models import read_model
from rfmodel.spice.parameters import assigned_numbers
from tests import decks


def read(folder, text, device="n"):
    (folder / "a.lib").write_text(text + "\n")
    return read_model([folder / "a.lib"], device)


@pytest.mark.parametrize(
    "before, stated",
    [
        (".param x=1 y=2\n.param p=(x+y)/8", "vth0={p}"),
        (".param p = 0.1 + 2 * q\n.param q=0.2", "vth0=p"),
        (".param p=0.1\n.param q={p}\n.param p=0.7", "vth0='q'"),
        (".param k1=0.1", "k1={3*k1} vth0={k1 + 0.5}"),
        (".param x=5 y=1\n.func f(x) {x+y}", "vth0={f(f(1))/10}"),
        (".param f(x)='x/4' p=max(1, 2)", "vth0={f(p)}"),
        (".param p=0.2", "vth0=p*2"),
        (".param p=0.2", "vth0 {p}"),
        (".param unused=1 + 2 p=0.3", "vth0=-p"),
        ("", "k1 0.5, vth0 0.25"),
        ("", "vth0=20000mil"),
        ("", "vth0=0.1\n* a remark\n+ vth0 = 0.2 $ the later holds"),
    ],
)
@pytest.mark.parametrize("form", ["{}", "({} )"])
def test_a_threshold_is_ngspices(tmp_path, before, stated, form):
    text = f"{before}\n.model n nmos {form.format(f'level=54 {stated}' + chr(10) + '+ toxe=3n')}"
    lines = [text, "M1 d d 0 0 n w=1u l=1u", "V1 d 0 1"]
    expected = decks.ngspice(lines, ["op", "let x = @n[vth0]", "wrdata out x"], 1)[0, 0]
    assert read(tmp_path, text).parameters["vth0"] == pytest.approx(expected, rel=1e-12)


def test_type_level_and_version(tmp_path):
    card = read(tmp_path, ".MODEL N PMOS(LEVEL=54 VERSION=4.8.2 VTH0={agauss(-0.4, 0.1, 3)})")
    assert (card.type, card.level, card.version, card.parameters) == ("pmos", 54, "4.8.2", {"vth0": -0.4})


@pytest.mark.parametrize(
    "text, cause",
    [
        (".param p=1 + 2 q=3\n.model n nmos vth0={p}", "line 1: ngspice reads p = 1 . 2 only up to its first space"),
        (".param p={q} q={p}\n.model n nmos vth0={p}", "line 1: p depends on itself"),
        (".model n nmos vth0=0.3+0.1", "line 1: vth0: .* needs braces"),
        (".model n nmos vth0=0.3 + 0.1", "line 1: .* needs braces"),
        (".model n nmos k1=0.2 vth0={k1}", "line 1: vth0: 'k1' is not defined"),
        (".model n nmos k1 vth0=1", "k1 has no value"),
        (".model n nmos vth0=1k5", "not a number"),
        (".if (1)\n.param p=1\n.else\n.param p=2\n.endif\n.model n nmos vth0={p}", r"line 1: n depends on this \.if"),
        (".model n.1 nmos\n.model n.2 nmos", "2 bins; name one of them: n.1, n.2"),
        (".model n nmos\n.model n pmos", "line 2: n is defined a second time"),
        (".func f(x) {f(x)}\n.model n nmos vth0={f(1)}", "f depends on itself"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("device", ["brackets", "spaces", "shadowed", "no_equals", "thousandths"])
def test_the_reference_faults(data, device):
    assert read_model([data / "faults/spice/arithmetic.lib"], device).parameters["vth0"] == pytest.approx(0.4)


def test_pairs_in_a_recipe():
    assert assigned_numbers("W = 5u l={w/10} version=4.8.2", "key") == pytest.approx({"w": 5e-6, "l": 5e-7})
    with pytest.raises(InputError, match="key: 'w' is not of the form"):
        assigned_numbers("w 5u", "key")


PIECES = [".param ", ".func ", ".model n nmos ", ".model ", ".subckt ", ".ends", ".if ", ".endif", ".lib ", ".endl"]
PIECES += [*"\n\n\n  ==(){}'\",+-*;$\\", "\n+", "p", "q", "f(p)", "vth0", "1", "2u"]


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from(PIECES), max_size=30), st.lists(st.sampled_from(PIECES), max_size=6))
def test_any_library_gives_numbers_or_a_message(tmp_path, before, after):
    with contextlib.suppress(InputError):
        card = read(tmp_path, f".param p=1\n{''.join(before)}\n.model n nmos k1={{p}} {''.join(after)}")
        assert all(map(math.isfinite, card.parameters.values()))
