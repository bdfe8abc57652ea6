"""A made-up device in pads on an imperfect bench, by error boxes and plain Y and Z matrices."""

from dataclasses import replace

import numpy as np

from rfmodel.files import write_files
from rfmodel.formats import format_as

CAUSES = ("directivity", "match", "tracking", "phase", "contact", "placement", "open")
PERFECT = "[uncertainty]\n" + "".join(f"{key} = 0\n" for key in CAUSES)
PAD, LEAD, LEAD_LOSS = 25e-15, 30e-12, 0.8


def cayley(matrix):
    one = np.eye(matrix.shape[-1])
    return np.linalg.solve(one + matrix, one - matrix)


def diagonal(entries):
    return entries[..., None] * np.eye(entries.shape[-1])


class Bench:
    """One calibration, with the default errors of the manual. ``causes`` are those that are there."""

    def __init__(self, seed, ports, top, causes=CAUSES):
        self.rng, self.ports, self.top = np.random.default_rng(seed), ports, top
        self.on = {key: float(key in causes) for key in CAUSES}
        self.terms = self.rng.standard_normal((4, 2, ports, 2)).view(complex)[..., 0] / np.sqrt(2)

    def smooth(self, k, frequency):
        x = (frequency / self.top)[:, None]
        return (0.2 + 0.8 * x) * (0.8 * self.terms[k, 0] + 0.6 * self.terms[k, 1] * np.exp(-5j * x))

    def probed(self, frequency, s):
        """One landing of the probes, seen through the calibration's residue."""
        contact, placement = self.rng.standard_normal((2, self.ports))
        z = (
            0.1 * self.on["contact"] * contact
            + 2j * np.pi * frequency[:, None] * 3e-12 * self.on["placement"] * placement
        )
        s = -cayley(cayley(-s) + diagonal(z) / 50)
        directivity, match = (
            self.on[key] * 10 ** (-45 / 20) * self.smooth(k, frequency) for k, key in enumerate(CAUSES[:2])
        )
        decibels = 0.03 * self.on["tracking"] * np.sqrt(2) * self.smooth(2, frequency).real
        degrees = 0.3 * self.on["phase"] * np.sqrt(2) * self.terms[3, 0].real * (frequency / self.top)[:, None]
        way = diagonal(10 ** (decibels / 20) * np.exp(1j * np.radians(degrees)))
        return diagonal(directivity) + way @ s @ np.linalg.inv(np.eye(self.ports) - diagonal(match) @ s) @ way

    def in_pads(self, frequency, s, more=0.0):
        jw, one = 2j * np.pi * frequency[:, None], np.ones(self.ports)
        behind_leads = -cayley(cayley(-s) + diagonal((LEAD_LOSS + jw * LEAD) * one) / 50)
        return cayley(cayley(behind_leads) + 50 * diagonal(jw * (PAD + more) * one))


def write_measured(device, folder, seed, causes=CAUSES, settings="", has_dummies=True):
    """Gives the recipe's path."""
    first = device.measurements[0]
    frequency = np.unique(np.concatenate([m.frequency for m in device.measurements]))
    bench = Bench(seed, first.ports, frequency[-1], causes)
    wrapped = bench.in_pads if has_dummies else lambda frequency, s: s
    raw = tuple(replace(m, s=bench.probed(m.frequency, wrapped(m.frequency, m.s))) for m in device.measurements)
    if has_dummies:
        nearly = 0.999999 * np.ones((len(frequency), 1, 1)) * np.eye(first.ports)
        more = 0.5e-15 * bench.on["open"] * bench.rng.standard_normal(first.ports)
        for name, s in (("open", bench.in_pads(frequency, nearly, more)), ("short", bench.in_pads(frequency, -nearly))):
            dummy = replace(first, frequency=frequency, s=bench.probed(frequency, s), vgs=None, vds=None)
            write_files(format_as([dummy], folder / f"{name}.s{first.ports}p"))
        settings += (
            f'\n[deembed]\nmethod = "open-short"\nopen = "open.s{first.ports}p"\nshort = "short.s{first.ports}p"\n'
        )
    return replace(device, measurements=raw).write(folder, settings, seed)


def distances(device, card):
    """By element: its errors, and its uncertainties."""
    found = {}
    for row in card.parameters():
        own = device.by_bias.get((row["vgs"], row["vds"]), {})
        truth = device.shared.get(row["name"], own.get(row["name"]))
        if truth is not None and np.isfinite(row["uncertainty"]) and row["uncertainty"] > 0:
            found.setdefault(row["name"], []).append((row["value"] - truth, row["uncertainty"]))
    return found
