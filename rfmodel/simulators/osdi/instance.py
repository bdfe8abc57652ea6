"""A compiled model with its parameters set: its currents, their derivatives and its noise at given node voltages."""

from collections.abc import Mapping, Sequence
from ctypes import Array, addressof, byref, c_char, c_char_p, c_double, c_int32, sizeof
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from rfmodel.arrays import Index, Real
from rfmodel.simulators.osdi import layout
from rfmodel.simulators.osdi.layout import ABSENT
from rfmodel.simulators.osdi.module import GMIN, Module, Refused

_SIMULATOR_PARAMETERS = {
    b"gmin": GMIN,
    b"iniLim": 0.0,
    b"tnom": 27.0,
    b"scale": 1.0,
    b"gdev": 0.0,
    b"iteration": 1.0,
    b"sourceScaleFactor": 1.0,
    b"epsmin": 1e-28,
    b"reltol": 1e-6,
    b"vntol": 1e-9,
    b"abstol": 1e-15,
}
"""What ``$simparam`` answers."""
_SETTINGS = layout.Settings(
    (c_char_p * (len(_SIMULATOR_PARAMETERS) + 1))(*_SIMULATOR_PARAMETERS, None),
    (c_double * len(_SIMULATOR_PARAMETERS))(*_SIMULATOR_PARAMETERS.values()),
    (c_char_p * 1)(None),
    (c_char_p * 1)(None),
)
_UNITY = c_double.from_param(1.0)


class Stamps(NamedTuple):
    """At each bias, over the instance's nodes: the currents into the device, dI/dV and dQ/dV."""

    currents: Real
    conductances: Real
    capacitances: Real
    noise: Real
    """The sources' densities, ``[bias, frequency, source]``."""


class Biases:
    """Node voltages, ``[bias, node]``, laid out as the model reads them. Any number of instances can share them."""

    def __init__(self, module: Module, voltages: Real, flags: int) -> None:
        self.flags = flags
        self._voltages = np.zeros((len(voltages), voltages.shape[1] + 1))  # the last node is ground
        self._voltages[:, :-1] = voltages
        self._states = np.zeros((2, module.descriptor.state_count + 1))
        states = self._states.ctypes.data
        request = layout.Request(_SETTINGS, 0.0, None, states, states + self._states.strides[0], flags)
        requests = (layout.Request * len(voltages)).from_buffer_copy(bytes(request) * len(voltages))
        words = np.frombuffer(memoryview(requests), np.uint64).reshape(len(voltages), sizeof(request) // 8)
        rows = np.arange(len(voltages), dtype=np.uint64)
        words[:, layout.Request.voltages.offset // 8] = self._voltages.ctypes.data + self._voltages.strides[0] * rows
        self.requests = [byref(requests, offset) for offset in range(0, sizeof(requests), sizeof(request))]


class Instance:
    """Set up with its parameters and temperature. Its terminals are the first nodes. Raises `Refused`."""

    mapping: Index
    """For each of the module's nodes, the one that it collapsed into; ``count`` is ground."""
    count: int
    collapsed: bytes
    """A flag for each branch that the parameters may make a short."""

    def __init__(
        self, module: Module, parameters: Mapping[str, float], kelvin: float, others: "Instance | None" = None
    ) -> None:
        """What ``parameters`` leaves open is as ``others`` was given it, or else the model's default."""
        self.module, self.kelvin = module, kelvin
        descriptor = module.descriptor
        model, data = others._given if others else (bytes(descriptor.model_size + 8), bytes(descriptor.instance_size))
        self._model, self._data = _memory(model), _memory(data)
        self._set(parameters)
        # Before the set-up fills in defaults, which may follow other parameters.
        self._given: tuple[bytes, bytes] = bytes(self._model), bytes(self._data)
        self._set_up()
        self.collapsed = self._data.raw[descriptor.collapsed_at :][: descriptor.collapsible_count]
        self.mapping, self.count = _collapsed(module, self.collapsed)
        words = np.frombuffer(memoryview(self._data), np.uint32, len(self._data) // 4)
        words[descriptor.mapping_at // 4 :][: descriptor.node_count] = self.mapping
        words[descriptor.states_at // 4 :][: descriptor.state_count] = range(descriptor.state_count)

    def changed(self, parameters: Mapping[str, float]) -> "Instance":
        """Another, which differs in these parameters."""
        return Instance(self.module, parameters, self.kelvin, self)

    def _cell(self, name: str, access: int) -> c_int32 | c_double:
        module = self.module
        if module.is_of_instance(name):
            access |= layout.OF_INSTANCE
        address = module.access(addressof(self._data), addressof(self._model), module.numbers[name], access)
        return c_int32.from_address(address) if module.is_integer(name) else c_double.from_address(address)

    def _set(self, parameters: Mapping[str, float]) -> None:
        for name, value in parameters.items():
            cell = self._cell(name, layout.SET)
            if isinstance(cell, c_int32):
                cell.value = round(value)
            else:
                cell.value = value

    def _set_up(self) -> None:
        module, outcome = self.module, layout.Outcome()
        module.last_message = ""
        module.setup_model(None, self._model, byref(_SETTINGS), byref(outcome))
        if not outcome.error_count and not outcome.flags & layout.STOPPED:
            terminals = len(module.terminals)
            module.setup_instance(
                None, self._data, self._model, self.kelvin, terminals, byref(_SETTINGS), byref(outcome)
            )
        if outcome.error_count:
            name = module.descriptor.parameters[outcome.errors[0].second].names[0].decode()
            raise Refused(f"{name} is outside its range")
        if outcome.flags & layout.STOPPED:
            raise self._stopped()

    def _stopped(self) -> Refused:
        reason = self.module.last_message
        return Refused(f'it stops with "{reason}"' if reason else "it stops with $fatal or $finish")

    def value(self, name: str) -> float:
        """Of a parameter, as the model declares it if it was not given."""
        return float(self._cell(name, layout.READ).value)

    @property
    def source_nodes(self) -> Index:
        """The two nodes of each noise source."""
        ends = [self.count if node == ABSENT else self.mapping[node] for pair in self.module.sources for node in pair]
        return np.array(ends, int).reshape(-1, 2)

    def currents(self, biases: Biases) -> Real:
        """Into the device, ``[bias, node]``. The cheapest evaluation."""
        size = self.count + 1
        sums = (c_double * (size * len(biases.requests)))()
        evaluate, load_currents = self.module.evaluate, self.module.load_currents
        data, model, stopped = byref(self._data), byref(self._model), layout.STOPPED
        for offset, request in zip(range(0, sizeof(sums), 8 * size), biases.requests, strict=True):
            if evaluate(None, data, model, request) & stopped:
                raise self._stopped()
            load_currents(data, model, byref(sums, offset))
        return np.frombuffer(memoryview(sums)).reshape(-1, size)[:, :-1]

    def stamps(self, biases: Biases, noise_at: Sequence[float] = ()) -> Stamps:
        """The capacitances are zero unless ``biases`` asks for them."""
        module, size = self.module, self.count + 1
        with_charges = biases.flags & layout.CAPACITANCES
        # The model adds its results to one scratch row: the currents, dI/dV, dQ/dV, then the noise.
        lengths = size, size**2, size**2, len(noise_at) * len(module.sources)
        starts = np.cumsum([0, *lengths]).tolist()
        blank = bytes(8 * starts[-1])
        scratch = _memory(blank)
        self._aim_matrices(addressof(scratch) + 8 * starts[1], addressof(scratch) + 8 * starts[2])
        spectra = [
            (c_double.from_param(frequency), byref(scratch, 8 * (starts[3] + k * len(module.sources))))
            for k, frequency in enumerate(noise_at)
        ]
        data, model, at_currents, rows = byref(self._data), byref(self._model), byref(scratch), bytearray()
        for request in biases.requests:
            if module.evaluate(None, data, model, request) & layout.STOPPED:
                raise self._stopped()
            module.load_currents(data, model, at_currents)
            module.load_resistive(data, model)
            if with_charges:
                module.load_reactive(data, model, _UNITY)
            for frequency, at_densities in spectra:
                module.load_noise(data, model, frequency, at_densities)
            rows += scratch
            scratch.raw = blank
        count = len(biases.requests)
        table = np.frombuffer(rows).reshape(count, starts[-1])
        matrices = table[:, starts[1] : starts[3]].reshape(count, 2, size, size)[..., :-1, :-1]
        noise = table[:, starts[3] :].reshape(count, len(noise_at), len(module.sources))
        return Stamps(table[:, : self.count], matrices[:, 0], matrices[:, 1], noise)

    def _aim_matrices(self, conductances: int, capacitances: int) -> None:
        """Tells the model the address of each of its entries in these two square matrices."""
        rows, columns, reactive_at = self.module.entries.T
        offsets = 8 * (self.mapping[rows] * (self.count + 1) + self.mapping[columns])
        pointers = np.frombuffer(memoryview(self._data), np.uint64, len(self._data) // 8)
        pointers[self.module.descriptor.resistive_pointers_at // 8 :][: len(offsets)] = conductances + offsets
        is_reactive = reactive_at != ABSENT
        pointers[reactive_at[is_reactive] // 8] = capacitances + offsets[is_reactive]


def _memory(content: bytes) -> "Array[Any]":
    return (c_char * len(content)).from_buffer_copy(content)


@cache
def _collapsed(module: Module, flags: bytes) -> tuple[Index, int]:
    """`Instance.mapping` and `Instance.count`. As in a simulator, a terminal joins neither another nor ground."""
    ground, terminals = module.descriptor.node_count, len(module.terminals)
    group = np.arange(ground + 1)
    for (first, second), is_collapsed in zip(module.collapsible, flags, strict=True):
        low, high = sorted((group[first], group[ground if second == ABSENT else second]))
        if is_collapsed and high == ground and low >= terminals:
            group[group == low] = ground
        elif is_collapsed and terminals <= high < ground:
            group[group == high] = low
    kept, mapping = np.unique(group, return_inverse=True)
    return mapping[:-1], len(kept) - 1
