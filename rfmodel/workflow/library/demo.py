"""The library that ends the demo."""

from pathlib import Path

_SPECIFICATION = """\
# Written by `rfmodel demo`. The limits and the matching are made up.
name = "demo"

[[device]]
card = "../compact/model.json"
mismatch = { vth = 3.5e-9, current = 1e-8 }
target = [
    { figure = "vth_gm", w = "64 um", nf = 16, l = "90 nm", vds = 0.15, slow = 0.45, fast = 0.35 },
    { figure = "id", w = "64 um", nf = 16, l = "90 nm", vgs = 1.2, vds = 1.2, slow = "29 mA", fast = "41 mA" },
]
"""


def demo_specification(folder: Path) -> dict[Path, str]:
    """For the demo's compact card, beside its recipe."""
    return {folder / "library.toml": _SPECIFICATION}
