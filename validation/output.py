"""Tables and figures for the Markdown that the validation writes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

_PALETTE = 64  # colours enough for smooth lines, in a third of the bytes


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats are given to four digits."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(_cell, line)) + " |" for line in lines)


def _cell(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace("|", "\\|")


def section(title: str, *blocks: str) -> str:
    return "\n\n".join([f"## {title}", *blocks]) + "\n"


def by_card(scores: Iterable[Mapping[str, Any]]) -> dict[str, list[Mapping[str, Any]]]:
    """Rows of ``scores.csv``, under their card's name."""
    rows = defaultdict(list)
    for score in scores:
        rows[score["card"]].append(score)
    return rows


def mean_and_worst(scores: Iterable[Mapping[str, Any]], quantity: str, on: str) -> list[str]:
    """Two cells, from one card's rows of ``scores.csv``, over one run or several. Empty if there is no such score."""
    rows = [score for score in scores if (score["quantity"], score["on"]) == (quantity, on)]
    if not rows:
        return ["", ""]
    return [rounded(fmean(row["mean"] for row in rows)), rounded(max(row["worst"] for row in rows))]


def rounded(error: float) -> str:
    """To about three digits, as the manual gives an error."""
    if error < 10:
        return f"{error:.2f}"
    return f"{error:.1f}" if error < 100 else f"{error:.0f}"


def panels(rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. It needs no display."""
    figure = Figure(figsize=(4.2 * columns, 3.3 * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
    return figure, axes


def save(figure: Figure, output: Path, name: str, caption: str) -> str:
    """Saves ``name.png`` and gives the Markdown that shows it."""
    output.mkdir(parents=True, exist_ok=True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(_PALETTE, Image.Quantize.MAXCOVERAGE).save(output / f"{name}.png", optimize=True)
    return f"![{caption}]({name}.png)"
