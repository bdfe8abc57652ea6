import subprocess
from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from rfmodel.deembed import Fixture, deembed
from rfmodel.formats import read_file
from rfmodel.measurement.data import Measurement
from rfmodel.messages import InputError
from tests.deembed import bench
from tests.deembed.bench import Wafer, assert_same, assert_same_noise, bare, texts

F = np.linspace(1e9, 40e9, 40)
LENGTHS = (30e-6, 140e-6, 42e-6)


def one(measurement, fixture):
    return deembed([measurement], fixture).measurements[0]


@given(ports=st.integers(1, 5), seed=st.integers(0, 1000))
def test_lumped_fixtures_of_any_port_count(ports, seed):
    rng = np.random.default_rng(seed)
    y, z, device = rng.normal(size=(3, 3, ports, ports)) + 1j * rng.normal(size=(3, 3, ports, ports))
    y, z, device = y * 1e-3, z + 3 * np.eye(ports), device * 0.02

    def measured(admittance):
        return Measurement(F[:3], skrf.network.y2s(admittance))

    opened, shorted = measured(y), measured(y + np.linalg.inv(z))
    assert_same(one(measured(y + device), Fixture("open", opened)), measured(device))
    embedded = measured(y + np.linalg.inv(z + np.linalg.inv(device)))
    assert_same(one(embedded, Fixture("open-short", opened, shorted)), measured(device))


@given(
    lengths=st.tuples(*[st.sampled_from([0, 20e-6, 75e-6, 400e-6])] * 3),
    thru=st.floats(50e-6, 9e-3),
    temperature=st.floats(4, 400),
)
def test_open_short_thru_recovers_the_device_and_its_noise(lengths, thru, temperature):
    wafer = Wafer(temperature)
    result = deembed([wafer.embed(F, lengths)], wafer.fixture(F, thru, lengths))
    assert_same(result.measurements[0], bare(F))
    assert not texts(result)


@pytest.mark.parametrize("temperature", [77, 290, 398])
def test_noise_through_the_other_methods(temperature):
    wafer = Wafer(temperature)
    assert_same(one(wafer.embed(F), wafer.lumped_fixture(F)), bare(F))
    wafer = Wafer(temperature, pad_series=1e-6)
    pads = Fixture("open", wafer.open(F), temperature=temperature)
    assert_same(one(wafer.embed(F), pads), bare(F), 1e-4)
    halves = replace(pads, method="cascade", thru=wafer.thru(F, 200e-6))
    result = deembed([wafer.embed(F, (100e-6, 100e-6, 0))], halves)
    assert_same(result.measurements[0], bare(F), 1e-4)
    assert "half of the thru" in texts(result, warnings=False)
    assert result.line is None
    scaled = replace(halves, thru_length=200e-6, input_length=30e-6, output_length=310e-6)
    assert_same(one(wafer.embed(F, (30e-6, 310e-6, 0)), scaled), bare(F), 1e-4)


def test_a_passive_device():
    def network(frequency):
        across = 1 / (20 + 2j * np.pi * frequency * 1e-9)
        return bench.passive(bench.matrix(across + 2e-3, -across, -across, across + 1e-3), 290)

    wafer = Wafer()
    assert_same(one(wafer.embed(F, LENGTHS, network), wafer.fixture(F, 1e-4, LENGTHS)), bare(F, network))


def test_devices_with_no_y_z_or_chain_matrix():
    wafer = Wafer()
    lumped = wafer.lumped_fixture(F)
    opened, shorted = deembed([lumped.open, lumped.short], lumped).measurements
    thru = one(wafer.thru(F, 1e-4), wafer.fixture(F, 1e-4, (3e-5, 7e-5, 0)))
    for found, expected in ((opened, np.eye(2)), (shorted, -np.eye(2)), (thru, 1 - np.eye(2))):
        assert abs(found.s - expected).max() < 1e-9


def test_an_ideal_short_is_the_open_method():
    wafer = Wafer()
    ideal = Measurement(F, np.tile(-np.eye(2, dtype=complex), (len(F), 1, 1)))
    expected = one(wafer.embed(F), Fixture("open", wafer.open(F)))
    assert_same(one(wafer.embed(F), Fixture("open-short", wafer.open(F), ideal)), expected)


def test_a_row_at_zero_hertz():
    wafer, near = Wafer(), np.concatenate([[1e-12], F])

    def at_zero(measurement):
        return replace(measurement, frequency=np.concatenate([[0], F]), s=measurement.s.round(12))

    fixture = wafer.fixture(near, 1e-4, LENGTHS)
    fixture = replace(fixture, **{key: at_zero(fixture.dummy(key)) for key in ("open", "short", "thru")})
    result = deembed([at_zero(wafer.embed(near, LENGTHS, noisy=False))], fixture)
    assert_same(result.measurements[0], bare(near, noisy=False))
    np.testing.assert_array_equal(result.line.frequency, F)


def test_ideal_dummies_remove_nothing():
    opened, shorted, thru = (
        Measurement(F, np.tile(s + 0j, (40, 1, 1))) for s in (np.eye(2), -np.eye(2), 1 - np.eye(2))
    )
    assert_same(one(bare(F), Fixture("open-short-thru", opened, shorted, thru, 1e-4, *LENGTHS)), bare(F))


def test_measurements_on_several_grids_keep_their_order_and_bias():
    wafer, grids = Wafer(), [F, F[9:10], F[::2], F, F[9:10]]
    measurements = [replace(wafer.embed(grid), vgs=index) for index, grid in enumerate(grids)]
    result = deembed(measurements, wafer.lumped_fixture(F))
    for index, (found, grid) in enumerate(zip(result.measurements, grids, strict=True)):
        assert_same(found, bare(grid))
        assert found.vgs == index
    assert not result.notices


def test_dummies_on_coarse_grids_of_their_own():
    wafer = Wafer()
    fixture = wafer.fixture(np.linspace(0.5e9, 41e9, 14), 3e-3, LENGTHS)
    fixture = replace(fixture, open=wafer.open(np.linspace(0.9e9, 40e9, 17)))
    result = deembed([wafer.embed(F, LENGTHS, noisy=False)], fixture)
    assert_same(result.measurements[0], bare(F, noisy=False), 2e-3)
    assert "the open is on another frequency grid" in texts(result, warnings=False)


def test_noise_on_its_own_grid_is_never_extrapolated():
    wafer, grid = Wafer(), np.array([0.5e9, 2.3e9, 17.7e9, 39.5e9, 45e9])
    result = deembed([replace(wafer.embed(F), noise=wafer.embed(grid).noise)], wafer.lumped_fixture(F))
    assert_same_noise(result.measurements[0].noise, bare(grid[1:-1]).noise, 1e-4)
    assert "2 of 5 noise rows" in texts(result)


def test_unphysical_noise_rows_are_left_out_and_s_is_kept():
    wafer = Wafer()
    device = wafer.embed(F)
    device.noise.gamma_opt[3] = 1.01
    device.noise.nfmin_db[-1] = 0.01  # less than the fixture alone adds
    result = deembed([device], wafer.lumped_fixture(F))
    assert_same(result.measurements[0], replace(bare(F), noise=bare(np.delete(F, [3, -1])).noise))
    assert "(4 GHz) are left out: they are unphysical as measured" in texts(result)
    assert "(40 GHz) are left out: they are unphysical once" in texts(result)
    device.noise.rn[:] = -1
    assert one(device, wafer.lumped_fixture(F)).noise is None


def test_lengths_that_overflow_are_refused():
    wafer = Wafer()
    with pytest.raises(InputError, match=r"dut\.s2p.*no solution.*units"):
        deembed([wafer.embed(F)], wafer.fixture(F, 1e-4, (50, 50, 42)))


PADS = "cp1 p1 x1 40f\nrp1 x1 0 30\ncp2 p2 x2 50f\nrp2 x2 0 25\n"
LEADS = "ra p1 a1 2\nla a1 {0} 15p\nrb p2 a2 1.5\nlb a2 {1} 20p\n"
FET = "rg {0} gi 9\ncgs gi {2} 120f\ncgd gi {1} 30f\ngm {1} {2} gi {2} 0.05\nrds {1} {2} 90\nrgs gi {2} 20k\n"
LINE = "t{0} {0} 0 {1} 0 z0=62 td={2}p\n"


def in_ngspice(folder, circuit, noisy=False):
    frequency = np.linspace(2e9, 30e9, 8)

    def run(sources, analysis, output):
        control = f".control\nset numdgt=15\n{analysis} lin 8 2e9 30e9\n{output}\nquit\n.endc"
        deck = f"wafer\n{circuit}{sources}\n.temp 16.85\n{control}\n.end\n"
        (folder / "deck.cir").write_text(deck)
        subprocess.run(["ngspice", "-b", "deck.cir"], cwd=folder, capture_output=True, check=True, timeout=60)
        return np.loadtxt(folder / "out")

    s = np.empty((8, 2, 2), complex)
    for port in (0, 1):
        sources = f"v1 s1 0 0 ac {2 - 2 * port}\nr1 s1 p1 50\nv2 s2 0 0 ac {2 * port}\nr2 s2 p2 50"
        table = run(sources, "ac", "wrdata out v(p1) v(p2)")
        s[:, :, port] = table[:, [1, 4]] + 1j * table[:, [2, 5]] - np.eye(2)[port]
    if not noisy:
        return Measurement(frequency, s)
    sources, factors = [], []
    for resistance, inductance in ((50, 0), (15, 0), (200, 1e-9), (40, -3e-10)):
        source = f"vs s0 0 0 ac 1\nrs s0 m {resistance}\nls m p1 {inductance}"
        table = run(source, "noise v(p2) vs", "setplot noise1\nwrdata out inoise_spectrum")
        sources.append(1 / (resistance + 2j * np.pi * frequency * inductance))
        factors.append(table[:, 1] ** 2 / (4 * bench.K * 290 * resistance))
    return Measurement(frequency, s, noise=bench.parameters_from_factors(frequency, sources, factors))


def test_against_ngspice_noise_analysis(tmp_path):
    pads = PADS + LEADS.format("n1", "n2")
    lines = LINE.format("n1", "g", 0.5) + LINE.format("n2", "d", 1.5) + LINE.format("s", "0", 0.4)
    fixture = Fixture(
        "open-short-thru",
        in_ngspice(tmp_path, PADS),
        in_ngspice(tmp_path, PADS + LEADS.format(0, 0)),
        in_ngspice(tmp_path, pads + LINE.format("n1", "n2", 24)),
        *np.array([24, 0.5, 1.5, 0.4]) * 150e-6,
    )
    found = one(in_ngspice(tmp_path, pads + lines + FET.format("g", "d", "s"), noisy=True), fixture)
    assert_same(found, in_ngspice(tmp_path, FET.format("p1", "p2", 0), noisy=True), 1e-5)


def read(folder, *names):
    return [read_file(folder / name).measurements[0] for name in names]


def test_the_noise_set(data):
    device, intrinsic, *dummies = read(
        data / "noise", "dut.s2p", "intrinsic.s2p", "pad_open.s2p", "pad_short.s2p", "thru.s2p"
    )
    result = deembed([device], Fixture("open-short-thru", *dummies, 100e-6, 50e-6, 50e-6, 42e-6))
    assert_same(result.measurements[0], intrinsic, 1e-4)
    assert not texts(result)


def test_the_hbt_set_against_ic_cap(data):
    folder = data / "hbt"
    fixture = Fixture("open-short", *read(folder, "dummy_open_D53.mdm", "dummy_short_D63.mdm"))
    result = deembed(read_file(folder / "spar_vb.mdm").measurements, fixture)
    rows = [line.split() for line in (folder / "spar_vb.mdm").read_text().splitlines()]
    table = np.array([row for row in rows if len(row) == 18 and row[0][0].isdigit()], float)
    expected = (table[:, 10::2] + 1j * table[:, 11::2]).reshape(25, -1, 2, 2)
    assert abs(np.array([each.s for each in result.measurements]) - expected).max() < 1e-4
    assert not texts(result)
