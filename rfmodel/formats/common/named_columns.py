"""Network data under names such as ``S[2,1]`` and ``PortZ[1]``, as CITI and MDIF have them."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from rfmodel.arrays import Complex, Index, Real
from rfmodel.formats.common.options import port_references
from rfmodel.formats.common.reading import Reading, quoted
from rfmodel.formats.common.sweep import assemble_matrix, checked_s, refuse_mixed_mode

_ELEMENT = re.compile(r"([syzhg])(?:[\[(] ?([0-9]{1,4}) ?, ?([0-9]{1,4}) ?[\])]|([0-9])([0-9]))?")
_ICCAP = re.compile(r"(?i)(?P<group>SWEEP|IN|OUT|XFORM)\.(?P<name>\w+)(?:\.(?P<origin>[msb]))?(?P<index>\[.*\])?")
_PORT_IMPEDANCE = re.compile(r"portz[\[(]([0-9]{1,4})[\])]")


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """The columns to read, under their plain names.

    IC-CAP writes ``SWEEP.vg`` and ``OUT.S.m[1,1]``. Its simulated ``.s`` and computed ``XFORM`` are left out.
    """
    matches = {name: _ICCAP.fullmatch(name) for name in names}
    plain = {name: name for name, match in matches.items() if not match}
    qualified = {name: match for name, match in matches.items() if match and match["group"].upper() != "XFORM"}
    has_measured = any((match["origin"] or "").lower() == "m" for match in qualified.values())
    kept = {name: m for name, m in qualified.items() if not has_measured or (m["origin"] or "").lower() != "s"}
    # An output may have any name, such as Spar or s_raw. Of several, the plainest is the measured one.
    outputs = sorted(
        {m["name"] for m in kept.values() if m["index"] and m["name"][0] in "sS"}, key=lambda n: (len(n), n)
    )
    for name, match in kept.items():
        plain[name] = ("S" if match["name"] in outputs[:1] else match["name"]) + (match["index"] or "")
    return plain


def is_network_element(name: str) -> bool:
    return bool(_ELEMENT.fullmatch(name.lower()))


def split_network(
    reading: Reading,
    columns: Mapping[str, Complex],
    lines: Index,
    reference: tuple[float, ...],
    normalised: bool = False,
) -> tuple[Complex, dict[str, Real]]:
    """S at 50 ohms, and the columns that hold real values such as a current."""
    matrices: dict[str, dict[tuple[int, int], Complex]] = {}
    impedances = {}
    others = {}
    plain = plain_names(columns)
    for name, values in ((plain[name], values) for name, values in columns.items() if name in plain):
        element = _ELEMENT.fullmatch(name.lower())
        if element and np.iscomplexobj(values):
            i, j = [int(index) for index in element.groups()[1:] if index] or (1, 1)
            matrices.setdefault(element[1], {})[i, j] = values
        elif port := _PORT_IMPEDANCE.fullmatch(name.lower()):
            impedances[int(port[1])] = values
        elif not np.imag(values).any():
            others[name] = np.real(values)
        else:
            reading.note(None, f"the complex values of {quoted(name)} are not read")
    kind = next((kind for kind in "syzhg" if kind in matrices), None)
    if kind is None:
        refuse_mixed_mode(reading, lines[0], " ".join(columns))
        raise reading.error(lines[0], "there are no network parameters, such as S[1,1]")
    matrix = assemble_matrix(reading, lines[0], kind.upper(), matrices[kind])
    ports = range(1, matrix.shape[-1] + 1)
    z = port_references(reading, lines[0], reference, len(ports))
    if impedances:
        if set(impedances) != set(ports):
            raise reading.error(lines[0], f"PortZ must be given for each of the {len(ports)} ports")
        z = np.column_stack([impedances[port] for port in ports])
        valid = (np.isfinite(z) & (z.real > 0)).all(axis=1)
        if not valid.all():
            raise reading.error(lines[valid.argmin()], "PortZ of this row must have a positive real part")
    return checked_s(reading, kind, matrix, z, lines, normalised), others
