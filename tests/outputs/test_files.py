import os
import resource
from contextlib import contextmanager
from pathlib import Path

import pytest

from daq_monitor.base.errors import DaqMonitorError, InputError
from daq_monitor.outputs.files import (
    check_folder,
    check_report_path,
    check_writable,
    write_files,
    writing,
)


@contextmanager
def files_limited_to(size):
    """The kernel then refuses a write midway, as it does on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_failed_write_leaves_every_file_as_it_was(tmp_path):
    small, large = tmp_path / "small", tmp_path / "large"
    write_files({small: b"old", large: b"old"})
    with pytest.raises(DaqMonitorError, match=r"cannot write .*large"), files_limited_to(2**24):
        write_files({small: b"new", large: bytes(2**24 + 1)})
    assert {path.read_bytes() for path in tmp_path.iterdir()} == {b"old"}


def test_an_interrupted_draft_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), writing(tmp_path / "a.csv") as write:
        write(b"half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="this system has no /dev/full")
def test_a_full_disk_is_named():
    with pytest.raises(DaqMonitorError, match="the disk is full") as raised:
        write_files({Path("/dev/full"): b"x"})
    assert not isinstance(raised.value, InputError)


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    check_writable(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_files({pipe: b"through"})
    assert os.read(reader, 100) == b"through"
    assert pipe.is_fifo()
    os.close(reader)


def test_a_link_and_its_file_keep_their_nature(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write_files({link: b"new"})
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == (b"new", 0o600)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("missing/a.html", "its folder does not exist"),
        (".", "it is a folder"),
        ("log.csv/a.html", "part of the path is a file"),
        ("x" * 300, "the name is too long"),
        ("log.csv", "it is also an input"),
    ],
)
def test_a_bad_path_is_refused_beforehand(tmp_path, name, message):
    log = tmp_path / "log.csv"
    log.write_text("1,2,3")
    with pytest.raises(InputError, match=message):
        check_writable(tmp_path / name, inputs=[log])
    assert list(tmp_path.iterdir()) == [log]


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_read_only_file_is_not_replaced(tmp_path):
    (tmp_path / "signed.html").touch(0o444)
    with pytest.raises(InputError, match="permission denied"):
        check_writable(tmp_path / "signed.html")


def test_a_report_replaces_only_html(tmp_path):
    for name in ("old.HTML", "log.csv"):
        (tmp_path / name).write_text("kept")
    check_report_path(tmp_path / "old.HTML")
    with pytest.raises(InputError, match="not an HTML file"):
        check_report_path(tmp_path / "log.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept", "kept"]


def test_a_folder_is_made_but_never_over_a_file(tmp_path):
    check_folder(tmp_path / "a" / "b")
    (tmp_path / "a" / "b" / "file").touch()
    with pytest.raises(InputError, match="a folder is needed"):
        check_folder(tmp_path / "a" / "b" / "file")
