"""Reading Touchstone 1 and 2."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from math import isqrt

import numpy as np

from rfmodel.arrays import Complex, Real
from rfmodel.formats.common.bias import BIPOLAR, is_bipolar
from rfmodel.formats.common.noise_rows import NOISE_WIDTH, read_noise
from rfmodel.formats.common.numerals import (
    Rows,
    is_title,
    read_rows,
    read_wrapped_rows,
    split_numbers,
    to_count,
    to_number,
    uniform_table,
    words,
)
from rfmodel.formats.common.options import Options, is_option_line, port_references, read_options, to_complex
from rfmodel.formats.common.reading import PADDING, Line, Reading, quoted
from rfmodel.formats.common.sweep import check_ports, checked_s, rising_rows
from rfmodel.formats.touchstone import comments as commented
from rfmodel.measurement.data import Measurement, MeasurementFile

_TWO_PORT_WIDTH = 9
_KEYWORDS = (
    "version",
    "number of ports",
    "two port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "network data",
    "noise data",
    "begin information",
    "end information",
    "end",
)


@dataclass
class _Sections:
    """A file's lines by their role. Each keyword has its line number and its argument."""

    options: list[Line] = field(default_factory=list)
    keywords: dict[str, Line] = field(default_factory=dict)
    reference: list[Line] = field(default_factory=list)
    network: list[Line] = field(default_factory=list)
    noise: list[Line] = field(default_factory=list)


def ports_in_ending(suffix: str) -> int | None:
    """2 for ``.s2p``, and None for an ending that names no count."""
    match = re.fullmatch(r"\.[syzhg]([0-9]{1,6})p", suffix.lower())
    return int(match[1]) if match else None


def read_touchstone(reading: Reading) -> MeasurementFile:
    """The file's ``layout`` is its version, 1 or 2."""
    sections = _sort_lines(reading)
    comments = commented.comments_of(reading)
    options = _options(reading, sections, bare_r=any("impedance" in text.lower() for _, text in comments))
    version = _version(reading, sections)
    ports = _ports(reading, sections)
    commented.check_single_ended(reading, comments, ports)
    reference = _reference(reading, sections, options, ports)
    if version == 1 and ports == 2:
        _split_off_noise(reading, sections)
    rows, matrix = _network(reading, sections, options, ports, version)
    if options.kind == "s":
        matrix, reference = _at_commented_impedances(reading, sections, comments, matrix, reference)
    s = checked_s(reading, options.kind, matrix, reference, rows.lines, normalised=version == 1)
    frequency = options.in_hertz(rows.values[:, 0])
    order = rising_rows(reading, frequency, s, rows.lines)
    _check_count(reading, sections, "number of noise frequencies", len(sections.noise))
    noise = None
    if sections.noise:
        if ports != 2:
            raise reading.error(sections.noise[0][0], "noise parameters exist only for two ports")
        noise_rows = read_rows(reading, sections.noise, NOISE_WIDTH, "a noise row needs")
        noise = read_noise(reading, noise_rows, options, rn_unit=options.reference[0] if version == 1 else 1)
    if "end" not in sections.keywords:
        _check_last_number(reading, sections.noise or sections.network)
    measurement = Measurement(frequency[order], s[order], noise=noise, source=reading.path.name)
    hints = commented.bias_hints(comments, sections.network[0][0])
    if is_bipolar(hints):
        reading.warn(None, BIPOLAR)
    return MeasurementFile(reading.path, "touchstone", (measurement,), reading.notices, version, hints)


def _sort_lines(reading: Reading) -> _Sections:
    sections = _Sections()
    keyword = ""
    for number, text in reading.lines():
        if keyword == "begin information" and _keyword(text) != "end information":
            continue
        if text.startswith("[") and (sections.keywords or _keyword(text) in _KEYWORDS):
            keyword = _add_keyword(reading, sections, (number, text))
        elif keyword == "end":
            reading.warn(number, "what follows [End] is ignored")
        elif text.startswith("#"):
            sections.options.append((number, text))
        elif keyword == "noise data":
            sections.noise.append((number, text))
        elif keyword == "reference":
            sections.reference.append((number, text))
        elif not sections.network and (is_title(text) or (not sections.options and not _is_row(text))):
            reading.note(number, "text above the data is taken as a title")
        else:
            sections.network.append((number, text))
    if not sections.network:
        raise reading.error(None, "holds no rows of numbers; it is not Touchstone, MDM, CITI or MDIF data")
    return sections


def _is_row(text: str) -> bool:
    cells = words(text)
    return len(cells) >= 3 and all(to_number(cell) is not None for cell in cells[:3])


def _keyword(text: str) -> str:
    return " ".join(re.split(r"[\s_-]+", text[1:].partition("]")[0].strip().lower()))


def _add_keyword(reading: Reading, sections: _Sections, line: Line) -> str:
    number, text = line
    keyword, argument = _keyword(text), text.partition("]")[2].strip(PADDING)
    if keyword == "mixed mode order":
        raise reading.error(number, "mixed-mode data are not supported; save single-ended S-parameters")
    if keyword not in _KEYWORDS:
        raise reading.error(number, f"unknown keyword {quoted(text)}")
    if keyword in sections.keywords:
        raise reading.error(number, f"repeats the keyword of line {sections.keywords[keyword][0]}")
    sections.keywords[keyword] = number, argument.lower()
    if keyword == "reference" and argument:
        sections.reference.append((number, argument))
    return keyword


def _options(reading: Reading, sections: _Sections, bare_r: bool) -> Options:
    lines = [line for line in sections.options if is_option_line(line[1])]
    # Beside a real option line, a bare "#" or a line of prose is a comment.
    lines = [line for line in lines if line[1].strip("# \t")] or sections.options
    sections.options = lines
    if not lines:
        reading.warn(
            sections.network[0][0],
            "there is no option line, so the default '# GHz S MA R 50' is assumed; add the right one",
        )
        return Options()
    options = read_options(reading, lines[0], bare_r)
    for line in lines[1:]:
        if read_options(reading, line, bare_r) != options:
            raise reading.error(line[0], f"this option line contradicts that of line {lines[0][0]}")
    return options


def _version(reading: Reading, sections: _Sections) -> int:
    if not sections.keywords:
        return 1
    if "version" not in sections.keywords:
        first = min(sections.keywords.values())[0]
        raise reading.error(first, "keywords belong to Touchstone 2, but [Version] is missing")
    number, argument = sections.keywords["version"]
    version = to_number(argument)
    if version not in (1, 1.1, 2, 2.1):
        raise reading.error(number, f"Touchstone version {quoted(argument)} is not known; 2.0 and 2.1 are")
    return int(version or 1)


def _count(reading: Reading, sections: _Sections, keyword: str) -> int | None:
    if keyword not in sections.keywords:
        return None
    number, argument = sections.keywords[keyword]
    count = to_count(argument)
    if count is None:
        raise reading.error(number, f"the {keyword} must be a whole number, not {quoted(argument)}")
    return count


def _check_count(reading: Reading, sections: _Sections, keyword: str, count: int) -> None:
    stated = _count(reading, sections, keyword)
    if stated not in (None, count):
        raise reading.error(
            sections.keywords[keyword][0],
            f"the {keyword} is given as {stated}, but the file has {count}; is it cut short or edited?",
        )


def _ports(reading: Reading, sections: _Sections) -> int:
    line: int | None = None
    ports = _count(reading, sections, "number of ports")
    if ports is not None:
        line = sections.keywords["number of ports"][0]
    else:
        ports = ports_in_ending(reading.path.suffix)
    if ports is None:
        # Only the first line of a row has an odd count: the frequency and then pairs.
        line = sections.network[0][0]
        first, *others = map(len, split_numbers(reading, sections.network[:2000]))
        count = first + sum(takewhile(lambda count: count % 2 == 0, others))
        ports = isqrt(count // 2)
        if count != 1 + 2 * ports**2 or not sections.options:
            raise reading.error(
                line,
                "this is not Touchstone, MDM, CITI or MDIF data; Touchstone needs an ending such as .s2p",
            )
    check_ports(reading, line, ports)
    return ports


def _reference(reading: Reading, sections: _Sections, options: Options, ports: int) -> Real:
    reference = port_references(reading, sections.options[0][0] if sections.options else None, options.reference, ports)
    if "reference" in sections.keywords:
        stated = tuple(value for row in split_numbers(reading, sections.reference) for value in row)
        reference = port_references(reading, sections.keywords["reference"][0], stated, ports)
    return reference


def _at_commented_impedances(
    reading: Reading, sections: _Sections, comments: Sequence[Line], s: Complex, reference: Real
) -> tuple[Complex, Complex]:
    """S and its reference impedances. Version 1 has one R, so tools leave it as it is and state theirs in comments."""
    commented_z = commented.port_impedances(reading, comments, len(reference))
    if commented_z is None:
        commented.check_other_impedances(reading, comments, reference)
    if commented_z is None or not commented.differ(commented_z[1], reference):
        return s, reference
    line, z = commented_z
    if "reference" in sections.keywords or len(z) not in (1, len(s)):
        cause = "contradict [Reference]" if len(z) in (1, len(s)) else f"are given at {len(z)} of {len(s)} frequencies"
        raise reading.error(line, f"the port impedances in the comments {cause}; export renormalised data")
    reading.note(line, "the data are at the port impedances of this comment, and were renormalised to 50 ohms")
    return commented.as_power_waves(s, z, comments), z


def _split_off_noise(reading: Reading, sections: _Sections) -> None:
    """Version 1 does not mark its noise block. Its rows' length tells, whichever way the frequencies run."""
    lines = sections.network
    last_line = uniform_table(lines[-1:])
    if last_line is not None and last_line.size == _TWO_PORT_WIDTH:
        return
    rows = split_numbers(reading, lines)
    counts = [len(row) for row in rows]
    if counts[0] == _TWO_PORT_WIDTH:
        start = len(counts) - counts[::-1].index(_TWO_PORT_WIDTH)
    else:
        start = len(counts) - len(list(takewhile(NOISE_WIDTH.__eq__, reversed(counts))))
    if start == 0 or NOISE_WIDTH not in counts[start:]:
        return
    if start == len(rows) - 1:
        frequency = [row[0] for row in rows[:start] if len(row) % 2]
        last = rows[start][0]
        if not frequency or last > max(frequency) or last < frequency[-1] < frequency[0]:
            return  # a lone short row that carries on the sweep is a row cut short
    sections.network, sections.noise = lines[:start], lines[start:]


def _choice(reading: Reading, sections: _Sections, keyword: str, choices: Sequence[str]) -> str:
    number, argument = sections.keywords.get(keyword, (0, choices[0]))
    if argument not in choices:
        raise reading.error(number, f"the {keyword} must be {' or '.join(choices)}, not {quoted(argument)}")
    return argument


def _network(reading: Reading, sections: _Sections, options: Options, ports: int, version: int) -> tuple[Rows, Complex]:
    shape = _choice(reading, sections, "matrix format", ("full", "lower", "upper"))
    i, j = np.indices((ports, ports)).reshape(2, -1)
    if shape != "full":
        i, j = np.tril_indices(ports) if shape == "lower" else np.triu_indices(ports)
    elif ports == 2:
        if version == 2 and "two port data order" not in sections.keywords:
            raise reading.error(
                sections.network[0][0], "[Two-Port Data Order] is missing, so S21 cannot be told from S12"
            )
        if _choice(reading, sections, "two port data order", ("21_12", "12_21")) == "21_12":
            i, j = j, i
    counted = "number of frequencies" in sections.keywords
    rows = read_wrapped_rows(reading, sections.network, 1 + 2 * len(i), f"a {ports}-port needs", not counted)
    _check_count(reading, sections, "number of frequencies", len(rows.values))
    values = to_complex(reading, rows.values[:, 1:], options.form, rows.lines)
    matrix = np.empty((len(values), ports, ports), dtype=complex)
    matrix[:, j, i] = values  # a triangle's mirror image; a full matrix overwrites it
    matrix[:, i, j] = values
    return rows, matrix


def _check_last_number(reading: Reading, lines: Sequence[Line]) -> None:
    """A file that is cut inside its last number still has a full row."""
    lengths = [len(text.split()[-1].lstrip("+-")) for _, text in lines[-20:]]
    unfinished = reading.text.endswith(lines[-1][1])
    if unfinished and len(lengths) > 1 and lengths[-1] < min(lengths[:-1]):
        reading.warn(lines[-1][0], "the file ends on a number shorter than those above it; is it cut short?")
