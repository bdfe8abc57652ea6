import numpy as np
import pytest

from rfmodel.extraction.dc_biases import cross_curves, extrapolate_gm, zero_gm_bias, ztc_bias
from rfmodel.formats.dc.curves import TransferCurve
from rfmodel.messages import InputError

VTH, WIDTH, ZTC = 0.5, 0.05, 0.8


def measured(gate, current, polarity=1, noise=0.0, seed=0, **fields):
    """With noise in proportion to the current, and a floor of a tenth of that at full scale."""
    random = np.random.default_rng(seed)
    current = current + noise * random.normal(size=len(gate)) * np.hypot(current, current.max() / 10)
    return TransferCurve((polarity * gate)[::polarity], (polarity * current)[::polarity], **fields)


def linear_region(gate):
    """gm is a logistic curve, whose steepest tangent reaches zero at VTH - 2 WIDTH."""
    return 1e-3 * np.logaddexp(0, (gate - VTH) / WIDTH)


def saturated(gate, kelvin):
    """Mobility and threshold both fall with temperature, such that all curves meet at ZTC."""
    threshold = VTH - 1e-3 * (kelvin - 300)
    shape = np.logaddexp(0, (np.append(gate, ZTC) - threshold) / (WIDTH * kelvin / 300)) ** 2
    return 1e-3 * shape[:-1] / shape[-1]


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(
    ("points", "noise", "tolerance"),
    [(31, 0, 0.005), (301, 0, 0.001), (5001, 0, 0.001), (61, 0.002, 0.02), (301, 0.01, 0.03)],
)
def test_zero_gm(polarity, points, noise, tolerance):
    gate = np.linspace(-0.2, 1.3, points)
    for seed in range(10 if noise else 1):
        bias = extrapolate_gm(measured(gate, linear_region(gate), polarity, noise, seed))
        assert bias.vgs == pytest.approx(polarity * (VTH - 2 * WIDTH), abs=tolerance)


def test_zero_gm_of_a_square_law_depletion_device():
    gate = np.linspace(-4, 0, 81)
    assert extrapolate_gm(measured(gate, np.maximum(gate + 2.5, 0) ** 2)).vgs == pytest.approx(-2.5, abs=0.01)


@pytest.mark.parametrize(
    ("start", "stop", "points", "cause"),
    [(-0.2, 0.3, 51, "sweep ends"), (0.55, 1.3, 51, "starts with the transistor on"), (0, 1, 5, "7 are needed")],
)
def test_zero_gm_needs_the_turn_on(start, stop, points, cause):
    gate = np.linspace(start, stop, points)
    with pytest.raises(InputError, match=cause):
        extrapolate_gm(measured(gate, linear_region(gate)))


@pytest.mark.parametrize("seed", range(20))
def test_noise_alone_gives_no_bias(seed):
    gate = np.linspace(0, 1.3, 101)
    with pytest.raises(InputError):
        extrapolate_gm(measured(gate, np.ones(101), noise=0.3, seed=seed))
    with pytest.raises(InputError, match="do not cross"):
        cross_curves([measured(gate, saturated(gate, 300), noise=0.01, seed=(seed, n)) for n in range(2)])


@pytest.mark.parametrize("polarity", [1, -1])
@pytest.mark.parametrize(("points", "noise", "tolerance"), [(30, 0, 0.001), (151, 0.01, 0.02)])
def test_ztc(polarity, points, noise, tolerance):
    for seed in range(10 if noise else 1):
        grids = {kelvin: np.linspace(-0.2, 1.3, points + n) for n, kelvin in enumerate((230, 300, 400))}
        curves = [measured(g, saturated(g, t), polarity, noise, (seed, t)) for t, g in grids.items()]
        bias = cross_curves(curves)
        assert bias.vgs == pytest.approx(polarity * ZTC, abs=tolerance)
        assert bias.drain_current == pytest.approx(polarity * 1e-3, rel=10 * tolerance)


def test_crossings_in_the_leakage_do_not_count():
    def leaky(stop):
        gate = np.linspace(-0.5, stop, 80)
        return [measured(gate, saturated(gate, t) + 1e-6 * np.exp(-k * gate)) for t, k in ((300, 2), (400, 1))]

    assert cross_curves(leaky(1.3)).vgs == pytest.approx(ZTC, abs=0.002)
    with pytest.raises(InputError, match="do not cross"):
        cross_curves(leaky(0.7))


def test_ztc_needs_several_temperatures():
    gate = np.linspace(0, 1.3, 30)
    curve = measured(gate, saturated(gate, 300), temperature=300)
    for curves, cause in [([curve], "takes 2 to"), ([curve, curve], "other temperatures")]:
        with pytest.raises(InputError, match=cause):
            cross_curves(curves)


def test_measured_nmos(data):
    paths = sorted((data / "nmos-dc").glob("*.mdm"))
    assert ztc_bias(paths, vds=1.2).vgs == pytest.approx(0.72, abs=0.005)
    cold, room, hot = (zero_gm_bias(path) for path in paths)
    assert room.vds == 0.05
    assert 0.3 < hot.vgs < room.vgs < cold.vgs < zero_gm_bias(paths[0], vbs=-1.2).vgs < 0.6
