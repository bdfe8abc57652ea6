"""The table card's harmonics, against those of the BSIM transistor that it was fitted to. Both run in ngspice."""

import numpy as np
import pytest

from rfmodel.cards.table.card import TableCard
from tests import decks
from tests.cards.table.bsim_sweep import GRID, bsim, fitted

LAST_VDS = max(vds for _, vds in GRID)


def third_harmonic_db(definition, name, vgs, volts):
    """Of a stage whose choke holds the drain at the greatest vds that was measured."""
    stage = [
        f"X1 d g 0 0 {name}",
        f"Vin g 0 sin({vgs} {volts} 5g)",
        f"Vdd dd 0 {LAST_VDS}",
        "L1 dd d 20n",
        "R1 dd d 200",
    ]
    body = [*definition, *stage, ".option reltol=1e-6 vntol=1e-9"]
    drain = decks.ngspice(body, ["tran 2p 2n 1.8n 2p", "linearize", "wrdata out v(d)"], 1, 27)[:100, 0]
    spectrum = np.abs(np.fft.rfft(drain))
    return 20 * np.log10(spectrum[3] / spectrum[1])


@pytest.mark.parametrize("vgs, volts", [(0.5, 0.02), (0.7, 0.1), (1.0, 0.02), (1.0, 0.1), (1.2, 0.1)])
def test_the_edge_of_the_table_adds_no_distortion(vgs, volts):
    table = TableCard(*fitted())
    true = third_harmonic_db(bsim(), "truth", vgs, volts)
    assert third_harmonic_db([table.netlist()], table.name, vgs, volts) == pytest.approx(true, abs=4)
