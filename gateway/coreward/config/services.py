"""Where the other services are, and the secrets for them. No secret shows in a repr or an error."""

import ipaddress
import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, unquote, urlsplit

from coreward.config.schema import BrokerTable, HeartbeatTable, InfluxTable, NotifyTable, WebTable
from coreward.errors import InputError
from coreward.text import read_document

SHORTEST_SECRET = 12


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    embedded_on: str | None = None
    """The address on which to start the embedded broker; None for an outside one."""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"mqtt{'s' if self.tls else ''}://{bracketed(self.embedded_on or self.host)}:{self.port}"


@dataclass(frozen=True)
class Influx:
    url: str
    database: str
    username: str = "coreward"
    token: str | None = field(default=None, repr=False)
    ca_file: Path | None = None

    def __str__(self) -> str:
        return f"{self.url}/{self.database}"


@dataclass(frozen=True)
class Web:
    host: str
    port: int
    token: str | None = field(default=None, repr=False)


def secret(variable: str, file: str | None = None, folder: Path = Path()) -> str | None:
    """From the environment, the file that `VARIABLE_FILE` names, or the file in the configuration."""
    if value := os.environ.get(variable):
        return value
    path = os.environ.get(f"{variable}_FILE") or (file and folder / file)
    return _read_secret(Path(path)) if path else None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def broker(table: BrokerTable, folder: Path) -> Broker:
    password = secret("COREWARD_BROKER_PASSWORD", table.password_file, folder)
    if table.url is None:
        return _embedded(table, password)
    parts = split_url(table.url, ("mqtt", "mqtts"), "the broker", "mqtt://HOST:PORT or mqtts://HOST:PORT")
    if parts.scheme == "mqtt" and (table.ca_file or table.cert_file):
        raise InputError("the broker has a certificate file but a plain URL; write mqtts://HOST:PORT")
    username = table.username or unquote(parts.username or "") or None
    password = password or unquote(parts.password or "") or None
    if password and not username:
        raise InputError("the broker has a password but no user; set `username` under [broker]")
    tls = _tls(folder, table.ca_file, table.cert_file, table.key_file) if parts.scheme == "mqtts" else None
    return Broker(parts.hostname or "", parts.port or (8883 if tls else 1883), None, username, password, tls)


def influx(table: InfluxTable, folder: Path) -> Influx | None:
    if table.url is None:
        return None
    form = "http://HOST:PORT/DATABASE"
    parts = split_url(table.url, ("http", "https"), "InfluxDB", form)
    prefix, _, database = parts.path.rstrip("/").rpartition("/")
    if not database:
        raise InputError(f"InfluxDB's URL names no database; write {form}")
    _tls(folder, table.ca_file)
    return Influx(
        f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{prefix}",
        unquote(database),
        table.username or unquote(parts.username or "") or "coreward",
        secret("COREWARD_INFLUX_TOKEN", table.token_file, folder) or unquote(parts.password or "") or None,
        folder / table.ca_file if table.ca_file else None,
    )


def web(table: WebTable, folder: Path) -> Web:
    token = secret("COREWARD_WEB_TOKEN", table.token_file, folder)
    if not is_loopback(table.host) and len(token or "") < SHORTEST_SECRET:
        raise InputError(
            f"the page would listen on {table.host}, beyond loopback; "
            f"set COREWARD_WEB_TOKEN to {SHORTEST_SECRET} characters or more"
        )
    return Web(table.host, table.port, token)


def secret_url(table: NotifyTable | HeartbeatTable, folder: Path, what: str) -> str:
    if sum(given is not None for given in (table.url, table.url_env, table.url_file)) != 1:
        raise InputError(f"{what} needs one of `url`, `url_env` and `url_file`")
    if table.url_file is not None:
        return _read_secret(folder / table.url_file)
    if table.url_env is not None and not os.environ.get(table.url_env):
        raise InputError(f"{what} takes its URL from {table.url_env}, which is not set")
    return os.environ[table.url_env] if table.url_env else table.url or ""


def _embedded(table: BrokerTable, password: str | None) -> Broker:
    if table.ca_file or table.cert_file:
        raise InputError("the embedded broker has no TLS; give [broker] the mqtts:// `url` of one that has")
    try:
        address = ipaddress.ip_address("127.0.0.1" if table.listen == "localhost" else table.listen)
    except ValueError:
        raise InputError(
            f"the embedded broker cannot listen on `{table.listen}`; give an IP address"
        ) from None
    if not address.is_loopback and len(password or "") < SHORTEST_SECRET:
        raise InputError(
            f"the embedded broker would listen on {address}, beyond loopback; "
            f"set COREWARD_BROKER_PASSWORD to {SHORTEST_SECRET} characters or more"
        )
    own = ("127.0.0.1" if address.version == 4 else "::1") if address.is_unspecified else str(address)
    return Broker(own, table.port, str(address), password and (table.username or "coreward"), password)


def split_url(url: str, schemes: tuple[str, ...], what: str, form: str) -> SplitResult:
    try:
        parts = urlsplit(url.strip())
        if parts.scheme in schemes and parts.hostname and parts.hostname.encode("idna") and parts.port != 0:
            return parts
    except ValueError:
        pass
    raise InputError(f"the URL of {what} is not understood; write {form}")


def _read_secret(path: Path) -> str:
    if not (value := read_document(path).strip()):
        raise InputError(f"{path} is empty; put the secret in it")
    return value


def _tls(folder: Path, ca: str | None, cert: str | None = None, key: str | None = None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=folder / ca if ca else None)
        if cert:
            context.load_cert_chain(folder / cert, folder / key if key else None, password="")
    except OSError as error:
        files = ", ".join(str(folder / name) for name in (ca, cert, key) if name)
        raise InputError(f"{files}: not usable for TLS ({error.strerror}); give PEM files") from None
    return context
