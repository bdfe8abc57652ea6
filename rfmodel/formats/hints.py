"""The bias that a file's data leave open, and what its name or its comments say of it."""

from rfmodel.formats import bias_from_name
from rfmodel.formats.common.bias import recognise_bias, stated_in
from rfmodel.formats.dc.characteristics import Characteristics
from rfmodel.formats.dc.currents import Sweep
from rfmodel.formats.dc.spectra import Spectrum
from rfmodel.measurement import MeasurementFile


def unstated_biases(file: MeasurementFile | Characteristics) -> list[str]:
    """Which of vgs and vds its data need and lack."""
    if isinstance(file, MeasurementFile):
        return [key for key in ("vgs", "vds") if getattr(file.measurements[0], key) is None]
    return [
        key
        for key in ("vgs", "vds")
        if any(key not in curve.voltages for curve in file.curves if isinstance(curve, Sweep))
        or any(getattr(curve, key) is None for curve in file.curves if isinstance(curve, Spectrum))
    ]


def hinted_bias(file: MeasurementFile | Characteristics) -> dict[str, float]:
    """What its name or else its comments say of vgs, vds and id, where its data do not."""
    if not unstated_biases(file):
        return {}
    hinted = recognise_bias(getattr(file, "hints", None) or stated_in(file.path.stem))
    bias = {"vgs": hinted["vgs"], "vds": hinted["vds"], "id": hinted["drain_current"]}
    return {key: value for key, value in bias.items() if value is not None} | bias_from_name(file.path.name)[0]
