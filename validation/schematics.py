"""Draws each model's circuit for the manual: ``python -m validation.schematics``."""

from pathlib import Path

from rfmodel.files import write_files
from rfmodel.models import bsim_macro, bulk, fdsoi, fet, t_substrate, zero_gm
from rfmodel.report import schematic_svg

CIRCUITS = {
    "fet": fet.CIRCUIT,
    "bulk": bulk.CIRCUIT,
    "t-substrate": t_substrate.CIRCUIT,
    "zero-gm": zero_gm.CIRCUIT,
    "fdsoi": fdsoi.COUPLED,
    "bsim-macro": bsim_macro.TWO_PORT,
}


def main() -> None:
    folder = Path(__file__).resolve().parents[1] / "docs" / "images"
    write_files({folder / f"{model}.svg": schematic_svg(circuit) for model, circuit in CIRCUITS.items()})
    print(f"wrote {len(CIRCUITS)} schematics in {folder}")


if __name__ == "__main__":
    main()
