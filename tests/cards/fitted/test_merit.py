import numpy as np
import pytest

from rfmodel.cards.fitted.merit import merit
from rfmodel.measurement.parameters import two_port, y_to_s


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
