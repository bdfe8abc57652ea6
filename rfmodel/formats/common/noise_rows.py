"""Rows of noise parameters, as Touchstone and MDIF hold them: frequency, NFmin, Gopt (two numbers), Rn."""

import numpy as np

from rfmodel.arrays import Z0, Mask
from rfmodel.formats.common.numerals import Rows, spell_rows
from rfmodel.formats.common.options import Options
from rfmodel.formats.common.reading import Reading
from rfmodel.formats.common.sweep import rising_rows
from rfmodel.measurement.data import NoiseParameters
from rfmodel.measurement.parameters import renormalise

NOISE_WIDTH = 5
_ROUNDING = 1e-5
"""Fully correlated noise lies on the very edge of what is physical, and six digits may round it over."""
_LINES_NAMED = 8


def read_noise(
    reading: Reading, rows: Rows, options: Options, rn_unit: float, rectangular: bool = False
) -> NoiseParameters | None:
    """The physical rows at 50 ohms, with a warning for the others. Gopt refers to the option line's R."""
    frequency = options.in_hertz(rows.values[:, 0])
    order = rising_rows(reading, frequency, rows.values, rows.lines)
    _, nfmin_db, first, second, rn = rows.values[order].T
    gamma = first + 1j * second if rectangular else first * np.exp(1j * np.radians(second))
    gamma_opt = renormalise(gamma[:, None, None], np.array(options.reference[:1]))[:, 0, 0]
    rn = rn * rn_unit
    conductance = ((1 - gamma_opt) / (1 + gamma_opt)).real / Z0
    faults: dict[str, Mask] = {
        "a value is not finite": ~np.isfinite(nfmin_db + gamma + rn),
        "|Gopt| is not between 0 and 1": np.abs(gamma) >= 1 if rectangular else (first < 0) | (first >= 1),
        "NFmin or Rn is negative": (nfmin_db < 0) | (rn < 0),
        "the correlation matrix is not positive (Fmin - 1 exceeds 4 Rn Re Yopt)": (
            10 ** (nfmin_db / 10) - 1 > 4 * rn * conductance * (1 + _ROUNDING)
        ),
    }
    keep = np.ones(len(order), dtype=bool)
    for cause, faulty in faults.items():
        lines = np.sort(rows.lines[order][faulty & keep])
        if len(lines):
            others = ", ".join(map(str, lines[1:_LINES_NAMED])) + (", ..." if len(lines) > _LINES_NAMED else "")
            count = f"{len(lines)} unphysical noise rows (also line {others}) are" if others else ""
            reading.warn(lines[0], f"{count or 'an unphysical noise row is'} left out: {cause}")
        keep &= ~faulty
    if not keep.any():
        return None
    return NoiseParameters(frequency[order][keep], nfmin_db[keep], gamma_opt[keep], rn[keep])


def spell_noise(noise: NoiseParameters, rn_unit: float) -> list[str]:
    polar = np.abs(noise.gamma_opt), np.angle(noise.gamma_opt, deg=True)
    return spell_rows(np.column_stack([noise.frequency, noise.nfmin_db, *polar, noise.rn / rn_unit]))
