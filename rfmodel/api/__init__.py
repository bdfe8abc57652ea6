"""The Python interface. `rfmodel` exports these names."""

from rfmodel.api.card import Card
from rfmodel.api.commands import build_library, build_model, compare, direct_values, extract, load, verify
from rfmodel.api.networks import deembed_network, read_networks
from rfmodel.api.notices import ModelWarning
from rfmodel.api.results import Build, Comparison, Library

__all__ = [
    "Build",
    "Card",
    "Comparison",
    "Library",
    "ModelWarning",
    "build_library",
    "build_model",
    "compare",
    "deembed_network",
    "direct_values",
    "extract",
    "load",
    "read_networks",
    "verify",
]
