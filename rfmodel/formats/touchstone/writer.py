"""Writing Touchstone, always as ``# Hz S RI R 50``."""

import numpy as np

from rfmodel.arrays import Z0
from rfmodel.formats.common.noise_rows import spell_noise
from rfmodel.formats.common.numerals import spell, spell_rows
from rfmodel.formats.common.options import to_pairs
from rfmodel.formats.common.plan import variables_to_write
from rfmodel.measurement.data import Measurement

OPTION_LINE = "# Hz S RI R 50"
_NUMBERS_A_LINE = 8


def format_touchstone(measurement: Measurement, version: int) -> str:
    """In hertz, and as real and imaginary parts at 50 ohms."""
    noise = measurement.noise
    if noise is not None and noise.frequency[0] >= measurement.frequency[-1]:
        version = 2  # readers of version 1 find the noise block only by a fall in frequency
    lines = [f"! {name} = {spell(value)}" for name, value in variables_to_write(measurement).items()]
    lines += [OPTION_LINE] if version == 1 else _keywords(measurement)
    lines += _network_rows(measurement)
    if noise is not None:
        lines.append("! noise parameters" if version == 1 else "[Noise Data]")
        lines += spell_noise(noise, rn_unit=Z0 if version == 1 else 1)
    if version == 2:
        lines.append("[End]")
    return "\n".join(lines) + "\n"


def _keywords(measurement: Measurement) -> list[str]:
    lines = ["[Version] 2.0", OPTION_LINE, f"[Number of Ports] {measurement.ports}"]
    if measurement.ports == 2:
        lines.append("[Two-Port Data Order] 21_12")
    lines.append(f"[Number of Frequencies] {len(measurement.frequency)}")
    if measurement.noise is not None:
        lines.append(f"[Number of Noise Frequencies] {len(measurement.noise.frequency)}")
    return [*lines, "[Network Data]"]


def _network_rows(measurement: Measurement) -> list[str]:
    if measurement.ports <= 2:
        return spell_rows(np.column_stack([measurement.frequency, to_pairs(measurement.s.swapaxes(1, 2))]))
    lines = []
    for frequency, matrix in zip(measurement.frequency, measurement.s, strict=True):
        pieces = [
            " ".join(map(spell, row[start : start + _NUMBERS_A_LINE]))
            for row in to_pairs(matrix).tolist()
            for start in range(0, len(row), _NUMBERS_A_LINE)
        ]
        lines += [f"{spell(frequency)} {pieces[0]}", *(f"  {piece}" for piece in pieces[1:])]
    return lines
