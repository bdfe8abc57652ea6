"""Files as instruments and field solvers write them. Each kind is tried in two spellings, against scikit-rf."""

import numpy as np
import pytest
import skrf

from rfmodel.extraction.dc_biases import zero_gm_bias
from rfmodel.formats import bias_from_name, find_files, format_file, read_file
from rfmodel.formats.any_file import read_any
from rfmodel.formats.dc.curves import read_curves
from rfmodel.formats.names import with_names
from rfmodel.messages import InputError

F = np.array([1e9, 2e9, 5e9])
S = np.random.default_rng(0).normal(size=(3, 2, 2, 2)).view(complex)[..., 0] / 4
ORDER = [(0, 0), (1, 0), (0, 1), (1, 1)]


@pytest.fixture
def file(tmp_path):
    def file(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return file


def rows(s=S, after="", order=ORDER, frequency=F):
    lines = [
        " ".join([f"{f:g}", *(f"{x[i].real:.12g} {x[i].imag:.12g}" for i in order)])
        for f, x in zip(frequency, s, strict=True)
    ]
    return "".join(f"{line}\n{after}" for line in lines)


def at(z, definition):
    return skrf.network.z2s(skrf.network.s2z(S, 50), np.tile(z, (3, 1)), s_def=definition)


def assert_clean(path, atol=1e-9):
    (measurement,) = read_file(path).measurements
    np.testing.assert_allclose(measurement.frequency, F)
    np.testing.assert_allclose(measurement.s, S, atol=atol)
    return measurement


@pytest.mark.parametrize(
    "before, after, z, definition",
    [
        ("! PortZ Port1:50+j0 Port2:75+j0\n", "", [50, 75], "power"),
        ("!PortZ  Port1:40-j12.5  Port2:75+j3\n", "", [40 - 12.5j, 75 + 3j], "power"),
        ("! Port 1 impedance = 25 ohm\n! Port 2 impedance = 100 ohm\n", "", [25, 100], "power"),
        ("", "! Port Impedance50 0 0 0\n!   0 0 30 0\n", [50, 30], "power"),
        ("", "! Gamma 0 1 0 1\n! Port Impedance 45 -4 61 2\n", [45 - 4j, 61 + 2j], "traveling"),
        ("! S-parameter uses the pseudo definition\n", "! Port Impedance 45 -4 61 2\n", [45 - 4j, 61 + 2j], "pseudo"),
        ("", "! Port Impedance49.99999998 0 50.00000001 0\n", [50, 50], "power"),
    ],
)
def test_port_impedances_in_comments(file, before, after, z, definition):
    assert_clean(file("a.s2p", f"{before}# Hz S RI R{' 50' * bool(before)}\n" + rows(at(z, definition), after)))


def test_another_impedance_in_prose_is_questioned(file):
    (notice,) = read_file(file("a.s2p", "! System impedance: 75\n# Hz S RI R 50\n" + rows())).notices
    assert notice.warning and "another impedance" in notice.text


@pytest.mark.parametrize(
    "name, head, tail", [("a.s2p", "", ""), ("a.mdf", "BEGIN ACDATA\n% F S11 S21 S12 S22\n", "END")]
)
def test_segments_that_share_a_frequency(file, name, head, tail):
    def text(step):
        again = S[1:] + np.array([step, 0])[:, None, None]
        return f"{head}# Hz S RI R 50\n{rows(S[:2], frequency=F[:2])}{rows(again, frequency=F[1:])}{tail}"

    assert_clean(path := file(name, text(2e-3)))
    assert "segments" in read_file(path).notices[0].text
    with pytest.raises(InputError, match="different values"):
        read_file(file(name, text(0.05)))


def traces(heading, parts, delimiter=",", unit=1.0, numbered=False):
    """``heading`` spells a pair of columns, with {0} for the element and {1} for the trace's number."""
    cells = [heading.format(f"S{i + 1}{j + 1}", k) for k, (i, j) in enumerate(ORDER, 1)]
    table = [[f / unit, *(part(x[i]) for i in ORDER for part in parts)] for f, x in zip(F, S, strict=True)]
    lines = [delimiter.join(["1"] * numbered + [f"{value:.12g}" for value in row]) for row in table]
    return delimiter.join(cells) + "\n" + "\n".join(lines) + "\n"


RI, DB = (np.real, np.imag), (lambda x: 20 * np.log10(abs(x)), lambda x: np.angle(x, deg=True))


@pytest.mark.parametrize(
    "text",
    [
        "!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz)," + traces("{0}(DB),{0}(DEG)", DB) + "END\n",
        "# Version 1.00\n#\nfreq[Hz];" + traces("re:Trc{1}_{0};im:Trc{1}_{0}", RI, ";").replace(".", ","),
        "! Stimulus(MHz), " + traces("Real [{0}], Imag [{0}]", RI, unit=1e6),
        '"Freq (GHz)",' + traces('"{0} Lin Mag","{0} Phase (rad)"', (abs, np.angle), unit=1e9),
        "!PARAMETER: S11,S21,S12,S22\nPNT,FREQ1.GHZ," + traces("LOGMAG{1},PHASE{1}.DEG", DB, unit=1e9, numbered=True),
    ],
)
def test_analysers_csv(file, text):
    assert_clean(path := file("a.csv", text))
    assert_clean(file("b.csv", format_file(read_any(path))))


@pytest.mark.parametrize(
    "name, text, cause",
    [
        ("a.csv", "Freq(Hz),S11(DB),S21(DB)\n1e9,-1,3\n", "needs a magnitude and a phase"),
        ("a.csv", "Freq,S11(RE),S11(IM)\n1,0,1\n", "has no unit"),
        ("a.csv", "Time(s),S11(RE),S11(IM)\n1,0,1\n", "over time"),
        ("a.csv", "Freq(Hz),Sdd11(RE),Sdd11(IM)\n1e9,0,1\n", "mixed-mode"),
        ("a.s2p", "! freq ReSdd11 ImSdd11\n# Hz S RI R 50\n" + rows(), "mixed-mode"),
        ("a.s4p", "! Mixed-mode S-parameters\n# Hz S RI R 50\n1" + " 0" * 32, "mixed-mode"),
        ("a.mdf", "BEGIN ACDATA\n% F Sdd11\n# Hz S RI R 50\n1 0 0\nEND", "mixed-mode"),
        ("a.s2p", "# s S RI R 50\n" + rows(), "over time"),
        ("a.s2p", "# dBm S RI R 50\n" + rows(), "over time or power"),
        ("a.s2p", "# Hz S RI R 50\n" + rows(frequency=[1e9] * 3), "over time or power"),
    ],
)
def test_what_is_no_single_ended_frequency_sweep(file, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_any(file(name, text))


@pytest.mark.parametrize("s", [S * [1, 0], S * [1, 1e-10], np.stack([9 * S[..., 0], 9 * S[..., ::-1, 0]], axis=-1)])
def test_one_path_data_are_not_fitted(file, run, s):
    path = file("a.s2p", "# Hz S RI R 50\n" + rows(s))
    assert "not measured" in read_file(path).notices[0].text
    status, printed = run("extract", file("r.toml", 'model="fet"\n[[measurement]]\nfile="a.s2p"'), "-o", path.parent)
    assert status == 2 and "S12 and S22" in printed


def iccap_mdif(vg):
    names = " ".join(f"OUT.Spar.{origin}[{i + 1},{j + 1}](complex)" for origin in "sm" for i, j in ORDER)
    body = "".join(
        f"{line.split()[0]}{' 0' * 8} {line.partition(' ')[2]} 9 0.02 1e-6 1 2\n" for line in rows().splitlines()
    )
    heading = f"% SWEEP.freq(real) {names} OUT.id.s(real) OUT.id.m(real) OUT.ig.m(real) XFORM.u(complex)"
    return f"VAR SWEEP.vd(real) = 2\nVAR SWEEP.vg(real) = {vg}\nBEGIN a.b\n{heading}\n{body}END\n"


def attribute_mdif(u):
    names = " ".join(f"S[{i + 1},{j + 1}](complex)" for i, j in ORDER)
    return f"VAR U1(real) = {u}\nVAR U2 = 2\nBEGIN m\n# J1(real) = 1e-6\n#J2=0.02\n% freq(real) {names}\n{rows()}END\n"


def citi_with_an_empty_array():
    arrays = "".join(
        "BEGIN\n" + "".join(f"{x.real:.12g},{x.imag:.12g}\n" for x in S[:, i, j]) + "END\n" for i, j in ORDER
    )
    return (
        "CITIFILE A.01.01\nCONSTANT Vg 0.5\nCONSTANT Vd 2\nVAR freq MAG 3\nDATA rn MAG\n"
        + "".join(f"DATA S[{i + 1},{j + 1}] RI\n" for i, j in ORDER)
        + "DATA id MAG\nDATA ig MAG\nDATA Vgs MAG\nVAR_LIST_BEGIN\n1e9\n2e9\n5e9\nVAR_LIST_END\nBEGIN\nEND\n"
        + arrays
        + "".join("BEGIN\n" + f"{value}\n" * 3 + "END\n" for value in (0.02, 1e-6, 0.5003))
    )


@pytest.mark.parametrize(
    "text, names",
    [
        ('BEGIN DSCR(a.b)\n% TEMP(string) TNOM(string)\n"27" "25"\nEND\n' + iccap_mdif(0.5), {}),
        (iccap_mdif(0.5), {"vgs": "SWEEP.vg", "id": "OUT.id.m"}),
        (attribute_mdif(0.5), {"vgs": "U1", "vds": "u2", "id": "J2", "ig": "J1"}),
        (citi_with_an_empty_array(), {}),
    ],
)
def test_sweeps_as_published(file, text, names):
    assert_clean(path := file("a.txt", text))
    (m,) = with_names(read_file(path), names).measurements
    assert (m.vgs, m.vds, m.drain_current, m.gate_current) == (0.5, 2, 0.02, 1e-6)
    assert m.properties == ({"TEMP": "27", "TNOM": "25"} if "DSCR" in text else {})


def test_unknown_variables_are_listed(file, run):
    path = file("a.mdf", attribute_mdif(-1) + attribute_mdif(0.5))
    recipe = 'model="fet"\n[[measurement]]\nfile="a.mdf"\n'
    status, printed = run("extract", file("r.toml", recipe), "-o", path.parent)
    assert status == 2 and "which variable is the gate" in printed and "U1 (-1 to 0.5), U2" in printed
    assert "did you mean 'U1'" in run("extract", file("r.toml", recipe + 'names={vgs="U11"}'), "-o", path.parent)[1]
    assert "U1 (-1 to 0.5)" in run("init", path, "-o", path.with_name("new.toml"))[1]


@pytest.mark.parametrize("name", ["Vgs_600m_Vds_1200m.s2p", "vg600mvd1200m.s2p", "Vgs=600mV Vds=1p2.s2p"])
def test_millivolts_in_names(file, name):
    bias, pattern = bias_from_name(name)
    assert bias == {"vgs": 0.6, "vds": 1.2} == find_files(file(name, "").parent, pattern)[0][1]


def test_a_pattern_may_spell_the_milli(file):
    assert find_files(file("g600m_d1200m.s2p", "").parent, "g{vgs}m_d{vds}m.s2p")[0][1] == {"vgs": 0.6, "vds": 1.2}


@pytest.mark.parametrize("name", ["Vgs_0_6V.s2p", "Vgs06_Vds12.s2p", "Vgs-0p6-Vds-1p2.s2p", "Vg_1V_Vgs_2V.s2p"])
def test_a_name_that_could_mean_two_biases(name):
    with pytest.raises(InputError, match=r"could mean|two values"):
        bias_from_name(name)


def test_init_questions_an_impossible_bias_and_a_bipolar_device(file, run):
    path = file("Vgs_600_Vds_1200.s2p", "! Vce = 2 V, Ic = 5 mA\n# Hz S RI R 50\n" + rows())
    printed = run("init", path, "-o", path.with_name("r.toml"))[1]
    assert "millivolts" in printed and "bipolar" in printed
    assert "millivolts" in run("direct", path.with_name("r.toml"))[1]


def test_init_takes_makers_files_under_any_ending(file, run):
    s = S * [[1, 0.1], [9, 1]]
    file("part.35a", "! Vds = 3 V Id = 20 mA\n# Hz S RI R 50\n" + rows(s))
    folder = file("part.35b", "!2V 10mA\n# Hz S RI R 50\n" + rows(s)).parent
    file("notes.txt", "Data sheet, page 3")
    status, printed = run("init", folder, "-o", folder / "r.toml")
    assert status == 0 and "no Vgs" in printed
    assert "\nvds = 3.0\nid = 0.02\n" in printed and "\n# vds = 2.0\n# id = 0.01\n" in printed
    assert run("extract", folder / "r.toml", "-o", folder / "out")[0] == 0


VG = np.linspace(0, 1.2, 25).round(2)


def current(vd):
    return vd * 1e-4 * np.logaddexp(0, (VG - 0.45) / 0.04)


def values(vd, *more):
    return "".join(
        f"DataValue, {g}, {i:.9g}{''.join(f', {x}' for x in more)}\n" for g, i in zip(VG, current(vd), strict=True)
    )


def plain(vd):
    return values(vd).replace("DataValue, ", "")


CHANNELS = "TestParameter, Channel.VName, Vg, Vd, Vs\nTestParameter, Channel.Func, VAR1, {}, CONST\n"
STEPS = "".join(
    f"TestParameter, Measurement.Secondary.{k}, {v}\n" for k, v in (("Start", 0.05), ("Step", 0.05), ("Count", 2))
)


@pytest.mark.parametrize(
    "text",
    [
        "".join(f"SetupTitle, x\nDimension1, 25\nDataName, Vg, Id, Vd\n{values(vd, vd)}" for vd in (0.05, 0.1)),
        CHANNELS.format("VAR2") + STEPS + "DataName, Vg, Id\n" + values(0.05) + values(0.1),
        "".join(
            f"{CHANNELS.format('CONST')}TestParameter, Measurement.Bias.Source, {vd}, 0\nDataName, Vg, Id\n{values(vd)}"
            for vd in (0.05, 0.1)
        ),
        "".join(
            f"TestParameter, Name, Vd\nTestParameter, Value, {vd}\nDataName, Vg, Id\n{values(vd)}" for vd in (0.05, 0.1)
        ),
        "".join(f"Sweep at Vds = {1e3 * vd:g} mV\nVg, Id\n{plain(vd)}" for vd in (0.05, 0.1)),
    ],
)
def test_records_of_a_parameter_analyser(file, text):
    curves = read_curves(file("a.csv", text)).curves
    assert [curve.vds for curve in curves] == [0.05, 0.1]
    np.testing.assert_allclose(curves[1].drain_current, current(0.1), rtol=1e-8)


@pytest.mark.parametrize(
    "heading", ["Vgs (V),Vgs-Vth (V),Id (A),Id^0.5", "Vg,Vg_eff,Id,Id/W (A/um)", "Vg,Vg - Vt,Id,Id_norm"]
)
def test_derived_columns_are_passed_over(file, heading):
    text = "".join(f"{g},{g - 0.45:.2f},{i},{i**0.5}\n" for g, i in zip(VG, current(0.05), strict=True))
    (curve,) = read_curves(file("a.csv", f"{heading}\n{text}")).curves
    np.testing.assert_allclose([curve.vgs, curve.drain_current], [VG, current(0.05)])


@pytest.mark.parametrize("nodes", ["BECS", "DSBG"])
def test_names_outrank_node_letters(file, nodes):
    inputs = zip(("VG", "VS", "VB", "VD"), nodes, ("LIN 1 0 1.2 25 0.05", "CON 0", "CON 0", "CON 0.05"), strict=True)
    head = "".join(f"{name} V {node} GROUND SMU 0.1 {sweep}\n" for name, node, sweep in inputs)
    text = f"BEGIN_HEADER\nICCAP_INPUTS\n{head}ICCAP_OUTPUTS\nID I {nodes[3]} GROUND SMU B\nEND_HEADER\n"
    (curve,) = read_curves(file("a.mdm", f"{text}BEGIN_DB\n#VG ID\n{plain(0.05).replace(',', '')}END_DB\n")).curves
    assert (curve.vds, curve.vbs) == (0.05, 0) and curve.vgs.tolist() == VG.tolist()


def test_a_bipolar_device_is_named_as_one(file, run):
    with pytest.raises(InputError, match="bipolar"):
        read_curves(file("a.csv", "Vbe,Ic\n0.7,1e-3\n"))
    path = file("a.mdf", attribute_mdif(0.8).replace("U1", "Vbe").replace("U2", "Vce"))
    assert (
        "bipolar" in run("extract", file("r.toml", 'model="fet"\n[[measurement]]\nfile="a.mdf"'), "-o", path.parent)[1]
    )


def test_the_reference_faults(data):
    clean = read_file(data / "files/clean.s2p").measurements[0].s
    for pattern in ("port*", "option*", "segment*", "mdif*", "vna*"):
        for path in (data / "faults").glob(pattern):
            np.testing.assert_allclose(read_file(path).measurements[0].s, clean, atol=1e-6, err_msg=path.name)
    for pattern in ("mdm*", "dc*", "b1500*"):
        for path in (data / "faults").glob(pattern):
            assert zero_gm_bias(path).vgs == pytest.approx(0.362, abs=1e-3), path.name
