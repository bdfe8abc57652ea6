"""One bad bias in a sweep is named and left out; a clean sweep raises no alarm."""

from dataclasses import replace

import numpy as np
import pytest

from rfmodel.files import write_files
from rfmodel.screening.contradictions import contradictions
from rfmodel.workflow.by_size import jobs_of
from rfmodel.workflow.demo import demo_files
from rfmodel.workflow.inputs import read_inputs


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    write_files(demo_files(folder, (13, 9)))
    return next(iter(jobs_of(read_inputs(folder / "recipe.toml"))[0].values()))


def test_a_clean_sweep_has_none(job):
    odd, notices = contradictions(job)
    assert not odd.any() and not notices


@pytest.mark.parametrize("fault", ["mislabelled", "compressed", "oscillating"])
def test_a_bad_bias_is_named(job, fault):
    k, below = (int(np.abs(job.biases - (vgs, 0.9)).sum(axis=1).argmin()) for vgs in (0.6, 0.5))
    own = job.measurements[k].s
    wild = own + 0.2 * np.random.default_rng(0).standard_normal(own.shape)
    s = {"mislabelled": job.measurements[below].s, "compressed": own * [[1, 1], [0.7, 1]], "oscillating": wild}[fault]
    spoilt = tuple(replace(m, s=s) if n == k else m for n, m in enumerate(job.measurements))
    odd, (notice,) = contradictions(replace(job, measurements=spoilt))
    assert np.flatnonzero(odd).tolist() == [k] and notice.warning and f"vgs = {job.vgs[k]:g} V" in notice.text
