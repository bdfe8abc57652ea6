"""Linear circuits as graphs, and the engine that solves them. Nothing here knows of models or files."""

from rfmodel.circuit.elements import (
    CONSTANT,
    GROUND,
    Block,
    Capacitor,
    Conductance,
    Element,
    Inductor,
    NoiseCurrent,
    Resistor,
    Transcapacitance,
    Transconductance,
    Values,
)
from rfmodel.circuit.engine import noise_waves, s_derivatives, s_parameters, y_parameters, z_parameters
from rfmodel.circuit.graph import COMMON_SOURCE, PINS, Circuit
from rfmodel.circuit.lines import Conductor, Line
from rfmodel.circuit.table import Table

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
    "Element",
    "Inductor",
    "Line",
    "NoiseCurrent",
    "Resistor",
    "Table",
    "Transcapacitance",
    "Transconductance",
    "Values",
    "noise_waves",
    "s_derivatives",
    "s_parameters",
    "y_parameters",
    "z_parameters",
]
