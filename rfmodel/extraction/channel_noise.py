"""Channel noise after van der Ziel (1962): a drain current, and the gate current that it partly induces.

Gch sets the drain's density ``4kT Gch``. The gate carries ``j omega tau_ig`` times that current, and an
uncorrelated ``4kT omega^2 Kig``. They are fitted together with the circuit, whose resistors are noisy too.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rfmodel.arrays import Z0, Complex, Index, Mask, PerBias, Real
from rfmodel.circuit import Circuit, NoiseCurrent, Values, noise_waves, s_parameters
from rfmodel.deembed.noise import chain_from_waves, parameters_from_chain
from rfmodel.extraction.direct import Scales
from rfmodel.extraction.setup import Fitted, at_biases
from rfmodel.extraction.stability import kept_stable
from rfmodel.fit import Dataset, Parameter
from rfmodel.measurement import Measurement, NoiseParameters
from rfmodel.messages import Notice, listing, note, warning
from rfmodel.units import engineering

NOISE_UNITS = {"Gch": "S", "tau_ig": "s", "Kig": "F*s"}

_INDUCED = {"tau_ig", "Kig"}

# Differences that count alike: 0.05 dB in NFmin, 3 % in Rn and 0.02 in Gopt, about what a noise bench repeats to.
_REPEATABLE = 0.02
_PER_DB, _PER_LOG_RN = _REPEATABLE / 0.05, _REPEATABLE / 0.03
_EXACT, _POOR = _REPEATABLE / 20, 5 * _REPEATABLE
"""Misfits: one that leaves nothing for a further source to explain, and one that no bench's scatter explains."""
_LEAST_GAIN = 0.05
"""The share by which induced gate noise must lessen the misfit, however many points there are."""
_GAIN_BY_CHANCE = 10
"""Its two values at each of k biases gain about k / n on n points of pure noise. This multiple is clear of that."""
_ALLOWED_RISE = 0.3, 1.0
"""The noise may double the fit error of S, or add this much to it in percent: at least, and at most."""
_IMPORTANCES = 1.0, 0.85, 0.7, 0.5, 0.35, 0.25, 0.1, 0.03, 0.003
_USUAL_EXCESS, _LEVEL = 2 / 3, 0.003
"""A long channel's Gch over gm (van der Ziel, 1962), and the pull that keeps the plane level where no bias tilts it."""
_STEP = 1e-7
"""Of a parameter's scale, for forward differences: near the square root of the rounding error."""


def noise_parameters(circuit: Circuit, values: Values, frequency: Real) -> NoiseParameters:
    """NFmin, Gopt and Rn of a two-port at 290 K."""
    with np.errstate(all="ignore"):
        chain = chain_from_waves(noise_waves(circuit, values, frequency), s_parameters(circuit, values, frequency))
        return parameters_from_chain(frequency, chain)


@dataclass(frozen=True, eq=False)
class _NoiseDataset(Dataset):
    """Noise parameters in the place of S, packed as two complex traces."""

    steps: Mapping[str, float] = field(default_factory=dict)

    def response(self, values: Values) -> Complex:
        return packed_noise(noise_parameters(self.circuit, values, self.frequency))

    def derivatives(self, rows: Index, values: Values, names: Sequence[str]) -> tuple[Complex, Complex]:
        if not names:  # the recipe has fixed them all
            response = self.response(values)
            return response, np.empty((0, *response.shape), complex)
        nudges = np.eye(len(names) + 1)[:, 1:, None]
        nudged = {name: values[name] + self.steps[name] * nudges[:, k] for k, name in enumerate(names)}
        responses = self.response(dict(values) | nudged)
        steps = np.array([self.steps[name] for name in names]).reshape(-1, 1, 1, 1, 1)
        return responses[0], (responses[1:] - responses[0]) / steps


def packed_noise(noise: NoiseParameters) -> Complex:
    with np.errstate(all="ignore"):
        levels = 1 + _PER_DB * noise.nfmin_db + 1j * _PER_LOG_RN * np.log(noise.rn / Z0)
    return np.nan_to_num(np.stack([levels, noise.gamma_opt], axis=-1)[..., None], posinf=0, neginf=0)


def with_channel_noise(fitted: Fitted, drain: str, gate: str, source: str) -> tuple[Fitted, tuple[Notice, ...]]:
    """The fit again with noise sources between these inner nodes, if there are noise data; and kept stable."""
    job = fitted.setup.job
    noisy = {m: m.noise for m in job.measurements if m.noise is not None and len(m.noise.frequency)}
    if not noisy:
        return kept_stable(fitted), ()
    measured = np.isin(np.arange(len(job.biases)), [job.bias_of(m) for m in noisy])
    plain = _fit(fitted, [NoiseCurrent("Gch", drain, source)], noisy, measured)
    best, notices = plain, []
    asked_for = _INDUCED & {*job.fixed, *job.bounds}
    if asked_for or _misfit(plain) > _EXACT:
        sources = [
            NoiseCurrent("Gch", drain, source, induces=("tau_ig", gate, source)),
            NoiseCurrent("Kig", gate, source, rising=True),
        ]
        induced = _fit(fitted, sources, noisy, measured)
        points = 4 * sum(len(noise.frequency) for noise in noisy.values())  # NFmin, Rn and the two parts of Gopt
        by_chance = max(_LEAST_GAIN, _GAIN_BY_CHANCE * measured.sum() / points)
        if _misfit(induced) < (1 - by_chance) * _misfit(plain) or asked_for:
            best = induced
            notices.append(note("the noise parameters call for induced gate noise, so tau_ig and Kig were added"))
    notices += [*_glitches(best), _verdict(best)]
    if not measured.all():
        best = _extended(best, measured)
        notices.append(
            warning(
                f"noise was measured at {measured.sum()} of {len(measured)} biases; "
                "at the others the channel noise is scaled with gm and gds"
            )
        )
    return best, tuple(notices)


def _fit(
    fitted: Fitted, sources: list[NoiseCurrent], noisy: Mapping[Measurement, NoiseParameters], measured: Mask
) -> Fitted:
    setup = fitted.setup
    circuit = setup.circuit.adding(sources)
    channel = np.add(*_conductances(fitted))
    size = float(channel.max()) + 1e-9
    transit = Scales.of(setup.job).capacitance / size + 1e-15
    candidates = [
        Parameter("Gch", channel, size, held=~measured),
        Parameter("tau_ig", 0.0, transit, lower=-np.inf, held=~measured, expected=0.0),
        Parameter("Kig", 0.01 * transit**2 * size, transit**2 * size, held=~measured, expected=0.0),
    ]
    parameters = [*setup.parameters, *(p for p in candidates if p.name in circuit.units)]
    two_port = circuit.seen_from("g", "d")
    steps = {p.name: _STEP * p.scale for p in parameters}
    datasets = [
        _NoiseDataset(
            two_port, noise.frequency, packed_noise(noise)[None], np.array([setup.job.bias_of(m)]), steps=steps
        )
        for m, noise in noisy.items()
    ]
    # First the sources alone, so that a poor start for them cannot pull the circuit out of its minimum.
    held = [p if p.name in NOISE_UNITS else replace(p, held=True) for p in parameters]
    alone = replace(setup, circuit=circuit, parameters=held).fit(datasets, smooth=False)
    restarted = [replace(p, start=alone.values[p.name]) for p in parameters]
    before = np.array([fitted.comparisons[m].error for m in noisy])
    for importance in _IMPORTANCES:
        weighed = [replace(dataset, importance=importance) for dataset in datasets]
        joint = kept_stable(replace(setup, circuit=circuit, parameters=restarted).fit(weighed), weighed)
        rise = np.array([joint.comparisons[m].error for m in noisy]) - before
        if (rise <= np.clip(before, *_ALLOWED_RISE)).all():
            break
    comparisons = dict(joint.comparisons)
    for (m, noise), used in zip(noisy.items(), joint.further_used, strict=False):
        modelled = noise_parameters(two_port, at_biases(joint.values, comparisons[m].bias), noise.frequency)
        comparisons[m] = replace(comparisons[m], noise=modelled, noise_used=used[0])
    return replace(joint, comparisons=comparisons)


def _conductances(fitted: Fitted) -> tuple[Real, Real]:
    """The sizes of gm and gds at each bias. A user's circuit may call them anything, so there they are Y21 and Y22."""
    job, values = fitted.setup.job, fitted.values
    if job.circuit is None:
        return np.abs(values["gm"]), np.abs(values["gds"])
    at_pins = job.by_bias(lambda group: {"gm": group.y[:, 0, 1, 0].real, "gds": group.y[:, 0, 1, 1].real})
    return np.abs(at_pins["gm"]), np.abs(at_pins["gds"])


def _differences(fitted: Fitted) -> Complex:
    rows = [(c.noise, c.measurement.noise, c.noise_used) for c in fitted.comparisons.values()]
    return np.concatenate(
        [(packed_noise(model) - packed_noise(data))[used, :, 0] for model, data, used in rows if model and data]
    )


def _misfit(fitted: Fitted) -> float:
    return float(np.abs(_differences(fitted)).mean())


def _glitches(fitted: Fitted) -> Iterator[Notice]:
    for m, comparison in fitted.comparisons.items():
        if m.noise is not None and comparison.noise_used is not None and not comparison.noise_used.all():
            listed = listing([engineering(f, "Hz") for f in m.noise.frequency[~comparison.noise_used]], most=8)
            yield warning(f"{m.source}: glitch in the noise parameters at {listed}, left out of the fit")


def _verdict(fitted: Fitted) -> Notice:
    levels, gamma = _differences(fitted).T
    nfmin, rn, gopt = (float(np.sqrt(np.mean(np.abs(part) ** 2))) for part in (levels.real, levels.imag, gamma))
    text = (
        f"the noise parameters are fitted within {nfmin / _PER_DB:.2g} dB in NFmin, {gopt:.2g} in Gopt "
        f"and {100 * rn / _PER_LOG_RN:.2g} % in Rn (rms)"
    )
    return warning(f"poor noise fit: {text}") if max(nfmin, rn, gopt) > _POOR else note(text)


def _extended(fitted: Fitted, measured: Mask) -> Fitted:
    """Noise at the other biases, by physics: Gch = gds + excess gm, which is Nyquist's at vds = 0.

    The excess is a plane in vgs and vds through the measured biases, as far as they support one, and stays near their
    own range. The induced noise keeps its mean delay, and its mean share of the channel's.
    """
    job, values, sigmas = fitted.setup.job, dict(fitted.values), dict(fitted.sigmas)
    gm, gds = _conductances(fitted)
    known = at_biases(values, measured)
    places = (job.biases - job.biases[measured].mean(axis=0)) / (np.ptp(job.biases, axis=0) + 1e-12)
    plane = np.column_stack([np.ones(len(places)), places])
    weights = (gm / (gm + gds + 1e-12))[measured]
    excess = np.maximum(known["Gch"] - gds[measured], 0) / (gm[measured] + 1e-12)
    rows = plane[measured] * weights[:, None]
    pull = np.diag([1e-6, _LEVEL, _LEVEL])
    slopes = np.linalg.solve(rows.T @ rows + pull, rows.T @ (weights * excess) + pull[0] * _USUAL_EXCESS)
    guesses: dict[str, PerBias] = {
        "Gch": gds + np.clip(plane @ slopes, excess.min() / 1.5, 1.5 * excess.max() + _USUAL_EXCESS) * gm
    }
    if "Kig" in values:
        guesses["tau_ig"] = float(np.average(known["tau_ig"], weights=np.asarray(known["Gch"]) + 1e-12))
        guesses["Kig"] = guesses["Gch"] * np.sum(known["Kig"]) / (np.sum(known["Gch"]) + 1e-12)
    for name in guesses.keys() - job.fixed.keys():
        values[name] = np.where(measured, values[name], guesses[name])
        sigmas[name] = np.where(measured, sigmas[name], np.inf)
    return replace(fitted, values=values, sigmas=sigmas)
