"""RF transistor models from on-wafer measurements.

The names in ``__all__`` are the public interface, and keep working from release to release. The modules beneath
are not part of it.
"""

from rfmodel.version import __version__

TYPE_CHECKING = False  # nothing is imported before the command can catch Ctrl-C, not even `typing`
if TYPE_CHECKING:
    from rfmodel.api import (
        Build,
        Card,
        Comparison,
        Library,
        ModelWarning,
        build_library,
        build_model,
        compare,
        deembed_network,
        direct_values,
        extract,
        load,
        read_networks,
        verify,
    )
    from rfmodel.circuit import (
        Capacitor,
        Conductance,
        Coupling,
        Inductor,
        NoiseCurrent,
        Resistor,
        Transcapacitance,
        Transconductance,
        TransmissionLine,
    )
    from rfmodel.circuits import Circuit, CircuitFit
    from rfmodel.extraction.dc_biases import zero_gm_bias, ztc_bias
    from rfmodel.extraction.well import substrate_resistance
    from rfmodel.messages import InputError

__all__ = [
    "Build",
    "Capacitor",
    "Card",
    "Circuit",
    "CircuitFit",
    "Comparison",
    "Conductance",
    "Coupling",
    "Inductor",
    "InputError",
    "Library",
    "ModelWarning",
    "NoiseCurrent",
    "Resistor",
    "Transcapacitance",
    "Transconductance",
    "TransmissionLine",
    "__version__",
    "build_library",
    "build_model",
    "compare",
    "deembed_network",
    "direct_values",
    "extract",
    "load",
    "read_networks",
    "substrate_resistance",
    "verify",
    "zero_gm_bias",
    "ztc_bias",
]
_HOMES = {
    **dict.fromkeys(("Circuit", "CircuitFit"), "circuits"),
    **dict.fromkeys(("Capacitor", "Conductance", "Coupling", "Inductor", "NoiseCurrent"), "circuit"),
    **dict.fromkeys(("Resistor", "Transcapacitance", "Transconductance", "TransmissionLine"), "circuit"),
    "InputError": "messages",
    "substrate_resistance": "extraction.well",
    "zero_gm_bias": "extraction.dc_biases",
    "ztc_bias": "extraction.dc_biases",
}


def __getattr__(name: str) -> object:
    """Imported on first use, so that the command starts at once."""
    from importlib import import_module

    if name not in __all__:
        raise AttributeError(f"module 'rfmodel' has no attribute '{name}'")
    return getattr(import_module(f"rfmodel.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
