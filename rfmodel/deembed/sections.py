"""Sections of a fixture, and their removal.

A section is a matrix ``[frequency, 2N, 2N]`` that gives the N voltages and N currents on its device side from
those on its probe side, normalised to 50 ohms, so sections chain as ``inner @ outer``. The device is only
ever held as S-parameters: its Y, Z or ABCD matrix need not exist.
"""

import numpy as np

from rfmodel.arrays import Z0, Complex
from rfmodel.deembed.noise import thermal_waves, transformed
from rfmodel.measurement.parameters import invert, times


def shunt(y: Complex) -> Complex:
    identity = np.broadcast_to(np.eye(y.shape[-1]), y.shape)
    return np.block([[identity, 0 * identity], [-y * Z0, identity]])


def series(z: Complex) -> Complex:
    identity = np.broadcast_to(np.eye(z.shape[-1]), z.shape)
    return np.block([[identity, -z / Z0], [0 * identity, identity]])


def lines(z: Complex, y: Complex) -> Complex:
    """One line at each port, from their whole series impedance and shunt admittance ``[frequency, port]``."""
    angle = np.sqrt(z * y)
    cosh, b, c = (
        entry[..., None] * np.eye(z.shape[-1])
        for entry in (np.cosh(angle), z * sinhc(angle) / Z0, y * sinhc(angle) * Z0)
    )
    return np.block([[cosh, -b], [-c, cosh]])


def sinhc(angle: Complex) -> Complex:
    """sinh(x)/x, which is 1 at zero."""
    return np.sinc(1j * angle / np.pi)


def remove(inward: Complex, s: Complex) -> Complex:
    """The S-parameters behind a section, from those ``[..., frequency, port, port]`` before it."""
    aa, ab, ba, bb = _in_waves(inward)
    return times(ba + times(bb, s), invert(aa + times(ab, s)))


def small_change(sections: Complex, s: Complex) -> Complex:
    """dS = ba + bb S - S aa - S ab S: `remove` to first order, for sections I + dT.

    dT is ``[cause, frequency, ...]``, S is ``[measurement, frequency, ...]``, and dS ``[measurement, cause, ...]``.
    It is written as [-S, I] dT [I; S], a sum over the entries of dT, so that each frequency takes one product.
    """
    (count, points, ports, _), causes = s.shape, len(sections)
    mixing = np.kron([[1, 1], [1, -1]], np.eye(ports))
    identity = np.broadcast_to(np.eye(ports), s.shape)
    left, right = np.concatenate([-s, identity], axis=-1) @ mixing, mixing @ np.concatenate([identity, s], axis=-2) / 2
    products = np.einsum("mfik,mflj->fmijkl", left, right).reshape(points, count * ports**2, -1)
    changes = products @ sections.reshape(causes, points, 4 * ports**2).transpose(1, 2, 0)
    return changes.reshape(points, count, ports, ports, causes).transpose(1, 4, 0, 2, 3)


def remove_noise(inward: Complex, s: Complex, waves: Complex, temperature: float) -> Complex:
    """The correlation of the noise waves behind a passive section, from that before it.

    A device at the section's temperature would leave the whole in equilibrium (Bosma 1967). So the noise in
    excess of equilibrium crosses the section as a signal does. This equals steps 11 to 17 of
    Wang et al. 2009.
    """
    _, ab, _, bb = _in_waves(inward)
    inner = remove(inward, s)
    excess = waves - thermal_waves(s, temperature)
    return transformed(excess, bb - inner @ ab) + thermal_waves(inner, temperature)


def _in_waves(inward: Complex) -> tuple[Complex, Complex, Complex, Complex]:
    """The blocks that give the inner incident and outgoing waves (a, b) from the outer ones."""
    ports = inward.shape[-1] // 2
    mixing = np.kron([[1, 1], [1, -1]], np.eye(ports))
    waves = mixing @ inward @ mixing / 2
    a, b = slice(ports), slice(ports, None)
    return waves[..., a, a], waves[..., a, b], waves[..., b, a], waves[..., b, b]
