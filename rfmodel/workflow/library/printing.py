"""A library's files: its sections in each dialect, and its symbols."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from rfmodel.cards.library.device import LibraryDevice
from rfmodel.cards.library.randomness import (
    COPIES_PARAMETER,
    CORNER_SIGMAS,
    CURRENT_DRAW,
    VTH_DRAW,
    process_variable,
)
from rfmodel.cards.library.sections import CORNERS, SECTIONS, Section
from rfmodel.cards.library.targets import TargetResult
from rfmodel.printing.dialects import DIALECTS, Dialect
from rfmodel.printing.formulas import number
from rfmodel.printing.templating import comment, template
from rfmodel.scoring.verdict import Verdict, header_paragraphs
from rfmodel.version import __version__

_ENDINGS = {"spice": "lib", "spectre": "scs", "vacask": "vacask"}
SECTIONS_PARAGRAPH = (
    f"The sections {', '.join(CORNERS)} hold nothing random; the NMOS's letter comes first. Each has a twin with "
    "mismatch, such as tt_mm. mc has mismatch and varies the process too, apart for NMOS and PMOS, with the corners "
    f"at {CORNER_SIGMAS:g} sigma."
)


@dataclass(frozen=True, eq=False)
class Contents:
    """What a library holds, in any dialect."""

    name: str
    identifier: str
    """The name, as it may begin those of parameters."""
    scale: float
    devices: Sequence[LibraryDevice]


def file_name(name: str, dialect: Dialect) -> str:
    """From the output folder. The dialects other than ngspice have a folder each."""
    file = f"{name}.{_ENDINGS[dialect.syntax]}"
    return file if dialect.name == "ngspice" else f"{dialect.name}/{file}"


def sections_text(contents: Contents, dialect: Dialect) -> str:
    """Every section stands alone, so the file may be renamed or moved."""
    scale = number(contents.scale)
    return template(f"library/{dialect.syntax}.j2").render(
        name=contents.identifier,
        dialect=dialect,
        scale_option=dialect.scale_option.format(scale) if contents.scale != 1 else "",
        loading=list(dict.fromkeys(filter(None, (device.loading_line(dialect) for device in contents.devices)))),
        sections=[
            {
                "name": section.name,
                "processes": _process_variables(contents) if section.varies_process else [],
                "draws": _mismatch_draws(contents, section),
                "subcircuits": [device.subcircuit(section, dialect).strip() for device in contents.devices],
            }
            for section in SECTIONS
        ],
    )


def _process_variables(contents: Contents) -> list[str]:
    varied = (device for device in contents.devices if device.has_process_variation())
    return list(dict.fromkeys(process_variable(contents.identifier, device.polarity) for device in varied))


def _mismatch_draws(contents: Contents, section: Section) -> list[str]:
    is_random = section.has_mismatch and any(device.request.mismatch for device in contents.devices)
    return [VTH_DRAW, CURRENT_DRAW] if is_random else []


def header_text(contents: Contents, results: Sequence[TargetResult], verdict: Verdict, dialect: Dialect) -> str:
    """The opening comment."""
    file = file_name(contents.name, dialect).rpartition("/")[2]
    paragraphs = [
        f"{contents.name}: a library for {dialect.name}, written by rfmodel {__version__}. "
        "Pins: drain, gate, source, body.",
        f"Verdict: {verdict}.",
        f"Load one section of {file}. {SECTIONS_PARAGRAPH}",
        scale_paragraph(contents.scale),
        dialect.monte_carlo_advice,
    ]
    if not dialect.multiplier and any(device.request.mismatch for device in contents.devices):
        paragraphs.append(f"A subcircuit cannot read m here, so for mismatch set {COPIES_PARAMETER} to the same value.")
    if dialect.name != "ngspice":
        paragraphs.append("This form was not checked in a simulator; the verdict is that of the form for ngspice.")
    for device in contents.devices:
        paragraphs += ["", f"{device.card.name}:", *device.description(), str(device.request.mismatch)]
        paragraphs += [f"The fitted card is {device.card_verdict}.", *header_paragraphs(device.card.graded())[1:]]
        paragraphs += [_result_line(result) for result in results if result.device == device.card.name]
        paragraphs += [f"WARNING: {notice.text}." for notice in dict.fromkeys(device.notices) if notice.warning]
    return "".join(f"{comment(paragraph, dialect.comment)}\n" for paragraph in paragraphs)


def scale_paragraph(scale: float) -> str:
    """The unit of the sizes on an instance."""
    if scale == 1:
        return "Sizes are in metres, so no .option scale may be in force."
    return f"Sizes are in units of {scale:g} m. Each section sets that scale, which holds for the whole deck."


def _result_line(result: TargetResult) -> str:
    target = result.target
    values = ", ".join(f"{corner} {target.shown(result.values[corner])}" for corner in CORNERS[:3])
    return f"{target}: {values}.{' MISSED in ' + ', '.join(result.missed) + '.' if result.missed else ''}"


def symbol_text(library: str, device: LibraryDevice) -> str:
    """For xschem, with its pins where those of xschem's nmos4.sym and pmos4.sym are."""
    return template("library/xschem.sym.j2").render(
        name=device.card.name,
        library=library,
        polarity=device.polarity,
        parameters=device.instance_text() | {"m": "1"},
        version=__version__,
    )


def files(
    contents: Contents, bodies: Mapping[str, str], results: Sequence[TargetResult], verdict: Verdict
) -> dict[str, str]:
    """By their paths from the output folder. ``bodies`` holds each dialect's `sections_text`."""
    texts = {}
    for format, body in bodies.items():
        name = file_name(contents.name, DIALECTS[format])
        texts[name] = header_text(contents, results, verdict, DIALECTS[format]) + body
        for device in contents.devices:
            texts |= {str(PurePosixPath(name).with_name(file)): source for file, source in device.sources().items()}
    return texts | {f"xschem/{device.card.name}.sym": symbol_text(contents.name, device) for device in contents.devices}
