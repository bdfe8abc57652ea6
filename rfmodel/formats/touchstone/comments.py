"""What Touchstone's comments say that changes the meaning of its numbers, and their hints of the bias."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from rfmodel.arrays import Z0, Complex
from rfmodel.formats.common.bias import stated_in
from rfmodel.formats.common.numerals import to_number
from rfmodel.formats.common.reading import Line, Reading
from rfmodel.formats.common.sweep import refuse_mixed_mode
from rfmodel.measurement.parameters import invert

_REAL = r"\d+(?:[.,]\d+|\.)?(?:e[-+]?\d+)?"
_BY_PORT = re.compile(
    rf"(?i)port ?\[?(\d{{1,2}})\]?[a-z0 _]{{0,25}}[:=] *\(?({_REAL})(?: *([-+]) *(?:[ji] *({_REAL})|({_REAL}) *[ji]))?"
)
_IMPEDANCE_WORD = re.compile(r"(?i)portz|impedance|\bz_?(?:0|ref)\b")
_EACH_FREQUENCY = re.compile(r"(?i)port impedances?:?\s*([-+.\de\s]+)")
_NUMBERS = re.compile(r"[-+.\deE\s]+")
_FOR_ALL_PORTS = re.compile(rf"(?i)(?:(?:reference|system|port) impedance|\bz_?(?:0|ref))\W{{1,4}}({_REAL})")
_ROUNDING = 1e-6


def comments_of(reading: Reading) -> list[Line]:
    """The text after each ``!``, with its line."""
    lines = enumerate(reading.text.split("\n"), 1) if "!" in reading.text else ()
    return [(number, text.partition("!")[2].strip()[:20_000]) for number, text in lines if "!" in text]


def check_single_ended(reading: Reading, comments: Sequence[Line], ports: int) -> None:
    """Version 1 has no keyword for mixed mode, so analysers say it in a comment."""
    for number, text in comments:
        refuse_mixed_mode(reading, number, text)
        if (
            ports > 2
            and re.search(r"(?i)mixed[- _]?mode", text)
            and not re.search(r"(?i)\b(off|not?|single.ended)\b", text)
        ):
            raise reading.error(number, "mixed-mode data are not supported; save single-ended S-parameters")


def bias_hints(comments: Sequence[Line], first_row: int) -> dict[str, float]:
    """From prose such as "Vds = 3 V", or from a line of names above a line of numbers."""
    texts = [text[:300] for number, text in comments[:200] if number < first_row]
    return stated_in(" ; ".join([*texts, *_tables_as_prose(texts)]))


def _tables_as_prose(texts: Sequence[str]) -> Iterator[str]:
    """``Vd(V) Id(mA)`` above ``1.2 8.5`` as ``Vd = 1.2 V`` and ``Id = 8.5 mA``. Several rows give nothing."""
    for heading, row, below in zip(texts, texts[1:], [*texts[2:], ""], strict=False):
        names = re.findall(r"([^\s,;(\[/]+)(?: ?[(\[/] ?(\w+) ?[)\]]?)?", heading)
        numbers = [to_number(word) for word in re.split(r"[\s;]+|,\s+|,(?=.*\.)", row) if word]
        if len(names) == len(numbers) > 1 and None not in numbers and not _NUMBERS.fullmatch(below):
            for (name, unit), number in zip(names, numbers, strict=True):
                # A bare voltage is in volts, but a bare current may well be in milliamperes.
                unit = unit.replace("\N{MICRO SIGN}", "u") or ("V" if name[0] in "vV" else "")
                yield f"{name} = {number:.12f} {unit}"


def port_impedances(reading: Reading, comments: Sequence[Line], ports: int) -> tuple[int, Complex] | None:
    """The first line that states them, and ``[row, port]``: one row for all frequencies, or one for each."""
    stated = _at_each_frequency(reading, comments, ports) or _by_port(reading, comments, ports)
    if stated and not (np.isfinite(stated[1]) & (stated[1].real > 0)).all():
        raise reading.error(stated[0], "a port impedance must have a positive real part; export renormalised data")
    return stated


def _at_each_frequency(reading: Reading, comments: Sequence[Line], ports: int) -> tuple[int, Complex] | None:
    """As field solvers write them: a pair of numbers for each port, or a whole matrix, perhaps over several lines."""
    runs: list[tuple[int, list[str]]] = []
    last = -1
    for number, text in comments:
        if (match := _EACH_FREQUENCY.fullmatch(text)) and len(match[1].split()) > 1:
            runs.append((last := number, match[1].split()))
        elif number == last + 1 and _NUMBERS.fullmatch(text):
            runs[-1][1].extend(text.split())
            last = number
    rows = []
    for number, words in runs:
        values = np.array([to_number(word) for word in words], float)
        if len(values) not in (ports, 2 * ports, 2 * ports**2):
            raise reading.error(number, f"this comment does not give one impedance for each of the {ports} ports")
        z = values if len(values) == ports else values.view(complex)
        if len(z) > ports:
            z, coupling = np.diag(z.reshape(ports, ports)), z.reshape(ports, ports) * (1 - np.eye(ports))
            if np.abs(coupling).max() > _ROUNDING * np.abs(z).max():
                raise reading.error(number, "the port impedances are coupled; export renormalised data")
        rows.append(z)
    return (runs[0][0], np.array(rows, complex)) if runs else None


def _by_port(reading: Reading, comments: Sequence[Line], ports: int) -> tuple[int, Complex] | None:
    """As analysers write them: ``PortZ Port1:50+j0 Port2:75+j0``, or a line for each port."""
    stated: dict[int, complex] = {}
    first, last = 0, -1
    for number, text in comments:
        if _IMPEDANCE_WORD.search(text) or (number == last + 1 and _BY_PORT.match(text)):
            last = number
            for port, real, sign, after, before in _BY_PORT.findall(text):
                stated[int(port)] = complex(to_number(real) or 0, to_number(sign + after + before) or 0)
                first = first or number
    if stated and not stated.keys() >= set(range(1, ports + 1)):
        if all(z == Z0 for z in stated.values()):
            return None
        raise reading.error(first, f"this comment does not give one impedance for each of the {ports} ports")
    return (first, np.array([[stated[port] for port in range(1, ports + 1)]])) if stated else None


def check_other_impedances(reading: Reading, comments: Sequence[Line], reference: Complex) -> None:
    """Warns of prose that names another reference impedance than the one used."""
    for number, text in comments:
        if (match := _FOR_ALL_PORTS.search(text)) and not np.isclose(to_number(match[1]) or 0, reference).any():
            reading.warn(number, "this comment names another impedance than the option line, which is the one used")


def differ(stated: Complex, reference: Complex) -> bool:
    """By more than rounding."""
    return not np.allclose(stated, reference, rtol=_ROUNDING, atol=0)


def as_power_waves(s: Complex, z: Complex, comments: Sequence[Line]) -> Complex:
    """Field solvers refer S to travelling waves, (V ± Z I) / 2√Z, unless a comment says otherwise.

    Power waves are (V + Z I) / 2√Re Z and (V - Z* I) / 2√Re Z. For real impedances all are the same.
    """
    said = " ".join(text for _, text in comments[:200]).lower()
    if not z.imag.any() or re.search("power[- ](wave|definition)", said) or "port impedance" not in said:
        return s
    z, identity = z[..., None], np.eye(s.shape[-1])
    norm = np.abs(z) / np.sqrt(z.real) if "pseudo" in said else np.sqrt(z)
    voltage, current = norm * (identity + s), norm / z * (identity - s)
    return (voltage - z.conj() * current) / np.sqrt(z.real) @ invert((voltage + z * current) / np.sqrt(z.real))
