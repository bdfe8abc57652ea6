import pytest

from rfmodel.formats.dc.curves import read_curves

CSV = "Vgs (V),Id (mA)\n0.5,0.25\n1.0,1.5\n"


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.upper(),
        CSV.replace("mA", "m A"),
        CSV.replace("\n", "\r\n").encode("utf-16"),
        "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t"),
        CSV.replace(",", "   "),
        "Id, Vg sweep,\n,,\n" + CSV.replace("\n", ",\n") + ",,\n",
        "# " + CSV + "# end\n",
        '"Vgs, V","Id, mA"\n"0,5","0,25"\n"1,0","1,5"\n',
        "V_G [mV];I_D [\N{MICRO SIGN}A]\n1000;1500\n500;250\n".encode("cp1252"),
        "Vg/V,Id_mA\n0.5,0.25\n1,1.5\n",
        "Vg,Id\nV,mA\n0.5,0.25\n1,1.5\n",
        "Vg,Id\n500 mV,250 uA\n1 V,1.5 mA\n",
        "Time,DrainI,GateV\n1,2.5D-4,0.5\n2,1.5e-3,1\n3,1.5e-3,1\n",
        "DataName, Vg, Vs, Id\nDataValue, 0.7, 0.2, 2.5E-04\nDataValue, 1.2, 0.2, 1.5E-03\n",
    ],
)
def test_tables(save, content):
    (curve,) = read_curves(save("a.csv", content)).curves
    assert (curve.vgs.tolist(), curve.drain_current.tolist()) == ([0.5, 1], [0.25e-3, 1.5e-3])


@pytest.mark.parametrize(
    "text",
    [
        "T (C),Vds,Vgs,Id\n25,0.1,0,1\n25,0.1001,1,2\n125,0.1,0,3\n125,0.1,1,4\n",
        "Vgs,Id 25C Vds=0.1V (A),Id (T=398.15 K; Vds=100mV)\n0,1,3\n1,2,4\n",
        "Vgs,Vds,Id 25C,Vgs,Vds,Id 125C\n0,0.1,1,1,0.1,4\n1,0.1,2,0,0.1,3\n",
    ],
)
def test_several_curves_in_one_table(save, text):
    curves = read_curves(save("a.csv", text)).curves
    assert [curve.drain_current.tolist() for curve in curves] == [[1, 2], [3, 4]]
    assert [curve.temperature for curve in curves] == pytest.approx([298.15, 398.15])
    assert [curve.vds for curve in curves] == pytest.approx([0.1, 0.1], abs=2e-4)


def test_output_curves_in_an_mdm_give_transfer_curves(save):
    text = "BEGIN_HEADER\nICCAP_INPUTS\nvd V D GROUND A 0 LIST 1 2 0.1 1\nvg V G GROUND A 0 LIST 2 2 0.5 1\n"
    text += 'ICCAP_OUTPUTS\ni2 I D GROUND A M\nICCAP_VALUES\nTEMP "27"\nEND_HEADER\n'
    text += "".join(f"BEGIN_DB\nICCAP_VAR vg {g}\n#vd i2\n0.1 {g}\n1 {3 * g}\nEND_DB\n" for g in (0.5, 1))
    low, high = read_curves(save("a.mdm", text)).curves
    assert (low.vds, low.vgs.tolist(), high.drain_current.tolist()) == (0.1, [0.5, 1], [1.5, 3])
    assert low.temperature == pytest.approx(300.15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5,0.25\n1,2\n", "no heading"),
        (CSV.replace(".", ","), "line 2: the row has more cells"),
        (CSV.replace("1.5", "#N/A"), "line 3: '#N/A' is not"),
        (CSV.replace("1.5", "9.91e40"), "line 3: the drain current is not a valid"),
        (CSV.replace(",1.5", ""), "line 3: the row is cut short"),
        (CSV.replace("1.0", '"1,000"'), "line 3: '1,000' is ambiguous"),
        (CSV.replace("1.0", "#DIV/0!"), "line 3: '#DIV/0!' is not"),
        (CSV.replace("0.5", "(0.5)"), "line 2: '(0.5)' is not"),
        (CSV.replace("mA", "?A"), "line 1: the unit"),
        (CSV.replace("mA", "mV"), "line 1: the unit"),
        (CSV + "1.0,0.7\n", "line 4: repeats Vgs = 1 V of line 3"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal("a.csv", text, read_curves)
