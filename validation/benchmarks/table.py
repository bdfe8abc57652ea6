"""The large-signal card in an ngspice transient, beside BSIM4."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from rfmodel.cards.kinds import large_signal_card
from rfmodel.files import write_files
from rfmodel.workflow.demo import demo_files
from validation.benchmarks.timing import process
from validation.output import section, table
from validation.sets import extracted

_INSTANCES = 10
_BSIM4 = ".model core nmos level=54 version=4.8.2\n.subckt bsim d g s b\nM1 d g s b core w=64u l=130n nf=16\n.ends\n"


def step_time(library: str, name: str, nanoseconds: float) -> float:
    """In seconds for each time point, of so many amplifiers that are driven hard. Loading the netlist is taken off."""
    stages = (f"Rg{k} in g{k} 50\nX{k} d{k} g{k} 0 0 {name}\nRd{k} dd d{k} 50" for k in range(_INSTANCES))
    circuit = ["* stages", library, "Vdd dd 0 1.2", "Vin in 0 sin(0.6 0.3 5G)", *stages]
    found = []
    with TemporaryDirectory() as folder:
        for stop in (0.02, nanoseconds):
            control = [
                ".control",
                "set num_threads=1",
                f"tran 2p {stop}n",
                "print length(time)",
                "quit",
                ".endc",
                ".end",
            ]
            Path(folder, "deck.cir").write_text("\n".join([*circuit, *control, ""]))
            done = min(
                (process(["ngspice", "-b", "deck.cir"], Path(folder)) for _ in range(2)), key=lambda run: run.seconds
            )
            found.append((done.seconds, float(re.findall(r"length\(time\) = (\S+)", done.printed)[0])))
    return (found[1][0] - found[0][0]) / (found[1][1] - found[0][1])


def run(data: Path | None, output: Path) -> str:
    with TemporaryDirectory() as folder:
        write_files(demo_files(Path(folder), (17, 13)))
        card = extracted(Path(folder, "recipe.toml")).card
    text = large_signal_card(card).netlist()
    ours, theirs = step_time(text, f"{card.name}_ls", 3), step_time(_BSIM4, "bsim", 40)
    return section(
        "The large-signal card",
        f"{_INSTANCES} instances of the demo's simulated transistor, from 221 biases, in a transient.",
        table(
            ["Netlist (kB)", "A step (us)", "Times BSIM4's"],
            [(len(text) // 1000, round(1e6 * ours), round(ours / theirs))],
        ),
    )
