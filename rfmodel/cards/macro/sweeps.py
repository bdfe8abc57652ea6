"""One transistor at many biases, in one run of ngspice.

ngspice evaluates a kit's formulas again for each instance, which takes far longer than an analysis. So the instances
are few, and the biases follow one another.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.circuit import PINS
from rfmodel.simulators import ngspice
from rfmodel.simulators.frequencies import at_frequencies
from rfmodel.simulators.process import Plot, SimulatorFailure, vector

_TOLERANCES = ".option reltol=1e-6 vntol=1e-9 abstol=1e-9"
"""A tight ``abstol`` is never met where a kit has a tiny resistor, whose current is lost in rounding."""
_DELAYS = 4
_MOST_SWEPT = 2000
_MOST_ANALYSED = 250
"""Biases in one run, which keeps it well within the time limit."""


@dataclass(frozen=True)
class Fixture:
    """A transistor with a voltage source at each pin. Voltages are ``[bias, pin]``, and ports are places in `PINS`."""

    library: ngspice.Library
    letter: str
    call: str
    """The device's name and its parameters."""
    kelvin: float

    def currents(self, pins: Real) -> Real:
        """Into the pins."""
        return np.concatenate([self._currents(part) for part in _parts(pins, _MOST_SWEPT)])

    def admittance(self, pins: Real, frequency: Real, ports: Sequence[int]) -> Complex:
        """``[bias, frequency, port, port]``, with the other pins at AC ground."""
        parts = _parts(pins, _MOST_ANALYSED)
        return np.concatenate([at_frequencies(partial(self._admittance, part, ports), frequency) for part in parts])

    def noise_currents(self, pins: Real, frequency: Real, ports: Sequence[int]) -> Complex:
        """The correlation of the short-circuit noise currents, ``[bias, frequency, port, port]``.

        ngspice gives only the density S of one voltage. With each current also as a voltage k j i, where k = ω τ,

            S(i1 - i2) = C11 + C22 - 2 Re C12        S(i1 - k j i2) = C11 + k² C22 - 2 k Im C12
        """
        tau = 1 / (2 * np.pi * float(frequency.max()))
        body = [*self._bias_sources(), *self._instance(0), "Iinput 0 unused dc 0 ac 1", "Runused unused 0 1"]
        for place, port in enumerate(ports):
            meter = f"V{PINS[port]}0"
            body += [f"H{place} in_phase{place} 0 {meter} 1", f"F{place} 0 quadrature{place} {meter} 1"]
            body.append(f"L{place} quadrature{place} 0 {tau!r}")
        places, pairs = np.arange(len(ports)), list(combinations(range(len(ports)), 2))
        outputs = [f"in_phase{place}" for place in places]
        outputs += [f"in_phase{a},{other}{b}" for a, b in pairs for other in ("in_phase", "quadrature")]
        analyses = [f"noise v({output}) iinput lin 1 {f!r} {f!r}" for f in frequency.tolist() for output in outputs]
        plots = [plot for row in pins for plot in self._at_each_bias(row[None], body, analyses)]
        densities = np.array([vector(plot, "onoise_spectrum")[0].real ** 2 for plot in plots])
        densities = densities.reshape(len(pins), len(frequency), len(outputs))

        correlation = np.zeros((len(pins), len(frequency), len(ports), len(ports)), complex)
        correlation[..., places, places] = densities[..., places]
        k = 2 * np.pi * frequency * tau
        for number, (a, b) in enumerate(pairs):
            in_phase, quadrature = (densities[..., len(ports) + 2 * number + step] for step in (0, 1))
            real = (densities[..., a] + densities[..., b] - in_phase) / 2
            imaginary = (densities[..., a] + k**2 * densities[..., b] - quadrature) / (2 * k)
            correlation[..., a, b], correlation[..., b, a] = real + 1j * imaginary, real - 1j * imaginary
        return correlation

    def _currents(self, pins: Real) -> Real:
        """One DC sweep over the number of the bias, from which each pin's source looks up its voltage."""
        body = ["Vnumber number0 0 0", *self._instance(0)]
        # ngspice would accept a current that is only extrapolated to within abstol. These sources have no slope, so
        # each settles one iteration after the one before, and Newton's method must go on at the new bias.
        body += [f"Bdelay{k} number{k + 1} 0 v=floor(v(number{k})+0.5)" for k in range(_DELAYS)]
        for pin, volts in zip(PINS, pins.T.tolist(), strict=True):
            # Flat around each whole number, so that neither rounding nor a slope disturbs the voltage.
            steps = [f"+ ,{k - 0.25},{volt!r},{k + 0.25},{volt!r}" for k, volt in enumerate(volts)]
            if min(volts) == max(volts):
                body.append(f"Vbias_{pin} bias_{pin} 0 {volts[0]!r}")
            else:
                body += [f"Bbias_{pin} bias_{pin} 0 v=pwl(v(number0)", *steps, "+ )"]
        meters = [f"i(v{pin}0)" for pin in PINS]
        (plot,) = ngspice.run(self.library, [*self._settings, *body], [f"dc vnumber 0 {len(pins) - 1} 1"], meters)
        currents = np.stack([vector(plot, meter).real for meter in meters], axis=1)
        if len(currents) != len(pins) or not np.isfinite(currents).all():
            raise SimulatorFailure("ngspice finds no operating point at some of the biases")
        return currents

    def _admittance(self, pins: Real, ports: Sequence[int], sweeps: Sequence[str]) -> tuple[Real, Complex]:
        """With an instance for each port, at which that one is driven."""
        body = self._bias_sources()
        for number, port in enumerate(ports):
            body += self._instance(number, driven=PINS[port])
        meters = [f"i(v{PINS[port]}{number})" for port in ports for number in range(len(ports))]
        plots = self._at_each_bias(pins, body, [f"ac {sweep}" for sweep in sweeps], meters)
        frequency = np.concatenate([vector(plot, "frequency").real for plot in plots[: len(sweeps)]])
        y = np.array([np.concatenate([vector(plot, meter) for plot in plots]) for meter in meters])
        return frequency, y.T.reshape(len(pins), len(frequency), len(ports), len(ports))

    def _at_each_bias(
        self, pins: Real, body: Sequence[str], analyses: Sequence[str], saved: Sequence[str] = ()
    ) -> list[Plot]:
        steps, before = [], [0.0] * len(PINS)
        for row in pins.tolist():
            changes = [f"alter vbias_{pin} dc={v!r}" for pin, v, old in zip(PINS, row, before, strict=True) if v != old]
            steps += ["\n".join([*changes, analyses[0]]), *analyses[1:]]
            before = row
        return ngspice.run(self.library, [*self._settings, *body], steps, saved)

    @property
    def _settings(self) -> list[str]:
        return [_TOLERANCES, f".temp {self.kelvin - 273.15:.6f}"]

    @staticmethod
    def _bias_sources() -> list[str]:
        return [f"Vbias_{pin} bias_{pin} 0 dc 0" for pin in PINS]

    def _instance(self, number: int, driven: str = "") -> list[str]:
        """With a meter before each pin, which is also the source of the AC drive."""
        nodes = " ".join(f"{pin}{number}" for pin in PINS)
        meters = [f"V{pin}{number} bias_{pin} {pin}{number} dc 0 ac {-int(pin == driven)}" for pin in PINS]
        return [f"{self.letter}{number} {nodes} {self.call}", *meters]


def _parts(pins: Real, most: int) -> list[Real]:
    return [pins[start : start + most] for start in range(0, len(pins), most)]
