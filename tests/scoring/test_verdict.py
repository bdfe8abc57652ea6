import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmodel.messages import merged, note, warning
from rfmodel.scoring.scores import FITTED, LEFT_OUT, QUANTITIES, Error, Grade, Score, scores_of
from rfmodel.scoring.verdict import fit_warnings, verdict_of

errors = st.floats(0, 300)
scores = st.builds(
    lambda quantity, on, mean, more, where: Score("dut", quantity, on, mean, mean + more, f"die{where}.mdm"),
    st.sampled_from(list(QUANTITIES)),
    st.sampled_from([FITTED, LEFT_OUT]),
    errors,
    errors,
    st.integers(0, 99),
)


@given(st.lists(scores, min_size=1, max_size=6))
def test_the_verdict_is_the_worst_grade_and_names_its_file(some):
    verdict = verdict_of(some)
    assert verdict.grade == max(score.grade for score in some)
    assert any(score.where in verdict.reason for score in some if score.grade == verdict.grade)
    assert bool(list(fit_warnings(some))) == verdict.is_poor


@pytest.mark.parametrize(
    "quantity, on, error", [("capacitance", FITTED, 80), ("current", LEFT_OUT, 34), ("s", FITTED, 67)]
)
def test_large_misses_are_poor_beside_any_good_score(quantity, on, error):
    verdict = verdict_of([Score("dut", "gm", FITTED, 0.1, 0.1), Score("dut", quantity, on, error, error, "c.mdm")])
    assert str(verdict).startswith("poor: dut misses") and f"by {error} %, for c.mdm" in verdict.reason


def test_one_bad_device_is_not_averaged_away():
    (score,) = scores_of("dut", FITTED, [*[Error("current", 1, "sound")] * 99, Error("current", 60, "odd")])
    assert (score.mean, score.worst, score.where, score.grade) == (1.59, 60, "odd", Grade.poor)
    assert scores_of("dut", FITTED, [Error("vth", np.nan, "no transfer curve")]) == []


def test_a_failed_check_or_no_score_is_never_good():
    assert verdict_of([Score("dut", "s", FITTED, 0.1, 0.1)], ["model.va"]).is_poor and verdict_of([]).is_poor


def test_like_warnings_of_several_files_become_one():
    notices = [warning(f"lab/d{k}.mdm, line 4: is odd") for k in range(6)]
    notices += [note("d0.mdm: is odd"), warning("core: has no file"), warning("core: has no file")]
    assert [notice.text for notice in merged(notices)] == [
        "lab/d0.mdm, line 4 and others (6 files): is odd",
        "d0.mdm: is odd",
        "core: has no file",
    ]
    (all_named,) = merged(warning(f"lab/d{k}.mdm: is dead, so it is left out") for k in range(9))
    assert all(f"d{k}.mdm" in all_named.text for k in range(9))


def test_a_worst_error_that_prints_as_the_mean_is_not_repeated():
    reason = verdict_of([Score("dut", "s", FITTED, 0.571, 0.574)]).reason
    assert reason.endswith("misses the S-parameters by 0.57 %")
