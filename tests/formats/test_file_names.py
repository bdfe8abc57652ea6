import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmodel.formats import bias_from_name, find_files
from rfmodel.formats.file_names import name_part
from rfmodel.messages import InputError

SPELLINGS = {"0p8V": 0.8, "-10mV": -0.01, "m0p4": -0.4, "0.8": 0.8, "1": 1, "n1V2": -1.2, "+1,5v": 1.5}


@pytest.mark.parametrize(("text", "value"), SPELLINGS.items())
def test_spellings(save, tmp_path, text, value):
    path = save(f"Vgs_{text}_Vds_{text}.S2P", "")
    bias = {"vgs": value, "vds": value}
    assert find_files(tmp_path, "Vgs_{vgs}_Vds_{vds}.s2p") == [(path, bias)]
    assert find_files(tmp_path, "*{vds}.s2p") == [(path, {"vds": value})]
    assert bias_from_name(path.name) == (bias, "Vgs_{vgs}_Vds_{vds}.S2P")


@given(st.integers(-(10**7), 10**7))
def test_written_names_read_back(microvolts):
    assert bias_from_name(f"a{name_part('vgs', microvolts / 1e6)}.s2p")[0] == {"vgs": microvolts / 1e6}


def test_units_beside_a_field(save, tmp_path):
    save("Vg800mVVd1V.s2p", "")
    assert find_files(tmp_path, "Vg{vgs}mVVd{vds}V.s2p")[0][1] == {"vgs": 0.8, "vds": 1}
    assert bias_from_name("Vg1Vd2.s2p") == ({"vgs": 1, "vds": 2}, "Vg{vgs}Vd{vds}.s2p")


def test_globs_and_plain_names(save, tmp_path):
    paths = [save(name, "") for name in ("a[1]_vg2.s2p", "a[1]_vg10.s2p", "a[1]_open.s2p")]
    assert [path for path, _ in find_files(tmp_path, "a[1]_vg{vgs}.s2p")] == paths[:2]
    assert [path for path, _ in find_files(tmp_path, "a[1]_*.s2p")] == sorted(paths)
    assert len(find_files(tmp_path / "..", f"{tmp_path}/**/*vg{{vgs}}.s2p")) == 2
    assert find_files(tmp_path, "missing.s2p") == [(tmp_path / "missing.s2p", {})]
    assert bias_from_name("open.s2p") == ({}, "open.s2p")


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [("x{vgs}.s2p", "no file matches"), ("g{vg}.s2p", "did you mean 'vgs'"), ("g{vgs}.s2p", "cannot be read")],
)
def test_refusals(save, tmp_path, pattern, cause):
    save("g0x8.s2p", "")
    with pytest.raises(InputError, match=cause):
        find_files(tmp_path, pattern)
