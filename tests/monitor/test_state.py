"""The state's keys, and the files that are written from them."""

import pytest

from daq_monitor.monitor.engine import Engine
from daq_monitor.monitor.results.state import new_state, read_state
from tests.support import make_config
from tools.state_keys import generated


@pytest.fixture
def payload():
    return Engine(make_config()).states()[0].as_dict()


def test_the_schema_and_the_manual_are_up_to_date():
    stale = [path.name for path, text in generated().items() if path.read_text("utf-8") != text]
    assert not stale, "Run: python -m tools.state_keys"


def test_a_misspelt_key_is_refused(payload):
    with pytest.raises(TypeError, match="no key 'lag'"):
        new_state(payload, lag=1.0)


def test_a_missing_key_is_refused(payload):
    del payload["damage"]
    with pytest.raises(TypeError, match="needs the key 'damage'"):
        new_state(payload)


def test_a_payload_of_an_earlier_or_a_later_release_is_read(payload):
    other = {key: value for key, value in reversed(payload.items()) if key != "suspect_damage"}
    assert list(read_state(other | {"later": 1}).as_dict().items()) == list(payload.items())
