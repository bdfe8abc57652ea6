"""The user's own transistor: simulated by ngspice."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import Complex, Real
from rfmodel.cards.macro.core import Core, core_subcircuit
from rfmodel.cards.macro.rewriting import BY_FINGER
from rfmodel.circuit import PINS
from rfmodel.messages import InputError
from rfmodel.simulators import ngspice
from rfmodel.simulators.bench import Trial
from rfmodel.simulators.frequencies import at_frequencies
from rfmodel.simulators.ngspice import admittance, biased
from rfmodel.simulators.process import SimulatorFailure

_BESIDE_ZERO = 1e-5
"""In volts. BSIM4's capacitances jump at vds = 0, where rounding would decide the side."""


def core_admittance(core: Core, vgs: ArrayLike, vds: ArrayLike, frequency: ArrayLike) -> Complex:
    """Y ``[bias, frequency, 4, 4]`` in the order d g s b, with source and body at 0 V, at 27 C, from one run."""
    with explained(core):
        simulate = partial(core_at, core, pin_voltages(core, vgs, vds))
        return at_frequencies(simulate, np.atleast_1d(np.asarray(frequency, float)))


def models_in_use(core: Core) -> set[str]:
    """The bins that its transistors fall in."""
    body = [BY_FINGER, "X1 d g 0 0 rfmodel_core", "Vd d 0 0", "Vg g 0 0"]
    with explained(core):
        shown = ngspice.printed(_loadable(core), body, ["op", "set altshow", "show m : w"])
    return {name.rpartition(":")[2] for name in re.findall(r"(?m)^\s*model\s*=\s*(\S+)", shown.lower())}


@contextmanager
def explained(core: Core) -> Iterator[None]:
    """Turns ngspice's failure on this core into an `InputError` with advice."""
    try:
        yield
    except SimulatorFailure as failure:
        raise InputError(f"'{core.device}' cannot be simulated: {_cause(core, str(failure))}") from None


def core_at(core: Core, volts: Real, sweeps: Sequence[str]) -> tuple[Real, Complex]:
    """The frequencies of these AC sweeps, and Y at the voltages ``[bias, pin]``."""
    currents = [f"i(v{pin}{k})" for k in range(len(volts)) for pin in PINS]
    body = biased("rfmodel_core", [Trial({}, PINS)] * len(volts), volts)
    return admittance(ngspice.each_pin_driven(_loadable(core), body, sweeps, currents), len(volts))


def _loadable(core: Core) -> ngspice.Library:
    return core.loadable(core_subcircuit(core, "rfmodel_core"))


def _cause(core: Core, complaint: str) -> str:
    if re.search("(?i)undefined (parameter|number)", complaint):
        advice = 'if another file of the kit defines it, list both, as in library = ["design.lib", "models.lib"]'
        return f"{complaint}; {advice}"
    if core.modules and re.search(
        "(?i)unknown (model|device) type|definition of model|incorrect model type", complaint
    ):
        return f"{complaint}; 'osdi' or 'verilog_a' must hold the module that it calls, of {', '.join(core.modules)}"
    if "valid modelname" in complaint:
        return f"no bin has the size {core.parameters}; check that and the kit's unit of length (.option scale)"
    return complaint


def pin_voltages(core: Core, vgs: ArrayLike, vds: ArrayLike) -> Real:
    """``[bias, pin]`` in common source."""
    drain = np.where(np.abs(vds) < _BESIDE_ZERO, core.polarity * _BESIDE_ZERO, vds)
    return np.stack(np.broadcast_arrays(np.atleast_1d(drain), vgs, 0.0, 0.0), axis=-1)
