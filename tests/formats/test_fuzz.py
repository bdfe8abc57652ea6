"""Damaged files give a result or our own error, and nothing else."""

import random
import re

import numpy as np
import pytest

from rfmodel.formats import format_as, format_file, read_file
from rfmodel.formats.any_file import read_any
from rfmodel.formats.dc.characteristics import Characteristics
from rfmodel.messages import InputError

ROUNDS = 400
CSV = "Title\nT (C),Vds,Vgs (mV),Id (mA)\n" + "".join(f"25,0.1,{100 * n},{n * n}.5\n" for n in range(8))
SPLINTERS = [
    *'!#%[](),;="\n\t-.0\0\x1a\x85\xa0\N{SUPERSCRIPT TWO}',
    *["", "nan", "-inf", "1e999", "1e308", "-1", "99999999999", "9" * 5000, "END", "BEGIN", "VAR", "END_DB"],
    *["SYNC", "LSYNC", "CON", "LIN", "freq", "vgs", "H", "Y", "DB", "MA", "MAG", "R", "S[0,0]", "R:S(9,9)"],
    *["[Noise Data]", "[Reference]", "[End]", "SEG_LIST_BEGIN", "PortZ[1]", "ICCAP_VALUES", "NDATA"],
]


def damage(text, choose):
    for _ in range(choose.randint(1, 3)):
        pieces = re.split(choose.choice([r"(\s)", r"(\n)", r"(\W)"]), text)
        here, there = choose.randrange(len(pieces)), choose.randrange(len(pieces))
        change = choose.randrange(8)
        if change == 0:
            del pieces[here:]
        elif change == 1:
            del pieces[here : here + choose.randint(1, 8)]
        else:
            pieces[here] = pieces[there] if change < 4 else choose.choice(SPLINTERS)
        text = "".join(pieces)
    return text


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["a.s2p", "a.s3p", "a.ts", "a.mdm", "a.cti", "a.mdf", "a.csv"])
def test_damaged_files(save, device, name):
    noise_at = (1e9, 2e9) if name in ("a.s2p", "a.ts", "a.mdf") else None
    sweep = [device(3 if "3" in name else 2, n, noise_at=noise_at, vgs=n, vds=n / 2, drain_current=n) for n in (1, 2)]
    text = CSV if name == "a.csv" else next(iter(format_as(sweep, name).values()))
    text = re.sub(r"(\.\d{3})\d+", r"\1", text)
    choose = random.Random(name)
    refused = 0
    for _ in range(ROUNDS):
        try:
            file = read_any(save(name, damage(text, choose)))
        except InputError as error:
            assert name in str(error)
            refused += 1
            continue
        if isinstance(file, Characteristics):
            assert all(np.isfinite([*curve.voltages.values(), curve.currents["id"]]).all() for curve in file.curves)
            continue
        again = read_file(save(name, format_file(file)))
        for read, reread in zip(file.measurements, again.measurements, strict=True):
            assert np.isfinite(read.s).all() and (np.diff(read.frequency) > 0).all()
            np.testing.assert_array_equal(read.s, reread.s)
    assert 0 < refused < ROUNDS
