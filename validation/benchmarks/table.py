"""The large-signal card in an ngspice transient, as SPICE and compiled, beside BSIM4."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from rfmodel.files import write_files
from rfmodel.simulators import ngspice, openvaf
from rfmodel.workflow.demo import demo_files
from validation.convergence import table_card
from validation.output import section, table

_INSTANCES = 10
_BSIM4 = ".model core nmos level=54 version=4.8.2\n.subckt bsim d g s b\nM1 d g s b core w=64u l=130n nf=16\n.ends\n"


def step_time(library: ngspice.Library, call: str, nanoseconds: float) -> float:
    """Processor seconds for each time point, of so many amplifiers that are driven hard, less the time to load them.

    ``call`` is an instance's line, with {k} for its number.
    """
    stages = (f"Rg{k} in g{k} 50\n{call.format(k=k)}\nRd{k} dd d{k} 50" for k in range(_INSTANCES))
    body = ["Vdd dd 0 1.2", "Vin in 0 sin(0.6 0.3 5G)", *stages]

    def timed(stop: float) -> tuple[float, int]:
        before = os.times()
        (plot,) = ngspice.run(library, body, [f"tran 2p {stop}n"], ["d0"])
        return os.times().children_user - before.children_user, len(plot["time"])

    (loading, few), (seconds, points) = (min(timed(stop) for _ in range(2)) for stop in (0.02, nanoseconds))
    return (seconds - loading) / (points - few)


def run(data: Path | None, output: Path) -> str:
    with TemporaryDirectory() as folder:
        write_files(demo_files(Path(folder), (17, 13)))
        card = table_card(Path(folder, "recipe.toml"))
    pins = "{k} d{k} g{k} 0 0"
    times = {
        "BSIM4": step_time(ngspice.Library(_BSIM4), f"X{pins} bsim", 40),
        "`large_signal.lib`": step_time(ngspice.Library(card.netlist()), f"X{pins} {card.name}", 2),
    }
    if ngspice.has_osdi() and openvaf.installed():
        compiled = ngspice.verilog_a(card.netlist("veriloga"), card.name)
        times["`large_signal.va`"] = step_time(compiled, f"N{pins} {ngspice.COMPILED}", 40)
    rows = [(name, round(1e6 * seconds), f"{seconds / times['BSIM4']:.1f}") for name, seconds in times.items()]
    return section(
        "The large-signal card",
        f"{_INSTANCES} instances of the demo's simulated transistor, from 221 biases, in a transient. "
        "The compiled card needs an ngspice with OSDI.",
        table(["Transistor", "A step (us)", "Times BSIM4's"], rows),
    )
