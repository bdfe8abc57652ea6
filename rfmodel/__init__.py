"""RF transistor models from on-wafer measurements.

The names in ``__all__`` are the public interface, and keep working from release to release. The modules beneath
are not part of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rfmodel.messages import InputError
from rfmodel.version import __version__

if TYPE_CHECKING:
    from rfmodel.api import (
        Build,
        Card,
        ModelWarning,
        build_model,
        deembed_network,
        direct_values,
        extract,
        load,
        read_networks,
        verify,
    )
    from rfmodel.extraction.dc_biases import zero_gm_bias, ztc_bias
    from rfmodel.extraction.well import substrate_resistance

__all__ = [
    "Build",
    "Card",
    "InputError",
    "ModelWarning",
    "__version__",
    "build_model",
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
    "substrate_resistance": "extraction.well",
    "zero_gm_bias": "extraction.dc_biases",
    "ztc_bias": "extraction.dc_biases",
}


def __getattr__(name: str) -> Any:
    """Imported on first use, so that the command starts at once."""
    if name not in __all__:
        raise AttributeError(f"module 'rfmodel' has no attribute '{name}'")
    return getattr(import_module(f"rfmodel.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
