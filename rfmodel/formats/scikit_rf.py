"""To and from scikit-rf, which is imported only when it is needed."""

from numbers import Real as Number
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rfmodel.arrays import T0, Z0
from rfmodel.formats.common.bias import recognise_bias
from rfmodel.formats.common.plan import variables_to_write
from rfmodel.measurement.data import Measurement, NoiseParameters
from rfmodel.measurement.parameters import renormalise
from rfmodel.messages import InputError

if TYPE_CHECKING:
    import skrf


def to_network(measurement: Measurement) -> "skrf.Network":
    """The bias goes into the network's ``params``."""
    import skrf

    network = skrf.Network(
        frequency=skrf.Frequency.from_f(measurement.frequency, unit="Hz"),
        s=measurement.s,
        z0=Z0,
        name=Path(measurement.source).stem or None,
        params=variables_to_write(measurement),
    )
    if (noise := measurement.noise) is not None:
        frequency = skrf.Frequency.from_f(noise.frequency, unit="Hz")
        network.set_noise_a(frequency, noise.nfmin_db, noise.gamma_opt, noise.rn)
    return network


def from_network(network: "skrf.Network") -> Measurement:
    """From any reference impedance. The bias comes from the network's ``params``, if it has them."""
    import skrf

    if not isinstance(network, skrf.Network):
        raise InputError(f"expected a scikit-rf Network, not {type(network).__name__}")
    source = network.name or "the network"
    frequency, order = np.unique(np.asarray(network.f, dtype=float), return_index=True)
    if not len(frequency) or len(frequency) != len(network.f) or not (frequency >= 0).all():
        raise InputError(f"{source}: needs frequencies that are all different and not negative")
    if not np.isfinite(network.s).all() or not (network.z0.real > 0).all():
        raise InputError(f"{source}: needs finite S-parameters and reference impedances with a positive real part")
    s = network.s
    if network.s_def != "power" and network.z0.imag.any():
        s = skrf.network.s2s(s, network.z0, "power", network.s_def)
    variables = {str(name): float(x) for name, x in (network.params or {}).items() if isinstance(x, Number)}
    return Measurement(
        frequency,
        renormalise(s, network.z0)[order],
        noise=_noise(network) if network.noisy else None,
        variables=variables,
        source=network.name or "",
        **recognise_bias(variables),
    )


def _noise(network: "skrf.Network") -> NoiseParameters:
    """From the chain correlation matrix on its own grid; the network's properties would interpolate it."""
    from skrf.constants import K_BOLTZMANN

    order = np.argsort(network.noise_freq.f)
    chain = network.noise[order] / (4 * K_BOLTZMANN * T0)
    rn = chain[:, 0, 0].real
    divisor = np.where(rn > 0, rn, np.inf)
    susceptance = chain[:, 0, 1].imag / divisor
    conductance = np.sqrt(np.maximum(chain[:, 1, 1].real / divisor - susceptance**2, 0))
    y_opt = np.where(rn > 0, conductance + 1j * susceptance, 1 / Z0)  # without noise, any source is the best
    nfmin_db = 10 * np.log10(1 + 2 * (chain[:, 0, 1].real + rn * conductance))
    return NoiseParameters(network.noise_freq.f[order], nfmin_db, (1 - Z0 * y_opt) / (1 + Z0 * y_opt), rn)
