import pytest

from daq_monitor.base.errors import InputError
from tests.support import make_config


@pytest.mark.parametrize(
    ("url", "address"),
    [
        ("mqtt://broker", ("broker", 1883, False)),
        ("mqtts://broker/", ("broker", 8883, True)),
        (" MQTTS://Broker:1234 ", ("broker", 1234, True)),
        ("mqtt://[::1]:1884", ("::1", 1884, False)),
    ],
)
def test_the_url_gives_the_address(url, address):
    settings = make_config(mqtt={"url": url}).mqtt
    assert (settings.host, settings.port, settings.tls) == address


@pytest.mark.parametrize(
    "url",
    [
        "",
        "broker:1883",
        "http://broker",
        "mqtt://",
        "mqtt://broker:0",
        "mqtt://broker:99999",
        "mqtt://broker:port",
        "mqtt://my broker",
        "mqtt://a..b",
        "mqtt://[::1",
        "mqtt://broker/topic",
    ],
)
def test_a_bad_url_is_told_the_form(url):
    with pytest.raises(InputError, match=r"mqtt\.url: .*mqtt://HOST:1883"):
        make_config(mqtt={"url": url})


@pytest.mark.parametrize(
    "table", [{"url": "mqtt://rig:secret@broker"}, {"url": "mqtt://broker", "password": "secret"}]
)
def test_a_written_password_is_refused_and_not_repeated(table):
    with pytest.raises(InputError, match="password_file") as error:
        make_config(mqtt=table)
    assert "secret" not in str(error.value)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"password_file": "p"}, "username"),
        ({"username": "u", "password_file": "p", "password_env": "P"}, "password_env"),
        ({"key_file": "k"}, "cert_file"),
        ({"ca_file": "c"}, "url"),
        ({"interval_s": 0}, "interval_s"),
        ({"home_assistant_prefix": "#"}, "home_assistant_prefix"),
    ],
)
def test_keys_that_cannot_work_are_named(keys, named):
    with pytest.raises(InputError, match=rf"mqtt\.{named}: "):
        make_config(mqtt={"url": "mqtt://broker"} | keys)
