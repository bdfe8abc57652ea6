import pytest

from rfmodel.cards.macro.loading import load_core

BSIM3 = """* A made-up 0.18 um process.
.model n18 nmos level=49 version=3.3.0 tox=4e-9 vth0=0.45 k1=0.55 u0=300 vsat=9e4
+ rdsw=200 cgso=3e-10 cgdo=3e-10 cj=1e-3 cjsw=2e-10 capmod=2
.model p18 pmos level=49 version=3.3.0 tox=4e-9 vth0=-0.45 k1=0.55 u0=90 vsat=9e4
+ rdsw=300 cgso=3e-10 cgdo=3e-10 cj=1e-3 cjsw=2e-10 capmod=2
.model junction d is=1e-15
"""


@pytest.fixture
def bsim3(tmp_path):
    (tmp_path / "bsim3.lib").write_text(BSIM3)
    return tmp_path / "bsim3.lib"


@pytest.fixture
def core(bsim3):
    return load_core(bsim3, "n18", "w=5u l=0.18u ad=1p as=1p pd=6u ps=6u m=8")[0]
