import pytest

from rfmodel.formats import read_file
from rfmodel.messages import InputError


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refusal(save):
    """The message with which a reader refuses a file."""

    def refusal(name, content, reader=read_file):
        with pytest.raises(InputError) as caught:
            reader(save(name, content))
        assert name in str(caught.value)
        return str(caught.value)

    return refusal
