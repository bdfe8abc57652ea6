"""The user's own transistor: simulated by ngspice."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, Real
from rfmodel.cards.macro.core import Core, core_subcircuit
from rfmodel.circuit import PINS
from rfmodel.messages import InputError
from rfmodel.simulators import ngspice
from rfmodel.simulators.frequencies import at_frequencies
from rfmodel.simulators.process import Plot, SimulatorFailure, vector

_TOLERANCES = ".option reltol=1e-7 vntol=1e-9 abstol=1e-14"


def core_admittance(core: Core, vgs: ArrayLike, vds: ArrayLike, frequency: ArrayLike) -> Complex:
    """Y ``[bias, frequency, 4, 4]`` in the order d g s b, with source and body at 0 V, at 27 C, from one run."""
    try:
        return at_frequencies(
            partial(core_at, core, pin_voltages(vgs, vds)), np.atleast_1d(np.asarray(frequency, float))
        )
    except SimulatorFailure as failure:
        raise InputError(f"the core '{core.device}' cannot be simulated: {failure}") from None


def core_at(core: Core, volts: Real, sweeps: Sequence[str]) -> tuple[Real, Complex]:
    currents = [f"i(v{pin}{k})" for k in range(len(volts)) for pin in PINS]
    body = biased(["rfmodel_core"] * len(volts), volts)
    return admittance(
        ngspice.each_pin_driven(core_subcircuit(core, "rfmodel_core"), body, sweeps, currents), len(volts)
    )


def pin_voltages(vgs: ArrayLike, vds: ArrayLike) -> Real:
    return np.stack(np.broadcast_arrays(np.atleast_1d(vds), vgs, 0.0, 0.0), axis=-1)


def biased(calls: Sequence[str], volts: Real) -> list[str]:
    """An instance for each row of pin voltages, with a source between each pin and its drive."""
    lines = [_TOLERANCES]
    for k, (call, row) in enumerate(zip(calls, volts.tolist(), strict=True)):
        lines.append(f"X{k} {' '.join(f'{pin}{k}' for pin in PINS)} {call}")
        lines += [f"V{pin}{k} {pin}{k} drive_{pin} dc {volt!r}" for pin, volt in zip(PINS, row, strict=True)]
    return lines


def admittance(driven: Sequence[Plot], count: int) -> tuple[Real, Complex]:
    into = [[[-vector(plot, f"i(v{pin}{k})") for plot in driven] for pin in PINS] for k in range(count)]
    return vector(driven[0], "frequency").real, np.moveaxis(np.array(into), -1, 1)
