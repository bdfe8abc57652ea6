"""A subcircuit or module, printed through its dialect's template."""

from collections.abc import Mapping, Sequence

from rfmodel.circuit import PINS
from rfmodel.printing.formulas import Formulas, number
from rfmodel.printing.parts import Part
from rfmodel.printing.templating import template


def subcircuit_text(
    template_name: str,
    name: str,
    header: Sequence[str],
    defaults: Mapping[str, float],
    fixed: Mapping[str, float | None],
    formulas: Formulas,
    parts: Sequence[Part],
    inner_nodes: Sequence[str],
    **further: object,
) -> str:
    """With pins d g s b and the instance parameters ``defaults``. Empty paragraphs of the ``header`` are left out.

    ``fixed`` are parameters of other cards, which this one cannot follow, with its own value if that is known.
    ``further`` is what else the template takes, such as the ``block_name`` and ``block_definition`` of a block.
    """
    return template(template_name).render(
        {"block_definition": ""} | further,
        name=name,
        header=[paragraph for paragraph in header if paragraph],
        pins=PINS,
        inner_nodes=list(inner_nodes),
        defaults={key: number(value) for key, value in defaults.items()},
        fixed={key: number(value or 0) for key, value in fixed.items()},
        formulas=formulas.defined,
        parts=parts,
    )
