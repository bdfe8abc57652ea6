import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import skrf

from rfmodel.files import write_files
from rfmodel.formats import format_as, format_file, from_network, read_file, to_network
from rfmodel.messages import InputError

GRID = [(vgs, vds) for vds in (0.1, -1.2) for vgs in (0.8, 0.3, 1 / 3)]


@pytest.fixture
def write(tmp_path):
    def write(measurements, name):
        texts = format_as(measurements, tmp_path / name)
        write_files(texts)
        return list(texts)

    return write


@pytest.fixture
def sweep(device):
    def sweep(biases, ports=2, **fields):
        return [
            device(ports, seed, vgs=vgs, vds=vds, drain_current=seed / 7, **fields)
            for seed, (vgs, vds) in enumerate(biases)
        ]

    return sweep


def assert_same(read, expected):
    np.testing.assert_array_equal(read.frequency, expected.frequency)
    np.testing.assert_allclose(read.s, expected.s, atol=1e-14)
    assert (read.noise is None) == (expected.noise is None)
    for name in ("frequency", "nfmin_db", "gamma_opt", "rn") if expected.noise else ():
        np.testing.assert_allclose(getattr(read.noise, name), getattr(expected.noise, name), rtol=1e-9)


@pytest.mark.parametrize("ending", ["mdm", "cti", "mdf"])
@pytest.mark.parametrize("biases", [GRID, GRID[1:], GRID[:1], [(0.1, 0.2), (0.3, 0.4)], [(None, None)]])
@pytest.mark.parametrize("ports", [1, 2, 4])
def test_sweeps_come_back_exactly(write, sweep, ending, biases, ports):
    truth = sweep(biases, ports)
    file = read_file(*write(truth, f"a.{ending}"))
    assert not file.notices
    for read, expected in zip(file.measurements, truth, strict=True):
        assert (read.vgs, read.vds, read.drain_current) == (expected.vgs, expected.vds, expected.drain_current)
        np.testing.assert_array_equal(read.s, expected.s)


@pytest.mark.parametrize("ports", [1, 2, 3, 5])
@pytest.mark.parametrize("version", [1, 2])
def test_scikit_rf_reads_our_touchstone(write, device, ports, version):
    (path,) = write([device(ports)], f"a.s{ports}p" if version == 1 else "a.ts")
    assert_same(from_network(skrf.Network(str(path))), device(ports))
    assert format_file(read_file(path)) == path.read_text()


@pytest.mark.parametrize("name", ["a.s2p", "a.ts", "a.mdf"])
@pytest.mark.parametrize("noise_at", [(1e9, 3e9), (5e9, 6e9), (7e9, 8e9), (9e9,)])
def test_noise_survives_wherever_it_starts(write, device, name, noise_at):
    truth = device(noise_at=noise_at)
    (path,) = write([truth], name)
    theirs = skrf.io.Mdif(str(path)).networks[0] if name == "a.mdf" else skrf.Network(str(path))
    assert_same(from_network(theirs), truth)
    assert_same(read_file(path).measurements[0], truth)


@pytest.mark.parametrize("ports", [1, 2, 4, 10])
@pytest.mark.parametrize(("name", "reader"), [("a.cti", skrf.io.Citi), ("a.mdf", skrf.io.Mdif)])
@pytest.mark.parametrize("biases", [GRID, GRID[:3]])
def test_scikit_rf_reads_our_sweeps(write, sweep, name, reader, ports, biases):
    truth = sweep(biases, ports)
    for network, expected in zip(reader(str(*write(truth, name))).networks, truth, strict=True):
        assert_same(from_network(network), expected)
        if name == "a.mdf" or len(biases) == 3:  # scikit-rf mislabels any CITI file of several sweeps
            assert network.params["vgs"] == expected.vgs


def test_touchstone_takes_one_file_a_bias(write, sweep):
    paths = write(sweep([(0.8, -0.4), (1.0, -0.4)]), "a.s2p")
    assert [path.name for path in paths] == ["a_Vgs_0p8V_Vds_m0p4V.s2p", "a_Vgs_1V_Vds_m0p4V.s2p"]
    assert len(write(sweep([(1, 1)] * 3), "b.s2p")) == 3


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.s4p", "for 4 ports"), ("a.mdm", "noise"), ("a.cti", "noise"), ("a.xyz", "names no format")],
)
def test_what_cannot_be_written(write, device, name, cause):
    with pytest.raises(InputError, match=cause):
        write([device(noise_at=(1e9,))], name)


@pytest.mark.parametrize("name", ["a.mdm", "a.cti", "a.mdf", "a.s2p"])
def test_names_stay_names(write, device, name):
    odd = [device(variables={"a b\nEND": x}, properties={"n\n": f'{x}"\nEND'}) for x in (1.0, 2.0)]
    assert sum(len(read_file(path).measurements) for path in write(odd, name)) == 2


def test_a_bias_that_was_set_afterwards_wins(write, device):
    (path,) = write([device(variables={"Vg": 0.1, "Vs": 0.2}, vgs=0.7)], "a.mdm")
    assert read_file(path).measurements[0].vgs == 0.7


@pytest.mark.parametrize("s_def", ["power", "pseudo", "traveling"])
def test_networks_at_any_impedance(device, s_def):
    truth = device(noise_at=(1.5e9, 8e9), vgs=0.8)
    network = to_network(truth)
    network.renormalize([30 + 5j, 75], s_def=s_def)
    assert_same(from_network(network), truth)
    assert from_network(network).vgs == 0.8
    with pytest.raises(InputError, match="finite"):
        from_network(to_network(replace(truth, s=truth.s * np.nan)))


def test_reading_imports_nothing_heavy(write, device):
    code = "import sys, rfmodel.formats as m; m.read_file(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, *write([device()], "a.mdm")]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy", "skrf", "pandas"} & set(modules)
