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
from rfmodel.printing.formulas import Formula, number, operand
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


_NOISE = "The logarithm of the channel's noise, over that of its conductance"


class Channel:
    """Spells `rfmodel.cards.table.channel` and the junctions. A p-type device turns every sign."""

    def __init__(self, model: LargeSignal, nodes: dict[str, str], names: Names, controls_are_nodes: bool) -> None:
        self._model, self._nodes, self._names, self._controls_are_nodes = model, nodes, names, controls_are_nodes
        self._network = network = model.conduction.network
        self.controls: list[Formula] = []
        self.states: list[State] = []
        # Tables of the first release have no noise. They print as they did, so that their netlists still verify.
        self._is_lean = model.conduction.current.log_noise is not None
        self._vgs, self._vds = (self._volts(node, network.source) for node in (network.gate, network.drain))
        folding = model.conduction.current.folding
        self._size = f"sqrt({self._vds}*{self._vds} + {number(folding.rounding)}*{number(folding.rounding)})"
        self._span = self._control("y", self._size, "The size of vds, rounded off near zero")
        self._drive = self._control(
            "x", self._folded(model.charges.folding), "The voltage of the gate over the lower of source and drain"
        )

    def currents(self) -> list[Branch]:
        current, network = self._model.conduction.current, self._network
        drive = self._drive
        if current.folding.body_effect:
            drive = self._control("u", self._folded(current.folding), "The same with the body effect")
        at_rest, gain = drive, ""
        for own in current.relaxations:
            level = self._table(
                "level", own.level, self._drive, "How much more current flows before heat and traps settle"
            )
            x, y, slow = (
                self._state(wish, source, own.time)
                for wish, source in (("x_slow", self._drive), ("y_slow", self._span), ("level_slow", level))
            )
            shift = self._control(
                "shift", surface(own.shift, x, y, True), "How far a fast change of vds moves the threshold"
            )
            drive, gain = f"{drive} + {shift}*({self._span} - {y})", f"{gain} + {level} - {slow}"
        if current.relaxations:
            drive = self._control("u_fast", drive, "The drive that the channel sees")
        table = self._table("log_g", current.log_conductance, drive, "The logarithm of the channel's conductance")
        resistor = network.gate_resistor
        logarithm = self._table(
            "log_r", self._model.charges.log_resistance, self._drive, "The logarithm of the gate resistor"
        )
        noise = ""
        if current.log_noise:
            excess = surface(current.log_noise, at_rest, self._span, True)
            excess = f"(time > 0.0) ? 0.0 :\n{excess}" if self._controls_are_nodes else excess  # no use in a transient
            noise = f"({table} + {self._control('log_noise', excess, _NOISE)})"
        return [
            self._branch(
                "Ichannel",
                network.drain,
                network.source,
                self._channel_current(current, drive, f"({table}{gain})" if self._is_lean else table),
                "The current in the channel: vds times a conductance that is tabulated by its logarithm",
                noise or "",
            ),
            self._branch(
                resistor.name,
                resistor.a,
                resistor.b,
                f"{self._volts(resistor.a, resistor.b)}*exp(-{logarithm})",
                "The gate resistor, tabulated by its logarithm",
                f"(-{logarithm})" if noise else "",
            ),
            *self._diodes(),
        ]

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
        charges, network, unit = self._model.charges, self._network, self._model.capacitance
        gate, partition = (
            surface(table, self._drive, self._span, self._is_lean) for table in (charges.gate, charges.partition)
        )
        scaled = self._control("q", f"{number(1 / unit)}*{gate}", f"The charge on the gate, over {number(unit)} F")
        if self._is_lean:
            partition = f"{number(unit)}*" + self._control(
                "p", f"{number(1 / unit)}*{partition}", "The drain's share, likewise"
            )
        half = f"{number(unit / 2)}*{scaled}"
        to_source = f"{half} + {operand(charges.asymmetry)}*{self._vgs}"
        moved = f"{self._vds}/{self._size} *\n{partition}"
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

    def _channel_current(self, current: Current, drive: str, logarithm: str) -> str:
        plane = current.log_conductance.plane
        over_drive, over_span = (
            curve(Curve.basis(axis, ABOVE), volts, self._is_lean)
            for axis, volts in ((plane.first, drive), (plane.second, self._span))
        )
        factors = (
            f"{self._vds}/(1.0 + {over_span}/{number(saturation_span(plane))})",
            f"(1.0 + {number(current.growth[0])}*{over_drive})",
            f"(1.0 + {number(current.growth[1])}*{over_span})",
            f"exp{logarithm}",
        )
        if not self._is_lean:
            return " *\n".join(factors)
        beyond = f"{factors[1]}*{factors[2]}/{factors[0].removeprefix(f'{self._vds}/')}"
        return f"{self._vds}*{self._control('beyond', beyond, 'One, but far beyond the table')}*{factors[3]}"

    def _table(self, wish: str, table: Surface, drive: str, remark: str) -> str:
        """ngspice evaluates an expression again for each voltage in it, so a table is cheapest on a node of its own."""
        text = surface(table, drive, self._span, self._is_lean)
        return self._control(wish, text, remark) if self._is_lean else text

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
