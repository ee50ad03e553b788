"""An output is whole, or the earlier one stands."""

import errno
import os
import signal
import subprocess
import sys

import pytest

from portfolio.formats.atomic import open_text, write_text
from portfolio.formats.trace import write_trace
from portfolio.model.events import Depart
from tests.support.files import written


@pytest.fixture
def earlier(tmp_path):
    return written(tmp_path / "out.json", "earlier")


def is_untouched(path):
    return path.read_text() == "earlier" and list(path.parent.iterdir()) == [path]


def test_a_disk_that_turns_out_full(earlier, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="not written: No space left") as caught:
        write_text(earlier, "new")
    assert caught.value.filename == str(earlier)
    assert is_untouched(earlier)


def test_an_interrupt_half_way_through_a_trace(earlier):
    def interrupted():
        yield from (Depart(t, "a") for t in range(1000))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_trace(interrupted(), earlier)
    assert is_untouched(earlier)


def test_a_kill_half_way(earlier):
    script = f"""
import os, signal
from portfolio.formats.atomic import open_text
with open_text({str(earlier)!r}) as file:
    print("half", file=file, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert earlier.read_text() == "earlier"


def test_the_file_appears_only_when_whole(tmp_path):
    with open_text(tmp_path / "new") as file:
        print("all", file=file, flush=True)
        assert not (tmp_path / "new").exists()
    assert (tmp_path / "new").read_text() == "all\n"


def test_a_link_and_the_permissions_are_kept(earlier):
    earlier.chmod(0o600)
    link = earlier.with_name("latest")
    link.symlink_to(earlier)
    write_text(link, "new")
    assert (link.is_symlink(), earlier.read_text(), earlier.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "through")
        assert (reader.read(), pipe.is_fifo()) == ("through", True)
