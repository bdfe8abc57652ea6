"""Printing. A user's text is never read as markup or as terminal control codes."""

import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import click

from rfmodel.messages import Notice
from rfmodel.progress import Progress

_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "", colour: str | None = None, err: bool = False) -> None:
    click.secho(_CONTROL_CODES.sub("?", text), fg=colour, err=err)


def show_notices(notices: Iterable[Notice], err: bool = False) -> None:
    for notice in dict.fromkeys(notices):
        if notice.warning:
            say(f"warning: {notice.text}", "yellow", err=True)
        else:
            say(f"note: {notice.text}", err=err)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Plain aligned columns, which survive a pipe and a narrow terminal without losing digits."""
    lines = [header, *rows]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        say("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


@contextmanager
def progress() -> Iterator[Progress]:
    """Shows long work: as a bar in a terminal, and elsewhere as one line for each step."""
    if not sys.stderr.isatty():
        shown = set()

        def line(step: str, share: float | None = None, /) -> None:
            if step not in shown:
                shown.add(step)
                say(f"{step} ...", err=True)

        yield line
        return

    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.BarColumn(bar_width=24),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("reading", total=None)

        def advance(step: str, share: float | None = None, /) -> None:
            bar.update(task, description=_CONTROL_CODES.sub("?", step))
            if share is not None:
                bar.update(task, total=1, completed=min(share, 0.99))  # a finished bar would stop its clock

        yield advance
