"""Verilog-A, compiled by OpenVAF and loaded into ngspice."""

import re
import subprocess

import pytest

from rfmodel.simulators import ngspice, openvaf
from rfmodel.simulators.process import SimulatorFailure

RESISTOR = """`include "disciplines.vams"
module load(a, b);
    inout a, b;
    electrical a, b;
    parameter real r = 1;
    analog I(a, b) <+ V(a, b)/r;
endmodule
"""
DECK = ["V1 a 0 2", "N1 a 0 half"]

pytestmark = pytest.mark.skipif(not openvaf.installed(), reason=openvaf.MISSING)


def test_a_compiled_model_runs_or_the_message_says_what_to_install():
    library = ngspice.Library(".model half load r=500\n", (openvaf.compiled(RESISTOR),))
    if not ngspice.has_osdi():
        with pytest.raises(SimulatorFailure, match="built without OSDI"):
            ngspice.run(library, DECK, ["op"])
        return
    (plot,) = ngspice.run(library, DECK, ["op"])
    assert plot["i(v1)"] == pytest.approx(-2 / 500)


def test_has_osdi_agrees_with_what_ngspice_does_with_the_command(tmp_path):
    (tmp_path / "deck.cir").write_text("*\n.control\nosdi absent.osdi\nquit\n.endc\n.end\n")
    done = subprocess.run(["ngspice", "-b", "-n", "deck.cir"], cwd=tmp_path, capture_output=True, text=True)
    assert ngspice.has_osdi() == (re.search("no such command", done.stdout + done.stderr) is None)


def test_a_source_that_does_not_compile_gives_the_compilers_words():
    with pytest.raises(SimulatorFailure, match=r"OpenVAF says: .*resistance"):
        openvaf.compiled(RESISTOR.replace("/r;", "/resistance;"))
