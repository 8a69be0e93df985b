"""Keeps the station joined. Every new attempt begins from a restarted interface."""

import errno

import network

from coreward_node.clock import Clock
from coreward_node.net.job import FIRST_TLS_CODE, Deadline, NetworkError, error_code

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

JOIN_MS = 14_000
MAX_DEAD_SOCKETS = 4


class Wifi:
    def __init__(self, ssid: str, password: str, clock: Clock) -> None:
        self._ssid = ssid
        self._password = password
        self._clock = clock
        self._dead_sockets = 0
        self.up = False

    def run(self) -> "Iterator[None]":
        self._wlan = network.WLAN(network.STA_IF)  # Even this can fail, and must not stop the local trip.
        try:
            yield from self._join()
            self.up, self._dead_sockets = True, 0
            print("wifi: joined as", self._wlan.ifconfig()[0])
            while self._wlan.isconnected():
                if self._dead_sockets >= MAX_DEAD_SOCKETS:
                    raise NetworkError("joined, but nothing gets through")
                yield
            raise NetworkError("lost the access point")
        except Exception:
            self.up = False
            self._switch_off()
            raise

    def _join(self) -> "Iterator[None]":
        wlan = self._wlan
        wlan.active(True)
        wlan.config(pm=wlan.PM_NONE)  # A dozing radio delays and loses packets.
        if not wlan.isconnected():
            wlan.connect(self._ssid, self._password)
        deadline = Deadline(self._clock, JOIN_MS)
        while not wlan.isconnected():
            if deadline.passed():  # No status is final: a router that is starting up says "wrong password".
                refused = wlan.status() == network.STAT_WRONG_PASSWORD
                raise NetworkError("the password was refused" if refused else f"cannot join {self._ssid}")
            yield

    def _switch_off(self) -> None:
        try:
            self._wlan.disconnect()
        except OSError:  # An ESP32 objects if it had not started.
            pass
        self._wlan.active(False)

    def socket_worked(self) -> None:
        self._dead_sockets = 0

    def socket_failed(self, error: OSError) -> None:
        """An interface can claim to be connected while it passes nothing. An answer proves that it works."""
        code = error_code(error)
        answered = code in (errno.ECONNREFUSED, errno.ECONNRESET) or code >= FIRST_TLS_CODE
        self._dead_sockets = 0 if answered else self._dead_sockets + 1

    def dns_server(self) -> str:
        return str(self._wlan.ifconfig()[3])

    def rssi_dbm(self) -> int | None:
        try:
            return int(self._wlan.status("rssi"))
        except (OSError, ValueError):
            return None
