import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis.internal.conjecture import providers

# Before numpy is imported: the matrices are too small to gain from threads, and the workers would fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A suite that is started in the background inherits an ignored SIGINT, and would hand that on to the commands it runs.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the numbers that stand in imported modules, so a test's examples would depend on which tests
# its worker ran before. It has no setting for that.
providers.is_local_module_file = lambda path: False

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def data():
    """The folder of reference sets, which are not part of the repository."""
    folder = Path(os.environ.get("RFMODEL_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference sets are absent; name their folder in RFMODEL_DATA")
    return folder


@pytest.fixture
def run(capsys):
    """Run the command in this process; gives its exit status and all that it printed."""
    from rfmodel.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return run


@pytest.fixture
def device():
    """A seeded, non-reciprocal network, so that a transposed matrix shows."""
    import numpy as np

    from rfmodel.measurement import Measurement, NoiseParameters

    def device(ports=2, seed=0, frequency=(1e9, 2e9, 5e9), noise_at=None, **fields):
        shape = (len(frequency), ports, ports)
        random = np.random.default_rng(seed)
        s = (random.normal(size=shape) + 1j * random.normal(size=shape)) / (2 * ports)
        if noise_at:
            step = np.arange(len(noise_at))
            fields["noise"] = NoiseParameters(
                np.array(noise_at), 0.5 + 0.1 * step, 0.4 * np.exp(1j * (0.5 + step)), 30.0 + step
            )
        return Measurement(np.array(frequency), s, **fields)

    return device
