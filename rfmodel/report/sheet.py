"""A sheet to draw on: symbols by schemdraw, and text that stays text."""

import sys
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any
from xml.etree import ElementTree

Point = tuple[float, float]

LINE_HEIGHT = 0.42
_PIXELS = 36  # in one of schemdraw's units
_FONT_SIZE = 13
_INK = "#1f2933"
_STYLES = {
    "name": {"fill": _INK, "font-weight": "600"},
    "value": {"fill": "#1d5fa8"},
    "remark": {"fill": "#616e7c", "font-size": "12"},
    "node": {"fill": "#616e7c", "font-style": "italic"},
    "pin": {"fill": _INK, "font-weight": "700", "font-size": "16"},
}
_SVG = "http://www.w3.org/2000/svg"


@cache
def _schemdraw() -> ModuleType:
    """A private copy without its matplotlib backend, which takes a second to import wherever that is installed."""
    if "schemdraw" in sys.modules:
        return sys.modules["schemdraw"]
    sys.modules["schemdraw.backends.mpl"] = None  # type: ignore[assignment]
    try:
        return import_module("schemdraw")
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == "schemdraw"]:
            del sys.modules[name]


class Sheet:
    """Coordinates are schemdraw's, with y upward."""

    def __init__(self) -> None:
        self._drawing = _schemdraw().Drawing(canvas="svg", show=False, color=_INK, lw=1.3)
        self._texts: list[ElementTree.Element] = []
        self._corners: list[Point] = [(0, 0)]

    def symbol(self, kind: str, start: Point, end: Point, **style: Any) -> None:
        """One of schemdraw's two-terminal elements."""
        self._add(getattr(_schemdraw().elements, kind)(**style).endpoints(start, end), start, end)

    def wire(self, start: Point, end: Point, **style: Any) -> None:
        if start != end:
            self.symbol("Line", start, end, **style)

    def dot(self, at: Point, hollow: bool = False) -> None:
        self._add(_schemdraw().elements.Dot(open=hollow, radius=0.11 if hollow else 0.065).at(at), at)

    def ground(self, at: Point) -> None:
        self._add(_schemdraw().elements.Ground().at(at), (at[0], at[1] - 0.4))

    def box(self, corner: Point, opposite: Point, **style: Any) -> None:
        shape = _schemdraw().elements.Rect(corner, opposite, **style).at((0, 0)).theta(0)
        self._add(shape, corner, opposite)

    def text(self, at: Point, text: str, style: str, anchor: str = "start", parameter: str = "") -> None:
        """A value names its ``parameter``, so that a page can put another in its place."""
        place = {"x": f"{_PIXELS * at[0]:.1f}", "y": f"{-_PIXELS * at[1] + 0.35 * _FONT_SIZE:.1f}"}
        tagged = {"data-parameter": parameter} if parameter else {}
        element = ElementTree.Element("text", {"class": style, "text-anchor": anchor} | place | _STYLES[style] | tagged)
        element.text = text
        self._texts.append(element)
        width = 0.56 * _FONT_SIZE / _PIXELS * max(len(text), 11 * bool(parameter))
        left = at[0] - width * {"start": 0, "middle": 0.5, "end": 1}[anchor]
        self._corners += [(left, at[1]), (left + width, at[1])]

    def svg(self) -> str:
        xs, ys = zip(*self._corners, strict=True)
        left, top = _PIXELS * (min(xs) - 0.5), -_PIXELS * (max(ys) + 0.5)
        width, height = (f"{_PIXELS * (max(axis) - min(axis) + 1):.0f}" for axis in (xs, ys))
        frame = {"xmlns": _SVG, "width": width, "height": height, "viewBox": f"{left:.0f} {top:.0f} {width} {height}"}
        look = {"font-family": "Helvetica, Arial, sans-serif", "font-size": str(_FONT_SIZE)}
        root = ElementTree.Element("svg", frame | look)
        ElementTree.SubElement(root, "rect", x=f"{left:.0f}", y=f"{top:.0f}", width=width, height=height, fill="#fff")
        if self._drawing.elements:
            self._drawing.config(inches_per_unit=_PIXELS / 72)
            root.extend(self._drawing.draw(show=False).getsvg())
        root.extend(self._texts)
        ElementTree.indent(root, "")
        return ElementTree.tostring(root, encoding="unicode") + "\n"

    def _add(self, element: Any, *corners: Point) -> None:
        self._drawing.add(element)
        self._corners += corners
