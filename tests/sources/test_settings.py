import pytest

from daq_monitor.base.errors import InputError
from tests.sources.rig import settings_of

T4_INPUTS = ["AIN0", "AIN1", "AIN2"]


@pytest.mark.parametrize(
    ("kind", "keys", "words"),
    [
        ("serial", {"channels": ["e1", "e2", "e3", "e3"]}, "channels: 'e3' stands 2 times"),
        ("serial", {"columns": ["n", "e1", "e2", "e33"]}, "'e3' must stand once in `columns`"),
        ("serial", {"counter": "count"}, "counter: 'count' must stand once"),
        ("serial", {"counter": None, "time": "n"}, "time_unit: missing"),
        ("serial", {"time": "n", "time_unit": "ms"}, "either `counter` or `time`"),
        ("serial", {"port": "tcp://host:1"}, "socket://HOST:PORT"),
        ("serial", {"port": "socket://host"}, "socket://HOST:PORT"),
        ("serial", {"port": "socket://host:port"}, "socket://HOST:PORT"),
        ("serial", {"framing": "8X1"}, 'framing: .* such as "8N1"'),
        ("serial", {"rate_hz": 1e9}, "rate_hz"),
        ("frames", {"sync": "0xAA"}, "sync: '0xAA' is not bytes in hexadecimal"),
        ("frames", {"sync": " "}, "sync: a frame must start with fixed bytes"),
        ("frames", {"counter": "e3"}, "must be of an integer type"),
        ("frames", {"byte_order": None}, "byte_order: missing"),
        ("nidaqmx", {"inputs": ["Mod1/ai0:2"]}, "inputs: 1 for 3 channels"),
        ("nidaqmx", {"unit": "strain"}, "unit: should be 'microstrain'"),
        ("nidaqmx", {"server": "host"}, "server: .*HOST:PORT"),
        ("labjack", {"inputs": ["AIN0", "AIN1", "AIN2"], "differential": True}, "not at AIN1"),
        ("labjack", {"range_v": 5}, "a T7's ranges are"),
        ("labjack", {"model": "T8", "range_v": 5}, "a T8's ranges are 11, 9.6, 4.8"),
        ("labjack", {"resolution_index": 9}, "resolution_index: .* up to 8"),
        (
            "labjack",
            {"model": "T4", "range_v": 10, "resolution_index": 6, "inputs": T4_INPUTS},
            "up to 5",
        ),
        ("can", {"signals": {"e9": "Gauge1"}}, "signals: 'e9' must stand once in `channels`"),
    ],
)
def test_a_mistake_is_named(kind, keys, words):
    with pytest.raises(InputError, match=words):
        settings_of(kind, **keys)


def test_the_channels_of_frames_default_to_all_fields_but_the_counter():
    assert settings_of("frames", channels=None).channels == ("e1", "e2", "e3")


@pytest.mark.parametrize(
    ("kind", "keys", "carried"),
    [
        ("gsv", {"crc": False}, "320 frames of 8 floats"),  # 115200 / (10 × 36)
        ("frames", {}, "768 frames of 15 bytes"),
        ("frames", {"framing": "8E2"}, "640 frames of 15 bytes"),
        ("serial", {}, "397 lines of about 29 characters"),
    ],
)
def test_a_baud_rate_too_low_for_the_rate_draws_a_warning(kind, keys, carried):
    [warning] = settings_of(kind, **keys).warnings()
    assert f"115200 baud carries {carried} a second" in warning
    assert settings_of(kind, baudrate=921_600, **keys).warnings() == []


def test_a_socket_has_no_baud_rate():
    assert settings_of("socket").warnings() == []
