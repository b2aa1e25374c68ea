import json

import pytest

from daq_monitor.service.commands import SetExcluded, Zero, read_command

EXCLUDE = SetExcluded(True, [], [12], None, None, "me", "a crane")


@pytest.mark.parametrize("command", [EXCLUDE, Zero({"s": ["e1"]})])
def test_a_request_is_read_with_its_name_and_without(command):
    for name in ({"command": type(command).__name__}, {}):
        assert read_command(json.dumps(name | vars(command)).encode()) == command


@pytest.mark.parametrize(
    "request_",
    [b"", b"[1]", b"\xff", b"[" * 99_999, b'{"command": "Later", "channels": {}}'],
    ids=len,
)
def test_anything_else_is_no_command(request_):
    assert read_command(request_) is None
