"""The public interface to the graph and the engine: any linear circuit, solved, fitted and printed."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rfmodel import circuit as engine
from rfmodel.arrays import Complex, PerBias, Real
from rfmodel.extraction.channel_noise import noise_parameters
from rfmodel.extraction.job import TERMINALS, Job, OwnCircuit
from rfmodel.formats import from_network, to_network
from rfmodel.measurement import Measurement, NoiseParameters
from rfmodel.messages import InputError, suggest
from rfmodel.models.custom import fit_own_circuit
from rfmodel.printing.plain import plain_netlist
from rfmodel.workflow.by_size import without_zero_hertz

if TYPE_CHECKING:
    from skrf import Network


@dataclass(frozen=True, eq=False)
class CircuitFit:
    """By element: a number, or an array over the networks for one that each has of its own."""

    values: Mapping[str, PerBias]
    sigmas: Mapping[str, PerBias]
    fit_errors: Real
    """In percent, for each network."""


class Circuit:
    """Elements between named nodes. Each port is a node against ground, which is ``"0"``.

    An element holds no value: those come by name with each call, as numbers or as arrays that broadcast together.
    """

    def __init__(self, elements: Iterable[engine.Element], ports: Sequence[str]) -> None:
        self._graph = engine.Circuit(tuple(elements), tuple(ports))
        wired = {node for element in self._graph.elements for node in element.nodes}
        if not ports or (unknown := [port for port in ports if port not in wired]):
            raise InputError(f"no element is joined to the port {unknown[0]!r}" if ports else "a circuit needs a port")

    @property
    def units(self) -> dict[str, str]:
        """The name and the unit of every value that it needs."""
        return dict(self._graph.units)

    def s_parameters(self, values: Mapping[str, ArrayLike], frequency: ArrayLike) -> Complex:
        """``[..., frequency, port, port]``, at 50 ohms."""
        return engine.s_parameters(self._graph, values, _hertz(frequency))

    def y_parameters(self, values: Mapping[str, ArrayLike], frequency: ArrayLike) -> Complex:
        return engine.y_parameters(self._graph, values, _hertz(frequency))

    def noise_parameters(self, values: Mapping[str, ArrayLike], frequency: ArrayLike) -> NoiseParameters:
        """``nfmin_db``, ``gamma_opt`` and ``rn`` of a two-port at 290 K, each ``[..., frequency]``."""
        if len(self._graph.ports) != 2:
            raise InputError("noise parameters exist only for two ports")
        return noise_parameters(self._graph, values, _hertz(frequency))

    def network(self, values: Mapping[str, float], frequency: ArrayLike) -> "Network":
        return to_network(Measurement(_hertz(frequency), self.s_parameters(self._numbers(values), frequency)))

    def fit(
        self,
        networks: "Network | Sequence[Network]",
        start: Mapping[str, float],
        *,
        per_network: Collection[str] = (),
        fixed: Collection[str] = (),
    ) -> CircuitFit:
        """To the S-parameters, searching around rough ``start`` values. What is not ``per_network`` is shared."""
        listed = list(networks) if isinstance(networks, Sequence) else [networks]
        ports, units = self._graph.ports, self._graph.units
        for name in (*per_network, *fixed):
            if name not in units:
                raise InputError(f"the circuit has no element {name!r}; {suggest(name, units)}")
        # Each network stands for a bias of its own.
        measured = [without_zero_hertz(replace(from_network(n), vgs=k, vds=0.0)) for k, n in enumerate(listed)]
        if not measured or any(m.ports != len(ports) for m in measured) or len(ports) > len(TERMINALS):
            raise InputError(f"the fit needs networks with the circuit's {len(ports)} ports, and at most four")
        own = OwnCircuit(self._on_terminals(), self._numbers(start), frozenset(fixed), frozenset(per_network))
        with np.errstate(all="ignore"):
            fitted = fit_own_circuit(Job(tuple(measured), circuit=own), smooth=False)
        values, sigmas = (
            {n: v if np.ndim(v) else float(v) for n, v in own.items()} for own in (fitted.values, fitted.sigmas)
        )
        return CircuitFit(values, sigmas, np.array([fitted.comparisons[m].error for m in measured]))

    def netlist(self, values: Mapping[str, float], name: str = "circuit") -> str:
        """A SPICE subcircuit of plain elements, whose pins are the ports."""
        return plain_netlist(name, self._graph, self._numbers(values), [f"{name}, written by rfmodel."])

    def _numbers(self, values: Mapping[str, float]) -> dict[str, float]:
        for name in self._graph.units:
            if name not in values or np.ndim(values[name]):
                raise InputError(f"element '{name}' needs one number as its value")
        return {name: float(values[name]) for name in self._graph.units}

    def _on_terminals(self) -> engine.Circuit:
        """With its ports named as the fit names them."""
        ports = self._graph.ports
        names = {node: f"{node}_inner" for node in TERMINALS} | dict(zip(ports, TERMINALS, strict=False))
        return replace(self._graph.renamed(names), ports=TERMINALS[: len(ports)])


def _hertz(frequency: ArrayLike) -> Real:
    return np.atleast_1d(np.asarray(getattr(frequency, "f", frequency), float))
