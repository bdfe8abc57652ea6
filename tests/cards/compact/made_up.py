"""A compact transistor with made-up scaling rules, without a fit."""

import numpy as np

from rfmodel.cards.compact.card import CompactCard
from rfmodel.cards.compact.coverage import Coverage
from rfmodel.circuit import PINS, Block, Capacitor, Circuit, Resistor
from rfmodel.compact.cores import CompactModel
from rfmodel.compact.scaling import Layout, Ranges, ScalingRule
from rfmodel.compact.transistor import Transistor
from rfmodel.extraction.device import Device, Size
from rfmodel.scoring.scores import Score

DEFAULT = Layout(4, 2e-6, 0.18e-6)
RANGES = Ranges(Layout(1, 0.3e-6, 0.18e-6), Layout(16, 10e-6, 5e-6))
NETWORK = Circuit(
    (
        Resistor("Rg", "g", "gi"),
        Capacitor("Cgdo", "gi", "d"),
        Block("core", ("d", "gi", "s", "bi")),
        Resistor("Rsub", "bi", "b"),
    ),
    PINS,
)
NETWORK_RULES = {
    "Rg": ScalingRule(1.1, {"n": 0.21, "log_w2": -0.04}, True, ((2.3, -1, 1, -1), (10.0, -1, 0, 0))),
    "Cgdo": ScalingRule(0.9, {"log_w": 0.1}, True, ((1e-11, 1, 1, 0),)),
    "Rsub": ScalingRule(0.7, {}, True, ((1.5, -0.5, -0.5, 0),)),
}


def transistor(kind="bsim4", polarity=1):
    if kind == "bsim4":
        settings = {"toxe": 3e-9, "k1": 0.45, "k2": 0.0, "dvt0": 0.0, "k3": 0.0, "rdsw": 200.0, "tnom": 27.0}
        rules = {
            "vth0": ScalingRule(0.38 * polarity, {"l": 0.08 * polarity, "w": -0.03 * polarity}),
            "u0": ScalingRule(0.03 if polarity > 0 else 0.01, {"l_root": -0.2}, True),
            "vsat": ScalingRule(9e4, {}, True),
        }
    else:
        settings = {"toxo": 3e-9, "tr": 27.0, "swjuncap": 3.0, "rsw1": 100.0}
        rules = {"dphibo": ScalingRule(0.1, {"l": 0.08}), "uo": ScalingRule(0.03, {"w": -0.1}, True)}
    core = CompactModel(kind, polarity, {"type": float(polarity)} | settings)
    return Transistor(core, NETWORK, RANGES, 0.4e-6, NETWORK_RULES | rules)


def card(name, kind="bsim4", polarity=1, device=None):
    """As if it had been fitted well, up to 1.5 V."""
    size, bias = Size(*DEFAULT), (0.9 * polarity, 1.5 * polarity)
    span = tuple(sorted((0.0, bias[1])))
    return CompactCard(
        name=name,
        model="compact",
        circuit=NETWORK,
        devices=(Device(name, size, *np.array([[*bias, np.nan, 1.0]]).T, {}),),
        band=None,
        ports=("g", "d"),
        default_bias=bias,
        default_size=size,
        scores=(Score(name, "current", "fitted", 1.0, 2.0),),
        transistor=device or transistor(kind, polarity),
        coverage=Coverage(span, span, (0.0, 0.0), (300.15, 300.15)),
    )
