"""The password and the certificates, read from where the configuration says they are."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

from daq_monitor.base.encoding import decode
from daq_monitor.base.errors import InputError
from daq_monitor.config.mqtt import BrokerSettings

_MAX_PASSWORD_BYTES = 65_535  # MQTT's own limit


@dataclass(frozen=True)
class Access:
    password: str | None = field(repr=False)
    tls: ssl.SSLContext | None


def read_access(settings: BrokerSettings, table: str = "mqtt") -> Access:
    """Return the password and the TLS context, or raise InputError with the key in `table`."""
    try:
        return Access(_password(settings), _tls_context(settings) if settings.tls else None)
    except InputError as error:
        raise InputError(f"{table}.{error}" if table else str(error)) from error


def _password(settings: BrokerSettings) -> str | None:
    if settings.password_file:
        return _password_from(settings.password_file)
    if settings.password_env is None:
        return None
    if password := os.environ.get(settings.password_env):
        return password
    # Not quoted, in case it is the password itself.
    raise InputError(
        "password_env: the environment variable that it names is not set. "
        "Give the variable's name here, and export the password under that name"
    )


def _password_from(path: Path) -> str:
    content = _head("password_file", path)
    password = decode(content).strip("\r\n")
    if not password or "\n" in password or len(content) > _MAX_PASSWORD_BYTES:
        raise InputError(f"password_file: {path} must hold the password alone, on one line")
    return password


def _head(key: str, path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MAX_PASSWORD_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{key}: {path}: {error.strerror}. Check the path, and that this user may read it"
        ) from error


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    for key in ("ca_file", "cert_file", "key_file"):
        if path := getattr(settings, key):
            _head(key, path)  # OpenSSL would not say which file it could not open
    try:
        context = ssl.create_default_context(cafile=settings.ca_file)
    except ssl.SSLError as error:
        raise InputError(
            f"ca_file: {settings.ca_file} holds no certificate in PEM form, "
            "which starts with -----BEGIN CERTIFICATE-----"
        ) from error
    # Python 3.13 turned this on, and it refuses most home-made authorities.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    if settings.cert_file:
        try:
            context.load_cert_chain(settings.cert_file, settings.key_file, _refuse_passphrase)
        except ssl.SSLError as error:
            raise InputError(
                f"cert_file: {settings.cert_file} and key_file must be a certificate "
                "and its own private key, both in PEM form"
            ) from error
    return context


def _refuse_passphrase() -> NoReturn:
    raise InputError(
        "key_file: the key is encrypted, and a daemon has nobody to ask for the passphrase. "
        "Write a plain copy with: openssl pkey -in KEY -out PLAIN-KEY"
    )
