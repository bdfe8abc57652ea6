"""The report: one HTML file that needs nothing else. The scripts in ``templates/report`` draw its plots."""

from collections.abc import Mapping, Sequence
from math import isfinite

from rfmodel.cards.fitted.data import FittedCard
from rfmodel.cards.fitted.merit import Merit
from rfmodel.cards.fitted.summary import VALUE_COLUMNS, bias_text, value_rows
from rfmodel.cards.laws.over_size import describe
from rfmodel.cards.verification import Verification
from rfmodel.circuit import Line
from rfmodel.extraction.results import Comparison
from rfmodel.measurement import Measurement
from rfmodel.messages import Notice
from rfmodel.plots import Gallery
from rfmodel.printing.templating import template
from rfmodel.report.packing import packed
from rfmodel.report.schematic import schematic_svg
from rfmodel.report.verdict import verdict_of
from rfmodel.units import engineering
from rfmodel.version import __version__


def report_html(
    card: FittedCard,
    comparisons: Sequence[Sequence[Comparison]],
    raw: Mapping[Measurement, Measurement],
    merits: Sequence[Merit],
    verification: Verification,
    notices: Sequence[Notice],
    galleries: Sequence[Gallery] = (),
) -> str:
    """``comparisons`` and ``merits`` run over the card's devices; ``raw`` gives a measurement before de-embedding."""
    from plotly.offline import get_plotlyjs

    data, rows = packed(card, comparisons, raw, merits, galleries), value_rows(card)
    plotted = [m for device in data.index["devices"] for m in device["measurements"]]
    sections = {
        "frequency": bool(plotted),
        "output": any(isinstance(element, Line) for element in card.circuit.elements),
        "noise": any("noise" in m for m in plotted),
        "raw": any("raw" in m for m in plotted),
        "direct": any(m["curves"] for m in plotted),
        "bias": any(len(device.vgs) > 1 for device in card.devices),
        "size": card.is_family,
    }
    return template("report/report.html.j2").render(
        card=card,
        version=__version__,
        verdict=verdict_of(card, verification, notices),
        checks=verification.checks,
        warnings=[notice.text for notice in notices if notice.warning],
        notes=[notice.text for notice in notices if not notice.warning],
        schematic=schematic_svg(card.circuit, dict.fromkeys(card.circuit.units, "0") | {r[0]: r[1] for r in rows}),
        columns=VALUE_COLUMNS,
        rows=rows,
        bias_text=bias_text(card),
        sections=sections,
        galleries=galleries,
        data=data,
        plotly=get_plotlyjs(),
        engineering=engineering,
        describe=describe,
        isfinite=isfinite,
    )
