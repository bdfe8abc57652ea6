"""A subcircuit or module, printed through its dialect's template."""

from collections.abc import Mapping, Sequence

from rfmodel.circuit import PINS
from rfmodel.printing.formulas import Formulas, number
from rfmodel.printing.instances import NOT_GIVEN, Stop, size_stops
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
    stops: Sequence[Stop] = (),
    **further: object,
) -> str:
    """With pins d g s b and the instance parameters ``defaults``. Empty paragraphs of the ``header`` are left out.

    ``fixed`` holds those of fingers, finger_width and length that the card cannot follow, with its value if that is
    known. An instance that changes one, or sets any other size that is not in ``defaults``, stops the simulator, as
    it does under the further ``stops``. ``further`` is what else the template takes, such as a ``block_definition``.
    """
    dialect = formulas.dialect
    refused = {key: number(absent) for key, absent in NOT_GIVEN.items() if key not in defaults}
    paragraphs = [*header, dialect.advice]
    if refused and not dialect.can_stop and dialect.syntax != "veriloga":
        paragraphs.append(f"It does not follow {', '.join(refused)}, which this simulator may ignore in silence.")
    return template(template_name).render(
        {"block_definition": ""} | further,
        dialect=dialect,
        name=name,
        header=[paragraph for paragraph in paragraphs if paragraph],
        pins=PINS,
        inner_nodes=list(inner_nodes),
        defaults={key: number(value) for key, value in defaults.items()},
        refused=refused,
        stops=[*size_stops(defaults, fixed), *stops],
        formulas=formulas.defined,
        parts=parts,
    )
