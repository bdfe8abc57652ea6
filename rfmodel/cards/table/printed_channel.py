"""The large-signal card's currents and charges as expressions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfmodel.cards.table.channel import Current, Folding, saturation_span
from rfmodel.cards.table.gate import STRAIGHT_FROM
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.printed_splines import curve, surface
from rfmodel.cards.table.surface import ABOVE, Curve, Surface
from rfmodel.circuit import GROUND
from rfmodel.printing.formulas import Formula, clamp, number, operand
from rfmodel.printing.names import Names


@dataclass(frozen=True)
class Branch:
    """A current from ``a`` to ``b``, or a charge on ``a`` whose opposite is on ``b``."""

    name: str
    a: str
    b: str
    expression: str
    remark: str
    log_noise: str = ""
    """A current's noise has the density 4kT exp(log_noise)."""


@dataclass(frozen=True)
class State:
    """A node that follows its ``source`` through a low-pass."""

    name: str
    source: str
    time: str


_MOST_GROWTH = 20  # of the current beyond the table, which takes many times the measured voltages
_MARGIN = 0.5  # for the peaks of a table between its samples
_NOISE = "The logarithm of the channel's noise, over that of its conductance"


class Channel:
    """Spells `rfmodel.cards.table.channel` and the junctions. A p-type device turns every sign.

    In SPICE the controls are nodes. Until Newton's method has converged, those hold straight-line guesses that can be
    far outside a table's range. Three guards, which change no solution, keep that from throwing it off:

    - The current is linear in the node of its table, and is that of a resistor while all nodes are still at zero.
    - A node that enters a product or an exponential is limited to what its table can reach.
    - A table is never evaluated below the least size of vds, which is the rounding.
    """

    def __init__(self, model: LargeSignal, nodes: dict[str, str], names: Names, controls_are_nodes: bool) -> None:
        self._model, self._nodes, self._names, self._controls_are_nodes = model, nodes, names, controls_are_nodes
        self._network = network = model.conduction.network
        self.controls: list[Formula] = []
        self.states: list[State] = []
        self._is_lean = model.format_version >= 2
        self._is_guarded = model.format_version >= 3 and controls_are_nodes
        self._vgs, self._vds = (self._volts(node, network.source) for node in (network.gate, network.drain))
        folding = model.conduction.current.folding
        self._size = f"sqrt({self._vds}*{self._vds} + {number(folding.rounding)}*{number(folding.rounding)})"
        self._span = self._control("y", self._size, "The size of vds, rounded off near zero")
        self._drive = self._control(
            "x", self._folded(model.charges.folding), "The voltage of the gate over the lower of source and drain"
        )

    def currents(self) -> list[Branch]:
        """The channel, the gate resistor and the gate's diodes."""
        current, network = self._model.conduction.current, self._network
        at_rest = self._drive
        if current.folding.body_effect:
            at_rest = self._control("u", self._folded(current.folding), "The same with the body effect")
        drive, gain = self._relaxed(at_rest)
        conductance, log_g = self._conductance(drive, gain)
        log_resistance = self._model.charges.log_resistance
        log_r = self._table("log_r", log_resistance, self._drive, "The logarithm of the gate resistor")
        if self._is_guarded:
            log_r = clamp(log_r, *_reach(log_resistance))
        channel_noise = resistor_noise = ""
        if current.log_noise:
            excess = self._surface(current.log_noise, at_rest, self._span)
            if self._controls_are_nodes:
                excess = f"(time > 0.0) ? 0.0 :\n{excess}"  # of no use in a transient
            excess = self._control("log_noise", excess, _NOISE)
            if self._is_guarded:
                excess = clamp(excess, *_reach(current.log_noise))
            channel_noise, resistor_noise = f"({log_g} + {excess})", f"(-{log_r})"
        resistor = network.gate_resistor
        return [
            self._branch(
                "Ichannel",
                network.drain,
                network.source,
                self._channel_current(current, drive, conductance),
                "The current in the channel: vds times a conductance that is tabulated by its logarithm",
                channel_noise,
            ),
            self._branch(
                resistor.name,
                resistor.a,
                resistor.b,
                f"{self._volts(resistor.a, resistor.b)}*exp(-{log_r})",
                "The gate resistor, tabulated by its logarithm",
                resistor_noise,
            ),
            *self._diodes(),
        ]

    def _conductance(self, drive: str, gain: str) -> tuple[str, str]:
        """The channel's conductance with the ``gain`` of `_relaxed`, and its logarithm without."""
        current = self._model.conduction.current
        if not self._is_guarded:
            log_g = self._table("log_g", current.log_conductance, drive, "The logarithm of the channel's conductance")
            return f"exp({log_g}{gain})" if self._is_lean else f"exp{log_g}", log_g
        unit = float(f"{np.exp(current.log_conductance.table.max()):.0e}")
        table = self._surface(current.log_conductance, drive, self._span)
        remark = f"The channel's conductance over {number(unit)} S, less one"
        node = self._control("g", f"{number(1 / unit)}*exp{table} - 1.0", remark)
        most = np.ceil(np.exp(_reach(current.log_conductance)[1]) / unit)
        conductance = f"{number(unit)}*(1.0 + {clamp(node, -1, most)})"
        log_g = f"ln(max({conductance}, 1e-24))"
        if gain:
            most = sum(np.ptp(_reach(relaxation.level)) for relaxation in current.relaxations)
            conductance += f"*exp(min({gain.removeprefix(' + ')}, {number(most)}))"
        return conductance, log_g

    def _relaxed(self, drive: str) -> tuple[str, str]:
        """The drive while the slow states lag, and the terms that they add to the conductance's logarithm."""
        relaxations, gain = self._model.conduction.current.relaxations, ""
        for relaxation in relaxations:
            remark = "How much more current flows before heat and traps settle"
            level = self._table("level", relaxation.level, self._drive, remark)
            sources = {"x_slow": self._drive, "y_slow": self._span, "level_slow": level}
            x, y, slow = (self._state(wish, source, relaxation.time) for wish, source in sources.items())
            remark = "How far a fast change of vds moves the threshold"
            shift = self._control("shift", self._surface(relaxation.shift, x, y), remark)
            drive, gain = f"{drive} + {shift}*({self._span} - {y})", f"{gain} + {level} - {slow}"
        if relaxations:
            drive = self._control("u_fast", drive, "The drive that the channel sees")
        return drive, gain

    def _diodes(self) -> Iterator[Branch]:
        if (gate := self._model.conduction.gate) is None:
            return
        for pin, leak in zip("sd", gate.leaks, strict=True):
            volts = self._volts("g", pin)
            u = f"(({volts} - {number(gate.knee)})/{number(gate.softness)})"
            opening = (
                f"(({u} > {number(STRAIGHT_FROM)}) ? {u} : ln(1.0 + exp({u}))) - {number(gate.opening(np.zeros(1))[0])}"
            )
            current = f"({number(gate.conductance * gate.softness)}*({opening}) + {number(leak)}*{volts})"
            yield self._branch(f"Ig{pin}", "g", pin, current, "The gate's diode and its leak")

    def charges(self) -> list[Branch]:
        """The channel's three, and the junctions'."""
        charges, network, unit = self._model.charges, self._network, self._model.capacitance
        gate, partition = (self._surface(table, self._drive, self._span) for table in (charges.gate, charges.partition))
        scaled = self._control("q", f"{number(1 / unit)}*{gate}", f"The charge on the gate, over {number(unit)} F")
        half = f"{number(unit / 2)}*{scaled}"
        to_source = f"{half} + {operand(charges.asymmetry)}*{self._vgs}"
        moved = self._moved_charge(partition)
        return [
            self._branch("Qgs", network.gate, network.source, to_source, "The charge between gate and source"),
            self._branch("Qgd", network.gate, network.drain, half, "The charge between gate and drain"),
            self._branch("Qds", network.drain, network.source, moved, "The charge that vds moves from source to drain"),
            *(
                self._branch(
                    f"Q{e.name}",
                    e.a,
                    e.b,
                    curve(self._model.conduction.junctions[e.name], self._volts(e.a, e.b), self._is_lean),
                    f"The charge of {e.name}",
                )
                for e in network.junctions
            ),
        ]

    def _moved_charge(self, partition: str) -> str:
        """vds / span times the partition. On a node of its own the partition would lag, and leave a steep step."""
        unit = self._model.capacitance
        if self._is_guarded:
            return f"{self._vds}*{partition}/{self._not_below_rounding(self._span)}"
        if self._is_lean:
            scaled = self._control("p", f"{number(1 / unit)}*{partition}", "The drain's share, likewise")
            partition = f"{number(unit)}*{scaled}"
        return f"{self._vds}/{self._size} *\n{partition}"

    def _channel_current(self, current: Current, drive: str, conductance: str) -> str:
        plane = current.log_conductance.plane
        over_drive, over_span = (
            curve(Curve.basis(axis, ABOVE), volts, self._is_lean)
            for axis, volts in ((plane.first, drive), (plane.second, self._span))
        )
        factors = (
            f"{self._vds}/(1.0 + {over_span}/{number(saturation_span(plane))})",
            f"(1.0 + {number(current.growth[0])}*{over_drive})",
            f"(1.0 + {number(current.growth[1])}*{over_span})",
            conductance,
        )
        if not self._is_lean:
            return " *\n".join(factors)
        beyond = f"{factors[1]}*{factors[2]}/{factors[0].removeprefix(f'{self._vds}/')}"
        if self._is_guarded:
            excess = self._control("beyond", f"{beyond} - 1.0", "Zero, but far beyond the table")
            return f"{self._vds}*(1.0 + {clamp(excess, -1, _MOST_GROWTH)})*{conductance}"
        return f"{self._vds}*{self._control('beyond', beyond, 'One, but far beyond the table')}*{factors[3]}"

    def _table(self, wish: str, table: Surface, drive: str, remark: str) -> str:
        """ngspice evaluates an expression again for each voltage in it, so a table is cheapest on a node of its own."""
        text = self._surface(table, drive, self._span)
        return self._control(wish, text, remark) if self._is_lean else text

    def _surface(self, table: Surface, drive: str, span: str) -> str:
        if not self._is_lean:
            return surface(table, drive, span)
        return surface(table, drive, span, is_lean=True, low_y=self._not_below_rounding(span))

    def _not_below_rounding(self, span: str) -> str:
        return f"max({span},{number(self._model.charges.folding.rounding)})" if self._is_guarded else span

    def _state(self, wish: str, source: str, time: float) -> str:
        self.states.append(State(name := self._names.new(wish), source, number(time)))
        return f"V({name})"

    def _folded(self, folding: Folding) -> str:
        lift = f"0.5*({self._span} - {self._vds})"
        body = f"{self._volts(self._network.body, self._network.source)} + {lift}"
        drive = f"{self._vgs} + {lift}"
        return f"{drive} + {operand(folding.body_effect)}*({body})" if folding.body_effect else drive

    def _printed_nodes(self, a: str, b: str) -> tuple[str, str]:
        """For a p-type device they change places, which turns the sign of a voltage, a current or a charge."""
        if self._model.polarity < 0:
            a, b = b, a
        return self._nodes[a], self._nodes[b]

    def _volts(self, plus: str, minus: str) -> str:
        if plus == minus:
            return "0.0"
        plus, minus = self._printed_nodes(plus, minus)
        if plus == GROUND:
            return f"(-V({minus}))"
        return f"V({plus})" if minus == GROUND else f"V({plus},{minus})"

    def _control(self, wish: str, expression: str, remark: str) -> str:
        self.controls.append(Formula(name := self._names.new(wish), expression, remark))
        return f"V({name})" if self._controls_are_nodes else name

    def _branch(self, wish: str, a: str, b: str, expression: str, remark: str, log_noise: str = "") -> Branch:
        a, b = self._printed_nodes(a, b)
        return Branch(self._names.new(wish), a, b, expression, remark, log_noise)


def _reach(table: Surface) -> tuple[float, float]:
    """Whole numbers below and above the table. Of these tables only the conductance has a ramp, and that falls."""
    values = table(*table.plane.samples(2))
    return float(np.floor(values.min() - _MARGIN)), float(np.ceil(values.max() + _MARGIN))
