"""The one loader of templates, for netlists and the report alike."""

import re
import textwrap
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from rfmodel.printing.names import module_name

if TYPE_CHECKING:
    from jinja2 import Environment, Template

_WIDTH = 110


def template(name: str) -> "Template":
    """By its path below ``templates/``, or below the package for one that a kind of card keeps in its own folder.

    One that ends in ``.html`` or ``.html.j2`` escapes what it prints.
    """
    return _environment().get_template(name)


@cache
def _environment() -> "Environment":
    import jinja2

    package = Path(__file__).resolve().parents[1]
    in_wheel, in_checkout = package / "templates", package.parent / "templates"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([in_wheel if in_wheel.is_dir() else in_checkout, package]),
        autoescape=jinja2.select_autoescape(("html", "html.j2"), default_for_string=False),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(comment=comment, continued=continued, module_name=module_name)
    return environment


def comment(text: str, mark: str) -> str:
    """Any text as comment lines. It loses what could end a comment, continue it or be expanded inside it."""
    plain = re.sub(r"[^A-Za-z0-9 .,:;'()%+\-=_/<>^]", "?", " ".join(text.split()))
    return "\n".join(f"{mark} {line}".rstrip() for line in _wrapped(plain, long_words=True) or [""])


def continued(expression: str, joint: str) -> str:
    """An expression folded at its spaces, with ``joint`` between the lines.

    No line begins with a sign, which a reader could take for the mark of a continuation.
    """
    folded = "\n".join(line for row in expression.split("\n") for line in _wrapped(row, long_words=False))
    return re.sub(r"\n([-+]) ", r" \1\n", folded).replace("\n", joint)


def _wrapped(text: str, long_words: bool) -> list[str]:
    return textwrap.wrap(text, _WIDTH, break_long_words=long_words, break_on_hyphens=False)
