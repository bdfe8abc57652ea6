"""Spectra of the drain current's low-frequency noise."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfmodel.arrays import Real
from rfmodel.formats.common.bias import Bias, is_frequency, recognise_bias, voltage_terminals
from rfmodel.formats.common.reading import Reading
from rfmodel.formats.dc.columns import mdm_columns, sheet_columns
from rfmodel.formats.mdm.syntax import Mdm

_NAME = re.compile(r"s_?ids?|s_?id_?noise")


@dataclass(frozen=True, eq=False)
class Spectrum:
    bias: Bias
    frequency: Real
    density: Real
    """In A²/Hz."""


def spectra(reading: Reading, mdm: Mdm | None) -> Iterator[Spectrum]:
    """One for each bias; none if the file has no column Sid."""
    for columns in mdm_columns(reading, mdm) if mdm else sheet_columns(reading, _NAME.fullmatch, _unit_of):
        density, frequency = (next(filter(test, columns), "") for test in (_NAME.fullmatch, is_frequency))
        if not density:
            return
        if not frequency or (columns[density] <= 0).any() or (columns[frequency] <= 0).any():
            raise reading.error(None, "a noise spectrum needs a frequency column, and only values above zero")
        voltages = [name for name in columns if voltage_terminals(name)]
        table = np.stack([0 * columns[density], *(columns[name] for name in voltages)], axis=1)
        biases, member = np.unique(table, axis=0, return_inverse=True)
        for k, (_, *volts) in enumerate(biases.tolist()):
            rows = member.ravel() == k
            yield Spectrum(
                recognise_bias(dict(zip(voltages, volts, strict=True))),
                columns[frequency][rows],
                columns[density][rows],
            )


def _unit_of(name: str) -> str:
    return "A2/Hz" if _NAME.fullmatch(name) else "Hz" if is_frequency(name) else "V" if voltage_terminals(name) else ""
