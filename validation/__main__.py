"""``python -m validation [NAME...]``"""

from pathlib import Path

from validation import (
    amplifiers,
    baek,
    convergence,
    honesty,
    kwon,
    kwon_layout,
    large_signal,
    measured,
    own_models,
    packaged,
    parasitics,
    simulated,
    sizes,
    vanbrabant,
    wang,
    wu,
)
from validation.runner import run_sections

PARTS = (
    measured,
    sizes,
    own_models,
    packaged,
    simulated,
    amplifiers,
    large_signal,
    convergence,
    wu,
    baek,
    kwon,
    kwon_layout,
    vanbrabant,
    wang,
    honesty,
    parasitics,
)

if __name__ == "__main__":
    run_sections("Validation", PARTS, Path("out/validation"))
