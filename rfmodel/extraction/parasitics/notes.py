"""What the user is told of the choice of parasitics: what was added, and what was refused."""

from collections.abc import Mapping

from rfmodel.extraction.parasitics.candidates import Candidate, Sample
from rfmodel.extraction.parasitics.catalogue import Parasitic
from rfmodel.extraction.parasitics.stepwise import Stepwise
from rfmodel.extraction.setup import Fitted
from rfmodel.messages import Notice, counted, note

_WORTH_NAMING = 0.9  # of the chosen circuit's fit error


def added_note(sample: Sample, best: Candidate, without: Mapping[Parasitic, float], fitted: Fitted) -> Notice:
    """Each parasitic's elements, and the mean fit error at the sample's biases without it."""
    entries = []
    for parasitic in best.parasitics:
        elements = f"{', '.join(parasitic.units)}; " if parasitic.units.keys() - {parasitic.name} else ""
        entries.append(f"{parasitic.name} ({elements}{without[parasitic]:.2g} % without it)")
    before, after = (max(c.error for c in fit.comparisons.values()) for fit in (sample.base, fitted))
    biases = counted(len(sample.job.biases), "trial bias", "trial biases")
    return note(
        f"parasitics added to the circuit, which take the worst fit error from {before:.2g} % to {after:.2g} %, and "
        f"the mean at {biases} to {best.error:.2g} %: {'; '.join(entries)}"
    )


def refused_note(steps: Stepwise, best: Candidate) -> tuple[Notice, ...]:
    """The circuit that came nearest to being chosen, if it fits noticeably better, and why it was not."""
    richer = [c for c in steps.tried if c.beyond(best) and c.error < _WORTH_NAMING * best.error]
    refused = [c for c in richer if best.error - c.error > steps.rule.negligible and not steps.rule.accepts(c, best)]
    if not refused:
        return ()
    rival = min(refused, key=steps.rule.score)
    added = " and ".join(parasitic.name for parasitic in rival.beyond(best))
    names = ", ".join(f'"{parasitic.name}"' for parasitic in rival.parasitics if not parasitic.is_basic)
    text = f"not added: {added}, for a fit error of {rival.error:.2g} % in place of {best.error:.2g} %"
    text += f"; {steps.rule.objection(rival, best)}"
    if not any(parasitic.is_basic for parasitic in rival.beyond(best)):
        text += f". If the device has it, set extras = [{names}] under [circuit]"
    return (note(text),)
