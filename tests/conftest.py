import signal
from dataclasses import dataclass
from uuid import uuid4

import pytest

from cmtw.cli import main

pytest.register_assert_rewrite("tests.oracles")


@dataclass
class Ran:
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    """Runs a command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        return Ran(exit.value.code, *capsys.readouterr())

    return run


@pytest.fixture(autouse=True)
def cache_folder(tmp_path_factory, monkeypatch):
    """No test meets the user's cache, or another test's."""
    folder = tmp_path_factory.getbasetemp() / "caches" / uuid4().hex
    monkeypatch.setenv("CMTW_CACHE", str(folder))
    return folder


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_is_heard():
    """A test run that was started in the background inherits Ctrl-C ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)
