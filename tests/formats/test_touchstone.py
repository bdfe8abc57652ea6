import numpy as np
import pytest
import skrf

from rfmodel.formats import read_file
from rfmodel.formats.common import sweep
from rfmodel.messages import InputError

OPTIONS = "# GHz S RI R 50\n"
ROWS = [
    "1 0.9 -0.1 -4.2 0.4 0.001 0.016 0.7 -0.06\n",
    "2 0.8 -0.2 -4.1 0.7 0.005 0.031 0.6 -0.13\n",
    "4 0.7 -0.4 -3.8 1.4 0.019 0.058 0.5 -0.25\n",
]
BODY = "".join(ROWS)
WRAPPED = "".join(f"{row[:19]}\n{row[19:]}" for row in ROWS)
CLEAN = OPTIONS + BODY
NOISE = ["1 0.5 0.6 30 0.4\n", "3 0.9 0.5 60 0.3\n"]
VERSION_2 = "[Version] 2.0\n" + OPTIONS + "[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"


def only(path):
    (measurement,) = read_file(path).measurements
    return measurement


def spelt(frequency, values, form="RI"):
    first = {"RI": values.real, "MA": abs(values), "DB": 20 * np.log10(abs(values))}[form]
    second = values.imag if form == "RI" else np.angle(values, deg=True)
    table = np.column_stack([frequency, np.stack([first, second], -1).reshape(len(values), -1)])
    return "".join(" ".join(map(repr, row)) + "\n" for row in table.tolist())


def test_two_port_order(save):
    measurement = only(save("a.s2p", CLEAN))
    assert measurement.frequency.tolist() == [1e9, 2e9, 4e9]
    assert measurement.s[0].tolist() == [[0.9 - 0.1j, 0.001 + 0.016j], [-4.2 + 0.4j, 0.7 - 0.06j]]


SAME = {
    "lower case": CLEAN.lower(),
    "options in another order": "#r50 ri GHZ\n" + BODY,
    "tabs and padding": CLEAN.replace(" ", "\t").replace("\n", "\t\t\n\n"),
    "no-break spaces": CLEAN.replace(" ", "\xa0"),
    "commas": CLEAN.replace(" ", ",").replace("\n", ",,\n"),
    "commas and spaces": OPTIONS + BODY.replace(" ", ", "),
    "decimal commas": CLEAN.replace(".", ","),
    "decimal commas and semicolons": CLEAN.replace(".", ",").replace(" ", ";"),
    "fortran": CLEAN.replace("0.016", "1.6D-02").replace("0.9", "+.9d0"),
    "minus signs": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "comments": "! [a]\n" + CLEAN.replace("\n", " ! 1 2 3\n! # MHz\n"),
    "titles": "Wafer 3\n2024-05-01 12:00\n3 4 die\n[lot 7]\n# by the prober\n" + OPTIONS + "f S11 S21\n" + BODY,
    "option line twice": OPTIONS + CLEAN,
    "descending": OPTIONS + "".join(ROWS[::-1]),
    "shuffled and repeated": OPTIONS + "".join(ROWS[i] for i in (1, 2, 0, 1)),
    "wrapped": OPTIONS + WRAPPED,
    "no last line end": CLEAN.rstrip(),
    "version 2": VERSION_2.upper() + "[Begin Information]\n[a] 1\n[End Information]\n[network data]\n" + BODY,
}


@pytest.mark.parametrize("name", ["a.s2p", "A.S2P", "a.txt"])
@pytest.mark.parametrize("kind", SAME)
def test_spellings(save, kind, name):
    file, clean = read_file(save(name, SAME[kind])), only(save("clean.s2p", CLEAN))
    np.testing.assert_array_equal(file.measurements[0].s, clean.s)
    np.testing.assert_array_equal(file.measurements[0].frequency, clean.frequency)
    assert not any(notice.warning for notice in file.notices)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
@pytest.mark.parametrize("kind", "SYZHG")
def test_parameter_kinds(save, device, kind, form, version):
    truth = device()
    z = skrf.network.s2z(truth.s, 50) / (75 if version == 1 else 1)
    h = skrf.network.z2h(z)
    matrix = {"Z": z, "Y": np.linalg.inv(z), "H": h, "G": np.linalg.inv(h)}
    matrix["S"] = skrf.network.renormalize_s(truth.s, 50, 75)
    head = (VERSION_2 if version == 2 else OPTIONS).replace(OPTIONS, f"# kHz {kind} {form} R 75\n")
    text = head + spelt(truth.frequency / 1e3, matrix[kind].swapaxes(1, 2), form)
    np.testing.assert_allclose(only(save("a.s2p", text)).s, truth.s, atol=1e-12)


@pytest.mark.parametrize("head", ["# Hz S RI R 25 75\n", "[Reference] 25\n75\n[Network Data]\n"])
def test_a_reference_for_each_port(save, device, head):
    truth = device()
    s = skrf.network.renormalize_s(truth.s, 50, [25, 75])
    head = head if head[0] == "#" else VERSION_2.replace("GHz", "Hz") + head
    read = only(save("a.s2p", head + spelt(truth.frequency, s.swapaxes(1, 2))))
    np.testing.assert_allclose(read.s, truth.s, atol=1e-12)


@pytest.mark.parametrize(("shape", "indices"), [("Lower", np.tril_indices(3)), ("Upper", np.triu_indices(3))])
def test_triangles(save, device, shape, indices):
    truth = device(3)
    s = truth.s + truth.s.swapaxes(1, 2)
    head = f"[Version] 2.1\n# Hz S RI\n[Number of Ports] 3\n[Matrix Format] {shape}\n[Network Data]\n"
    np.testing.assert_array_equal(only(save("a.ts", head + spelt(truth.frequency, s[:, *indices]))).s, s)


@pytest.mark.parametrize("ports", [1, 3, 4, 5])
def test_files_that_scikit_rf_writes(save, device, ports):
    truth = device(ports)
    network = skrf.Network(f=truth.frequency, f_unit="Hz", s=truth.s, name="a")
    text = network.write_touchstone(return_string=True, form="db")
    for name in (f"a.s{ports}p", "a.dat"):
        np.testing.assert_allclose(only(save(name, text)).s, truth.s, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("GHz", "GHx"), "line 1: unknown word 'GHx'"),
        (CLEAN.replace("RI", "RI MA"), "line 1: the option line has both"),
        (CLEAN.replace("R 50", "R 0"), "line 1: a reference impedance"),
        (CLEAN.replace("R 50", "R"), "line 1: R in the option line"),
        (CLEAN + "# MHz S RI R 50\n", "line 5: this option line contradicts"),
        (CLEAN.replace("RI", "MA"), "line 2: a magnitude is negative"),
        (CLEAN.replace("0.8", "nan"), "line 3: a value is not a finite"),
        (CLEAN.replace("0.8", "9.91e37"), "line 3: an S-parameter is above"),
        (CLEAN.replace("0.8", "O.8"), "line 3: 'O.8' is not a number"),
        (CLEAN.replace("1 0.9", "l 0.9"), "line 2: 'l' is not a number"),
        (CLEAN.replace("0.8", "0,8"), "line 3: '0,8' is ambiguous"),
        (CLEAN.replace("2 0.8", "2,000.5 0.8"), "line 3: '2,000.5' has thousands"),
        (CLEAN.replace("2 0.8", "-2 0.8"), "line 3: the frequency"),
        (CLEAN.replace("2 0.8", "2e9 0.8"), "line 3: the frequency"),
        (CLEAN.replace("2 0.8", "1 0.8"), "line 3: repeats the frequency 1 GHz of line 2"),
        (CLEAN.replace(" 0.005 0.031 0.6 -0.13", ""), "line 3: the row is cut short"),
        (CLEAN.replace(" 0.019 0.058 0.5 -0.25", ""), "line 4: the row is cut short"),
        (OPTIONS + ROWS[2] + ROWS[1] + "1 0.9 0.1 4.2 0.4\n", "line 4: the row is cut short"),
        (CLEAN.replace("-0.13", "-0.13 1 2"), "line 3: the row is too long"),
        (OPTIONS + "1 0 0\n2 0 0\n3 0 0\n", "line 2: the row is cut short"),
        (CLEAN + NOISE[0] + "3 0.9 0.5\n", "line 6: the row is cut short"),
        (CLEAN + "! Port Impedance 48 0 48 0\n" * 2, "line 5: the port impedances"),
        (OPTIONS, "no rows"),
        (VERSION_2 + "[Number of Frequencies] 4\n" + BODY, "line 5: the number of frequencies is given as 4"),
        (VERSION_2.replace("[Two-Port Data Order] 21_12\n", "") + BODY, "S21 cannot be told from S12"),
        (VERSION_2.replace("Ports] 2", "Ports] 99999") + BODY, "line 3: 99999 ports are outside the limits"),
        (VERSION_2 + "[Mixed-Mode Order] D1,2 C1,2\n" + BODY, "line 5: mixed-mode"),
        (VERSION_2 + "[Referense] 75 75\n" + BODY, "line 5: unknown keyword"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal("a.s2p", text)


def test_limit_on_points(refusal, monkeypatch):
    monkeypatch.setattr(sweep, "MAX_POINTS", 2)
    assert "line 4: the sweep has more than the limit" in refusal("a.s2p", CLEAN)


@pytest.mark.parametrize(
    ("text", "remark"), [("1 0.5 90\n2 0.4 80\n", "no option line"), ("#\n1 .5 90.25\n2 .4 80.25\n3 .3 7", "cut short")]
)
def test_doubts_are_warned_of(save, text, remark):
    file = read_file(save("a.s1p", text))
    assert [notice.warning and remark in notice.text for notice in file.notices] == [True]
    assert file.measurements[0].s[0, 0, 0] == pytest.approx(0.5j, abs=0.01)


def test_zero_hertz_and_minus_infinite_decibels(save):
    measurement = only(save("a.s1p", "# Hz S DB\n0 -inf 0\n1 -20 0\n"))
    assert measurement.frequency.tolist() == [0, 1]
    assert measurement.s.ravel().tolist() == [0, 0.1]


@pytest.mark.parametrize("network", [ROWS, ROWS[::-1], ROWS[:1], [WRAPPED]])
@pytest.mark.parametrize("noise", [NOISE, NOISE[::-1]])
def test_noise_in_any_order(save, network, noise):
    read = only(save("a.s2p", OPTIONS + "".join(network + noise))).noise
    assert (read.frequency.tolist(), read.nfmin_db.tolist()) == ([1e9, 3e9], [0.5, 0.9])
    assert read.rn == pytest.approx([20, 15])
    assert read.gamma_opt[0] == pytest.approx(0.6 * np.exp(1j * np.pi / 6))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "1 0.5 0 0 0.4\n",
        VERSION_2 + "[Reference] 20 30\n[Network Data]\n" + BODY + "[Noise Data]\n1 0.5 0 0 30\n[End]\n",
    ],
)
def test_noise_refers_to_the_option_line(save, text):
    noise = only(save("a.s2p", text.replace("R 50", "R 75"))).noise
    assert (noise.rn[0], noise.gamma_opt[0]) == pytest.approx((30, (75 - 50) / (75 + 50)))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2 0.5 1 30 0.4", "|Gopt|"),
        ("2 -0.1 0.5 30 0.4", "negative"),
        ("2 3 0 0 0.24", "not positive"),
        ("2 nan 0.5 30 0.4", "not finite"),
    ],
)
def test_unphysical_noise_rows_are_left_out(save, row, cause):
    file = read_file(save("a.s2p", f"{CLEAN}{NOISE[0]}{row}\n{NOISE[1]}"))
    (notice,) = file.notices
    assert notice.warning and "line 6" in notice.text and cause in notice.text
    assert file.measurements[0].noise.frequency.tolist() == [1e9, 3e9]
    alone = only(save("b.s2p", f"{CLEAN}{row}\n"))
    assert alone.noise is None and len(alone.s) == 3


def test_reference_files(data):
    clean = only(data / "files/clean.s2p")
    for path in (data / "files/same").iterdir():
        np.testing.assert_allclose(only(path).s, clean.s, atol=1e-7)
        np.testing.assert_array_equal(only(path).frequency, clean.frequency)
    for path in (data / "files/refused").iterdir():
        with pytest.raises(InputError, match=r"line \d"):
            read_file(path)
