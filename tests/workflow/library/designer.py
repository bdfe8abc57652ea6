"""A library as a designer uses it, in decks that rfmodel did not write."""

import numpy as np

from tests import decks


def write(folder, text, *cards):
    """The specification, beside each card under its name."""
    for card in cards:
        (folder / f"{card.name}.json").write_text(card.saved()["model.json"])
    (folder / "library.toml").write_text(text)
    return folder / "library.toml"


def run(body, commands, columns):
    """On one thread, since BSIM4's others only spin when the machine is busy."""
    return decks.ngspice(body, ["set num_threads=1", *commands], columns, celsius=27)


def currents(loading, instances, vgs, vds, commands=("op", "wrdata out {}"), seed=3):
    """Of each instance, such as "nmos w=1u": a row for each point that the commands write."""
    body = [*loading, f".option seed={seed}" if seed else "", f"Vg g 0 {vgs}"]
    for k, instance in enumerate(instances):
        body += [f"X{k} d{k} g 0 0 {instance}", f"Vd{k} d{k} 0 {vds}"]
    probes = " ".join(f"i(vd{k})" for k in range(len(instances)))
    return -run(body, [command.format(probes) for command in commands], len(instances))


def transfer_curves(loading, instances, vds):
    """|vgs|, and |Id| as [vgs, instance]."""
    sign = np.sign(vds)
    commands = [f"dc vg {-0.1 * sign} {1.5005 * sign} {0.002 * sign}", "wrdata out {}"]
    return np.linspace(-0.1, 1.5, 801), np.abs(currents(loading, instances, 0, vds, commands))


def figure(loading, name, target):
    """A target's figure, by its definition."""
    w, length, vds = target["w"], target["l"], target["vds"]
    instance = [f"{name} w={w} l={length}"]
    if target["figure"] == "id":
        return currents(loading, instance, target["vgs"], vds)[0, 0]
    vgs, curves = transfer_curves(loading, instance, vds)
    if target["figure"] == "vth":
        return np.sign(vds) * np.interp(np.log(1e-7 * w / length), np.log(curves[:, 0]), vgs)
    gm = np.diff(curves[:, 0]) / np.diff(vgs)
    k = gm.argmax()
    return np.sign(vds) * (vgs[k] - curves[k, 0] / gm[k] - abs(vds) / 2)


def ring_period(loading, unit="u", supply=1.5):
    """Of five inverters."""
    body = [*loading, f"Vdd vdd 0 {supply}", ".ic v(n0)=0"]
    for k in range(5):
        ends = f"n{(k + 1) % 5} n{k}"
        body += [f"Xn{k} {ends} 0 0 nmos w=1{unit} l=0.18{unit}", f"Xp{k} {ends} vdd vdd pmos w=2{unit} l=0.18{unit}"]
    volts = run(body, ["tran 2p 3n", "linearize v(n0)", "wrdata out v(n0)"], 1)[:, 0]
    return 2e-12 * np.diff(np.flatnonzero((volts[:-1] < supply / 2) & (volts[1:] >= supply / 2))).mean()
