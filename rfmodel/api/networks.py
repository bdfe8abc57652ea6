"""Reading and de-embedding, with scikit-rf networks."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfmodel.api.notices import warn
from rfmodel.arrays import T0
from rfmodel.deembed import Fixture, deembed, method_for
from rfmodel.formats import from_network, read_file, to_network

if TYPE_CHECKING:
    from skrf import Network


def read_networks(path: str | Path) -> list["Network"]:
    """One network for each bias of a Touchstone, MDM, CITI or MDIF file. Nothing is ever unpickled."""
    file = read_file(path)
    warn(file.notices)
    return [to_network(measurement) for measurement in file.measurements]


def deembed_network(
    device: "Network",
    open: "Network",
    short: "Network | None" = None,
    thru: "Network | None" = None,
    *,
    thru_length: float | None = None,
    input_length: float | None = None,
    output_length: float | None = None,
    leg_length: float | None = None,
    temperature: float = T0,
) -> "Network":
    """Remove the fixture, noise included, by the method that takes the dummies given."""
    given = {"open": open, "short": short, "thru": thru}
    dummies: dict[str, Any] = {key: from_network(network) for key, network in given.items() if network is not None}
    fixture = Fixture(
        method_for(dummies),
        **dummies,
        thru_length=thru_length,
        input_length=input_length,
        output_length=output_length,
        leg_length=leg_length,
        temperature=temperature,
    )
    result = deembed([from_network(device)], fixture)
    warn(result.notices)
    return to_network(result.measurements[0])
