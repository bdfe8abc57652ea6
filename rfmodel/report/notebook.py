"""Results as the small pieces of HTML that a notebook shows."""

from collections.abc import Iterable, Sequence
from html import escape

from rfmodel.messages import Notice
from rfmodel.scoring.scores import Score
from rfmodel.scoring.verdict import COLUMNS, figure, score_rows, verdict_of


def table_html(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Every cell stays text."""

    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return f"<table>{line(header, 'th')}{''.join(line(cells, 'td') for cells in rows)}</table>"


def scores_html(scores: Sequence[Score]) -> str:
    """The verdict, and the scores behind it."""
    rows = [(*row[:3], figure(row[3]), figure(row[4]), *row[5:]) for row in score_rows(scores)]
    return f"<p>verdict: {escape(str(verdict_of(scores)))}</p>{table_html(COLUMNS, rows) if rows else ''}"


def notices_html(notices: Iterable[Notice]) -> str:
    """As a list."""
    items = (f"<li>{'<b>warning:</b> ' if notice.warning else ''}{escape(notice.text)}</li>" for notice in notices)
    return f"<ul>{''.join(items)}</ul>"


def framed(page: str) -> str:
    """A whole page in a frame of its own, where its scripts and styles cannot meet the notebook's."""
    return f'<iframe sandbox="allow-scripts" style="width:100%;height:900px;border:0" srcdoc="{escape(page)}"></iframe>'
