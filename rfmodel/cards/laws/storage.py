"""Interpolation over bias and scaling rules, as they stand in ``model.json``."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rfmodel.arrays import from_json, to_json
from rfmodel.cards.laws.law import Law, Laws, Patch, Term
from rfmodel.cards.laws.spline import Hermite, Spline

_AXES = ("vgs", "vds")


def laws_content(laws: Laws) -> dict[str, Any]:
    """The keys ``patches`` and ``laws``."""
    return {
        "patches": list(map(_patch_content, laws.patches)),
        "laws": {name: _law_content(law) for name, law in laws.by_name.items()},
    }


def laws_from(content: Mapping[str, Any]) -> Laws:
    """Raises `ValueError` for what cannot be evaluated."""
    patches = tuple(map(_patch_from, content["patches"]))
    if not patches:
        raise ValueError("it holds no bias")
    if not all(axis.nodes and (np.diff(axis.nodes) > 0).all() for patch in patches for axis in (patch.vgs, patch.vds)):
        raise ValueError("a patch's biases do not rise")
    return Laws(patches, {name: _law_from(law) for name, law in content["laws"].items()})


def finite_pair(value: Any) -> tuple[float, float]:
    """From a JSON list of two numbers."""
    first, second = map(float, value)
    if not np.isfinite(first + second):
        raise ValueError(f"{value} is not finite")
    return first, second


def _patch_content(patch: Patch) -> dict[str, Any]:
    with_slopes = [key for key in _AXES if isinstance(getattr(patch, key), Hermite)]
    return {"vgs": patch.vgs.nodes, "vds": patch.vds.nodes, "hermite": with_slopes}


def _patch_from(content: dict[str, Any]) -> Patch:
    kinds = {key: Hermite if key in content.get("hermite", ()) else Spline for key in _AXES}
    return Patch(*(kind(tuple(map(float, content[key]))) for key, kind in kinds.items()))


def _law_content(law: Law) -> dict[str, Any]:
    terms = []
    for term in law.terms:
        tables = term.coefficients
        coefficients = [table.tolist() for table in tables] if isinstance(tables, tuple) else tables
        terms.append({"powers": term.powers, "coefficients": coefficients})
    return {"knee": law.knee, "lead": law.lead, "floor": to_json(law.floor), "terms": terms}


def _law_from(content: dict[str, Any]) -> Law:
    terms = []
    for term in content["terms"]:
        tables = term["coefficients"]
        coefficients = tuple(map(from_json, tables)) if isinstance(tables, list) else float(tables)
        terms.append(Term(finite_pair(term["powers"]), coefficients))
    return Law(tuple(terms), float(content["knee"]), finite_pair(content["lead"]), float(content["floor"]))
