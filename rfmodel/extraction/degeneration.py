"""The valley along which Rs trades against gm, and what keeps a fit at its physical end.

The pins see gm' = gm / (1 + gm Rs). Without cold biases only weak effects tell the two apart, and a fit may run towards
Rs = 1 / gm' and an endless gm to gain a little. Hardly any FET loses half of its gm in its source, so gm Rs is kept
below one, or Rs below 1 / (2 gm'), unless the data determine a larger value.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rfmodel.extraction.direct import middle
from rfmodel.extraction.job import Group, Job
from rfmodel.extraction.setup import Choice, Fitted
from rfmodel.fit import Parameter
from rfmodel.messages import note
from rfmodel.units import engineering

_DETERMINED = 0.1  # the standard error of gm, as a share of it


def with_plausible_degeneration(
    job: Job, plain_fit: Callable[[float], Fitted], with_parasitics: Callable[[Fitted], Choice]
) -> Choice:
    """``plain_fit`` fits the model with Rs up to a limit. A recipe's own limits on Rs or gm take its place."""
    base, limit = plain_fit(np.inf), _most_rs(job)
    if {"Rs", "gm"} & {*job.fixed, *job.bounds} or (base.values["Rs"] > limit and _is_gm_determined(base)):
        return with_parasitics(base)
    if base.values["Rs"] > limit:
        base = plain_fit(limit)
    parameters = with_rs_below(base.setup.parameters, limit)
    choice = with_parasitics(replace(base, setup=replace(base.setup, parameters=parameters)))
    if choice.fitted.values["Rs"] < 0.999 * limit:
        return choice
    setup = choice.fitted.setup
    released = replace(setup, parameters=with_rs_below(setup.parameters, np.inf), rivals=()).fit()
    if _is_gm_determined(released):
        return replace(choice, fitted=released)
    remark = note(
        f"the data do not tell Rs from gm, so Rs stops at {engineering(limit, 'ohm', 3)}, where it halves gm. Both are "
        "likely to be smaller: measure cold biases (vds = 0), or give Rs under [fix] or [bounds]"
    )
    return replace(choice, notices=(*choice.notices, remark))


def with_rs_below(parameters: Sequence[Parameter], limit: float) -> list[Parameter]:
    return [replace(p, upper=limit) if p.name == "Rs" else p for p in parameters]


def _most_rs(job: Job) -> float:
    def at_pins(group: Group) -> dict[str, np.ndarray]:
        lowest = group.y[:, : len(group.omega) // 8 + 1]  # below the leads' resonances
        return {"gm": middle(np.abs((lowest[..., 1, 0] - lowest[..., 0, 1]).real))}

    return 1 / (2 * float(job.by_bias(at_pins)["gm"].max()) + 1e-300)


def _is_gm_determined(fitted: Fitted) -> bool:
    gm, sigma = np.abs(fitted.values["gm"]), np.asarray(fitted.sigmas["gm"])
    return bool(sigma[gm.argmax()] < _DETERMINED * gm.max())
