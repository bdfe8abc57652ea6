"""A sweep's bias from variables whose names do not tell it, by a recipe's ``names``."""

from collections.abc import Mapping
from dataclasses import replace

from rfmodel.formats.common.bias import current_terminal, recognise_bias, voltage_terminals
from rfmodel.measurement.data import Measurement, MeasurementFile
from rfmodel.messages import InputError, listing, suggest

_BIAS_ROLES = ("vgs", "vds", "vbs", "id", "ig")
_CAPACITANCE_ROLES = ("cgg", "cgc", "cgs", "cgd", "cgb", "cdg", "cdd", "cds", "cjd", "cjs")
ROLES = (*_BIAS_ROLES, "ib", *_CAPACITANCE_ROLES, "sid", "f", "temperature", "w", "l", "nf", "m", "die")
"""A file of curves takes them all, and one of S-parameters the first five."""


def with_names(file: MeasurementFile, names: Mapping[str, str]) -> MeasurementFile:
    """``names`` gives the file's variable for each of `ROLES`."""
    if others := [role for role in names if role not in _BIAS_ROLES]:
        raise InputError(f"names.{others[0]}: belongs only with curves, but {file.path} holds S-parameters")
    if not names:
        return file
    return replace(file, measurements=tuple(_named(file, m, names) for m in file.measurements))


def _named(file: MeasurementFile, measurement: Measurement, names: Mapping[str, str]) -> Measurement:
    spellings = {name.lower(): name for name in measurement.variables}
    chosen = {}
    for role, name in names.items():
        # IC-CAP's "SWEEP.vg" and "OUT.Id.m" are read as "vg" and "Id".
        variable = next(
            (spellings[word] for word in (name.lower(), *name.lower().split(".")) if word in spellings), None
        )
        if variable is None:
            advice = suggest(name, spellings.values()) if spellings else "it has none"
            raise InputError(f"names.{role}: {file.path} has no variable {name!r}; {advice}")
        chosen[role] = variable
    kept = {name: x for name, x in measurement.variables.items() if name not in chosen.values()}
    kept = {name: x for name, x in kept.items() if _role(name) not in chosen}
    variables = {role: measurement.variables[name] for role, name in chosen.items()} | kept
    return replace(measurement, variables=variables, **recognise_bias(variables))


def _role(name: str) -> str:
    if pair := voltage_terminals(name):
        return f"v{pair[0]}s"
    terminal = current_terminal(name)
    return f"i{terminal}" if terminal else ""


def candidates(measurements: tuple[Measurement, ...]) -> str:
    """The variables that could be a bias, with their ranges, for a message."""
    spans = []
    for name in measurements[0].variables:
        values = [m.variables[name] for m in measurements if name in m.variables]
        spans.append(f"{name} ({min(values):g} to {max(values):g})" if max(values) > min(values) else name)
    return listing(spans, most=12)
