from dataclasses import replace

import numpy as np
import pytest

from rfmodel.formats import format_file, read_file

GATE = "vg V G GROUND SMU1 0.01 LIST 2 2 0.5 0.9"
COLUMNS = " ".join(f"{part}:S({i},{j})" for i in "12" for j in "12" for part in "RI")
VALUES = "0.9 -0.1 0.01 0.02 -4 0.5 0.7 -0.2"


def mdm(inputs, blocks, outputs=""):
    header = f"! mine\nBEGIN_HEADER\n ICCAP_INPUTS\n{inputs}\n ICCAP_OUTPUTS\n S S G D GROUND NWA M\n{outputs}"
    header += ' ICCAP_VALUES\n TEMP " 27.0 "\n NOTE "good!"\nEND_HEADER\n'
    return header + "".join(f"BEGIN_DB\n{block}END_DB\n" for block in blocks)


SWEEP = mdm(
    f"freq F LIN 1 1e9 2e9 2 1e9\n{GATE}\nvd V D GROUND SMU2 0.1 CON 1.2",
    [
        f" ICCAP_VAR vg {gate}\n #freq id {COLUMNS.replace('S', 'S_deemb')} {COLUMNS}\n"
        f" 1e9 0.004 {'0 ' * 8}{VALUES}\n 2e9 0.004 {'0 ' * 8}{VALUES}\n"
        for gate in (0.5, 0.9)
    ],
    " id I D GROUND SMU2 M\n S_deemb S G D GROUND n/a B\n",
)
INNER_VOLTAGE = mdm(
    f"{GATE}\nfreq F LIST 3 2 1e9 2e9\nvd V D GROUND SMU2 0.1 SYNC 2 0.1 vg",
    [f" ICCAP_VAR freq {f}\n #vg {COLUMNS}\n 0.5 {VALUES}\n 0.9 {VALUES}\n" for f in (1e9, 2e9)],
)


def biases(file):
    return [(entry.vgs, entry.vds, entry.vbs, entry.drain_current) for entry in file.measurements]


@pytest.mark.parametrize(
    "text",
    [
        SWEEP,
        SWEEP.upper(),
        SWEEP.replace("2 2 0.5 0.9", "2 2 0.5\n 0.9"),
        SWEEP.lower(),
        "A title\n" + SWEEP.replace("\n", "\t\t\r\n"),
        SWEEP.replace(".", ","),
        SWEEP.replace(".", ",").replace(" ", ";"),
        SWEEP.replace("e9", "D+09").replace("vg 0.5", "vg 500m"),
        SWEEP.replace("vg", "x1").replace("vd", "x2").replace("id", "x3"),
    ],
)
def test_a_sweep(save, text):
    file = read_file(save("a.mdm", text))
    assert biases(file) == [(0.5, 1.2, None, 0.004), (0.9, 1.2, None, 0.004)]
    assert file.measurements[1].s[1].tolist() == [[0.9 - 0.1j, 0.01 + 0.02j], [-4 + 0.5j, 0.7 - 0.2j]]
    assert file.measurements[1].frequency.tolist() == [1e9, 2e9]
    assert not any(notice.warning for notice in file.notices)


def test_header_values(save):
    assert read_file(save("a.mdm", SWEEP)).measurements[0].properties == {"TEMP": "27.0", "NOTE": "good!"}


def test_rows_of_one_bias_join_across_blocks(save):
    file = read_file(save("a.mdm", INNER_VOLTAGE))
    assert biases(file) == [(0.5, 1.1, None, None), (0.9, 1.9, None, None)]
    assert file.measurements[0].frequency.tolist() == [1e9, 2e9]


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ("vd V D GROUND A 0 CON 1.2\nvs V S GROUND A 0 CON 0.4\nvb V B GROUND A 0 CON 0", (0.5, 0.8, -0.4)),
        ("vd V D S A 0 CON 1.2\nvs V S GROUND A 0 CON 0.4", (0.5, 1.2, None)),
        ("vsd V S D A 0 CON 1.2", (0.9, -1.2, None)),
        ("vdg V D G A 0 CON 0.3", (0.9, 1.2, None)),
        ("vd V D GROUND A 0 LSYNC vg 0.1 0.7", (0.9, 0.7, None)),
    ],
)
def test_bias_from_the_wiring(save, inputs, expected):
    blocks = [f" ICCAP_VAR vg {gate}\n #freq {COLUMNS}\n 1e9 {VALUES}\n" for gate in (0.5, 0.9)]
    assert biases(read_file(save("a.mdm", mdm(f"freq F CON 1e9\n{GATE}\n{inputs}", blocks))))[1][:3] == expected


def test_a_bipolar_transistor_has_no_fet_bias(save):
    inputs = "freq F CON 1e9\nvb V B GROUND A 0 CON 0.8\nvc V C GROUND A 0 CON 1\nvs V S GROUND A 0 CON 0"
    file = read_file(save("a.mdm", mdm(inputs, [f" #freq {COLUMNS}\n 1e9 {VALUES}\n"])))
    assert biases(file) == [(None, None, None, None)]
    assert file.measurements[0].variables == {"vb": 0.8, "vc": 1, "vs": 0}


@pytest.mark.parametrize(
    ("output", "value", "extra"), [("Z", 150, ""), ("Y", 1 / 150, ""), ("S", 0, ' TWOPORT_Z0 "150"\n')]
)
def test_other_kinds_and_references_are_written_back_as_s(save, output, value, extra):
    text = mdm("freq F CON 1e9", [f" #freq R:x(1,1) I:x(1,1)\n 1e9 {value} 0\n"])
    file = read_file(save("a.mdm", text.replace(" S S ", f" x {output} ").replace(" TEMP", f"{extra} TEMP")))
    for read in (file, read_file(save("b.mdm", format_file(file)))):
        assert read.measurements[0].s.item() == pytest.approx(0.5)


@pytest.mark.parametrize("text", [SWEEP, INNER_VOLTAGE])
def test_written_back_in_its_own_shape(save, text):
    file = read_file(save("a.mdm", text))
    changed = tuple(replace(m, frequency=m.frequency[1:], s=m.s[1:] / 3) for m in file.measurements)
    written = format_file(replace(file, measurements=changed))
    again = read_file(save("b.mdm", written))
    assert "deemb" not in written and GATE in written and "! mine" in written
    assert ("#vg" in written) == ("#vg" in text)
    assert not again.notices
    for new, expected in zip(again.measurements, changed, strict=True):
        np.testing.assert_array_equal(new.s, expected.s)
        assert (new.frequency.tolist(), new.variables) == ([2e9], expected.variables)


def test_a_subset_of_the_biases_is_written_afresh(save):
    file = read_file(save("a.mdm", SWEEP))
    written = format_file(replace(file, measurements=file.measurements[1:]))
    assert biases(read_file(save("b.mdm", written))) == biases(file)[1:]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SWEEP.removesuffix("END_DB\n"), "line 25: the file is cut short"),
        (SWEEP.replace("END_DB\n", "", 1), "line 20: END_DB is missing"),
        (SWEEP[: SWEEP.index("BEGIN_DB")], "line 14: the file ends without"),
        (SWEEP.replace(" -0.2\n", "\n", 1), "line 18: the row is cut short"),
        (SWEEP.replace("\n 2e9", "\n 1e9").replace("-4", "-3", 1), "line 19: repeats the frequency"),
        (SWEEP.replace("-4", "NaN"), "line 18: a value is not a finite"),
        (SWEEP.replace("vg 0.5", "vg high"), "line 16: 'high' is not"),
        (SWEEP.replace(" ICCAP_VAR vg 0.5\n", ""), "line 16: the block gives no value for the swept 'vg'"),
        (SWEEP.replace("I:S(2,2)", "other"), "line 17: each element"),
        (SWEEP.replace(":S(2,2)", ":S(3,3)"), "line 17: S(1,3) of the 3-port is missing"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal("a.mdm", text)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (SWEEP[: SWEEP.rindex("BEGIN_DB")], "has 1 blocks, but its header says 2"),
        (SWEEP.replace("2e9 2 1e9", "3e9 3 1e9"), "has 2 rows, but the header says 3"),
        (SWEEP.replace("vg 0.9", "vg 0.5"), "repeats an earlier bias"),
        (SWEEP.replace("0.004", "9.91e37"), "'id' is not a finite number"),
        (SWEEP.replace(" S S G D", " S S D G"), "drain at port 1"),
    ],
)
def test_warnings(save, text, remark):
    assert any(notice.warning and remark in notice.text for notice in read_file(save("a.mdm", text)).notices)


def test_measured_sweep_at_one_frequency(data):
    file = read_file(data / "gan-110ghz/s_at_f_vs_VgVd.mdm")
    assert len(file.measurements) == 1275
    assert biases(file)[1] == (-0.93, 0, None, 1.7732e-6)
    assert file.measurements[1].s[0, 1, 0] == 0.010647 + 0.0703639j
