"""Numbers and formulas against ngspice."""

import contextlib
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmodel.messages import InputError
from rfmodel.spice.expressions import FUNCTIONS, evaluate
from rfmodel.spice.numbers import number
from tests import decks

NAMES = {"a": 2.0, "b_1": -0.75, "zero": 0.0}
OPERATORS = [*"++--**//^%<>", "**", "<=", ">=", "==", "!=", "<>", "&&", "||"]
ARGUMENTS = {"pow": 2, "pwr": 2, "min": 2, "max": 2, "ternary_fcn": 3}


def formula(draw, depth=3):
    """Without regard to what can be read, and with few brackets, so that precedence and signs decide the value."""

    def operand():
        kind = draw.random() if depth else 1
        if kind < 0.15:
            return f"({formula(draw, depth - 1)})"
        if kind < 0.3:
            name = draw.choice(list(FUNCTIONS))
            return f"{name}({','.join(formula(draw, depth - 1) for _ in range(ARGUMENTS.get(name, 1)))})"
        return draw.choice([*NAMES, "A", "0", "1", "2", "3", ".5", "2.5", "7.", "1e-1", "1500m", "0.002K", "3V"])

    text = ""
    for place in range(draw.choice([1, 1, 2, 2, 3, 4])):
        text += draw.choice(["{}", " {} "]).format(draw.choice(OPERATORS)) if place else ""
        text += draw.choice([""] * 12 + ["-", "-", "+", "!"]) + operand()
    if depth and draw.random() < 0.1:
        text += f" ? {formula(draw, depth - 1)} : {formula(draw, depth - 1)}"
    return text


def in_ngspice(values):
    lines = [f".param {name}={value}" for name, value in NAMES.items()]
    lines += [f"V{k} n{k} 0 {value}" for k, value in enumerate(values)]
    return decks.ngspice(lines, ["op", *(f"wrdata out v(n{k})" for k in range(len(values)))], 1)[:, 0]


@pytest.mark.parametrize("seed", range(3))
def test_generated_formulas_agree_with_ngspice_or_are_refused(seed):
    draw, ours = random.Random(seed), {}
    for text in (formula(draw) for _ in range(1000)):
        with contextlib.suppress(InputError):
            ours[text] = evaluate(text, NAMES)
    assert len(ours) > 300
    theirs = dict(zip(ours, in_ngspice([f"{{{text}}}" for text in ours]), strict=True))
    assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-12)


def test_numbers_agree_with_ngspice():
    suffixes = ["", "T", "g", "Meg", "MEGohm", "k", "M", "mA", "mil", "u", "\N{MICRO SIGN}", "n", "pF", "F", "V", "x"]
    texts = [digits + suffix for digits in ("1", "-2.5", "+.5", "3.", "1e3", "1.5E-2") for suffix in suffixes]
    assert list(map(number, texts)) == pytest.approx(in_ngspice(texts), rel=1e-12, abs=0)


@pytest.mark.parametrize("word", ["1k5", "1d3", "1.5.2", "1\N{GREEK SMALL LETTER MU}", "1e999", "", "nan", "1_0"])
def test_a_number_that_ngspice_would_cut_short_is_refused(word):
    with pytest.raises(InputError):
        number(word)


@pytest.mark.parametrize(
    "text, cause",
    [
        ("2*-a**2", "minus sign"),
        ("2*-3**2", "minus sign"),
        ("2**3**2", "chain of powers"),
        ("(-2)**3", "negative base"),
        ("1 ? 0 ? 2 : 3 : 4", "a choice between"),
        ("1mil", "milli"),
        ("min(1,2,3)", "number of arguments"),
        ("1/zero", "no finite value"),
        ("c+1", "'c' is not defined"),
        ("agauss(1,1,1)", "'agauss' is not known"),
        ("(" * 500 + "1" + ")" * 500, "too deeply"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(text, NAMES)


def test_another_dialects_rules():
    assert evaluate("'log(Rg)'", {"Rg": 100.0, "rg": 1.0}, {"log": math.log10}, keep_case=True) == 2


@given(st.lists(st.sampled_from([*OPERATORS, *"(){}',?:!. e", "a", "1", "9e300", "max", "exp", "\0", "\u0663"])))
def test_any_text_gives_a_finite_number_or_a_message(tokens):
    with contextlib.suppress(InputError):
        assert math.isfinite(evaluate("".join(tokens), NAMES))
