import numpy as np
import pytest
from skrf.networkSet import NetworkSet

from rfmodel.formats import read_file, to_network

MDIF = """REM a remark
VAR Vgs(real) = 0.5
VAR Id = 10mA
VAR die(2) = "7"
BEGIN ACDATA
# AC( GHz S MA R 50 FC 1 0 )
% F n11x n11y n21x n21y
% n12x n12y n22x n22y
2 0.8 0 3 180
  0.1 90 0.5 0
1 0.9 0 4 180
  0.1 90 0.6 0
END
BEGIN NDATA
# GHz S MA R 50
% F nfmin n11x n11y rn
1 0.5 0.6 90 0.4
END
"""


@pytest.mark.parametrize("text", [MDIF, MDIF.lower(), MDIF.replace(".", ","), "Title\n" + MDIF.replace(" ", "\t")])
def test_a_block_with_noise(save, text):
    (read,) = read_file(save("a.txt", text)).measurements
    assert (read.vgs, read.drain_current, read.properties) == (0.5, 0.01, {"die": "7"})
    np.testing.assert_allclose(read.s[0], [[0.9, 0.1j], [-4, 0.6]], atol=1e-15)
    assert (read.noise.frequency[0], read.noise.gamma_opt[0], read.noise.rn[0]) == pytest.approx((1e9, 0.6j, 20))


@pytest.mark.parametrize(
    "block",
    [
        "% freq(real) Z[1,1](complex)\n1e9 150 0",
        "% freq(1) S[1,1](3) PortZ[1](3)\n1e9 0 0 150 0",
        "# GHz Y RI R 75\n%F n11x n11y\n1 0.5 0",
        "# MHz S DB R 150\n%F n11x n11y\n1000 -400 0",
    ],
)
def test_kinds_and_references(save, block):
    (read,) = read_file(save("a.mdf", f"BEGIN data\n{block}\nEND\n")).measurements
    assert (read.frequency.item(), read.s.item()) == pytest.approx((1e9, 0.5))


def test_a_voltage_as_the_inner_sweep(save):
    text = "VAR freq = 1e9\nBEGIN data\n% vgs(real) S[1,1](complex)\n0.1 0.5 0\n0.2 0.4 0\nEND\n"
    assert [(m.vgs, m.s.item()) for m in read_file(save("a.mdf", text)).measurements] == [(0.1, 0.5), (0.2, 0.4)]


@pytest.mark.parametrize("ports", [1, 2, 4])
def test_files_that_scikit_rf_writes(tmp_path, device, ports):
    truth = [device(ports, seed, vgs=seed / 10, source="a") for seed in (1, 2)]
    NetworkSet([to_network(entry) for entry in truth]).write_mdif(str(tmp_path / "a.mdf"))
    for read, expected in zip(read_file(tmp_path / "a.mdf").measurements, truth, strict=True):
        np.testing.assert_allclose(read.s, expected.s, atol=1e-12)
        assert read.vgs == expected.vgs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MDIF.removesuffix("END\n"), "line 17: the file is cut short"),
        (MDIF + "VAR Vgs = 1\n", "line 19: the file is cut short"),
        (MDIF.replace("  0.1 90 0.6 0\n", ""), "line 11: the row is cut short"),
        (MDIF.replace("AC( GHz", "AC( GHx"), "line 6: unknown word"),
        (MDIF.replace("# AC", "! AC"), "line 9: the block needs an option line"),
        (MDIF.replace("1 0.9", "2 0.9"), "line 11: repeats the frequency"),
        (MDIF.replace("= 0.5", "= high"), "line 2: 'high' is not"),
        (MDIF.replace("BEGIN NDATA", "VAR Vgs = 1\nBEGIN NDATA"), "line 15: NDATA must follow"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal("a.mdf", text)
