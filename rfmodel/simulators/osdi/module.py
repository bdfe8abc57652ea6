"""One compiled model: its terminals, its parameters and its entry points."""

import ctypes
from collections.abc import Callable
from ctypes import CFUNCTYPE, c_char_p, c_double, c_uint32, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rfmodel.messages import InputError
from rfmodel.simulators.osdi import layout

GMIN = 1e-15
"""The conductance beside each junction. Decks that are compared with the engine set the same."""


class Refused(Exception):
    """The model does not accept its parameters or its bias."""


class Module:
    """The first module of a library. Its parameters go by their names in lower case, as in SPICE."""

    def __init__(self, path: Path) -> None:
        try:
            self._library = library = ctypes.CDLL(str(path.resolve()))
            major, minor = (c_uint32.in_dll(library, f"OSDI_VERSION_{part}").value for part in ("MAJOR", "MINOR"))
            self.module_count = c_uint32.in_dll(library, "OSDI_NUM_DESCRIPTORS").value
            self.descriptor = descriptor = layout.Descriptor.in_dll(library, "OSDI_DESCRIPTORS")
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: is not an OSDI library for this machine ({error})") from None
        if major or minor < 3:
            raise InputError(f"{path}: has OSDI {major}.{minor}, but 0.3 or a later 0.x is needed")
        self.name: str = descriptor.name.decode()
        self.last_message = ""
        """What the model printed last, which is its reason if it then stops."""
        self._listener = CFUNCTYPE(None, c_void_p, c_char_p, c_uint32)(self._listen)
        if hasattr(library, "osdi_log"):
            c_void_p.in_dll(library, "osdi_log").value = ctypes.cast(self._listener, c_void_p).value
        self._read_parameters()
        self._read_topology()
        self._bind()

    def _listen(self, handle: int | None, text: bytes | None, level: int) -> None:
        self.last_message = " ".join((text or b"").decode(errors="replace").split())

    def _read_parameters(self) -> None:
        self.numbers: dict[str, int] = {}
        """The place of each scalar parameter in the descriptor, also under its aliases."""
        self.spelling: dict[str, str] = {}
        """Each name as the source writes it, for simulators that heed case."""
        self.first_names: dict[str, str] = {}
        """For each name or alias, the name: vth0 for vtho."""
        self.twins: list[str] = []
        """Names that differ from another only in their case."""
        for number in range(self.descriptor.parameter_count):
            parameter = self.descriptor.parameters[number]
            if parameter.length or parameter.flags & layout.TYPE_MASK not in (layout.REAL, layout.INTEGER):
                continue
            for name in map(bytes.decode, parameter.names[: parameter.aliases + 1]):
                if self.numbers.get(name.lower(), number) != number:
                    self.twins += [self.spelling[name.lower()], name]
                self.numbers[name.lower()] = number
                self.spelling[name.lower()] = name
                self.first_names[name.lower()] = parameter.names[0].decode().lower()
        self._integers = {
            name
            for name, number in self.numbers.items()
            if self.descriptor.parameters[number].flags & layout.TYPE_MASK == layout.INTEGER
        }
        self._instance_parameter_count: int = self.descriptor.instance_parameter_count

    def _read_topology(self) -> None:
        descriptor = self.descriptor
        nodes = descriptor.nodes[: descriptor.node_count]
        self.terminals: list[str] = [node.name.decode() for node in nodes[: descriptor.terminal_count]]
        self.is_voltage = np.array([not node.is_flow and node.unit != b"K" for node in nodes])
        """Of each node. The others are temperatures, and currents of branches."""
        entries = descriptor.entries[: descriptor.entry_count]
        self.entries = np.array([(e.row, e.column, e.reactive_pointer_at) for e in entries], int).reshape(-1, 3)
        self.collapsible = [(p.first, p.second) for p in descriptor.collapsible[: descriptor.collapsible_count]]
        self.sources = [(source.first, source.second) for source in descriptor.sources[: descriptor.source_count]]

    def _bind(self) -> None:
        descriptor, pointer = self.descriptor, c_void_p
        self.access = CFUNCTYPE(pointer, pointer, pointer, c_uint32, c_uint32)(descriptor.access)
        self.setup_model = CFUNCTYPE(None, *[pointer] * 4)(descriptor.setup_model)
        self.setup_instance = CFUNCTYPE(None, *[pointer] * 3, c_double, c_uint32, pointer, pointer)(
            descriptor.setup_instance
        )
        self.evaluate = _unchecked(descriptor.evaluate, c_uint32)
        self.load_currents = _unchecked(descriptor.load_currents)
        self.load_resistive = _unchecked(descriptor.load_resistive)
        self.load_reactive = _unchecked(descriptor.load_reactive)
        self.load_noise = _unchecked(descriptor.load_noise)

    def is_of_instance(self, name: str) -> bool:
        return self.numbers[name] < self._instance_parameter_count

    def is_integer(self, name: str) -> bool:
        return name in self._integers

    def unit(self, name: str) -> str:
        """As the parameter's ``units`` attribute gives it."""
        return str((self.descriptor.parameters[self.numbers[name]].unit or b"").decode(errors="replace"))


def _unchecked(address: int, result: type[c_uint32] | None = None) -> Callable[..., Any]:
    """A function that is called once for each bias, so it keeps the interpreter's lock and converts no argument.

    Pass it only what ``byref`` and ``from_param`` return.
    """
    function = ctypes.PYFUNCTYPE(result)(address)
    function.argtypes = None  # type: ignore[assignment]
    return function


@cache
def load(path: Path) -> Module:
    return Module(path)
