import pytest

from tests.support.cli import run


@pytest.fixture
def site(tmp_path, monkeypatch):
    """The working folder, with the files of ``portfolio init`` in it."""
    monkeypatch.chdir(tmp_path)
    assert run("init").exit_code == 0
    return tmp_path
