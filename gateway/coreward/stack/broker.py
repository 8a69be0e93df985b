"""Mosquitto's password file and access list. What a login may do follows from its name."""

import base64
import hashlib
import hmac
import os
import re
from collections.abc import Iterable

from coreward.errors import InputError
from coreward.mqtt.outlet import HOME_ASSISTANT_STATUS
from coreward.mqtt.topics import ROOT

GATEWAY, HEALTH = "gateway", "health"

_WORD = r"(?!\.+(?:/|$))[A-Za-z0-9._-]{1,48}"
_WORDS = "up to 48 letters (a-z), digits, '-', '_' or '.'"
# Mosquitto's own number. It hashes on its only thread, and these passwords are too random to guess.
_ROUNDS = 101
_SALT_BYTES = 12
_ALARMS, _GATEWAYS, _DISCOVERY = f"{ROOT}/+/alarm/#", f"{ROOT}/gateways/+", "homeassistant/sensor/+/+/config"
_NODE_TOPICS = ("frame", "status")


def check_node(name: str) -> str:
    if not re.fullmatch(f"{_WORD}/{_WORD}", name):
        raise InputError(f"`{name}` is not a node's name; write SITE/NODE, each {_WORDS}")
    if name.endswith("/alarm"):
        raise InputError("no node can be named `alarm`, which is where alarms are published")
    return name


def check_viewer(name: str) -> str:
    if not re.fullmatch(_WORD, name) or name in (GATEWAY, HEALTH):
        raise InputError(f"`{name}` cannot be a viewer's name; write {_WORDS}, but not {GATEWAY} or {HEALTH}")
    return name


def hashed(password: str, earlier: str = "") -> str:
    """As mosquitto_passwd writes it. `earlier` is kept if it is this password's hash."""
    if (old := re.fullmatch(r"\$7\$(\d{1,6})\$([A-Za-z0-9+/]{16})\$.*", earlier)) and int(old[1]):
        again = _hash(password, base64.b64decode(old[2]), int(old[1]))
        if hmac.compare_digest(again.encode(), earlier.encode()):
            return earlier
    return _hash(password, os.urandom(_SALT_BYTES), _ROUNDS)


def access_list(logins: Iterable[str]) -> str:
    """Each node is spelt out: from Mosquitto 2.1, a `%u` pattern no longer matches a name with a slash."""
    blocks = ["\n".join([f"user {login}", *(f"topic {one}" for one in _rights(login))]) for login in logins]
    return "\n\n".join(["# Written by `coreward secrets`, which replaces any edit.", *blocks]) + "\n"


def _rights(login: str) -> list[str]:
    if login == HEALTH:
        return ["read $SYS/broker/uptime"]
    if "/" in login:
        return [f"write {ROOT}/{check_node(login)}/{kind}" for kind in _NODE_TOPICS]
    from_nodes = [f"read {ROOT}/+/+/{kind}" for kind in _NODE_TOPICS]
    own, other = ("write", "read") if login == GATEWAY else ("read", "write")
    from_gateways = [f"{own} {topic}" for topic in (_ALARMS, _GATEWAYS, _DISCOVERY)]
    return [*from_nodes, *from_gateways, f"{other} {HOME_ASSISTANT_STATUS}"]


def _hash(password: str, salt: bytes, rounds: int) -> str:
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, rounds)
    return f"$7${rounds}${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}"
