"""Host names. MicroPython's lookup blocks, so it is used once, for the broker, before sampling starts.

After a power cut the router is often slower than the node, and in a year a host may move. So all other
lookups are plain DNS questions, which need not be waited for.
"""

import os

from coreward_node.clock import Clock
from coreward_node.net.job import Deadline, NetworkError
from coreward_node.net.sockets import address_of, ask
from coreward_node.net.wifi import Wifi
from coreward_node.table import is_ip_address

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

ANSWER_MS = 2000
_ONE_RECURSIVE_QUESTION = b"\x01\x00\x00\x01\x00\x00\x00\x00\x00\x00"
_IPV4_RECORD = b"\x00\x01\x00\x01"


def question(name: str) -> bytes:
    labels = b"".join(bytes((len(label),)) + label.encode() for label in name.split("."))
    return os.urandom(2) + _ONE_RECURSIVE_QUESTION + labels + b"\0" + _IPV4_RECORD


def answer(asked: bytes, reply: bytes) -> str | None:
    """The first IPv4 address in the reply to `asked`."""
    if len(reply) < len(asked) or reply[:2] != asked[:2] or not reply[2] & 0x80 or reply[3] & 0x0F:
        return None
    at = len(asked)
    for _ in range(reply[6] << 8 | reply[7]):
        while at < len(reply) and 0 < reply[at] < 0xC0:  # A name is labels, up to a zero or a pointer.
            at += 1 + reply[at]
        if at + 12 > len(reply):
            break
        at += 2 if reply[at] else 1
        kind, size = reply[at : at + 2], reply[at + 8] << 8 | reply[at + 9]
        data = reply[at + 10 : at + 10 + size]
        if kind == _IPV4_RECORD[:2] and size == len(data) == 4:
            return ".".join(str(byte) for byte in data)
        at += 10 + size
    return None


class Host:
    def __init__(self, name: str, port: int, wifi: Wifi, clock: Clock) -> None:
        self._name = name
        self._port = port
        self._wifi = wifi
        self._clock = clock
        self.named = not is_ip_address(name)
        self._address: Any = None
        self._fresh = False

    def resolve_blocking(self) -> None:
        try:
            self._address, self._fresh = address_of(self._name, self._port), True
        except (OSError, IndexError):
            print("dns: cannot resolve", self._name, "yet")

    def locate(self) -> "Generator[None, None, Any]":
        """Once Wi-Fi is up, the host's address: the last known one if DNS has no better."""
        while not self._wifi.up:
            yield
        if not self.named:
            return address_of(self._name, self._port)
        if not self._fresh:
            multicast = self._name.endswith(".local")
            server = address_of("224.0.0.251", 5353) if multicast else address_of(self._wifi.dns_server(), 53)
            asked = question(self._name)
            try:
                found = answer(asked, (yield from ask(server, asked, Deadline(self._clock, ANSWER_MS))))
            except OSError:
                if self._address is None:
                    raise
                found = None
            if found:
                self._address = address_of(found, self._port)
        self._fresh = False
        if self._address is None:
            raise NetworkError(f"DNS does not know {self._name}")
        return self._address
