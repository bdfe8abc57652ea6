import pytest

NOISY = "# GHz S MA R 50\n2 0.8 0 3 180 0.1 90 0.5 0\n1 0.9 0 4 180 0.1 90 0.6 0\n1 0.5 0.6 90 0.4\n2 1 0.5 90 0.4\n"


@pytest.fixture
def noisy(tmp_path):
    path = tmp_path / "a.s2p"
    path.write_text(NOISY)
    return path


def test_info_goes_on_after_a_bad_file(run, noisy):
    status, printed = run("info", noisy.with_name("missing.s2p"), noisy)
    assert status == 2 and "missing.s2p: no such file" in printed
    assert printed.count("1 GHz to 2 GHz, 2 points") == 2 and "sorted" in printed


def test_info_shows_the_bias_that_init_would_take_from_comments(run, tmp_path):
    file = tmp_path / "part.s2p"
    file.write_text("! Vd(V) Id(mA) Vg(V)\n! 3 12.5 -0.4\n# GHz S RI R 50\n1 0.9 -0.1 -4 0.4 0 0.02 0.7 -0.1\n")
    assert "vgs = -400 mV, vds = 3 V, id = 12.5 mA, from its name or comments" in run("info", file)[1]


@pytest.mark.parametrize(("name", "keeps_noise"), [("b.ts", True), ("b.mdf", True), ("b.mdm", False), ("b.cti", False)])
def test_convert_keeps_noise_or_warns(run, noisy, name, keeps_noise):
    status, printed = run("convert", noisy, "-o", noisy.with_name(name))
    assert status == 0 and ("warning" in printed) != keeps_noise
    assert run("info", noisy.with_name(name))[1].count("2 points") == 1 + keeps_noise


@pytest.mark.parametrize(("name", "cause"), [("a.s2p", "is an input"), ("b.s4p", "4 ports")])
def test_convert_refuses(run, noisy, name, cause):
    status, printed = run("convert", noisy, "-o", noisy.with_name(name))
    assert status == 2 and cause in printed
    assert [path.read_text() for path in noisy.parent.iterdir()] == [NOISY]
