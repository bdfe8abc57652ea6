"""Tables of curves: their headings, units, titles and mixtures."""

import io
import random
import zipfile

import numpy as np
import pytest

from rfmodel.formats.any_file import read_any
from rfmodel.formats.dc.characteristics import read_characteristics
from rfmodel.formats.dc.curves import read_curves
from rfmodel.messages import InputError


def mdm(inputs, outputs, table, values=""):
    header = f"BEGIN_HEADER\nICCAP_INPUTS\n{inputs}\nICCAP_OUTPUTS\n{outputs}\nICCAP_VALUES\n{values}\nEND_HEADER\n"
    return f"{header}BEGIN_DB\n{table}\nEND_DB\n"


@pytest.mark.parametrize(
    "text",
    [
        "Vg_std,Vg,Id,Id err\n0.001,0,1,0.1\n0.002,1,2,0.1\n",
        "Vg set,Vg meas,Id\n0,0.0004,1\n1,0.9997,2\n",
        "Vg,abs(Id),Id\n0,9,1\n1,9,2\n",
        "Vg,Id_raw,Id\n0,9,1\n1,9,2\n",
        "Vg,Id (1e-3 A)\n0,1000\n1,2000\n",
        "t (s),Vg,Id\n0.5,0,1\n0.7,1,2\n",
        "Vsg,Vsd,Id\n0,-1,1\n-1,-1,2\n",
    ],
)
def test_the_right_column_is_taken(save, text):
    (curve,) = read_curves(save("a.csv", text)).curves
    assert (curve.vgs.tolist(), curve.drain_current.tolist(), curve.temperature) == ([0, 1], [1, 2], None)


@pytest.mark.parametrize(
    "text",
    [
        "Id(1),Vd(1),Vg(1),Id(2),Vd(2),Vg(2)\n1,0.1,0,3,0.5,0\n2,0.1,1,4,0.5,1\n",
        "Vs,Id,Vd,Vg,Vs,Id,Vd,Vg\n0,1,0.1,0,0,3,0.5,0\n0,2,0.1,1,0,4,0.5,1\n",
        "Vg,Id,Vd,Id,Vd\n0,1,0.1,3,0.5\n1,2,0.1,4,0.5\n",
        "Vg,Vd lin,Vd sat,Id lin,Id sat\n0,0.1,0.5,1,3\n1,0.1,0.5,2,4\n",
        "Vg,Vd=0.1,Vd=500mV\n0,1,3\n1,2,4\n",
        "Id in mA\nVg;Vds = 0,1 V;Vds = 0,5 V\n0;1000;3000\n1;2000;4000\n",
        "Vg\\Vd,0.1,0.5\n0,1,3\n1,2,4\n",
        "Vd,Vg=0,Vg=1\n0.1,1,2\n0.5,3,4\n",
        "Vd = 0.1 to 0.5 V step 0.4 V\nVg,Id\n0,1\n1,2\n0,3\n1,4\n",
        '"VD=",0.1,"to",0.5,"in",0.4,"step"\nVg,Id\n0,1\n1,2\n0,3\n1,4\n',
        "Vds,0.1\nVg,Id\n0,1\n1,2\nVds,0.5\nVg,Id\n0,3\n1,4\n",
    ],
)
def test_each_current_gets_its_own_drain_voltage(save, text):
    curves = read_curves(save("a.csv", text)).curves
    assert [(c.vds, c.vgs.tolist(), c.drain_current.tolist()) for c in curves] == [
        (0.1, [0, 1], [1, 2]),
        (0.5, [0, 1], [3, 4]),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Vg top,Vg bottom,Id\n0,5,1\n1,5,2\n", "could each be vgs; choose one by names"),
        ("Vg,Id_raw,Id_corr\n0,1,2\n1,2,3\n", "could each be id"),
        ("Vg,Id x1e6\n0,1\n1,2\n", "the unit of"),
        ("Vg,Id (A/V)\n0,1\n1,2\n", "the unit of"),
        ("Vg,Id (mA/finger)\n0,1\n1,2\n", "the unit of"),
        ("Vg,Cgg\n0,5.2\n1,7.1\n", "too large to be in farads"),
        ("Vg,Cgg (fF)\n", "line 1: there are no rows"),
        ("Vg,Cgg (fF)\n0,0\n1,0\n", "zero at every bias"),
        ("f,Sid (dB)\n10,-150\n", "its headings are"),
        ("f,Sid (V^2/Hz)\n10,1\n", "is not like A^2/Hz"),
        ("W (um),Vg,Id\nwide,0,1\n", "line 2: 'wide' is not clearly the width"),
        ("Vd = 0.1 to 0.3 in 0.1\nVg,Id\n0,1\n1,2\n0,3\n1,4\n", "not 3 equal sweeps"),
        ("Spannung;Strom\nV;A\n0;1\n", "its headings are 'Spannung', 'Strom'"),
    ],
)
def test_what_is_ambiguous_is_refused(refusal, text, message):
    assert message in refusal("a.csv", text, read_any)


def test_names_settle_it(save, run):
    path = save("a.csv", "Vg top,Vg bottom,Strom [mA],Breite (um)\n0,5,1,4\n1,5,2,4\n")
    names = {"vgs": "vg top", "vbs": "Vg bottom", "id": "Strom", "w": "Breite"}
    (sweep,) = read_characteristics(path, names).curves
    assert (sweep.voltages["vbs"][0], sweep.currents["id"].tolist(), sweep.conditions.width) == (5, [1e-3, 2e-3], 4e-6)
    assert "1 mA to 2 mA" in run("info", path, "--names", "vgs=Vg top,id=Strom")[1]
    assert "did you mean 'Vg bottom'" in run("info", path, "--names", "vgs=Vg top,id=Strom,vbs=Vg botom")[1]


def test_a_column_that_may_be_a_condition_is_not_ignored_in_silence(save):
    (notice,) = read_any(save("a.csv", "No.,Vg,Id,Stress\n1,0,1,5\n2,1,2,5\n3,2,3,5\n")).notices
    assert notice.warning and "ignored: 'Stress'" in notice.text


def test_one_table_of_currents_capacitances_sizes_and_temperatures(save):
    rows = [f"{w},150,{t},{vg},1.2,{w * vg},-1,{5 + vg},{-2 - vg}" for w in (2, 4) for t in (27, 85) for vg in (0, 1)]
    text = "\n".join(["W (um),L/nm,Temp,Vgs,Vds,Id (mA),Isub (nA),Cgg (fF),Cgd (aF/um)", *rows])
    curves = read_any(save("a.csv", text)).curves
    sweep, gate, feedback = (c for c in curves if (c.conditions.width, c.conditions.kelvin) == (4e-6, 358.15))
    assert len(curves) == 12 and sweep.conditions.length == 150e-9
    assert (sweep.currents["id"].tolist(), sweep.currents["ib"].tolist()) == ([0, 4e-3], [-1e-9, -1e-9])
    assert gate.potentials["d"].tolist() == [1.2, 1.2] and not gate.potentials["s"].any()
    # Cgd is the gate's charge for a change of the drain's voltage.
    assert (feedback.wiring.high, feedback.wiring.low, feedback.per) == ("d", "g", "width")
    assert feedback.capacitance.tolist() == pytest.approx([2e-12, 3e-12], abs=0)


@pytest.mark.parametrize(
    ("unit", "density"), [("A^2/Hz", 4), ("pA^2/Hz", 4e-24), ("nA²/Hz", 4e-18), ("pA/sqrt(Hz)", 16e-24)]
)
def test_a_spectrums_prefix_is_squared(save, unit, density):
    (spectrum,) = read_any(save("a.csv", f"At 85 C\nVg,Vd,f (kHz),Sid ({unit})\n1,0.1,2,4\n")).curves
    assert spectrum.density.tolist() == pytest.approx([density], abs=0)
    assert (spectrum.frequency.tolist(), spectrum.conditions.kelvin) == ([2000], 358.15)


def test_titles_give_the_size_and_the_body_bias_of_later_tables_too(save):
    text = "W = 10 um, L = 130 nm, Temp: -40\nVbs = -0.5 V, Vds = 0.1 V\nVg,Id\n0,1\nVds = 1 V\nVg,Id\n0,2\n"
    last = read_any(save("a.csv", text)).curves[-1]
    assert (last.conditions.width, last.conditions.length, last.conditions.kelvin) == (10e-6, 130e-9, 233.15)
    assert (last.voltages["vds"][0], last.voltages["vbs"][0]) == (1, -0.5)


def test_a_dual_sweep_gives_its_first_half(save):
    rows = [(v, v) for v in range(6)] + [(v, 0.7 * v) for v in range(5, -1, -1)]
    file = read_curves(save("a.csv", "Vg,Id\n" + "".join(f"{v},{i}\n" for v, i in rows)))
    assert file.curves[0].drain_current.tolist() == list(range(6)) and "hysteresis of 30 %" in file.notices[0].text


def test_transfer_and_output_curves_in_any_order_of_rows(save):
    biases = [(g / 10, 0.05) for g in range(13)] + [(g, d / 10) for g in (0.65, 1.25) for d in range(1, 13)]
    random.Random(0).shuffle(biases)
    sweeps = read_any(save("a.csv", "Vg,Vd,Id\n" + "".join(f"{g},{d},{g * d}\n" for g, d in biases))).curves
    assert sorted((s.swept, len(s.currents["id"])) for s in sweeps) == [("vds", 12), ("vds", 12), ("vgs", 13)]
    for sweep in sweeps:
        np.testing.assert_allclose(sweep.currents["id"], sweep.voltages["vgs"] * sweep.voltages["vds"])


def test_terminals_that_are_wired_together_move_together(save):
    inputs = "vs V S GROUND CM 0 LIST 1 2 -1 1\nvd V D GROUND CM 0 CON 0\nvg V G GROUND CM 0 CON 0"
    text = mdm(inputs, "c C S G CM B", "#vs c\n-1 2e-12\n1 3e-12", 'COMMENT "S/D+B-High, G-Low"')
    (curve,) = read_any(save("a.mdm", text)).curves
    assert [curve.potentials[pin].tolist() for pin in "dsbg"] == [[-1, 1]] * 3 + [[0, 0]]
    with pytest.raises(InputError, match="wired together"):
        read_any(save("a.mdm", text.replace("vd V D GROUND CM 0 CON 0", "vd V D GROUND CM 0 CON 0.5")))


def test_a_bipolar_set_ups_capacitance_needs_the_files_name(save):
    text = mdm("vbc V B C CM 0 LIST 1 2 -1 1", "cbc C B C CM B", "#vbc cbc\n-1 2e-12\n1 3e-12")
    (curve,) = read_any(save("cap(7_GDS).mdm", text)).curves
    assert (curve.wiring[:2], curve.junction, curve.potentials["g"].tolist()) == (("g", "ds"), "", [-1, 1])
    with pytest.raises(InputError, match="which terminals"):
        read_any(save("cap(7).mdm", text))


def workbook(sheets):
    """The least that an xlsx file needs. A sheet is its rows, or the XML of those."""
    main, office = "http://schemas.openxmlformats.org/", "officeDocument/2006/relationships"

    def cell(place, value):
        text = f"><v>{value}</v>" if not isinstance(value, str) else f' t="inlineStr"><is><t>{value}</t></is>'
        return f'<c r="{place}"{text}</c>'

    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        listed = links = ""
        for k, (name, rows) in enumerate(sheets.items(), 1):
            listed += f'<sheet name="{name}" sheetId="{k}" r:id="r{k}"/>'
            links += f'<Relationship Id="r{k}" Type="{main}{office}/worksheet" Target="worksheets/{k}.xml"/>'
            if not isinstance(rows, str):
                cells = (
                    "".join(cell(f"{'ABCD'[i]}{n}", v) for i, v in enumerate(row)) for n, row in enumerate(rows, 1)
                )
                rows = "".join(f"<row>{row}</row>" for row in cells)
            archive.writestr(f"xl/worksheets/{k}.xml", f"<worksheet><sheetData>{rows}</sheetData></worksheet>")
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{main}{office}"><sheets>{listed}</sheets></workbook>')
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{links}</Relationships>")
        link = f'<Relationship Id="r" Type="{main}{office}/officeDocument" Target="xl/workbook.xml"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{link}</Relationships>")
    return content.getvalue()


ROWS = [["GateV", "DrainI (mA)"], [0, 0.25], [1, 1.5]]


def test_each_sheet_of_a_workbook_is_read(save):
    content = workbook({"25C": ROWS, "Settings": [["Operator", "none"]], "125C": ROWS})
    curves = read_curves(save("a.xlsx", content)).curves
    assert [(c.temperature, c.drain_current.tolist()) for c in curves] == [
        (t, [25e-5, 15e-4]) for t in (298.15, 398.15)
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook({"Run": [*ROWS, [2, "n/a"]]}), "sheet 'Run', row 4: 'n/a'"),
        (
            workbook({"Run": '<row><c r="A1"><v>1</v></c><c r="ZZ900000"><v>1</v></c></row>'}),
            "limit of 2,000,000 cells",
        ),
        (workbook({"Run": ROWS})[:300], "cannot be opened"),
    ],
    ids=["cell", "sparse", "cut"],
)
def test_a_bad_workbook_is_named(refusal, content, message):
    assert message in refusal("a.xlsx", content, read_any)


def test_text_that_is_called_xls_is_text(save):
    assert len(read_curves(save("a.xls", "Vg\tId\n0\t1\n1\t2\n")).curves) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.csv", "a.mdm"])
def test_damaged_mixtures_give_curves_or_a_message(save, name):
    from tests.formats.test_fuzz import damage

    rows = "\n".join(f"{vg} 0.1 {vg + 1}e-6 1e-9 2e-15" for vg in (0, 0.5, 1, 1.5, 1, 0.5, 0))
    inputs = "vg V G GROUND SMU1 0.1 LIST 1 7 0 0.5 1 1.5 1 0.5 0\nTEMP P TEMP LIST 2 1 85"
    texts = {
        "a.csv": "W = 1 um, Vb = 0 to 0 in 1\nVg,Vd,Id (A/um),Ig,Cgd\n" + rows.replace(" ", ","),
        "a.mdm": mdm(inputs, "cgd C G D CM B", f"#vg vd id ib cgd\n{rows}", 'W "1u"\nAD "1p"\nCOMMENT "G-High, D-Low"'),
    }
    choose, refused = random.Random(name), 0
    for _ in range(400):
        try:
            assert read_any(save(name, damage(texts[name], choose))).curves
        except InputError as error:
            assert name in str(error)
            refused += 1
    assert 0 < refused < 400
