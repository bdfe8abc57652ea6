"""Linear circuits as graphs, and the engine that solves them. Nothing here knows of models or files."""

from rfmodel.circuit.coupling import Coupling
from rfmodel.circuit.elements import (
    CONSTANT,
    GROUND,
    Block,
    Capacitor,
    Conductance,
    Element,
    Inductor,
    Leakage,
    NoiseCurrent,
    Resistor,
    SkinLoss,
    SlowTransconductance,
    Transcapacitance,
    Transconductance,
    Values,
)
from rfmodel.circuit.engine import noise_waves, s_derivatives, s_parameters, y_parameters, z_parameters
from rfmodel.circuit.graph import COMMON_SOURCE, PINS, Circuit
from rfmodel.circuit.lines import Conductor, Line
from rfmodel.circuit.table import Table
from rfmodel.circuit.transmission import TransmissionLine

__all__ = [
    "COMMON_SOURCE",
    "CONSTANT",
    "GROUND",
    "PINS",
    "Block",
    "Capacitor",
    "Circuit",
    "Conductance",
    "Conductor",
    "Coupling",
    "Element",
    "Inductor",
    "Leakage",
    "Line",
    "NoiseCurrent",
    "Resistor",
    "SkinLoss",
    "SlowTransconductance",
    "Table",
    "Transcapacitance",
    "Transconductance",
    "TransmissionLine",
    "Values",
    "noise_waves",
    "s_derivatives",
    "s_parameters",
    "y_parameters",
    "z_parameters",
]
