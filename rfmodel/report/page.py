"""The report of a build. The scripts in ``templates/report`` draw its plots."""

from collections.abc import Mapping, Sequence

from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.merit import Merit
from rfmodel.cards.fitted.response import merit_notices
from rfmodel.cards.fitted.summary import VALUE_COLUMNS, bias_text, value_rows
from rfmodel.cards.laws.over_size import describe
from rfmodel.cards.verification import Verification
from rfmodel.circuit import Line
from rfmodel.extraction.results import Comparison
from rfmodel.measurement import Measurement
from rfmodel.messages import Notice
from rfmodel.plots import Gallery
from rfmodel.report.document import rendered
from rfmodel.report.findings import findings_of
from rfmodel.report.packing import packed
from rfmodel.report.schematic import schematic_svg
from rfmodel.scoring.scores import Score, in_order
from rfmodel.scoring.verdict import verdict_of


def report_html(
    card: ModelCard,
    comparisons: Sequence[Sequence[Comparison]],
    raw: Mapping[Measurement, Measurement],
    merits: Sequence[Merit],
    verification: Verification,
    notices: Sequence[Notice],
    galleries: Sequence[Gallery] = (),
    scores: Sequence[Score] | None = None,
) -> str:
    """``comparisons`` and ``merits`` run over the card's devices; ``raw`` gives a measurement before de-embedding.

    ``scores`` are those of all cards of the build; by default, this card's.
    """
    data, rows = packed(card, comparisons, raw, merits, galleries), value_rows(card)
    scores = in_order(card.graded() if scores is None else scores)
    plotted = [m for device in data.index["devices"] for m in device["measurements"]]
    sections = {
        "frequency": bool(plotted),
        "output": any(isinstance(element, Line) for element in card.circuit.elements),
        "noise": any("noise" in m for m in plotted),
        "raw": any("raw" in m for m in plotted),
        "direct": any(m["curves"] for m in plotted),
        "bias": any(len(device.vgs) > 1 for device in card.devices),
        "size": card.is_family,
        "budget": any(estimate.budget for estimate in card.default_device.estimates.values()),
    }
    labels = dict.fromkeys(card.circuit.units, "0") | {row.name: row.value for row in rows}
    return rendered(
        "report/report.html.j2",
        data.index,
        data.numbers,
        card=card,
        scores=scores,
        verdict=verdict_of(scores, verification.failed_files),
        findings=list(findings_of(card, verification)),
        checks=verification.checks,
        warnings=[notice.text for notice in notices if notice.warning],
        notes=[notice.text for notice in notices if not notice.warning],
        merit_remarks=[notice.text for notice in merit_notices(card, merits)],
        schematic=schematic_svg(card.circuit, labels),
        columns=VALUE_COLUMNS,
        rows=rows,
        bias_text=bias_text(card),
        sections=sections,
        galleries=galleries,
        thinning=data.thinning.remark,
        describe=describe,
    )
