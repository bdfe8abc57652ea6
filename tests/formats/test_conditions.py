"""What names, headers and comments say of a measurement."""

import numpy as np
import pytest

from rfmodel.formats import bias_from_name, find_files, read_file
from rfmodel.formats.conditions import Conditions, conditions_in_header, conditions_in_name
from rfmodel.messages import InputError


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("fet_g5v0_w0p42u_l0p5u_m12(77_3_IDVG)", Conditions(0.42e-6, None, 0.5e-6, None, 12)),
        ("n~W02u0_L0u13_S7K~233K", Conditions(2e-6, None, 0.13e-6, kelvin=233)),
        ("M2_W10umL130nm_m40C", Conditions(10e-6, None, 130e-9, kelvin=233.15)),
        ("cap_15p6_by_0p15_m600", Conditions(15.6e-6, None, 0.15e-6, None, 600)),
        ("wf=2.5u,nf=8,l=0.1u/T=85C/idvg", Conditions(None, 2.5e-6, 0.1e-6, 8, kelvin=358.15)),
        ("W10_L0.13-125C", Conditions(10e-6, None, 0.13e-6, kelvin=398.15)),
        ("L2_W3_site_4C_100KHz", Conditions()),
    ],
)
def test_sizes_and_temperatures_in_names(name, expected):
    assert conditions_in_name(name.split("/")) == expected


@pytest.mark.parametrize(("name", "width", "length"), [("w4_l1", 4e-6, 1e-6), ("W420_L150", 420e-9, 150e-9)])
def test_bare_numbers_count_only_on_demand(name, width, length):
    assert conditions_in_name([name], bare_numbers=True) == Conditions(width, None, length)


@pytest.mark.parametrize(
    "header",
    [
        {"W": "8um", "L": "1.0U", "TEMP": "85C"},
        {"MAIN.W": "8.000u", "MAIN.L": "1000n", "Temp": " 85.0 ", "NF": ""},
        {"W": "8e-6m", "L": "0.001m", "TEMP": "85 deg C"},
        {"Width": "0.008 mm", "Length": "1E-06", "T": "358.15 K"},
        {"w": "8 \N{MICRO SIGN}m", "l": "1 micron", "temperature": "85 \N{DEGREE SIGN}C"},
    ],
)
def test_a_headers_units(header):
    assert conditions_in_header(header) == (Conditions(8e-6, None, 1e-6, kelvin=358.15), [])


@pytest.mark.parametrize(
    "header", [{"W": "8"}, {"L": "short"}, {"TEMP": "85F"}, {"TEMP": "40-"}, {"NF": "2.5"}, {"W": "1u", "A.W": "2u"}]
)
def test_an_unclear_header_value_is_refused(header):
    with pytest.raises(InputError, match=r"not clearly|two values"):
        conditions_in_header(header)


def test_a_header_value_that_the_card_lacks_is_reported():
    (remark,) = conditions_in_header({"SA": "1.2u", "SB": "0.000"})[1]
    assert "SA of the header" in remark


@pytest.mark.parametrize("name", ["a_5p0Vds_m1p5Vgs_20mA", "-1.5Vg_5Vd_300K", "m1p5Vgs5Vds", "a_5V_Vds_m1p5V_Vgs"])
def test_a_bias_before_its_label(save, name):
    bias, pattern = bias_from_name(f"{name}.s2p")
    assert bias == {"vgs": -1.5, "vds": 5} == find_files(save(f"{name}.s2p", "").parent, pattern)[0][1]


def test_a_bias_on_both_sides_of_its_label_is_refused():
    with pytest.raises(InputError, match="could mean"):
        bias_from_name("1Vds0p5Vgs3.s2p")


ROWS = "# GHz S RI R 50\n" + "".join(f"{f} 0.9 0 {{0}} 0 0 0.1 0.5 0\n" for f in (1, 2, 3))


@pytest.mark.parametrize("table", ["Vg(V) Vd(V) Id(uA)\n! -0.5 3 250", "Id [mA], Vd, Vg\n! 0.25, 3.0, -0.5"])
def test_a_table_of_the_bias_in_comments(save, table):
    assert read_file(save("a.s2p", f"! {table}\n{ROWS.format(4)}")).hints == {"vg": -0.5, "vd": 3, "id": 250e-6}


def test_several_sweeps_in_one_touchstone_file(refusal):
    assert "line 5: the frequencies start again" in refusal("a.s2p", ROWS.format(4) + ROWS.format(5).partition("\n")[2])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("S11", "0.1 / 90"),
        ("dB(S(1,1))", "-20 / 90"),
        ("S11", "-20 dB \N{ANGLE} 90\N{DEGREE SIGN}"),
        ("S11", "0 + j0.1"),
    ],
)
def test_both_parts_in_one_cell(save, heading, cell):
    (measurement,) = read_file(save("a.csv", f"freq;{heading}\n1 GHz;{cell}\n")).measurements
    np.testing.assert_allclose([measurement.frequency[0], measurement.s[0, 0, 0]], [1e9, 0.1j], atol=1e-12)
