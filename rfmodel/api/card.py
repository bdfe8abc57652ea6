"""A fitted model, as Python users hold it."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from rfmodel.api.notices import warn
from rfmodel.arrays import Real
from rfmodel.cards.fitted import storage
from rfmodel.cards.fitted.base import ModelCard
from rfmodel.cards.fitted.csv_tables import COLUMNS, parameter_rows
from rfmodel.cards.fitted.ranges import checked_point
from rfmodel.cards.fitted.response import card_merit, merit_notices, simulated
from rfmodel.cards.fitted.summary import VALUE_COLUMNS, bias_text, error_text, s_errors, value_rows
from rfmodel.cards.fitted.tuning import tuned
from rfmodel.cards.kinds import drain_current, netlist_of
from rfmodel.circuit import COMMON_SOURCE, PINS
from rfmodel.files import write_files
from rfmodel.formats import to_network
from rfmodel.messages import InputError, Notice, warning
from rfmodel.report.notebook import notices_html, scores_html, table_html
from rfmodel.scoring.verdict import score_records, verdict_of
from rfmodel.simulators import pyspice

if TYPE_CHECKING:
    from skrf import Network


_SURELY_KELVIN = 200.0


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
            warn([warning(f"temperature = {temperature:g} is in kelvin; for Celsius, add 273.15")])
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
        warn(checked_point(self._data, gates.ravel(), drains.ravel(), fingers, finger_width))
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
        warn(checked_point(self._data, gates.ravel(), drains.ravel(), fingers, finger_width))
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
        warn(notices)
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
        warn(notices)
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
        warn(notices)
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
