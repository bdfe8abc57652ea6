"""The binary interface, as far as OSDI 0.3 defines it. Later versions only add to the end of the descriptor."""

from ctypes import POINTER, Structure, c_bool, c_char_p, c_double, c_uint32, c_void_p
from typing import Any

ABSENT = 2**32 - 1
"""In place of an offset, and for the ground node."""
TYPE_MASK, REAL, INTEGER = 3, 0, 1
READ, SET, OF_INSTANCE = 0, 1, 4
CURRENTS, CONDUCTANCES, CAPACITANCES, NOISE = 0x1, 0x4, 0x8 | 0x2, 0x10
"""What an evaluation is to calculate."""
IN_DC, IN_AC, IN_NOISE = 0x800 | 0x8000, 0x1000, 0x400
"""What ``analysis()`` answers in the model: "dc" and "static", "ac", and "noise"."""
STOPPED = 0x2 | 0x4 | 0x8
"""What the model returns after ``$fatal``, ``$finish`` or ``$stop``."""


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Node(Structure):
    _fields_ = _fields(
        (c_char_p, "name unit residual_unit"),
        (c_uint32, "current_at charge_at current_limit_at charge_limit_at"),
        (c_bool, "is_flow"),
    )


class Pair(Structure):
    _fields_ = _fields((c_uint32, "first second"))


class Entry(Structure):
    _fields_ = _fields((c_uint32, "row column reactive_pointer_at flags"))


class NoiseSource(Structure):
    _fields_ = _fields((c_char_p, "name"), (c_uint32, "first second"))


class Parameter(Structure):
    _fields_ = _fields(
        (POINTER(c_char_p), "names"), (c_uint32, "aliases"), (c_char_p, "text unit"), (c_uint32, "flags length")
    )


class Settings(Structure):
    _fields_ = _fields(
        (POINTER(c_char_p), "names"), (POINTER(c_double), "numbers"), (POINTER(c_char_p), "text_names texts")
    )


class Request(Structure):
    _fields_ = _fields(
        (Settings, "settings"), (c_double, "time"), (c_void_p, "voltages last_state next_state"), (c_uint32, "flags")
    )


class Outcome(Structure):
    _fields_ = _fields((c_uint32, "flags error_count"), (POINTER(Pair), "errors"))


class Descriptor(Structure):
    _fields_ = _fields(
        (c_char_p, "name"),
        (c_uint32, "node_count terminal_count"),
        (POINTER(Node), "nodes"),
        (c_uint32, "entry_count"),
        (POINTER(Entry), "entries"),
        (c_uint32, "collapsible_count"),
        (POINTER(Pair), "collapsible"),
        (c_uint32, "collapsed_at"),
        (POINTER(NoiseSource), "sources"),
        (c_uint32, "source_count parameter_count instance_parameter_count output_count"),
        (POINTER(Parameter), "parameters"),
        (c_uint32, "mapping_at resistive_pointers_at state_count states_at step_at instance_size model_size"),
        (c_void_p, "access setup_model setup_instance evaluate load_noise load_currents load_charges"),
        (c_void_p, "load_current_limits load_charge_limits load_dc load_transient load_resistive load_reactive"),
    )
