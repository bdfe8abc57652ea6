"""Model QA: the checks that foundries run on a transistor model, within its measured sizes and just beyond them."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rfmodel.compact.experiments import Currents, Experiment
from rfmodel.compact.quality import over_bias
from rfmodel.compact.quality.bench import Bench, Model
from rfmodel.compact.quality.trends import trends
from rfmodel.compact.scaling import Layout, Ranges
from rfmodel.compact.transistor import Transistor
from rfmodel.messages import Notice, listing, note, warning
from rfmodel.plots import Gallery, Panel
from rfmodel.simulators.osdi.module import Refused
from rfmodel.simulators.process import results_of

__all__ = ["Model", "model_checks", "quality_checks"]

_BEYOND = 0.9  # of the shortest and of the narrowest gate
_PASSED = (
    "gm/Id has no hump, and neither it nor gm/gds or fT has a kink. No gds or capacitance is negative, the body effect "
    "has the right sign, and the channel is as noisy as physics demands."
)


def quality_checks(
    transistor: Transistor, experiments: Sequence[Experiment], typical: Layout, supply: float
) -> tuple[Gallery, list[Notice]]:
    """`model_checks` of a fitted transistor."""
    return model_checks(transistor, transistor.ranges, typical, supply, experiments, transistor.core.has_body)


def model_checks(
    model: Model,
    ranges: Ranges,
    typical: Layout,
    supply: float,
    measured: Sequence[Experiment] = (),
    has_body: bool = True,
    runs_in_ngspice: bool = False,
) -> tuple[Gallery, list[Notice]]:
    """The plots, and a warning for each kind of fault. ``supply`` is negative for a p-channel device.

    What was ``measured`` is drawn beside the trends, and gives the gate's range of a depletion-mode device.
    """
    bench = Bench.of(model, supply, measured, has_body, runs_in_ngspice)
    views: dict[str, Sequence[Panel]] = {}
    faults: dict[str, list[str]] = {}
    with np.errstate(all="ignore"):
        panels, jumps = trends(bench, ranges, typical, [e for e in measured if isinstance(e, Currents)])
        if panels:
            views["Trends"] = panels
        sizes = _sizes(ranges, typical).items()
        checked = results_of([partial(_checks_over_bias, bench, *size) for size in sizes], runs_in_ngspice)
        for (size, is_beyond), (smoothness, at_size) in zip(sizes, checked, strict=True):
            label = f"{size} (beyond the measured sizes)" if is_beyond else str(size)
            if smoothness is not None:
                views[f"Smoothness of {label}"] = smoothness
            for fault in at_size:
                faults.setdefault(fault, []).append(label)
        symmetry, is_symmetric = over_bias.gummel_symmetry(bench, typical)

    findings = [f"{fault} for {listing(labels, most=3)}" for fault, labels in faults.items()]
    if jumps:
        findings.append(f"a jump, as between two bins: {listing(jumps, most=3)}")
    notices = [warning(f"model QA: {finding}") for finding in findings]
    lead = f"Found: {'; '.join(findings)}." if findings else _PASSED
    if symmetry:
        views["Gummel symmetry"] = symmetry
        lead += f" The Gummel symmetry test {'passes' if is_symmetric else 'FAILS'}."
        if not is_symmetric and has_body:
            notices.append(note("model QA: it fails the Gummel symmetry test, so a switch's harmonics are wrong"))
    return Gallery("Model QA", f"{lead} Trends are in saturation.", views or {"": []}), notices


def _checks_over_bias(bench: Bench, size: Layout, is_beyond: bool) -> tuple[list[Panel] | None, list[str]]:
    """The plots, unless the model fails at this size, and the faults."""
    try:
        return over_bias.checks(bench, size)
    except (Refused, np.linalg.LinAlgError) as cause:
        is_a_kits_limit = is_beyond and not isinstance(bench.model, Transistor)
        return None, [] if is_a_kits_limit else [f"the model fails ({cause})"]


def _sizes(ranges: Ranges, typical: Layout) -> dict[Layout, bool]:
    """The sizes to check, and whether each is beyond the measured ones."""
    least, most = ranges.least, ranges.most
    sizes = dict.fromkeys((typical, least, most), False)
    if typical.squares:
        sizes[typical._replace(length=_BEYOND * least.length)] = True
        if least.finger_width < most.finger_width:
            sizes[Layout(least.fingers, _BEYOND * least.finger_width, _BEYOND * least.length)] = True
    return sizes
