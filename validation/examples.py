"""Writes ``netlists/``: ``python -m validation.examples``. All are of made-up transistors."""

from pathlib import Path
from tempfile import TemporaryDirectory

from rfmodel.cards.kinds import large_signal_card, load_card
from rfmodel.files import write_files
from rfmodel.workflow.demo import demo_files
from validation.sets import extracted

ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "netlists"
_OTHER_FORMATS = {"veriloga": "va", "spectre": "scs", "hspice": "hspice.lib", "xyce": "xyce.lib"}


def small_signal_examples() -> dict[Path, str]:
    """Each card that the tests keep, and one of them in every format."""
    cards = {path.stem: load_card(path) for path in sorted((ROOT / "tests" / "stored" / "v1").glob("*.json"))}
    examples = {FOLDER / f"{name}.lib": card.netlist() for name, card in cards.items()}
    others = {f"t-substrate.{end}": cards["t-substrate"].netlist(format) for format, end in _OTHER_FORMATS.items()}
    return examples | {FOLDER / name: text for name, text in others.items()}


def large_signal_example() -> dict[Path, str]:
    """The demo's, for ``amplifier.cir``."""
    with TemporaryDirectory() as scratch:
        write_files(demo_files(Path(scratch)))
        return {FOLDER / "large_signal.lib": large_signal_card(extracted(Path(scratch, "recipe.toml")).card).netlist()}


if __name__ == "__main__":
    write_files(examples := small_signal_examples() | large_signal_example())
    print(f"wrote {len(examples)} files to {FOLDER}")
