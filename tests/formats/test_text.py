import pickle

import pytest

from rfmodel.formats import read_text, text
from rfmodel.formats.common import reading
from rfmodel.messages import InputError

TEXT = "! 64 \N{MICRO SIGN}m\n# Hz\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(save, encoding, end):
    assert read_text(save("a", TEXT.replace("\n", end).encode(encoding))) == TEXT


def test_a_stray_byte_spoils_nothing_else(save):
    assert read_text(save("a", TEXT.encode() + b"\xb0")) == TEXT + "\N{DEGREE SIGN}"


def test_dos_end_of_file_mark(save):
    assert read_text(save("a", TEXT + "\x1a")) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04abc", "archive"),
        (pickle.dumps({"s": 1}), "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_what_is_not_text(refusal, content, cause):
    assert cause in refusal("a.s2p", content)


def test_missing_file_and_folder(tmp_path):
    for path, cause in [(tmp_path / "no", "no such file"), (tmp_path, "is a folder"), ("a\0", "file name")]:
        with pytest.raises(InputError, match=cause):
            read_text(path)


@pytest.mark.parametrize(
    ("module", "limit"), [(text, "MAX_BYTES"), (reading, "MAX_LINES"), (reading, "MAX_LINE_LENGTH")]
)
def test_limits(refusal, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 3)
    assert "limit" in refusal("a.s1p", "# Hz S RI\n1 0 0\n2 0 0\n3 0 0\n")
