"""How far the repeats of a size differ from each other. No card can fit them better than that."""

from collections.abc import Iterator, Sequence

import numpy as np

from rfmodel.compact.experiments import Currents, Experiment
from rfmodel.compact.transistor import Structure
from rfmodel.messages import Notice, listing, note
from rfmodel.scoring.currents import THRESHOLD_CURRENT, threshold

_ZERO_CELSIUS = 273.15


def spread_of_repeats(experiments: Sequence[Experiment]) -> Iterator[Notice]:
    """The standard deviations of the threshold and of the greatest current, at the biases that the repeats share."""
    repeats: dict[Structure, list[Currents]] = {}
    for e in experiments:
        if isinstance(e, Currents):
            repeats.setdefault(e.structure, []).append(e)
    has_temperatures = len({structure.kelvin for structure in repeats}) > 1
    spreads = []
    for structure, devices in sorted(repeats.items(), key=lambda pair: -len(pair[1])):
        if len(devices) > 1 and (figures := [*_threshold_spread(devices), *_current_spread(devices)]):
            where = f" at {structure.kelvin - _ZERO_CELSIUS:.0f} C" if has_temperatures else ""
            spreads.append(f"{structure.size}{where}, {len(devices)} devices: {' and '.join(figures)}")
    if spreads:
        yield note(f"spread of the repeats, as one standard deviation: {listing(spreads, most=8, separator='; ')}")


def _threshold_spread(devices: Sequence[Currents]) -> Iterator[str]:
    """On the transfer curve with the least body and drain bias."""
    thresholds = [dict(_thresholds(device)) for device in devices]
    if shared := set.intersection(*map(set, thresholds)):
        yield f"vth {1e3 * np.std([by_bias[min(shared)] for by_bias in thresholds], ddof=1):.0f} mV"


def _thresholds(device: Currents) -> Iterator[tuple[tuple[float, float], float]]:
    curves = device.curves
    for rows in curves.transfer_curves if curves.squares else ():
        volts = threshold(
            curves.polarity * curves.vgs[rows], curves.current[rows], THRESHOLD_CURRENT * (curves.squares or 1)
        )
        if np.isfinite(volts):
            yield (round(abs(curves.vbs[rows[0]]), 3), round(abs(curves.vds[rows[0]]), 3)), volts


def _current_spread(devices: Sequence[Currents]) -> Iterator[str]:
    currents = [dict(zip(map(tuple, e.pins.round(3).tolist()), np.abs(e.current), strict=True)) for e in devices]
    if shared := set.intersection(*map(set, currents)):
        bias = max(sorted(shared), key=currents[0].__getitem__)
        greatest = np.array([by_bias[bias] for by_bias in currents])
        yield f"Ion {100 * greatest.std(ddof=1) / greatest.mean():.1f} %"
