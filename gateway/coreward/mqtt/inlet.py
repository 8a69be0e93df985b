"""Frames from the broker. Each is acknowledged, in order, only when told that it is safe."""

import collections
import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from paho.mqtt.reasoncodes import ReasonCode

from coreward.config.services import Broker
from coreward.mqtt.link import Link
from coreward.mqtt.topics import ROOT

Take = Callable[[str, str, str, bytes, bool], None]
"""Called with site, node, `frame` or `status`, the payload, and whether it was retained."""

log = logging.getLogger(__name__)


class Inlet(Link):
    def __init__(
        self,
        broker: Broker,
        client_id: str,
        patterns: list[str],
        earlier: list[str],
        take: Take,
        wake: Callable[[], None],
    ) -> None:
        """`earlier` are the patterns of an earlier run, to which the broker's session may still subscribe."""
        super().__init__(broker, client_id, persistent=True)
        self._filters, self._dropped = (
            _filters(patterns),
            sorted(set(_filters(earlier)) - set(_filters(patterns))),
        )
        self._take, self._wake = take, wake
        self._lock = threading.Lock()
        self._held: collections.deque[tuple[int, int, float]] = collections.deque()
        self._failed = False
        self.taken = 0
        """How many messages have been passed on."""
        self.client.receive = self._receive
        self.client.on_subscribe = self._on_subscribe

    def acknowledge(self, taken: int) -> None:
        """Let the broker forget the messages up to this count."""
        with self._lock:
            message_ids = []
            while self._held and self._held[0][0] <= taken:
                message_ids.append(self._held.popleft()[1])
            if message_ids:
                self.client.acknowledge(message_ids)

    def waited_s(self) -> float:
        """How long the oldest message has gone unacknowledged."""
        with self._lock:
            return time.monotonic() - self._held[0][2] if self._held else 0.0

    def connected(self) -> None:
        if self._dropped:
            self.client.unsubscribe(self._dropped)
            self._dropped = []
        self.client.subscribe([(topic, 1) for topic in self._filters])

    def disconnected(self) -> None:
        # The broker sends these again, and their ids mean nothing on the next connection.
        with self._lock:
            self._held.clear()

    def _on_subscribe(self, _client: Any, _data: Any, _id: int, reasons: list[ReasonCode], _: Any) -> None:
        refused = any(reason.is_failure for reason in reasons)
        self.trouble = "the broker refuses the subscription; check its access list" if refused else None

    def _receive(self, topic: bytes, payload: bytes, retained: bool, message_id: int | None) -> None:
        try:
            _, _, site, node, kind = topic.decode().split("/")
            if node != "alarm":
                self._take(site, node, kind, payload, retained)
        except Exception:
            if not self._failed:
                log.exception("a message could not be taken in; intake goes on")
            self._failed = True
        if message_id is not None:
            self._held.append((self.taken + 1, message_id, time.monotonic()))
        self.taken += 1
        self._wake()


def _filters(patterns: list[str]) -> list[str]:
    return [f"{ROOT}/{pattern}/{kind}" for pattern in patterns for kind in ("frame", "status")]
