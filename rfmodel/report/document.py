"""What all pages share: one HTML file that needs nothing else, with galleries of plots drawn by its scripts."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.plots import Gallery, Panel
from rfmodel.printing.templating import template
from rfmodel.scoring.scores import QUANTITIES
from rfmodel.scoring.verdict import figure, side_by_side
from rfmodel.units import engineering
from rfmodel.version import __version__

Reference = tuple[int, int]
"""Where an array starts in the block, and its length."""


class Block:
    """The numbers that a page plots, as one block of float32 that its JSON points into."""

    def __init__(self) -> None:
        self._places: dict[bytes, Reference] = {}
        self.length = 0

    def add(self, values: ArrayLike) -> Reference:
        """A complex number becomes two. An array that is already here, such as a frequency grid, is not added again."""
        with np.errstate(over="ignore"):
            raw = np.asarray(values).astype("<c8" if np.iscomplexobj(values) else "<f4").tobytes()
        if raw not in self._places:
            self._places[raw] = (self.length, len(raw) // 4)
            self.length += len(raw) // 4
        return self._places[raw]

    def add_galleries(self, galleries: Sequence[Gallery]) -> list[list[list[dict[str, Any]]]]:
        """Gives the panels of each view of each gallery, for ``galleries.js``."""
        return [[list(map(self._add_panel, view)) for view in gallery.views.values()] for gallery in galleries]

    def _add_panel(self, panel: Panel) -> dict[str, Any]:
        traces = [trace._asdict() | {"x": self.add(trace.x), "y": self.add(trace.y)} for trace in panel.traces]
        return panel._asdict() | {"traces": traces}

    def text(self) -> str:
        """Little-endian, in base64."""
        return b64encode(b"".join(self._places)).decode()


def document_html(page: str, galleries: Sequence[Gallery], **fields: Any) -> str:
    """``page`` is a template that extends ``report/document.html.j2``, and places the galleries with its macros."""
    block = Block()
    index = {"galleries": block.add_galleries(galleries)}
    return rendered(page, index, block.text(), galleries=galleries, **fields)


def rendered(page: str, index: Mapping[str, Any], numbers: str, **fields: Any) -> str:
    """For a page that packs its own numbers."""
    from plotly.offline import get_plotlyjs

    helpers = {
        "engineering": engineering,
        "isfinite": isfinite,
        "figure": figure,
        "quantities": QUANTITIES,
        "side_by_side": side_by_side,
    }
    return template(page).render(
        index=index, numbers=numbers, version=__version__, plotly=get_plotlyjs(), **helpers, **fields
    )
