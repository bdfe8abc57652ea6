"""A file that may hold S-parameters or DC curves."""

from contextlib import suppress
from pathlib import Path

from rfmodel.formats.common.reading import start_reading
from rfmodel.formats.dc.curves import CurveFile, read_curves
from rfmodel.formats.dispatch import read_file
from rfmodel.formats.mdm.reader import NoNetworkError
from rfmodel.formats.mdm.syntax import is_mdm
from rfmodel.formats.traces import holds_traces
from rfmodel.measurement.data import MeasurementFile
from rfmodel.messages import InputError


def read_any(path: str | Path) -> MeasurementFile | CurveFile:
    """S-parameters where the file has them, and else its DC curves."""
    try:
        return read_file(path)
    except NoNetworkError:
        return read_curves(path)
    except InputError:
        if Path(path).suffix.lower() in (".csv", ".tsv") and not holds_traces(start_reading(path)):
            return read_curves(path)
        if Path(path).suffix.lower() in (".txt", ".dat") and not is_mdm(start_reading(path)):
            with suppress(InputError):
                return read_curves(path)
        raise
