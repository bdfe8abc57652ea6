import pytest

from rfmodel.files import write_files
from rfmodel.workflow.demo import demo_files
from tests.report.pages import extracted


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    files = demo_files(tmp_path_factory.mktemp("demo"), steps=(5, 4), points=20)
    write_files(files)
    return extracted(next(iter(files)))
