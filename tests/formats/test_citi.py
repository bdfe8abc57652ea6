import numpy as np
import pytest

from rfmodel.formats import read_file

CITI = """CITIFILE A.01.01
#NA VERSION 1
NAME DATA
CONSTANT Vds 1.5
VAR Vgs MAG 2
VAR FREQ MAG 2
DATA S[1,1] RI
DATA Id MAG
VAR_LIST_BEGIN
0.5
0.7
VAR_LIST_END
SEG_LIST_BEGIN
SEG 2e9 1e9 2
SEG_LIST_END
BEGIN
0.2,-0.5
0.1,-0.5
0.4,-0.5
0.3,-0.5
END
BEGIN
0.01
0.01
0.02
0.02
END
"""


@pytest.mark.parametrize(
    "text",
    [
        CITI,
        CITI.lower(),
        "Title\n" + CITI.replace(",-", " ,\t-"),
        CITI.replace(",-", " -"),
        CITI.replace(".", ","),
        CITI.replace(",-", ";-").replace(".", ","),
    ],
)
def test_a_sweep(save, text):
    first, second = read_file(save("a.txt", text)).measurements
    assert [(m.vgs, m.vds, m.drain_current) for m in (first, second)] == [(0.5, 1.5, 0.01), (0.7, 1.5, 0.02)]
    assert (second.frequency.tolist(), second.s.ravel().tolist()) == ([1e9, 2e9], [0.3 - 0.5j, 0.4 - 0.5j])


def test_frequency_as_the_outer_sweep(save):
    text = CITI.replace("Vgs MAG 2\nVAR FREQ", "FREQ MAG 2\nVAR Vgs")
    first = read_file(save("a.cti", text)).measurements[0]
    assert (first.vgs, first.s.ravel().tolist()) == (2e9, [0.2 - 0.5j, 0.4 - 0.5j])


@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        ({"S MAGANGLE": "0.5,90"}, 0.5j),
        ({"S11 DBANGLE": "-20,180"}, -0.1),
        ({"Z[1,1] RI": "150,0"}, 0.5),
        ({"Y[1,1] RI": "0.06,0"}, -0.5),
        ({"S[1,1] RI": "0,0", "PortZ[1] RI": "75,0"}, 0.2),
    ],
)
def test_kinds_and_references(save, arrays, expected):
    text = "CITIFILE A.01.00\nVAR freq MAG 1\n" + "".join(f"DATA {name}\n" for name in arrays)
    text += "VAR_LIST_BEGIN\n1e9\nVAR_LIST_END\n" + "".join(f"BEGIN\n{x}\nEND\n" for x in arrays.values())
    np.testing.assert_allclose(read_file(save("a.cti", text)).measurements[0].s, expected, atol=1e-15)


def test_packages_add_up(save):
    file = read_file(save("a.cti", CITI + CITI.replace("Vds 1.5", "Vds 2")))
    assert [entry.vds for entry in file.measurements] == [1.5, 1.5, 2, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CITI.removesuffix("END\n"), "line 26: the file is cut short"),
        (CITI[: CITI.rindex("BEGIN")], "line 20: the file is cut short"),
        (CITI.replace("0.1,-0.5\n", ""), "line 16: the block of S[1,1] has 3 rows"),
        (CITI.replace("0.1,-0.5", "0.1"), "line 18: the row is cut short"),
        (CITI.replace("0.1,", "nan,"), "line 18: a value is not a finite"),
        (CITI.replace("0.7\n", ""), "line 9: the list has 1 values"),
        (CITI.replace("2e9 1e9", "1e9 1e9"), "line 18: repeats the frequency"),
        (CITI.replace("FREQ MAG 2", "FREQ MAG 999999999"), "line 6: VAR must end with"),
        (CITI.replace("] RI", "] XY"), "line 7: unknown format"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal("a.cti", text)
