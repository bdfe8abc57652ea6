import numpy as np
import pytest

from rfmodel.cards.fitted.merit import NO_GAIN, NO_LOSS, UNCERTAIN_FT, merit
from rfmodel.measurement.parameters import invert, two_port, y_to_s


@pytest.mark.parametrize("top", [40e9, 1e12], ids=["extrapolated", "inside the band"])
def test_figures_of_merit_match_the_textbook_forms(top):
    import skrf

    gm, cgs, cgd, ri, gds = np.array([[0.05], [0.0]]), 1e-13, 1e-17, 5.0, 4e-3

    def response(frequency):
        s = 2j * np.pi * frequency
        lag = 1 + s * ri * cgs
        return y_to_s(two_port(s * cgs / lag + s * cgd, -s * cgd, gm / lag - s * cgd, gds + s * cgd))

    found, ft = merit(response, 20e9, top), 0.05 / (2 * np.pi * cgs)
    assert found.ft[0] == pytest.approx(ft, rel=1e-3)
    assert found.fmax[0] == pytest.approx(ft / (2 * np.sqrt(ri * gds)), rel=1e-3)
    network = skrf.Network(f=[20e9], f_unit="Hz", s=response(np.array([20e9]))[0])
    assert found.max_gain_db[0] == pytest.approx(10 * np.log10(network.max_gain[0]))
    assert np.isnan(found.ft[1]) and np.isnan(found.fmax[1])
    assert found.ft_reason.tolist() == found.fmax_reason.tolist() == ["", NO_GAIN]


def in_leads(inductance, ri=5.0):
    def response(frequency):
        s = 2j * np.pi * frequency[None]
        y = two_port(s * 2e-13 / (1 + s * ri * 2e-13) + s * 3e-14, -s * 3e-14, 0.07 - s * 3e-14, 5e-3 + s * 2.3e-13)
        return y_to_s(invert(invert(y) + two_port(s * inductance, 0, 0, s * inductance)))

    return response


def test_a_packages_resonance_does_not_move_ft():
    assert merit(in_leads(0.7e-9), 9e9, 18e9).ft[0] == pytest.approx(0.07 / (2 * np.pi * 2.3e-13), rel=0.03)


def test_a_missing_figure_has_its_reason():
    uncertain = merit(in_leads(0), 9e9, 18e9, np.array([[0.8], [0.1], [0.1]]))
    assert np.isnan(uncertain.ft[0]) and uncertain.ft_reason[0] == UNCERTAIN_FT and uncertain.fmax[0] > 0
    lossless = merit(in_leads(0, ri=1e-4), 9e9, 18e9)
    assert np.isnan(lossless.fmax[0]) and lossless.fmax_reason[0] == NO_LOSS
