"""From ``library.toml`` to a folder with the checked library, its symbols and its page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isclose
from pathlib import Path

from rfmodel.cards.kinds import library_device, load_card
from rfmodel.cards.library.device import LibraryDevice
from rfmodel.cards.library.targets import TargetResult
from rfmodel.cards.verification import Verification
from rfmodel.files import require_writable, write_files
from rfmodel.messages import InputError, Notice, note
from rfmodel.printing.dialects import DIALECTS, Dialect
from rfmodel.progress import Progress, silent
from rfmodel.report.library import library_html
from rfmodel.scoring.verdict import Verdict
from rfmodel.workflow.library import printing
from rfmodel.workflow.library.checking import examine, library_verdict
from rfmodel.workflow.library.specification import Specification, read_specification
from rfmodel.workflow.library.stale import remove_earlier_files

PAGE = "library.html"


@dataclass(frozen=True, eq=False)
class BuiltLibrary:
    """What `build_library` wrote, and what its checks showed."""

    results: tuple[TargetResult, ...]
    verification: Verification
    notices: tuple[Notice, ...]
    verdict: Verdict
    files: tuple[Path, ...]
    unchecked: tuple[str, ...]
    """The devices that the ngspice at hand could not run."""

    @property
    def passed(self) -> bool:
        """No check failed, and every target is met."""
        return self.verification.passed and not any(result.missed for result in self.results)


def build_library(path: Path, folder: Path, progress: Progress = silent) -> BuiltLibrary:
    """Nothing is written until everything is ready."""
    require_writable(folder)
    specification = read_specification(path)
    devices = _devices(path, specification, progress)
    scale = _scale(path, specification, devices)
    contents = printing.Contents(specification.name, specification.identifier, scale, devices)
    dialects, notices = _dialects(contents)
    bodies = {dialect.name: printing.sections_text(contents, dialect) for dialect in dialects}

    progress("checking every section in ngspice")
    file = printing.file_name(contents.name, DIALECTS["ngspice"])
    outcomes = examine(devices, bodies["ngspice"], file)
    verification = Verification(tuple(check for outcome in outcomes for check in outcome.checks))
    results = [result for outcome in outcomes for result in outcome.results]
    unchecked = [device.card.name for device, outcome in zip(devices, outcomes, strict=True) if not outcome.checks]
    verdict = library_verdict(devices, results, verification, unchecked)
    for device in devices:
        notices += [replace(notice, text=f"{device.card.name}: {notice.text}") for notice in device.notices]

    texts = printing.files(contents, bodies, results, verdict)
    usage = [printing.SECTIONS_PARAGRAPH, printing.scale_paragraph(scale)]
    galleries = [outcome.galleries for outcome in outcomes]
    texts[PAGE] = library_html(file, usage, devices, galleries, results, verification.checks, notices, verdict)
    outputs = {folder / name: text for name, text in texts.items()}
    inputs = [path, *(path.parent / table.card for table in specification.device)]
    write_files(outputs, [*inputs, *(read for device in devices for read in device.inputs)])
    remove_earlier_files(folder, specification.name, outputs)
    return BuiltLibrary(tuple(results), verification, tuple(notices), verdict, tuple(outputs), tuple(unchecked))


def _devices(path: Path, specification: Specification, progress: Progress) -> list[LibraryDevice]:
    devices: list[LibraryDevice] = []
    for number, table in enumerate(specification.device, 1):
        try:
            card = load_card(path.parent / table.card)
            card = card.named(table.name) if table.name else card
            _refuse_clash(card.name, devices)
            progress(f"making the corners of {card.name}")
            device = library_device(card, specification.request(table, path.parent))
            for name, source in device.sources().items():
                if any(other.sources().get(name, source) != source for other in devices):
                    raise InputError(f"its Verilog-A differs from another device's, yet both are {name}; rename one")
        except InputError as error:
            raise InputError(f"{path}: device[{number}]: {error}") from None
        devices.append(device)
    return devices


def _refuse_clash(name: str, devices: Sequence[LibraryDevice]) -> None:
    for number, other in enumerate(devices, 1):
        first, second = sorted((name.lower(), other.card.name.lower()))
        if second in (first, f"{first}_core"):
            raise InputError(f"{name!r} clashes with the name of device[{number}]; give it another with name = ...")


def _scale(path: Path, specification: Specification, devices: Sequence[LibraryDevice]) -> float:
    """A deck has one. Unless it is stated, it is the kits', if no device takes sizes whose unit that would change."""
    kits = {device.card.name: device.kit_scale for device in devices if device.kit_scale}
    scale = specification.scale
    if scale is None:
        scale = 1.0 if any(device.usual_instance() for device in devices) else next(iter(kits.values()), 1.0)
    for name, needed in kits.items():
        if not isclose(needed, scale):
            advice = "leave out scale" if needed == 1 else f"write scale = {needed:g}"
            if any(not isclose(needed, other) for other in kits.values()):
                advice = "put it into a library of its own"
            raise InputError(f"{path}: the kit of {name} needs .option scale={needed:g} in the whole deck; {advice}")
    return scale


def _dialects(contents: printing.Contents) -> tuple[list[Dialect], list[Notice]]:
    """Those in which every device prints."""
    dialects, notices = [], []
    for dialect in DIALECTS.values():
        lacking = [device.card.name for device in contents.devices if dialect.name not in device.formats]
        if len(lacking) == len(contents.devices):
            continue
        if lacking:
            notices.append(note(f"there is no form for {dialect.name}, since {', '.join(lacking)} has none"))
        elif contents.scale != 1 and not dialect.scale_option:
            notices.append(note(f"there is no form for {dialect.name} of a library with a scale"))
        else:
            dialects.append(dialect)
    return dialects, notices
