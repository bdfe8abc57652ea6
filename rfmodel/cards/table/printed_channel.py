"""The large-signal card's currents and charges as expressions."""

from dataclasses import dataclass

from rfmodel.cards.table.channel import Current, Folding, saturation_span
from rfmodel.cards.table.model import LargeSignal
from rfmodel.cards.table.printed_splines import curve, surface
from rfmodel.cards.table.surface import ABOVE, Curve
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


class Channel:
    """Spells `rfmodel.cards.table.channel` and the junctions. A p-type device turns every sign."""

    def __init__(self, model: LargeSignal, nodes: dict[str, str], names: Names, controls_are_nodes: bool) -> None:
        self._model, self._nodes, self._names, self._controls_are_nodes = model, nodes, names, controls_are_nodes
        self._network = network = model.conduction.network
        self.controls: list[Formula] = []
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
        resistor = network.gate_resistor
        logarithm = surface(self._model.charges.log_resistance, self._drive, self._span)
        return [
            self._branch(
                "Ichannel",
                network.drain,
                network.source,
                self._channel_current(current, drive),
                "The current in the channel: vds times a conductance that is tabulated by its logarithm",
            ),
            self._branch(
                resistor.name,
                resistor.a,
                resistor.b,
                f"{self._volts(resistor.a, resistor.b)}*exp(-{logarithm})",
                "The gate resistor, tabulated by its logarithm",
            ),
        ]

    def charges(self) -> list[Branch]:
        charges, network, unit = self._model.charges, self._network, self._model.capacitance
        gate, partition = (surface(table, self._drive, self._span) for table in (charges.gate, charges.partition))
        scaled = self._control("q", f"{number(1 / unit)}*{gate}", f"The charge on the gate, over {number(unit)} F")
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
                    curve(self._model.conduction.junctions[e.name], self._volts(e.a, e.b)),
                    f"The charge of {e.name}",
                )
                for e in network.junctions
            ),
        ]

    def _channel_current(self, current: Current, drive: str) -> str:
        plane = current.log_conductance.plane
        over_drive, over_span = (
            curve(Curve.basis(axis, ABOVE), volts) for axis, volts in ((plane.first, drive), (plane.second, self._span))
        )
        factors = (
            f"{self._vds}/(1.0 + {over_span}/{number(saturation_span(plane))})",
            f"(1.0 + {number(current.growth[0])}*{over_drive})",
            f"(1.0 + {number(current.growth[1])}*{over_span})",
            f"exp{surface(current.log_conductance, drive, self._span)}",
        )
        return " *\n".join(factors)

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

    def _branch(self, wish: str, a: str, b: str, expression: str, remark: str) -> Branch:
        a, b = self._printed_nodes(a, b)
        return Branch(self._names.new(wish), a, b, expression, remark)
