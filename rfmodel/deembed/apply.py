"""De-embedding measurements by any method."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.arrays import Complex, Mask, Real, distinct
from rfmodel.deembed.cascade import CASCADE
from rfmodel.deembed.dummy_checks import check_coverage, check_dummies, check_grid, check_keys
from rfmodel.deembed.fixture import Deembedded, Fixture, Method
from rfmodel.deembed.grid import inside, s_at, span
from rfmodel.deembed.noise import (
    chain_from_parameters,
    chain_from_waves,
    parameters_from_chain,
    physical,
    select_rows,
    waves_from_chain,
)
from rfmodel.deembed.open import OPEN
from rfmodel.deembed.open_short import OPEN_SHORT
from rfmodel.deembed.open_short_thru import OPEN_SHORT_THRU
from rfmodel.deembed.sections import remove, remove_noise
from rfmodel.measurement.data import Measurement, NoiseParameters
from rfmodel.messages import InputError, Notice, suggest, warning

METHODS: Mapping[str, Method] = {
    "open": OPEN,
    "open-short": OPEN_SHORT,
    "cascade": CASCADE,
    "open-short-thru": OPEN_SHORT_THRU,
}


def method_for(dummies: Collection[str]) -> str:
    """The method that takes just these dummies."""
    for name, method in METHODS.items():
        if set(method.dummies) == set(dummies):
            return name
    raise InputError("de-embedding needs an open dummy, and perhaps a short and a thru as well")


@np.errstate(all="ignore")  # What is not finite is found in the results, and explained.
def deembed(measurements: Sequence[Measurement], fixture: Fixture) -> Deembedded:
    """The measurements without their fixture, in the same order, noise parameters included."""
    if fixture.method not in METHODS:
        raise InputError(f"de-embedding: unknown method '{fixture.method}'; {suggest(fixture.method, METHODS)}")
    method = METHODS[fixture.method]
    notices = list(check_keys(fixture, method))
    if not measurements:
        return Deembedded((), tuple(notices))

    groups = defaultdict(list)
    for index, measurement in enumerate(measurements):
        groups[measurement.frequency.tobytes(), measurement.ports].append(index)
    examples = [measurements[group[0]] for group in groups.values()]
    check_coverage(fixture, method, examples)

    noises = [_usable_noise(measurement, notices) for measurement in measurements]
    grids = [each.frequency for each in examples] + [noise.frequency for noise in noises if noise]
    frequency = distinct(np.concatenate(grids))
    notices += check_dummies(fixture, method, frequency)
    parasitics = method.parasitics(fixture, frequency)
    notices += parasitics.notices

    def inward(wanted: Real) -> Complex:
        return parasitics.inward[np.searchsorted(frequency, wanted)]

    results = list(measurements)
    for example, group in zip(examples, groups.values(), strict=True):
        inner = remove(inward(example.frequency), np.stack([measurements[index].s for index in group]))
        _refuse_singular(inner, [measurements[index] for index in group], fixture)
        for index, s in zip(group, inner, strict=True):
            noise = noises[index]
            if noise:
                noise = _inner_noise(measurements[index], noise, inward(noise.frequency), fixture, notices)
            results[index] = replace(measurements[index], s=s, noise=noise)
    return Deembedded(tuple(results), tuple(dict.fromkeys(notices)), parasitics.line)


def _refuse_singular(s: Complex, measurements: Sequence[Measurement], fixture: Fixture) -> None:
    singular: Mask = np.asarray(~np.isfinite(s).all(axis=(-1, -2)))
    if singular.any():
        first = int(singular.any(axis=1).argmax())
        raise InputError(
            f"{measurements[first].source or 'the measurement'}: '{fixture.method}' has no solution at "
            f"{span(measurements[first].frequency[singular[first]])}; check the dummies there and "
            "the lengths' units, or leave those frequencies out with `band` in the recipe"
        )


def _usable_noise(measurement: Measurement, notices: list[Notice]) -> NoiseParameters | None:
    noise = measurement.noise
    if noise:
        covered = inside(measurement.frequency, noise.frequency)
        noise = _keep(noise, covered, measurement, "outside the band of the S-parameters", notices)
    if noise:
        cause = "unphysical as measured (|Gopt| of 1 or more, or a correlation matrix that is not positive)"
        noise = _keep(noise, physical(noise), measurement, cause, notices)
    if noise:
        label = f"the S-parameter sweep of {measurement.source or 'the measurement'}"
        notices += check_grid(label, measurement, noise.frequency, "the noise frequencies")
    return noise


def _inner_noise(
    measurement: Measurement, noise: NoiseParameters, inward: Complex, fixture: Fixture, notices: list[Notice]
) -> NoiseParameters | None:
    s = s_at(measurement, noise.frequency)
    waves = remove_noise(inward, s, waves_from_chain(chain_from_parameters(noise), s), fixture.temperature)
    inner = parameters_from_chain(noise.frequency, chain_from_waves(waves, remove(inward, s)))
    cause = (
        f"unphysical once the noise of the fixture at {fixture.temperature:g} K is removed "
        "(check the temperature, the dummies and the noise calibration)"
    )
    return _keep(inner, physical(inner), measurement, cause, notices)


def _keep(
    noise: NoiseParameters, rows: Mask, measurement: Measurement, cause: str, notices: list[Notice]
) -> NoiseParameters | None:
    if not rows.all():
        notices.append(
            warning(
                f"{measurement.source or 'the measurement'}: {(~rows).sum()} of {len(rows)} noise rows "
                f"({span(noise.frequency[~rows])}) are left out: they are {cause}"
            )
        )
    return select_rows(noise, rows) if rows.any() else None
