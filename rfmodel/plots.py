"""Plots as data. Whatever has curves to show describes them with these, and the report draws them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rfmodel.arrays import Real


class Trace(NamedTuple):
    x: Real
    y: Real
    name: str = ""
    is_measured: bool = False
    model: str = ""
    """Where several models share a plot, whose trace it is. It then has that model's colour."""
    labels: Sequence[str] = ()
    """For a map: the text beside each point, which is not joined to the others."""
    grades: Sequence[int] = ()
    """For a map: each point's grade, which gives its colour."""


class Panel(NamedTuple):
    """One plot. Traces of one name share a colour."""

    title: str
    unit: str
    x_title: str
    traces: Sequence[Trace]
    logarithmic: str = ""
    """The axes that are: ``x``, ``y`` or ``xy``."""


class Gallery(NamedTuple):
    """A section of the report. The reader picks one of its views."""

    title: str
    lead: str
    views: Mapping[str, Sequence[Panel]]
