"""ngspice, as a program."""

import re
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rfmodel.arrays import T0, Complex, Real
from rfmodel.circuit import PINS
from rfmodel.printing.names import module_name
from rfmodel.simulators import openvaf, process
from rfmodel.simulators.bench import Bench, Response, Sweep, Trial, assignments, scattering, wire
from rfmodel.simulators.process import Plot, SimulatorFailure, vector
from rfmodel.simulators.user_files import refuse_commands

NAME = "ngspice"
MISSING = "ngspice was not found on PATH (Debian: apt install ngspice; Homebrew: brew install ngspice)"
NO_OSDI = (
    "the ngspice on PATH cannot load compiled Verilog-A, because it was built without OSDI "
    "(Debian 12: apt install -t bookworm-backports ngspice; Homebrew: brew install ngspice)"
)
_TOLERANCES = ".option reltol=1e-7 vntol=1e-9 abstol=1e-14"
BUILT_IN_TYPES = re.compile(
    r"(?i)[rcld]|res|npn|pnp|[np](mos|jf|mf|hfet|soi)|vdmos[np]?|c?sw|urc|ltra|txl|cpl|numd|nbjt|numos|poly"
    # The devices' own names, which `devhelp` lists
    r"|resistor|capacitor|inductor|mutual|diode|bjt|vbic|hicum2|jfet2?|mesa?|hfet[12]|mos[12369]|soi3|c?switch"
    r"|bsim[1-4]|bsim3v(0|1|32)|bsim4v[5-7]|b3soi[pfd]d|b4soi|hisim(2|hv[12])|nbjt2|numd2"
    r"|asrc|[vi]source|[vc]c[vc]s|trans?line|cpllines"
    # XSPICE's code models
    r"|gain|summer|mult|divide|limit|climit|ilimit|pwl|multi_input_pwl|aswitch|pswitch|zener|sidiode|hyst|d_dt|int|xfer"
    r"|s_xfer|slew|lcouple|core|sine|triangle|square|oneshot|cmeter|lmeter|memristor|filesource|delay|table[23]d"
    r"|potentiometer|capacitoric|inductoric|tline|mlin"
)
"""On a ``.model`` line these mean ngspice's own devices, even if a compiled module has the name."""
_NAME_TAKEN = "ngspice has a device of its own with the name of the Verilog-A module; rename the module to use it there"
COMPILED = "rfmodel_compiled"
"""The model that `verilog_a` defines."""
_SECTION_START = re.compile(r"(?m)^\.lib \w+$")


class Library(NamedTuple):
    """SPICE text with the compiled models that it uses. Plain text serves wherever there are none."""

    text: str
    compiled: tuple[bytes, ...] = ()
    """The contents of OSDI files. Loading one runs its code, so the caller must have reason to trust it."""
    section: str = ""
    """The one to load, where the text has ``.lib NAME`` sections."""


def _program() -> str | None:
    """On Windows, ngspice.exe opens a window and prints nothing. The console program has another name."""
    program = shutil.which("ngspice_con") or shutil.which("ngspice")
    return program and str(Path(program).absolute())


def installed() -> bool:
    """Whether there is an ngspice on PATH."""
    return _program() is not None


def has_osdi() -> bool:
    """Whether the ngspice on PATH can load compiled Verilog-A. That depends on its build, not only on its version."""
    program = _program()
    return program is not None and _knows_osdi(program)


def why_not_loaded() -> str:
    """For a card whose compiled model the ngspice on PATH cannot run."""
    return _NAME_TAKEN if has_osdi() else NO_OSDI


@cache
def _knows_osdi(program: str) -> bool:
    deck = "* rfmodel\n.control\noldhelp osdi > help\nquit\n.endc\n.end\n"
    try:
        (text,) = process.outputs(NAME, [program, "-b", "-n", "deck.cir"], {"deck.cir": deck}, ["help"])
    except SimulatorFailure:
        return False
    return text.lstrip().startswith(b"osdi")


def verilog_a(source: str, name: str) -> Library:
    """The module of the card with this name, compiled, as the model `COMPILED`."""
    module = module_name(name)
    if BUILT_IN_TYPES.fullmatch(module):
        source = re.sub(rf"(?m)^module \\?{module} ?\(", f"module {module}_va(", source)
        module += "_va"
    return Library(f".model {COMPILED} {module}\n", (openvaf.compiled(source),))


def run(library: str | Library, body: Iterable[str], analyses: Sequence[str], saved: Iterable[str] = ()) -> list[Plot]:
    """One plot for each entry of ``analyses``: lines of commands that leave that plot the current one.

    ``library`` is included as a file. ``saved`` names the vectors to keep, by default all.
    """
    results = [f"{k}.raw" for k in range(len(analyses))]
    # After an analysis that fails there is no current plot but the constants, and ngspice would write those.
    steps = [
        f"{analysis}\nif $sim_status\nquit 1\nend\nwrite {result}\ndestroy all"
        for analysis, result in zip(analyses, results, strict=True)
    ]
    return process.run(NAME, *_job(library, [*body, *(f".save {name}" for name in saved)], steps), results)


def printed(library: str | Library, body: Iterable[str], commands: Sequence[str]) -> str:
    """What the last of these commands prints."""
    steps = [*commands[:-1], "if $sim_status\nquit 1\nend", f"{commands[-1]} > printed"]
    return process.outputs(NAME, *_job(library, body, steps), ["printed"])[0].decode(errors="replace")


def _job(library: str | Library, body: Iterable[str], steps: Sequence[str]) -> tuple[list[str], process.Files]:
    """The command, and its files."""
    program = _program()
    if program is None:
        raise SimulatorFailure(MISSING)
    text, compiled, section = Library(library) if isinstance(library, str) else library
    refuse_commands(_SECTION_START.sub("", text) if section else text)
    if compiled and not has_osdi():
        raise SimulatorFailure(NO_OSDI)
    binaries = {f"compiled{k}.osdi": binary for k, binary in enumerate(compiled)}
    loading = [f"pre_osdi ./{name}" for name in binaries]
    control = [".control", *loading, "set filetype=binary", "set num_threads=1", *steps, "quit", ".endc"]
    inclusion = f".lib model.lib {section}" if section else ".include model.lib"
    deck = "\n".join(["* rfmodel", inclusion, *body, *control, ".end", ""])
    return [program, "-b", "-n", "deck.cir"], {"model.lib": text, "deck.cir": deck, **binaries}


def decades(sweep: Sweep) -> str:
    """The arguments of an ``ac`` command."""
    return f"dec {sweep.per_decade} {sweep.start!r} {sweep.stop!r}"


def drives(driven: str = "") -> list[str]:
    """The source of each pin's drive node, with one volt of AC on this pin's."""
    return [f"Vdrive_{pin} drive_{pin} 0 dc 0 ac {int(pin == driven)}" for pin in PINS]


def each_pin_driven(
    library: str | Library,
    body: Iterable[str],
    sweeps: Sequence[str],
    saved: Iterable[str] = (),
    then: Sequence[str] = (),
) -> list[Plot]:
    """One plot for each of `PINS`, in which the ``sweeps`` follow one another, and one for each of ``then``."""
    analyses = [
        "".join(f"alter @vdrive_{pin}[acmag]={int(pin == driven)}\n" for pin in PINS) + f"ac {sweep}"
        for driven in PINS
        for sweep in sweeps
    ]
    plots = run(library, [*drives(), *body], [*analyses, *then], saved)
    groups = [plots[start : start + len(sweeps)] for start in range(0, len(analyses), len(sweeps))]
    joined = [{name: np.concatenate([plot[name] for plot in group]) for name in group[0]} for group in groups]
    return joined + plots[len(analyses) :]


def simulate(library: str | Library, bench: Bench) -> tuple[Response, Response | None]:
    """S of the bench's trials from one run, and the noise of its noise trials from another."""
    body, probes = bench_lines(bench.name, bench.trials), wire(bench.trials).probes
    plots = each_pin_driven(library, body, [decades(bench.sweep)], probes)
    return scattering(bench.trials, plots), _noise(library, bench) if bench.noise_trials else None


def simulate_verilog_a(source: str, bench: Bench) -> tuple[Response, Response | None]:
    """The same for a card's Verilog-A."""
    return simulate(verilog_a(source, bench.name), replace(bench, name=COMPILED))


def _noise(library: str | Library, bench: Bench) -> Response:
    body = [*drives("g"), *bench_lines(bench.name, bench.noise_trials), f".option temp={T0 - 273.15:.2f}"]
    analyses = [
        f"noise v(d{k}) vdrive_g {decades(bench.sweep)}\nsetplot previous" for k in range(len(bench.noise_trials))
    ]
    plots = run(library, body, analyses)
    return Response(vector(plots[0], "frequency").real, [vector(plot, "onoise_spectrum").real ** 2 for plot in plots])


def instance(number: int, nodes: str, name: str, trial: Trial) -> list[str]:
    """Of a subcircuit, or of `COMPILED`. A subcircuit's copies come from a cell above it, which is the harder way."""
    call = f"{name} {assignments(trial.parameters)}"
    if name == COMPILED:
        return [f"N{number} {nodes} {call} m={trial.copies}"]
    if trial.copies == 1:
        return [f"X{number} {nodes} {call}"]
    cell = f"bench_cell{number}"
    return [f".subckt {cell} d g s b", f"Xcard d g s b {call}", ".ends", f"X{number} {nodes} {cell} m={trial.copies}"]


def bench_lines(name: str, trials: Sequence[Trial]) -> list[str]:
    """An instance for each trial, with its loads and drives."""
    wiring = wire(trials)
    return [
        *(line for k, (nodes, _) in enumerate(wiring.instances) for line in instance(k, nodes, name, trials[k])),
        *(f"G{k} {nodes} {value!r}" for k, (nodes, value) in enumerate(wiring.transconductances)),
        *(f"C{k} {nodes} {value!r}" for k, (nodes, value) in enumerate(wiring.capacitors)),
    ]


def biased(name: str, trials: Sequence[Trial], volts: Real) -> list[str]:
    """An instance for each row of pin voltages, with a source between each pin and its drive."""
    lines = [_TOLERANCES]
    for k, (trial, row) in enumerate(zip(trials, volts.tolist(), strict=True)):
        lines += instance(k, " ".join(f"{pin}{k}" for pin in PINS), name, trial)
        lines += [f"V{pin}{k} {pin}{k} drive_{pin} dc {volt!r}" for pin, volt in zip(PINS, row, strict=True)]
    return lines


def admittance(driven: Sequence[Plot], count: int) -> tuple[Real, Complex]:
    """The frequencies, and Y ``[instance, frequency, pin, pin]`` of so many `biased` instances."""
    into = [[[-vector(plot, f"i(v{pin}{k})") for plot in driven] for pin in PINS] for k in range(count)]
    return vector(driven[0], "frequency").real, np.moveaxis(np.array(into), -1, 1)
