"""A whole lot: run its devices, then sum them up."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile

from rfmodel.files import PARTIAL_FILES, write_files
from rfmodel.lot.cluster import check_workers, connected, run_on_cluster
from rfmodel.lot.corners import FEWEST_FOR_CARDS, Corner, remove_other_corners, write_corners
from rfmodel.lot.dies import Die
from rfmodel.lot.groups import Group
from rfmodel.lot.local import run_locally
from rfmodel.lot.positions import position_of, read_positions
from rfmodel.lot.statistics import FEWEST_FOR_OUTLIERS
from rfmodel.lot.tables import TABLES, Lot, write_tables
from rfmodel.lot.task import Task
from rfmodel.lot.wafer import wafer_page
from rfmodel.lot.work import attempt
from rfmodel.messages import InputError, Notice, listing, note, warning
from rfmodel.parallel import usable_cores
from rfmodel.progress import Progress, silent
from rfmodel.scoring.scores import Grade
from rfmodel.scoring.verdict import Verdict, verdict_of

_MAP = "wafer_map.html"
_MOST_WARNINGS = 10


@dataclass(frozen=True)
class Summary:
    failures: Mapping[str, str]
    reused: int
    groups: Sequence[Group]
    corners: Sequence[Corner]
    notices: Sequence[Notice]
    written: Sequence[str]
    grades: Mapping[str, int]
    """How many of the finished devices have each grade."""
    verdict: Verdict | None
    """That of the worst of them."""

    @property
    def passed(self) -> bool:
        return not self.failures and all(corner.verification.passed for corner in self.corners)


def run_batch(
    dies: Sequence[Die],
    output: Path,
    build: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    positions: Path | None = None,
    progress: Progress = silent,
) -> Summary:
    stated = read_positions(positions) if positions else None
    if positions and any((output / name).exists() and positions.samefile(output / name) for name in TABLES):
        raise InputError(f"{positions}: is an input and would be overwritten; move it, or choose another output")
    failures, reused, jobs = {}, 0, jobs or usable_cores()
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connected(scheduler))
        output = _prepared(output)
        tasks = (Task(die, output, build) for die in dies)
        if client is None:
            outcomes = run_locally(attempt, tasks, jobs)
        else:
            check_workers(client, output, progress)
            outcomes = run_on_cluster(attempt, tasks, client, progress)
        progress(f"0/{len(dies)}")
        for count, outcome in enumerate(stack.enter_context(closing(outcomes)), 1):
            reused += outcome.reused
            state = "reused" if outcome.reused else "done"
            if outcome.failure:
                state, failures[outcome.name] = "failed", outcome.failure
            progress(f"{count}/{len(dies)} {outcome.name} {state}", count / len(dies))
    in_order = {die.name: failures[die.name] for die in dies if die.name in failures}
    return _summed_up(Lot(dies, output, in_order, stated), reused, build, jobs, progress)


def _prepared(output: Path) -> Path:
    """Absolute, known to be writable, and without what a killed run left."""
    try:
        output.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=output).close()
        for partial in (*output.glob(PARTIAL_FILES), *output.glob(f"cards/*/*/{PARTIAL_FILES}")):
            partial.unlink()
    except OSError as error:
        raise InputError(f"{output}: cannot be the output folder: {error.strerror}") from None
    return output.resolve()


def _summed_up(lot: Lot, reused: int, build: bool, jobs: int, progress: Progress) -> Summary:
    progress("writing the lot's tables")
    groups, written = write_tables(lot), list(TABLES)
    if page := wafer_page(lot, groups):
        write_files({lot.output / _MAP: page})
        written.append(_MAP)
    else:
        with suppress(OSError):
            (lot.output / _MAP).unlink()
    progress("checking the median and corner cards")
    outlying = {group.dies[outlier.member].name for group in groups for outlier in group.outliers()}
    corners = [corner for group in groups for corner in write_corners(lot, group, outlying, build, jobs)]
    remove_other_corners(lot.output, corners)
    notices = [*_device_warnings(lot), *_remarks(lot, groups), *(n for corner in corners for n in corner.notices)]
    if corners:
        written.append("cards")
    grades = Counter(record.grade for _, record in lot.finished())
    return Summary(lot.failures, reused, groups, corners, notices, written, grades, _worst_verdict(lot, corners))


def _worst_verdict(lot: Lot, corners: Sequence[Corner]) -> Verdict | None:
    if lot.failures:
        return Verdict(Grade.poor, f"{listing(list(lot.failures), most=3)} failed")
    for corner in corners:
        if not corner.verification.passed:
            return verdict_of((), [f"cards/{corner.group.name}/{corner.name}"])
    verdicts = (Verdict(Grade[record.grade], f"{die.name}: {record.reason}") for die, record in lot.finished())
    return max(verdicts, key=lambda verdict: verdict.grade, default=None)


def _device_warnings(lot: Lot) -> Iterator[Notice]:
    count = 0
    for die, record in lot.finished():
        for text in record.warnings:
            count += 1
            if count <= _MOST_WARNINGS:
                yield warning(f"{die.name}: {text}")
    if count > _MOST_WARNINGS:
        yield warning(f"{count - _MOST_WARNINGS} more warnings are in devices.csv")


def _remarks(lot: Lot, groups: Sequence[Group]) -> Iterator[Notice]:
    for group in groups:
        size, first = group.kind.size, group.dies[0]
        if not (group.kind.core or (size.fingers and size.finger_width)):
            name = lot.record(first).name
            if any(die.recipe != first.recipe and lot.record(die).name != name for die in group.dies):
                yield warning(
                    f"{group.name}: its recipes differ in name and state no size, so they are taken as alike; "
                    "give fingers and finger_width in [device] to keep different sizes apart"
                )
    if any(len(group.dies) < FEWEST_FOR_OUTLIERS for group in groups):
        yield note(f"outliers need {FEWEST_FOR_OUTLIERS} like devices, and cards {FEWEST_FOR_CARDS}; a group has fewer")
    unplaced = [die.name for die in lot.dies if position_of(die, lot.positions) is None]
    if unplaced and (lot.positions is not None or len(unplaced) < len(lot.dies)):
        yield warning(f"{len(unplaced)} of {len(lot.dies)} devices have no position on the map, such as {unplaced[0]}")
