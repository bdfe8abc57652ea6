"""Reads a compact subcircuit by the rules of each simulator's manual, which are typed here apart from the product's."""

import math
import re

from rfmodel.spice.expressions import evaluate
from rfmodel.spice.statements import arguments

_SHARED = {"min": min, "max": max, "abs": abs, "exp": math.exp, "sqrt": math.sqrt, "floor": math.floor}
FUNCTIONS = {
    "ngspice": _SHARED | {"ln": math.log, "pow": math.pow},
    "hspice": _SHARED | {"log": math.log, "pow": lambda x, y: x ** int(y), "pwr": math.pow},
    "xyce": _SHARED | {"ln": math.log, "log": math.log10, "pow": math.pow},
    "spectre": _SHARED | {"log": math.log, "pow": math.pow},
}


def statements(text, format):
    lines = [line for line in text.splitlines() if line and not line.startswith("//" if format == "spectre" else "*")]
    if format == "hspice":
        assert all(line.count("'") % 2 == 0 and len(line) <= 1024 and "{" not in line for line in lines)
    return re.sub(r"\\\n|\n\+", " ", "\n".join(lines)).splitlines()


def values(text, format, functions=None, **given):
    """Each element's value and each parameter of the core and its model, for an instance with these parameters."""
    names, results = dict(given), {}

    def value(word):
        return evaluate(word, names, FUNCTIONS[format] | (functions or {}), keep_case=format == "spectre")

    for statement in statements(text, format):
        plain, pairs = arguments(statement)
        if plain[0] in (".subckt", ".param", "parameters"):
            for name, word in pairs:
                names[name] = given[name] if name in given else value(word)
        elif "core" in " ".join(plain[:2]) or plain[0] == "model":
            results |= {name: value(word) for name, word in pairs if name not in ("version", "type", "level")}
        elif plain[0][0] in "RC" and "sqrt(-1.0)" not in statement:
            results[plain[0]] = value(pairs[0][1] if format == "spectre" else plain[3])
    return results
