"""Spectra of the drain current's low-frequency noise."""

from collections.abc import Iterator
from dataclasses import dataclass

from rfmodel.arrays import Real
from rfmodel.formats.common.reading import Reading
from rfmodel.formats.dc.readings import Curve, Readings, against_source, groups, settings


@dataclass(frozen=True, eq=False)
class Spectrum(Curve):
    vgs: float | None
    vds: float | None
    vbs: float | None
    frequency: Real
    density: Real
    """In A²/Hz."""


def spectra(reading: Reading, readings: Readings) -> Iterator[Spectrum]:
    """One for each bias."""
    if "sid" not in readings.values:
        return
    if "f" not in readings.values or not all((readings.values[role] > 0).all() for role in ("sid", "f")):
        raise reading.error(None, "a noise spectrum needs a frequency column, and only values above zero")
    density, frequency = readings.valid(reading, "sid", "the noise"), readings.valid(reading, "f", "the frequency")
    potentials = readings.potentials(reading)
    biases = [None if (volts := against_source(potentials, pin)) is None else settings(volts) for pin in "gdb"]
    for rows in groups([volts for volts in biases if volts is not None], len(density)):
        vgs, vds, vbs = (None if volts is None else float(volts[rows[0]]) for volts in biases)
        yield Spectrum(
            vgs, vds, vbs, frequency[rows], density[rows], conditions=readings.conditions, label=readings.label
        )
