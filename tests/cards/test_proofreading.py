"""A netlist may be worded as another release would word it, but must hold the card's values."""

import pytest

from rfmodel.cards.proofreading import proofread

TODAY = """\
* a card
.subckt dut d g s b vgs=0.8
R1 g gi 4.123456789012345
C1 gi s {-2.987654321098765e-14*vgs + 0.5}
.ends
"""


@pytest.mark.parametrize(
    "old, new",
    [
        ("* a card", "* the same card"),
        ("vgs=0.8", "vgs=0.8 m=1"),
        ("R1 g gi 4.123456789012345", ".param rg=4.123456789012345\nRgate g gi {rg/2*2}"),
        ("4.123456789012345", "41.23456789012345E-1"),
        ("g gi 4.1", "g\n+ gi 4.1"),
    ],
)
def test_other_wording_passes(old, new):
    assert proofread("model.lib", TODAY.replace(old, new), TODAY).passed


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("4.123456789012345", "4.2", "line 3 has 4.2 where"),
        ("{-2.98", "{2.98", "line 4 has"),
        ("+ 0.5", "+ 0.6", "line 4 has 0.6"),
        ("R1 g gi 4.123456789012345", "Rgate g gi 4.223456789012345", "none of the card's values"),
        ("R1 g gi 4.123456789012345", "Rgate g gi 4", "is missing"),
        ("R1 g gi", "*R1 g gi", "is missing"),
    ],
)
def test_another_value_fails_in_any_wording(old, new, words):
    check = proofread("model.lib", TODAY.replace(old, new), TODAY)
    assert not check.passed and words in check.reason
