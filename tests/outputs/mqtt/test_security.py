"""Logins and TLS, against Mosquitto."""

import logging
import subprocess

import pytest

from daq_monitor.base.errors import InputError
from daq_monitor.config.broker_access import read_access
from tests.broker import Broker, Subscriber, needs_mosquitto
from tests.outputs.mqtt.support import STATE, Publishing, complaints
from tests.support import make_config, wait_for

PASSWORD = "pässword with spaces"


@pytest.fixture
def with_login(tmp_path):
    users = tmp_path / "users"
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "rig", PASSWORD], check=True)
    with Broker(guarded=["allow_anonymous false", f"password_file {users}"]) as broker:
        yield broker


def with_tls(certificates, *more):
    files = {"cafile": "ca.crt", "certfile": "server.crt", "keyfile": "server.key"}
    lines = [f"{key} {certificates / name}" for key, name in files.items()]
    return Broker(guarded=[*lines, "allow_anonymous true", *more])


def publishes(broker, scheme, **settings):
    with Publishing(f"{scheme}://127.0.0.1:{broker.guarded_port}", **settings) as daemon:
        daemon.swing()
        return wait_for(lambda: broker.retained().get(STATE, {}).get("samples")) == 4


def access(**settings):
    return read_access(make_config(mqtt={"url": "mqtts://127.0.0.1"} | settings).mqtt)


@needs_mosquitto
def test_a_password_from_the_environment_logs_in_and_is_never_logged(
    with_login, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG, "daq_monitor")
    monkeypatch.setenv("RIG_PASSWORD", PASSWORD)
    assert publishes(with_login, "mqtt", username="rig", password_env="RIG_PASSWORD")
    assert "Connected" in caplog.text
    assert PASSWORD not in caplog.text + repr(access(username="rig", password_env="RIG_PASSWORD"))


@needs_mosquitto
def test_a_refused_login_is_one_line_and_a_mended_file_needs_no_restart(
    with_login, tmp_path, attempts, caplog
):
    file = tmp_path / "password"
    file.write_text("last-years-secret\n")
    url = f"mqtt://127.0.0.1:{with_login.guarded_port}"
    with Publishing(url, username="rig", password_file=file) as daemon:
        wait_for(lambda: len(attempts) > 3)
        assert daemon.board.broker_up is False
        assert not with_login.retained()
        file.write_text(f"{PASSWORD}\n", encoding="utf-8")
        daemon.wait_until_up()
    (line,) = complaints(caplog)
    assert "refused the login" in line
    assert "secret" not in line


@needs_mosquitto
def test_tls_with_a_private_authority(certificates):
    with with_tls(certificates) as broker:
        assert publishes(broker, "mqtts", ca_file=certificates / "ca.crt")


@needs_mosquitto
def test_tls_with_a_client_certificate(certificates):
    files = {"ca_file": "ca.crt", "cert_file": "rig.crt", "key_file": "rig.key"}
    with with_tls(certificates, "require_certificate true") as broker:
        assert publishes(broker, "mqtts", **{k: certificates / name for k, name in files.items()})


@needs_mosquitto
@pytest.mark.parametrize(
    ("url", "files", "expected"),
    [
        ("mqtts://127.0.0.1:{tls}", {"ca_file": "stranger.crt"}, "not trusted"),
        ("mqtts://localhost:{tls}", {"ca_file": "ca.crt"}, "not valid for 'localhost'"),
        ("mqtts://127.0.0.1:{tls}", {"ca_file": "ca.crt"}, "mqtt.cert_file"),
        (
            "mqtts://127.0.0.1:{tls}",
            {"ca_file": "ca.crt", "cert_file": "stranger.crt", "key_file": "stranger.key"},
            "mqtt.cert_file",
        ),
        ("mqtt://127.0.0.1:{tls}", {}, "whether it wants TLS"),
        ("mqtts://127.0.0.1:{plain}", {"ca_file": "ca.crt"}, "this port speaks TLS"),
    ],
)
def test_a_tls_fault_is_one_line(certificates, url, files, expected, attempts, caplog):
    with with_tls(certificates, "require_certificate true") as broker:
        url = url.format(tls=broker.guarded_port, plain=broker.port)
        with Publishing(url, **{key: certificates / name for key, name in files.items()}):
            wait_for(lambda: len(attempts) > 3)
        assert not broker.retained()
    (line,) = complaints(caplog)
    assert expected in line


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "windows-1252"])
@pytest.mark.parametrize("ending", ["", "\n", "\r\n"])
def test_a_password_file_is_read_as_any_editor_saves_it(tmp_path, encoding, ending):
    (tmp_path / "password").write_bytes((PASSWORD + ending).encode(encoding))
    settings = {"username": "rig", "password_file": tmp_path / "password"}
    assert access(url="mqtt://127.0.0.1", **settings).password == PASSWORD


@pytest.mark.parametrize(
    "content",
    [b"", b"rig\nsecret\n", b"secret" * 20_000],
    ids=["empty", "two lines", "huge"],
)
def test_a_password_file_that_holds_something_else_is_refused_unquoted(tmp_path, content):
    (tmp_path / "password").write_bytes(content)
    with pytest.raises(InputError, match=r"mqtt\.password_file") as error:
        access(username="rig", password_file=tmp_path / "password")
    assert "secret" not in str(error.value)


def test_an_unset_variable_is_refused_unquoted():
    with pytest.raises(InputError, match=r"mqtt\.password_env") as error:
        access(username="rig", password_env="the-secret-itself")
    assert "secret" not in str(error.value)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"password_file": "absent"}, "mqtt.password_file: .*absent: No such file"),
        ({"ca_file": "absent"}, "mqtt.ca_file: .*absent: No such file"),
        ({"ca_file": "ca.key"}, "mqtt.ca_file: .*no certificate"),
        ({"cert_file": "rig.crt", "key_file": "absent"}, "mqtt.key_file: .*No such file"),
        ({"cert_file": "rig.crt", "key_file": "stranger.key"}, "its own private key"),
        ({"cert_file": "rig.crt"}, "its own private key"),
    ],
)
def test_bad_files_are_refused_at_the_start(certificates, files, expected):
    paths = {key: certificates / name for key, name in files.items()}
    with pytest.raises(InputError, match=expected):
        Publishing("mqtts://127.0.0.1", username="rig", **paths)


def test_an_encrypted_key_is_refused_without_a_prompt(certificates, tmp_path):
    key = tmp_path / "locked.key"
    lock = ["-aes128", "-passout", "pass:secret", "-out", key]
    subprocess.run(["openssl", "pkey", "-in", certificates / "rig.key", *lock], check=True)
    with pytest.raises(InputError, match="the key is encrypted"):
        access(cert_file=certificates / "rig.crt", key_file=key)


@needs_mosquitto
def test_a_broker_that_retains_nothing_still_gets_the_states(caplog):
    with (
        Broker(guarded=["allow_anonymous true", "retain_available false"]) as broker,
        Subscriber(broker) as subscriber,
        Publishing(broker.url) as daemon,
    ):
        daemon.swing()
        wait_for(lambda: any(state["samples"] == 4 for state in subscriber.payloads(STATE)))
    assert caplog.text.count("retains no messages") == 1
    assert "TLS" not in caplog.text
