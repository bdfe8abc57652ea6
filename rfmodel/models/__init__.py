"""The equivalent circuits. Each is one file that holds its graph, its direct extraction and its fit."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rfmodel.extraction.setup import Model

MODELS = ("fet", "bulk", "t-substrate", "zero-gm", "fdsoi", "bsim-macro", "custom")


@cache
def model_named(name: str) -> "Model":
    """The ``MODEL`` in the file of that name, which is imported only now."""
    return import_module(f"{__name__}.{name.replace('-', '_')}").MODEL
