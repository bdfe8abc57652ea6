"""Reports for the tests, without the simulators' check."""

from rfmodel.cards.fitted.response import device_merit
from rfmodel.cards.verification import Check, Verification
from rfmodel.report import report_html
from rfmodel.workflow.fitting import extract
from rfmodel.workflow.inputs import read_inputs

PASSED = Verification((Check("ngspice", "model.lib", "S", 1e-12, 1e-6),))


def extracted(recipe):
    return extract(read_inputs(recipe))


def page_of(found, verification=PASSED):
    card = found.card
    merits = [device_merit(card, device) for device in card.devices]
    return report_html(card, found.comparisons, found.raw, merits, verification, card.notices)
