"""A printed library in ngspice, as a designer's deck would use it: drain currents, and their scatter."""

from collections.abc import Mapping, Sequence

import numpy as np

from rfmodel.arrays import Real
from rfmodel.cards.library.device import PROCESS_DRAWS, LibraryDevice
from rfmodel.cards.library.randomness import CURRENT_DRAW, VTH_DRAW, with_draws
from rfmodel.cards.verification import Check
from rfmodel.simulators import ngspice
from rfmodel.simulators.ngspice import Library
from rfmodel.simulators.process import SimulatorFailure, vector

_INSTANCES = 200
_SCATTER_LIMIT = 0.25
"""Five standard errors of a standard deviation from so many instances."""
_SO_MANY_COPIES = 1e8
"""That their mismatch averages out."""
_SHARED_LIMIT = 0.01
_OPTIONS = ".option seed=1 reltol=1e-6 gmin=1e-15 temp=27"
_NO_DRAWS = dict.fromkeys((VTH_DRAW, CURRENT_DRAW, *PROCESS_DRAWS.values()), 0.0)


def drain_currents(library: Library, name: str, instances: Sequence[tuple[str, float]], vgs: Real) -> Real:
    """``[instance, vgs]`` at 27 C, for instances with these parameters and this vds. ``vgs`` is evenly spaced."""
    body = [_OPTIONS, f"Vg g 0 {float(vgs[0])!r}"]
    for k, (parameters, vds) in enumerate(instances):
        body += [f"X{k} d{k} g 0 0 {name} {parameters}", f"Vd{k} d{k} 0 {float(vds)!r}"]
    analysis = "op"
    if len(vgs) > 1:
        step = float(vgs[1] - vgs[0])
        analysis = f"dc vg {float(vgs[0])!r} {float(vgs[-1]) + step / 2!r} {step!r}"
    probes = [f"i(vd{k})" for k in range(len(instances))]
    (plot,) = ngspice.run(library, body, [analysis], probes)
    return np.array([-vector(plot, probe).real for probe in probes])


def random_checks(device: LibraryDevice, library: Library, file: str) -> list[Check]:
    """What known draws cannot show: that mismatch is drawn for each instance, and the process once for all."""
    name, bias = device.card.name, device.card.default_bias

    def log_currents(section: str, count: int, parameters: str = "", draws: Mapping[str, float] | None = None) -> Real:
        text = with_draws(library.text, {**_NO_DRAWS, **draws}) if draws else library.text
        loaded = library._replace(text=text, section=section)
        return np.log(np.abs(drain_currents(loaded, name, [(parameters, bias[1])] * count, np.array(bias[:1]))[:, 0]))

    checks = []
    try:
        if device.request.mismatch:
            # Half the change from -1 to +1 sigma of each draw; they add in quadrature.
            changes = [
                (log_currents("tt_mm", 1, draws={draw: 1.0}) - log_currents("tt_mm", 1, draws={draw: -1.0}))[0] / 2
                for draw in (VTH_DRAW, CURRENT_DRAW)
            ]
            error = abs(log_currents("tt_mm", _INSTANCES).std(ddof=1) / np.hypot(*changes) - 1)
            quantity = f"{name} in tt_mm, relative error of the scatter of {_INSTANCES} instances"
            checks.append(Check.of(ngspice.NAME, file, quantity, error, _SCATTER_LIMIT, "they do not scatter as given"))
        if device.has_process_variation():
            copies = f"m={_SO_MANY_COPIES}"
            drawn = log_currents("mc", 3, copies) - log_currents("tt", 1, copies)
            unshared = np.ptp(drawn) / max(np.abs(drawn).max(), 1e-12) if drawn.any() else np.inf
            quantity = f"{name} in mc, share of the process that differs between instances"
            checks.append(Check.of(ngspice.NAME, file, quantity, unshared, _SHARED_LIMIT, "it is not drawn once"))
    except SimulatorFailure as failure:
        checks.append(Check.failure(ngspice.NAME, file, f"{name}, random sections", _SCATTER_LIMIT, str(failure)))
    return checks
