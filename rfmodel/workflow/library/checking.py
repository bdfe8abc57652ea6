"""A printed library in ngspice, device by device, and its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rfmodel.cards.library.device import LibraryDevice
from rfmodel.cards.library.sections import SECTIONS
from rfmodel.cards.library.simulation import random_checks
from rfmodel.cards.library.targets import TargetResult
from rfmodel.cards.verification import Check, Verification
from rfmodel.messages import Notice, listing, warning
from rfmodel.plots import Gallery
from rfmodel.scoring.scores import Grade
from rfmodel.scoring.verdict import Verdict, verdict_of
from rfmodel.simulators import ngspice
from rfmodel.simulators.ngspice import Library
from rfmodel.simulators.process import SimulatorFailure


@dataclass(frozen=True, eq=False)
class Examined:
    """What came of one device. Its notices are on the device."""

    checks: Sequence[Check]
    """None at all, if ngspice could not run it."""
    results: Sequence[TargetResult]
    galleries: Sequence[Gallery]


def examine(devices: Sequence[LibraryDevice], text: str, file: str) -> list[Examined]:
    """For each device of the library ``text``."""
    runnable = [device for device in devices if not _why_not_run(device)]
    compiled = tuple(dict.fromkeys(model for device in runnable for model in device.compiled_models()))
    outcomes = []
    for device in devices:
        if device in runnable:
            outcomes.append(_in_ngspice(device, Library(text, compiled), file))
        else:
            outcomes.append(Examined([], device.results(None), device.review(None)))
            device.notices.append(warning(f"it is not verified: {_why_not_run(device)}"))
        device.notices += _missed_targets(outcomes[-1].results)
    return outcomes


def _why_not_run(device: LibraryDevice) -> str:
    if not ngspice.installed():
        return ngspice.MISSING
    return "" if device.card.runs_in_simulator("model.lib") else ngspice.why_not_loaded()


def _in_ngspice(device: LibraryDevice, library: Library, file: str) -> Examined:
    name = device.card.name
    checks = [
        replace(check, quantity=f"{name} in {section.name}, {check.quantity}")
        for section in SECTIONS
        for check in device.check(section, library._replace(section=section.name), file)
    ]
    checks += random_checks(device, library, file)
    try:
        return Examined(checks, device.results(library), device.review(library))
    except SimulatorFailure as failure:
        checks.append(Check.failure(ngspice.NAME, file, f"the corners of {name}", 0, str(failure)))
        return Examined(checks, device.results(None), device.review(None))


def _missed_targets(results: Sequence[TargetResult]) -> Iterator[Notice]:
    for result in results:
        if result.missed:
            target, corner = result.target, result.missed[0]
            yield warning(
                f"MISSED TARGET: the {target} is {target.shown(result.values[corner])} in {corner}, not "
                f"{target.shown(result.limits[corner])}, and is missed in {', '.join(result.missed)}; the limits "
                "contradict each other, or lie further from the card than a process moves"
            )


def library_verdict(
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
