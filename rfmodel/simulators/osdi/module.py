"""One compiled model: its parameters, and its currents, derivatives and noise at given node voltages."""

import ctypes
from collections.abc import Mapping
from ctypes import CFUNCTYPE, byref, c_char_p, c_double, c_int32, c_uint32, c_void_p
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import Index, Real
from rfmodel.messages import InputError
from rfmodel.simulators.osdi import layout
from rfmodel.simulators.osdi.layout import ABSENT

GMIN = 1e-15
"""The conductance beside each junction. Decks that are compared with the engine set the same."""
_NUMBERS = {b"gmin": GMIN, b"tnom": 27.0, b"scale": 1.0, b"gdev": 0.0, b"iteration": 1.0, b"sourceScaleFactor": 1.0}
_NUMBERS |= {b"iniLim": 0.0, b"epsmin": 1e-28, b"reltol": 1e-6, b"vntol": 1e-9, b"abstol": 1e-15}
_SETTINGS = layout.Settings(
    (c_char_p * (len(_NUMBERS) + 1))(*_NUMBERS, None),
    (c_double * len(_NUMBERS))(*_NUMBERS.values()),
    (c_char_p * 1)(None),
    (c_char_p * 1)(None),
)
_SILENCE = CFUNCTYPE(None, c_void_p, c_void_p, c_uint32)(lambda handle, text, level: None)


class Refused(Exception):
    """The model does not accept its parameters."""


class Module:
    """The first module of a library. Names of parameters are in lower case."""

    def __init__(self, path: Path) -> None:
        try:
            self._library = library = ctypes.CDLL(str(path.resolve()))
            version = tuple(c_uint32.in_dll(library, f"OSDI_VERSION_{part}").value for part in ("MAJOR", "MINOR"))
            self.descriptor = d = layout.Descriptor.in_dll(library, "OSDI_DESCRIPTORS")
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: is not an OSDI library for this machine ({error})") from None
        if version[0] or version[1] < 3:
            raise InputError(f"{path}: has OSDI {version[0]}.{version[1]}, but 0.3 or a later 0.x is needed")
        if hasattr(library, "osdi_log"):
            c_void_p.in_dll(library, "osdi_log").value = ctypes.cast(_SILENCE, c_void_p).value
        self.name: str = d.name.decode()
        self.numbers = {
            d.parameters[k].names[alias].decode().lower(): k
            for k in range(d.parameter_count)
            for alias in range(d.parameters[k].aliases + 1)
            if d.parameters[k].flags & layout.TYPE_MASK in (layout.REAL, layout.INTEGER) and not d.parameters[k].length
        }
        pointer = c_void_p
        self.access = CFUNCTYPE(pointer, pointer, pointer, c_uint32, c_uint32)(d.access)
        self.setup_model = CFUNCTYPE(None, *[pointer] * 4)(d.setup_model)
        self.setup_instance = CFUNCTYPE(None, *[pointer] * 3, c_double, c_uint32, pointer, pointer)(d.setup_instance)
        # These keep the interpreter's lock, which saves a third of the cost of a call.
        self.evaluate = ctypes.PYFUNCTYPE(c_uint32, *[pointer] * 4)(d.evaluate)
        self.load_currents = ctypes.PYFUNCTYPE(None, *[pointer] * 3)(d.load_currents)
        self.load_resistive = ctypes.PYFUNCTYPE(None, pointer, pointer)(d.load_resistive)
        self.load_reactive = ctypes.PYFUNCTYPE(None, pointer, pointer, c_double)(d.load_reactive)
        self.load_noise = ctypes.PYFUNCTYPE(None, pointer, pointer, c_double, pointer)(d.load_noise)
        self.entries = np.array([(e.row, e.column, e.reactive_pointer_at) for e in d.entries[: d.entry_count]], int)
        self.collapsible = [(pair.first, pair.second) for pair in d.collapsible[: d.collapsible_count]]
        self.sources = [(source.first, source.second) for source in d.sources[: d.source_count]]

    def is_of_instance(self, name: str) -> bool:
        return bool(self.numbers[name] < self.descriptor.instance_parameter_count)

    def is_integer(self, name: str) -> bool:
        return bool(self.descriptor.parameters[self.numbers[name]].flags & layout.TYPE_MASK == layout.INTEGER)


@cache
def load(path: Path) -> Module:
    return Module(path)


class Stamps(NamedTuple):
    """At each bias, over the nodes that are left: the currents into the device, dI/dV and dQ/dV."""

    currents: Real
    conductances: Real
    capacitances: Real
    noise: Real
    """The sources' densities, ``[bias, frequency, source]``."""


@dataclass(frozen=True, eq=False)
class Instance:
    """Set up with its parameters and temperature. Its terminals are the first nodes."""

    module: Module
    model: Real
    data: Real
    mapping: Index
    """For each of the module's nodes, the one that it collapsed into; ``count`` is ground."""
    count: int

    @classmethod
    def of(cls, module: Module, parameters: Mapping[str, float], kelvin: float) -> "Instance":
        d = module.descriptor
        model, data = np.zeros(d.model_size // 8 + 2), np.zeros(d.instance_size // 8 + 2)
        at_model, at_data = model.ctypes.data, data.ctypes.data
        for name, value in parameters.items():
            flags = layout.SET | (layout.OF_INSTANCE if module.is_of_instance(name) else 0)
            address = module.access(at_data, at_model, module.numbers[name], flags)
            if module.is_integer(name):
                c_int32.from_address(address).value = round(value)
            else:
                c_double.from_address(address).value = value
        outcome = layout.Outcome()
        module.setup_model(None, at_model, byref(_SETTINGS), byref(outcome))
        if not outcome.error_count:
            module.setup_instance(None, at_data, at_model, kelvin, d.terminal_count, byref(_SETTINGS), byref(outcome))
        if outcome.error_count:
            raise Refused(f"{d.parameters[outcome.errors[0].second].names[0].decode()} is outside its range")
        mapping, count = _collapsed(module, data.view(np.uint8)[d.collapsed_at :][: d.collapsible_count].tobytes())
        words = data.view(np.uint32)
        words[d.mapping_at // 4 :][: d.node_count] = mapping
        words[d.states_at // 4 :][: d.state_count] = np.arange(d.state_count)
        return cls(module, model, data, mapping, count)

    def value(self, name: str) -> float:
        """Of a parameter, also where it was left at its default."""
        module, flags = self.module, layout.OF_INSTANCE * self.module.is_of_instance(name)
        address = module.access(self.data.ctypes.data, self.model.ctypes.data, module.numbers[name], flags)
        return float((c_int32 if module.is_integer(name) else c_double).from_address(address).value)

    @property
    def source_nodes(self) -> Index:
        """``[source, 2]``"""
        return np.array(
            [[self.count if n == ABSENT else self.mapping[n] for n in pair] for pair in self.module.sources], int
        ).reshape(-1, 2)

    def stamps(self, voltages: Real, with_charges: bool, noise_at: tuple[float, ...] = ()) -> Stamps:
        """``voltages`` is ``[bias, node]``. The model adds its results to one scratch row, which each bias copies."""
        module, d, size = self.module, self.module.descriptor, self.count + 1
        width = size + (2 if with_charges else 1) * size**2
        scratch, states = np.zeros(width), np.zeros((2, d.state_count + 1))
        cells = scratch.ctypes.data + 8 * (
            size + self.mapping[module.entries[:, 0]] * size + self.mapping[module.entries[:, 1]]
        )
        pointers, reactive = self.data.view(np.uint64), module.entries[:, 2] != ABSENT
        pointers[d.resistive_pointers_at // 8 :][: len(cells)] = cells
        pointers[module.entries[reactive, 2] // 8] = cells[reactive] + 8 * size**2

        volts, sums = np.zeros((len(voltages), size)), np.empty((len(voltages), width))
        volts[:, :-1] = voltages
        noise = np.zeros((len(volts), len(noise_at), len(module.sources)))
        flags = layout.RESIDUAL | layout.CONDUCTANCES | layout.AT_DC
        flags |= layout.CAPACITANCES * with_charges | layout.NOISE * bool(noise_at)
        request = layout.Request(_SETTINGS, 0.0, None, states[0].ctypes.data, states[1].ctypes.data, flags)
        data, model, at_request, at_scratch = map(
            c_void_p, (self.data.ctypes.data, self.model.ctypes.data, ctypes.addressof(request), scratch.ctypes.data)
        )
        first = volts.ctypes.data
        for k in range(len(volts)):
            request.voltages = first + 8 * size * k
            module.evaluate(None, data, model, at_request)
            module.load_currents(data, model, at_scratch)
            module.load_resistive(data, model)
            if with_charges:
                module.load_reactive(data, model, 1.0)
                for column, frequency in enumerate(noise_at):
                    module.load_noise(data, model, frequency, noise[k, column].ctypes.data)
            sums[k] = scratch
            scratch.fill(0)
        matrices = sums[:, size:].reshape(len(volts), -1, size, size)[..., :-1, :-1]
        return Stamps(sums[:, : self.count], matrices[:, 0], matrices[:, -1] * with_charges, noise)


@cache
def _collapsed(module: Module, flags: bytes) -> tuple[Index, int]:
    d = module.descriptor
    ground = d.node_count
    group = np.arange(ground + 1)
    for (first, second), is_collapsed in zip(module.collapsible, flags, strict=True):
        low, high = sorted((group[first], group[ground if second == ABSENT else second]))
        if is_collapsed and high == ground and low >= d.terminal_count:
            group[group == low] = ground
        elif is_collapsed and d.terminal_count <= high < ground:
            group[group == high] = low
    kept, mapping = np.unique(group, return_inverse=True)
    return mapping[:-1], len(kept) - 1
