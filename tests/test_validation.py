"""The examples are current, and the validation runs."""

import re

import pytest

from rfmodel.cards.proofreading import proofread
from validation import baek, cards, examples, kwon, kwon_layout, vanbrabant, wang, wu

ADVICE = "run `make netlists`"


def test_the_small_signal_examples_are_current():
    expected = examples.small_signal_examples()
    assert {path.name for path in examples.FOLDER.iterdir()} - {path.name for path in expected} == {
        "amplifier.cir",
        "large_signal.lib",
    }
    for path, text in expected.items():
        as_verilog = path.suffix in (".va", ".scs")  # for their comments
        assert proofread(".va" if as_verilog else ".lib", path.read_text(), text).worst < 1e-9, f"{path}: {ADVICE}"


def test_the_large_signal_example_is_current():
    """Its last digits depend on the machine that fitted it, so only its words are compared."""
    ((path, text),) = examples.large_signal_example().items()
    words = [set(re.findall(r"\b[A-Za-z_]\w+", own)) for own in (path.read_text(), text)]
    assert words[0] == words[1], ADVICE


@pytest.mark.parametrize("module", [wu, baek, kwon, kwon_layout, vanbrabant, wang, cards], ids=lambda m: m.__name__)
def test_each_paper_gets_a_table_and_its_plots(module, data, tmp_path):
    text = module.run(data, tmp_path)
    assert "| --- |" in text and not re.search(r"\bnan\b", text)
    assert set(re.findall(r"\((\w+\.png)\)", text)) == {path.name for path in tmp_path.iterdir()}
