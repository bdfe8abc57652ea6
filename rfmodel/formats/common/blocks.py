"""From the blocks of a sweep file (MDM, CITI, MDIF) to one measurement a bias."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rfmodel.arrays import Complex, Index, Real
from rfmodel.formats.common.bias import SAME_VOLTAGE, Bias, recognise_bias, voltage_terminals
from rfmodel.formats.common.limits import FAILED_READING, MAX_BIASES
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.common.sweep import rising_rows
from rfmodel.measurement.data import Measurement, NoiseParameters


@dataclass(frozen=True, eq=False)
class Block:
    """One run of the inner sweep. Arrays are ``[row, ...]``."""

    frequency: Real
    s: Complex
    lines: Index
    constants: Mapping[str, float]
    columns: Mapping[str, Real]
    """The real columns, frequency aside."""
    inner: str | None = None
    """The column that is swept, unless that is frequency."""
    properties: Mapping[str, str] = field(default_factory=dict)
    noise: NoiseParameters | None = None


def gather(
    reading: Reading, blocks: Sequence[Block], aliases: Mapping[str, str] | None = None
) -> tuple[tuple[Measurement, ...], list[Index]]:
    """The measurements, and for each block the measurement that each of its rows went to."""
    if not blocks:
        raise reading.error(None, "holds no S-parameters")
    parts: dict[object, list[tuple[Block, slice]]] = {}
    positions: dict[object, int] = {}
    visits: Counter[object] = Counter()
    owners = []
    for block in blocks:
        if block.s.shape[-1] != blocks[0].s.shape[-1]:
            raise reading.error(block.lines[0], "this block has another number of ports than the first")
        owner = np.empty(len(block.frequency), dtype=int)
        for rows, bias, frequency in _biases(block):
            # Rows of one bias join across blocks, but a bias that is visited again is a new measurement.
            key = bias, visits[bias, frequency]
            visits[bias, frequency] += 1
            if key[1]:
                reading.warn(block.lines[rows][0], "repeats an earlier bias; both are kept")
            parts.setdefault(key, []).append((block, rows))
            owner[rows] = positions.setdefault(key, len(positions))
            if len(parts) > MAX_BIASES:
                raise reading.error(block.lines[rows][0], f"there are more than the limit of {MAX_BIASES:,} biases")
        owners.append(owner)
    return tuple(_measurement(reading, part, aliases) for part in parts.values()), owners


def _biases(block: Block) -> list[tuple[slice, object, float | None]]:
    outer = frozenset(block.constants.items()), frozenset(block.properties.items())
    if block.inner is None:
        return [(slice(None), outer, None)]
    swept = zip(block.columns[block.inner].tolist(), block.frequency.tolist(), strict=True)
    return [(slice(row, row + 1), (outer, value), frequency) for row, (value, frequency) in enumerate(swept)]


def _measurement(
    reading: Reading, parts: Sequence[tuple[Block, slice]], aliases: Mapping[str, str] | None
) -> Measurement:
    first = parts[0][0]
    frequency = np.concatenate([block.frequency[rows] for block, rows in parts])
    s = np.concatenate([block.s[rows] for block, rows in parts])
    lines = np.concatenate([block.lines[rows] for block, rows in parts])
    order = rising_rows(reading, frequency, s, lines)
    variables = dict(first.constants)
    for name in first.columns:
        readings = np.concatenate([block.columns[name][rows] for block, rows in parts if name in block.columns])
        valid = np.sort(readings[np.abs(readings) < FAILED_READING])
        if len(valid):  # the median, for a DC value that was read again at every frequency
            variables[name] = float(valid[len(valid) // 2])
        elif name == first.inner:
            raise reading.error(lines[0], f"the swept {quoted(name)} is not a finite number")
        else:
            reading.warn(lines[0], f"{quoted(name)} is not a finite number and is left out")
    return Measurement(
        frequency[order],
        s[order],
        noise=first.noise,
        variables=variables,
        properties=first.properties,
        source=reading.path.name,
        **_bias(variables, first, aliases),
    )


def _bias(variables: Mapping[str, float], block: Block, aliases: Mapping[str, str] | None) -> Bias:
    """A voltage that was read back scatters around its setting. The setting keeps the biases on their grid."""
    bias = recognise_bias(variables, aliases)
    if any(voltage_terminals(name) for name in block.columns):
        settings = recognise_bias(block.constants, aliases)
        for key in ("vgs", "vds"):
            setting, measured = settings[key], bias[key]
            if setting is not None and measured is not None and abs(measured - setting) < SAME_VOLTAGE:
                bias[key] = setting
    return bias
