"""A node's TOML file, turned into the JSON that the board reads and checked by the board's own code."""

import base64
import functools
import importlib
import importlib.util
import json
import re
import ssl
import sys
import time
from pathlib import Path
from types import ModuleType
from typing import Any

from coreward.errors import InputError
from coreward.resources import bundled
from coreward.text import marked_encoding
from coreward.tomlfile import load_toml

PACKAGE = "coreward_node"
MAX_CA_FILE_BYTES = 1_000_000

Settings = dict[str, Any]


@functools.cache
def firmware_module(name: str) -> ModuleType:
    """One of the firmware's modules that need no board."""
    if PACKAGE not in sys.modules:
        spec = importlib.util.spec_from_file_location(PACKAGE, bundled("firmware") / PACKAGE / "__init__.py")
        assert spec is not None
        assert spec.loader is not None
        sys.modules[PACKAGE] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[PACKAGE])
    return importlib.import_module(f"{PACKAGE}.{name}")


def check(settings: Settings) -> Any:
    """The firmware's `Config` for these settings."""
    try:
        return firmware_module("config").Config(settings)
    except firmware_module("table").ConfigError as error:
        raise InputError(str(error)) from None


def read_settings(path: Path) -> Settings:
    """Checked settings, with the certificate that `ca_file` names taken in."""
    settings = load_toml(path, Settings, firmware_module("config").FORMAT_VERSION)
    try:
        broker = settings.get("broker")
        if isinstance(broker, dict) and "ca_file" in broker:
            ca_file = broker.pop("ca_file")
            if not isinstance(ca_file, str) or "\0" in ca_file:
                raise InputError("`broker.ca_file` must be a path in quotes")
            broker["ca_base64"] = read_ca(path.parent / ca_file)
        check(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return settings


def read_ca(path: Path) -> str:
    """The one certificate in a PEM or DER file, as base64 of the DER that MicroPython needs."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CA_FILE_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path of the CA certificate") from None
    text = raw.decode(marked_encoding(raw) or "ascii", errors="replace")
    blocks = re.findall(r"-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----", text)
    if len(blocks) > 1:
        raise InputError(
            f"{path} holds {len(blocks)} certificates; give only the root that signed the broker's"
        )
    try:
        der = base64.b64decode(blocks[0]) if blocks else raw
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(cadata=der)
    except (ValueError, ssl.SSLError):
        raise InputError(f"{path} is not a certificate; give the CA's certificate as PEM or DER") from None
    if len(der) > (limit := firmware_module("config").MAX_CA_BYTES):
        raise InputError(f"{path}: a node takes a certificate of {limit} bytes at most; use a smaller key")
    return base64.b64encode(der).decode()


def write_settings(settings: Settings, folder: Path) -> None:
    """Write the board's file. Its date lets a board with no time server judge a certificate's validity."""
    stamped = {**settings, "deployed_unix_s": int(time.time())}
    # MicroPython's JSON reader does not join escaped surrogate pairs, so the text stays UTF-8.
    (folder / firmware_module("config").FILE).write_bytes(json.dumps(stamped, ensure_ascii=False).encode())
