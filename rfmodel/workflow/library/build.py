"""From ``library.toml`` to a folder with the checked library, its symbols and its page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rfmodel.cards.kinds import library_device, load_card
from rfmodel.cards.library.device import LibraryDevice
from rfmodel.cards.library.sections import SECTIONS, Section
from rfmodel.cards.library.simulation import random_checks
from rfmodel.cards.library.targets import TargetResult
from rfmodel.cards.verification import Check, Verification
from rfmodel.files import require_writable, write_files
from rfmodel.messages import InputError, Notice, listing, note, warning
from rfmodel.plots import Gallery
from rfmodel.printing.dialects import DIALECTS, Dialect
from rfmodel.progress import Progress, silent
from rfmodel.report.library import library_html
from rfmodel.scoring.scores import Grade
from rfmodel.scoring.verdict import Verdict, verdict_of
from rfmodel.simulators import ngspice
from rfmodel.simulators.ngspice import Library
from rfmodel.simulators.process import SimulatorFailure
from rfmodel.workflow.library import printing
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
    dialects, notices = _dialects(specification, devices)
    bodies = {dialect.name: printing.sections_text(specification, devices, dialect) for dialect in dialects}

    progress("checking every section in ngspice")
    file = printing.file_name(specification.name, DIALECTS["ngspice"])
    checks: list[Check] = []
    results: list[TargetResult] = []
    galleries: list[list[Gallery]] = []
    unchecked = {device.card.name: reason for device in devices if (reason := _why_not_run(device))}
    runnable = [device for device in devices if device.card.name not in unchecked]
    compiled = tuple(dict.fromkeys(model for device in runnable for model in device.compiled_models()))
    for device in devices:
        library = Library(bodies["ngspice"], compiled) if device in runnable else None
        device_checks, device_results, device_galleries = _examined(device, library, file)
        checks += device_checks
        results += device_results
        galleries.append(device_galleries)
        device.notices += _missed_targets(device_results)
        if library is None:
            device.notices.append(warning(f"it is not verified: {unchecked[device.card.name]}"))
        notices += [replace(notice, text=f"{device.card.name}: {notice.text}") for notice in device.notices]

    verification = Verification(tuple(checks))
    verdict = _verdict(devices, results, verification, list(unchecked))
    texts = {}
    for dialect in dialects:
        name = printing.file_name(specification.name, dialect)
        texts[name] = printing.header_text(specification, devices, results, verdict, dialect) + bodies[dialect.name]
        texts |= {str(Path(name).with_name(key)): text for device in devices for key, text in device.sources().items()}
    texts |= {f"xschem/{device.card.name}.sym": printing.symbol_text(specification.name, device) for device in devices}
    usage = [printing.SECTIONS_PARAGRAPH, printing.scale_paragraph(specification.scale)]
    texts[PAGE] = library_html(file, usage, devices, galleries, results, checks, notices, verdict)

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


def _dialects(specification: Specification, devices: Sequence[LibraryDevice]) -> tuple[list[Dialect], list[Notice]]:
    """Those in which every device prints."""
    dialects, notices = [], []
    for dialect in DIALECTS.values():
        lacking = [device.card.name for device in devices if dialect.name not in device.formats]
        if len(lacking) == len(devices):
            continue
        if lacking:
            notices.append(note(f"there is no form for {dialect.name}, since {', '.join(lacking)} has none"))
        elif specification.scale != 1 and not dialect.scale_option:
            notices.append(note(f"there is no form for {dialect.name} of a library with a scale"))
        else:
            dialects.append(dialect)
    return dialects, notices


def _why_not_run(device: LibraryDevice) -> str:
    if not ngspice.installed():
        return ngspice.MISSING
    return ngspice.NO_OSDI if device.compiled_models() and not ngspice.has_osdi() else ""


def _examined(
    device: LibraryDevice, library: Library | None, file: str
) -> tuple[list[Check], list[TargetResult], list[Gallery]]:
    """Where ngspice cannot run the device, or fails to, the engine gives the results."""
    checks: list[Check] = []
    if library is not None:
        for section in SECTIONS:
            checks += _section_checks(device, section, library, file)
        checks += random_checks(device, library, file)
        try:
            return checks, device.results(library), device.review(library)
        except SimulatorFailure as failure:
            checks.append(Check.failure(ngspice.NAME, file, f"the corners of {device.card.name}", 0, str(failure)))
    return checks, device.results(None), device.review(None)


def _section_checks(device: LibraryDevice, section: Section, library: Library, file: str) -> list[Check]:
    checks = device.check(section, library._replace(section=section.name), file)
    return [replace(check, quantity=f"{device.card.name} in {section.name}, {check.quantity}") for check in checks]


def _missed_targets(results: Sequence[TargetResult]) -> Iterator[Notice]:
    for result in results:
        if result.missed:
            target, corner = result.target, result.missed[0]
            yield warning(
                f"MISSED TARGET: the {target} is {target.shown(result.values[corner])} in {corner}, not "
                f"{target.shown(result.limits[corner])}, and is missed in {', '.join(result.missed)}; the limits "
                "contradict each other, or lie further from the card than a process moves"
            )


def _verdict(
    devices: Sequence[LibraryDevice], results: Sequence[TargetResult], checked: Verification, unchecked: Sequence[str]
) -> Verdict:
    """The worst of the checks, the targets, the corners' order and the cards' own scores."""
    if not checked.passed:
        return verdict_of((), checked.failed_files)
    if missed := [f"{result.device} misses the {result.target}" for result in results if result.missed]:
        return Verdict(Grade.poor, listing(missed, most=2, separator="; "))
    concerns = [reservation for device in devices for reservation in device.reservations]
    if unchecked:
        concerns.append(Verdict(Grade.fair, f"ngspice could not check {', '.join(unchecked)}"))
    concerns += [device.card_verdict for device in devices]
    worst = max(concerns, key=lambda concern: concern.grade)
    return Verdict(worst.grade, f"{worst.reason}; every target is met" if results else worst.reason)
