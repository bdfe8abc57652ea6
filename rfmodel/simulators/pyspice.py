"""Netlists in PySpice, which is an optional extra because it is under the GPL. It is imported only when asked for."""

import logging
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rfmodel.circuit import PINS
from rfmodel.messages import InputError
from rfmodel.simulators import ngspice
from rfmodel.simulators.bench import Sweep
from rfmodel.simulators.process import Plot, SimulatorFailure

_HARMLESS = ("Warning", "Checking parameters", "Note")
_NO_LIBRARY = "PySpice cannot load ngspice's shared library (Debian: apt install libngspice0-dev)"


def subcircuit(name: str, text: str) -> Any:
    """For ``circuit.subcircuit(...)``, and then ``circuit.X(1, name, d, g, s, b, vgs=...)``."""
    if find_spec("PySpice") is None:
        raise InputError("PySpice is not installed; it comes with the package's `pyspice` extra")
    from PySpice.Spice.Netlist import SubCircuit

    class Printed(SubCircuit):
        def __str__(self) -> str:
            return text

    return Printed(name, *PINS)


def each_pin_driven(name: str, text: str, body: list[str], sweep: Sweep) -> list[Plot]:
    """In the shared-library mode: an AC analysis with each pin driven in turn, then the operating point."""
    definition = subcircuit(name, text)
    from PySpice.Spice.Netlist import Circuit
    from PySpice.Spice.NgSpice.Shared import NgSpiceCommandError

    def analysis(driven: str, kind: str, **settings: Any) -> Any:
        circuit = Circuit("rfmodel")
        circuit.subcircuit(definition)
        circuit.raw_spice = "\n".join([*ngspice.drives(driven), *body, ""])
        simulator = circuit.simulator(simulator="ngspice-shared")
        try:
            return getattr(simulator, kind)(**settings)
        except NgSpiceCommandError:
            # PySpice takes any remark on standard error for a failure, and BSIM4 makes some about foundry cards.
            shared = simulator.ngspice
            complaints = [line for line in shared.stderr.splitlines() if not line.startswith(_HARMLESS)]
            if complaints:
                raise SimulatorFailure(f"PySpice says: {' / '.join(complaints[:4])}") from None
            return shared.plot(simulator, shared.last_plot).to_analysis()

    span = {"start_frequency": sweep.start, "stop_frequency": sweep.stop, "number_of_points": sweep.per_decade}
    with _translated_errors(), TemporaryDirectory() as scratch, chdir(scratch):  # BSIM4 leaves a log where it runs
        driven = [analysis(pin, "ac", variation="dec", **span) for pin in PINS]
        sweeps = [_plot(one) | {"frequency": np.array(one.frequency)} for one in driven]
        return [*sweeps, _plot(analysis("", "operating_point"))]


def _plot(analysis: Any) -> Plot:
    currents = {f"i({name})": np.array(wave) for name, wave in analysis.branches.items()}
    return currents | {name: np.array(wave) for name, wave in analysis.nodes.items()}


@contextmanager
def _translated_errors() -> Iterator[None]:
    """Also keeps PySpice from warning that it does not know this version of ngspice."""
    logger = logging.getLogger("PySpice")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    except OSError as error:
        raise InputError(f"{_NO_LIBRARY}: {error}") from None
    except NameError as error:  # what PySpice's own exceptions derive from
        raise SimulatorFailure(f"PySpice says: {error}") from None
    finally:
        logger.setLevel(level)
