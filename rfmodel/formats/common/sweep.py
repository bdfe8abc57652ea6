"""The checks that every format's frequency sweep passes through."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from rfmodel.arrays import Complex, Index, Real
from rfmodel.formats.common.limits import MAX_FREQUENCY, MAX_MAGNITUDE, MAX_POINTS, MAX_PORTS
from rfmodel.formats.common.reading import Reading
from rfmodel.measurement.parameters import to_s
from rfmodel.units import engineering

MIXED_MODE = re.compile(r"(?<![a-z])(?:re|im|db|mag|ang)?s_?(?:[dc][dcs]|s[dc])[_(\[]?\d,?\d", re.IGNORECASE)
NOT_OVER_FREQUENCY = "this is a sweep over time or power, not over frequency; save a frequency sweep"
_REPEATABLE = 0.01
"""Of the value, or of one if that is more: what an analyser's noise leaves between two readings of one point."""


def refuse_mixed_mode(reading: Reading, line: int | None, names: str) -> None:
    """If one of the names is like ``Sdd11``."""
    if match := MIXED_MODE.search(names):
        raise reading.error(
            line, f"{match[0]} is mixed-mode data, which are not supported; save single-ended S-parameters"
        )


def other_stimulus(names: Iterable[str]) -> str:
    """The end of a message that a frequency is missing."""
    return f": {NOT_OVER_FREQUENCY}" if any(re.match("(?i)time|pow", name) for name in names) else ""


def check_ports(reading: Reading, line: int | None, ports: int) -> None:
    """Refuses a count outside the limits."""
    if not 1 <= ports <= MAX_PORTS:
        raise reading.error(line, f"{ports} ports are outside the limits of 1 to {MAX_PORTS}")


def assemble_matrix(reading: Reading, line: int, name: str, entries: Mapping[tuple[int, int], Complex]) -> Complex:
    """``[row, port, port]`` from columns by their port numbers, which count from 1."""
    ports = max(max(index) for index in entries)
    check_ports(reading, line, ports)
    if any(0 in index for index in entries):
        raise reading.error(line, f"the ports of {name} must count from 1")
    indices = [(i, j) for i in range(1, ports + 1) for j in range(1, ports + 1)]
    for i, j in indices:
        if (i, j) not in entries:
            raise reading.error(line, f"{name}({i},{j}) of the {ports}-port is missing")
    return np.stack([entries[index] for index in indices], axis=-1).reshape(-1, ports, ports)


def checked_s(
    reading: Reading, kind: str, matrix: Complex, reference: Complex, lines: Index, normalised: bool = False
) -> Complex:
    """Finite S-parameters at 50 ohms, from a file's parameters of any kind."""
    if kind in "hg" and matrix.shape[-1] != 2:
        raise reading.error(lines[0], f"{kind.upper()}-parameters exist only for two ports")
    s = to_s(kind, matrix, reference, normalised)
    if np.abs(s).max(initial=0) < MAX_MAGNITUDE and (s is matrix or np.isfinite(matrix).all()):
        return s
    if not np.isfinite(matrix).all():
        raise reading.error(
            lines[np.isfinite(matrix).all(axis=(1, 2)).argmin()],
            "a value is not a finite number (NaN or infinite); mend or remove the row",
        )
    raise reading.error(
        lines[(np.abs(s) < MAX_MAGNITUDE).all(axis=(1, 2)).argmin()],
        f"an S-parameter is above {MAX_MAGNITUDE:.0e}, as after a failed reading; mend or remove the row",
    )


def rising_rows(reading: Reading, frequency: Real, values: Complex, lines: Index) -> Index:
    """The rows to keep, in rising frequency. A frequency may come again, as where two segments meet, if it agrees."""
    if len(frequency) > MAX_POINTS:
        raise reading.error(lines[MAX_POINTS], f"the sweep has more than the limit of {MAX_POINTS:,} points")
    if frequency[0] > 0 and frequency[-1] <= MAX_FREQUENCY and (frequency[1:] > frequency[:-1]).all():
        return np.arange(len(frequency))
    possible = (frequency >= 0) & (frequency <= MAX_FREQUENCY)
    if not possible.all():
        row = possible.argmin()
        raise reading.error(
            lines[row],
            f"the frequency {frequency[row]:g} Hz is outside 0 to {engineering(MAX_FREQUENCY, 'Hz')}; "
            "check the number and the file's unit",
        )
    order = np.argsort(frequency, kind="stable")
    repeats = np.flatnonzero(np.diff(frequency[order]) == 0) + 1
    for first, again in zip(order[repeats - 1], order[repeats], strict=True):
        same = np.array_equal(values[first], values[again])
        if not same and len(frequency) > 2 and len(repeats) == len(frequency) - 1:
            raise reading.error(lines[again], f"every row has the same frequency: {NOT_OVER_FREQUENCY}")
        if not (np.abs(values[first] - values[again]) <= _REPEATABLE * np.maximum(np.abs(values[first]), 1)).all():
            restarts = np.flatnonzero(frequency == frequency[0])
            if len(repeats) > 1 and len(restarts) > 1 and 3 * len(repeats) >= len(frequency):
                cause = f"the frequencies start again here, so the file holds several sweeps ({len(restarts)})"
                raise reading.error(lines[restarts[1]], f"{cause}; save each bias as a file of its own, or as MDM")
            raise reading.error(
                lines[again],
                f"repeats the frequency {engineering(frequency[again], 'Hz', 9)} of line {lines[first]} "
                "with different values; keep one of the rows",
            )
        near = "a frequency is repeated with nearly the same values, as where segments meet; the first row is read"
        reading.note(lines[again], "a repeated row is read once" if same else near)
    order = np.delete(order, repeats)
    if (np.diff(order) < 0).any():
        reading.note(lines[0], "the frequencies do not rise, so the rows were sorted")
    if frequency[order[0]] == 0:
        reading.note(lines[order[0]], "there is a row at 0 Hz")
    return order
