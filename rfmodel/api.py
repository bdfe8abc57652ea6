"""The Python interface: the commands' steps as functions that take and return scikit-rf networks."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.arrays import T0, Real
from rfmodel.cards.fitted import storage
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.csv_tables import COLUMNS, parameter_rows
from rfmodel.cards.fitted.ranges import checked_point
from rfmodel.cards.fitted.response import card_merit, merit_notices, simulated
from rfmodel.cards.fitted.summary import VALUE_COLUMNS, bias_text, error_text, s_errors, value_rows
from rfmodel.cards.fitted.tuning import tuned
from rfmodel.cards.kinds import contender_in, contender_of, drain_current, load_card, netlist_of
from rfmodel.cards.verification import Verification
from rfmodel.circuit import COMMON_SOURCE, PINS
from rfmodel.deembed import Fixture, deembed, method_for
from rfmodel.files import write_files
from rfmodel.formats import from_network, read_file, to_network
from rfmodel.messages import InputError, Notice, warning
from rfmodel.report.notebook import framed, notices_html, scores_html, table_html
from rfmodel.scoring.verdict import score_records, verdict_of
from rfmodel.simulators import pyspice
from rfmodel.workflow import build as building
from rfmodel.workflow import fitting
from rfmodel.workflow.inputs import read_inputs

if TYPE_CHECKING:
    from skrf import Network

    from rfmodel.workflow.compare.comparison import Compared


_SURELY_KELVIN = 200.0


class ModelWarning(UserWarning):
    """A result may be wrong or incomplete."""


def _warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        if notice.warning:
            warnings.warn(notice.text, ModelWarning, stacklevel=3)


@dataclass(frozen=True, eq=False, repr=False)
class Card:
    """A fitted model. What is left out of ``vgs``, ``vds``, ``fingers`` and ``finger_width`` takes the card's default.

    Outside the measured biases and sizes, a linear card raises `InputError`, and the others give a `ModelWarning`.
    """

    _data: ModelCard

    @property
    def name(self) -> str:
        return self._data.name

    @property
    def model(self) -> str:
        return self._data.model

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self._data.notices

    @property
    def fit_errors(self) -> Real:
        """In percent, at each bias of each device; of the current where S was not measured."""
        return np.concatenate([device.error for device in self._data.devices])

    @property
    def scores(self) -> list[dict[str, Any]]:
        """The rows of ``scores.csv``."""
        return score_records(self._data.graded())

    @property
    def verdict(self) -> str:
        """``good``, ``fair`` or ``poor``, then a colon and the reason."""
        return str(verdict_of(self._data.graded()))

    def under(
        self, *, length: float | None = None, temperature: float | None = None, vbs: float | None = None
    ) -> "Card":
        """A compact card at another gate length, temperature in kelvin or body bias. The rest stays as it is."""
        if temperature is not None and 0 < temperature < _SURELY_KELVIN:
            _warn([warning(f"temperature = {temperature:g} is in kelvin; for Celsius, add 273.15")])
        return Card(self._data.under(length, temperature, vbs))

    def with_values(self, **values: float | str) -> "Card":
        """A card with these values at every bias and size, as in ``with_values(Rsub=30)``. This one stays as it is."""
        return Card(tuned(self._data, values))

    def current(
        self,
        vgs: ArrayLike | None = None,
        vds: ArrayLike | None = None,
        *,
        fingers: int | None = None,
        finger_width: float | None = None,
    ) -> Any:
        """The drain current in amperes: a number, or an array where ``vgs`` or ``vds`` is one.

        A linear card gives that of its large-signal card, and raises `InputError` if it has none.
        """
        gates, drains = self._biases(vgs, vds)
        _warn(checked_point(self._data, gates.ravel(), drains.ravel(), fingers, finger_width))
        return _shaped(drain_current(self._data, gates.ravel(), drains.ravel(), fingers, finger_width), gates)

    def parameters(self) -> list[dict[str, Any]]:
        """The rows of ``parameters.csv``, each with its ``direct`` value and whether it is ``determined`` too."""
        return [dict(zip((*COLUMNS, "direct", "determined"), row, strict=True)) for row in parameter_rows(self._data)]

    def values(
        self,
        vgs: ArrayLike | None = None,
        vds: ArrayLike | None = None,
        *,
        fingers: int | None = None,
        finger_width: float | None = None,
    ) -> dict[str, Any]:
        """Every element of the circuit, in SI: a number, or an array where ``vgs`` or ``vds`` is one."""
        gates, drains = self._biases(vgs, vds)
        _warn(checked_point(self._data, gates.ravel(), drains.ravel(), fingers, finger_width))
        values = self._data.clamped_values(gates.ravel(), drains.ravel(), fingers, finger_width)
        return {name: _shaped(value, gates) for name, value in values.items()}

    def network(
        self,
        frequency: ArrayLike,
        vgs: float | None = None,
        vds: float | None = None,
        *,
        fingers: int | None = None,
        finger_width: float | None = None,
        ports: Sequence[str] = COMMON_SOURCE,
        pads: bool = True,
    ) -> "Network":
        """At frequencies in Hz or a scikit-rf ``Frequency``. The pins that are not ``ports`` are grounded."""
        if not ports or not set(ports) <= set(PINS):
            raise InputError(f"ports: {ports!r} must be among {', '.join(PINS)}")
        hertz = np.atleast_1d(np.asarray(getattr(frequency, "f", frequency), float))
        instance: dict[str, Any] = {"fingers": fingers, "finger_width": finger_width, "pads": pads}
        gates, drains = self._biases(vgs, vds)
        if gates.size != 1:
            raise InputError("a network is at one bias, so vgs and vds must be numbers")
        measurements, notices = simulated(self._data, hertz, gates.ravel(), drains.ravel(), ports, **instance)
        _warn(notices)
        return to_network(measurements[0])

    def merit(
        self,
        vgs: ArrayLike | None = None,
        vds: ArrayLike | None = None,
        *,
        fingers: int | None = None,
        finger_width: float | None = None,
        frequency: float | None = None,
    ) -> dict[str, Any]:
        """``ft``, ``fmax``, and ``max_gain_db`` at ``frequency``; and ``ft_uncertainty`` and so on.

        A missing figure is NaN, and ``ft_reason`` or ``fmax_reason`` says why. A guess behind it also warns.
        """
        gates, drains = self._biases(vgs, vds)
        size: dict[str, Any] = {"fingers": fingers, "finger_width": finger_width}
        notices = [*checked_point(self._data, gates.ravel(), drains.ravel(), **size), *merit_notices(self._data)]
        if frequency and self._data.band:
            notices += self._data.check_band(np.array([frequency]))
        _warn(notices)
        figures = vars(card_merit(self._data, gates.ravel(), drains.ravel(), frequency, **size))
        return {name: _shaped(value, gates) if np.ndim(value) else float(value) for name, value in figures.items()}

    def netlist(
        self,
        format: str = "ngspice",
        *,
        large_signal: bool = False,
        vgs: float | None = None,
        vds: float | None = None,
        fingers: int | None = None,
        finger_width: float | None = None,
        name: str | None = None,
    ) -> str:
        """For ``ngspice``, ``hspice``, ``xyce``, ``spectre`` or ``veriloga``; large-signal for the first and last.

        With a bias or a size, it is plain SPICE elements with their numbers there. ``name`` renames the subcircuit.
        """
        text, notices = netlist_of(self._data, format, large_signal, vgs, vds, fingers, finger_width, name)
        _warn(notices)
        return text

    def pyspice(self) -> Any:
        """A subcircuit for ``PySpice``'s ``Circuit.subcircuit``."""
        return pyspice.subcircuit(self.name, self.netlist())

    def save(self, path: str | Path) -> None:
        """As ``model.json``, which `load` opens."""
        write_files({Path(path): self._data.saved()[storage.FILE]})

    def _biases(self, vgs: ArrayLike | None, vds: ArrayLike | None) -> tuple[Real, ...]:
        """Both in one shape."""
        gate, drain = self._data.default_bias
        try:
            pair = np.array(gate if vgs is None else vgs, float), np.array(drain if vds is None else vds, float)
            if not pair[0].size or not pair[1].size:
                raise ValueError
            return tuple(np.broadcast_arrays(*pair))
        except (ValueError, TypeError):
            raise InputError("vgs and vds must be numbers, or arrays of numbers whose shapes broadcast") from None

    def __repr__(self) -> str:
        return f"<Card {self.name}: {self.model}{self._fit_error}, verdict {self.verdict.partition(':')[0]}>"

    @property
    def _fit_error(self) -> str:
        errors = s_errors(self._data)
        return f", fit error {error_text(errors)}" if len(errors) and self._data.scores else ""

    def _repr_html_(self) -> str:
        title = f"{self.name}, model {self.model}{bias_text(self._data)}{self._fit_error}"
        return (
            f"<p><b>{escape(title)}</b></p>{scores_html(self._data.graded())}"
            f"{table_html(VALUE_COLUMNS, value_rows(self._data))}{notices_html(self.notices)}"
        )


def _shaped(values: Real, like: Real) -> Any:
    return values.reshape(like.shape) if like.ndim else values[0].item()


@dataclass(frozen=True, eq=False)
class Build:
    """What `build_model` made."""

    card: Card
    verification: Verification
    files: tuple[Path, ...]
    scores: list[dict[str, Any]] = field(default_factory=list)
    """The rows of ``scores.csv``: the card's, and those of the large-signal card if there is one."""
    verdict: str = ""
    """Of all those scores and the simulators' checks, as the command prints it."""

    def _repr_html_(self) -> str:
        return self.card._repr_html_() + self.verification._repr_html_()


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found. In a notebook it shows as its report, with the curves overlaid."""

    _data: "Compared"

    @property
    def scores(self) -> list[dict[str, Any]]:
        """The rows of ``scores.csv``."""
        return score_records(self._data.scores)

    @property
    def verdict(self) -> str:
        """Of the worst model: ``good``, ``fair`` or ``poor``, then a colon and the reason."""
        return str(self._data.verdict)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(self._data.notices)

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}>"

    def _repr_html_(self) -> str:
        return framed(self._data.page())


def extract(
    recipe: str | Path,
    *,
    fix: Mapping[str, float | str] | None = None,
    bounds: Mapping[str, Sequence[float | str]] | None = None,
) -> Card:
    """Fit the recipe's model. Nothing is written. ``fix`` and ``bounds`` take the place of the recipe's tables."""
    inputs = read_inputs(Path(recipe))
    card = fitting.extract(replace(inputs, recipe=inputs.recipe.limited(fix, bounds))).card
    _warn(card.notices)
    return Card(card)


def compare(recipe: str | Path, *cards: Card | str | Path) -> Comparison:
    """Score these cards, or the files that hold them, and the recipe's ``[[reference]]`` against its measurements."""
    from rfmodel.workflow.compare import comparison

    contenders = [contender_of(card._data) if isinstance(card, Card) else contender_in(Path(card)) for card in cards]
    compared = comparison.compare(read_inputs(Path(recipe)), contenders)
    _warn(compared.notices)
    return Comparison(compared)


def build_model(recipe: str | Path, folder: str | Path) -> Build:
    """All that ``rfmodel build`` does."""
    built = building.build(read_inputs(Path(recipe)), Path(folder))
    _warn(built.notices)
    if not built.verification.passed:
        _warn([Notice("a netlist does not behave as the fitted circuit does; see the verification", warning=True)])
    return Build(Card(built.card), built.verification, built.files, score_records(built.scores), str(built.verdict))


@dataclass(frozen=True, eq=False)
class Library:
    """What `build_library` made."""

    targets: list[dict[str, Any]]
    """For each target and corner: ``device``, ``target``, ``corner``, ``limit``, ``value`` and ``met``."""
    verification: Verification
    files: tuple[Path, ...]
    verdict: str
    """Of the checks, the targets and the cards' scores, as the command prints it."""


def build_library(specification: str | Path, folder: str | Path) -> Library:
    """All that ``rfmodel library`` does."""
    from rfmodel.workflow.library.build import build_library

    built = build_library(Path(specification), Path(folder))
    _warn(built.notices)
    if not built.verification.passed:
        _warn([Notice("a section does not behave as its card does; see the verification", warning=True)])
    targets = [record for result in built.results for record in result.records()]
    return Library(targets, built.verification, built.files, str(built.verdict))


def verify(folder: str | Path) -> Verification:
    """Run the folder's netlists in the simulators at hand, and compare them with the engine."""
    return building.verify_folder(Path(folder))


def load(path: str | Path) -> Card:
    """Open a ``model.json``."""
    return Card(load_card(path))


def direct_values(recipe: str | Path) -> dict[str, dict[str, Any]]:
    """For each device, ``vgs``, ``vds`` and what the model's closed-form method gives: numbers, or arrays over bias."""
    found = fitting.direct_values(read_inputs(Path(recipe)))
    return {label: {"vgs": job.vgs, "vds": job.vds, **direct.values} for label, job, direct in found}


def read_networks(path: str | Path) -> list["Network"]:
    """One network for each bias of a Touchstone, MDM, CITI or MDIF file. Nothing is ever unpickled."""
    file = read_file(path)
    _warn(file.notices)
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
    _warn(result.notices)
    return to_network(result.measurements[0])
