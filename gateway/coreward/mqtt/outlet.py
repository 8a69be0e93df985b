"""Retained topics to the broker, on a connection of their own so that they never queue behind frames."""

import threading
import time

from coreward.config.services import Broker
from coreward.mqtt.link import Link
from coreward.mqtt.topics import gateway_topic

HOME_ASSISTANT_STATUS = "homeassistant/status"
_MOST_IN_FLIGHT = 60_000
_ROUTINE_IN_FLIGHT = _AT_ONCE = 200
_FAREWELL_S = 1.0


class Outlet(Link):
    def __init__(self, broker: Broker, client_id: str, name: str, home_assistant: bool) -> None:
        super().__init__(broker, client_id)
        self.status_topic, self._home_assistant = gateway_topic(name), home_assistant
        self.wants_everything = threading.Event()
        """Set when the broker or Home Assistant may have forgotten what was published."""
        self.client.will_set(self.status_topic, "offline", qos=1, retain=True)
        self.client.receive = self._receive

    def room(self) -> int:
        """How many routine messages may go now without holding up an alarm."""
        return 0 if self.trouble else max(_ROUTINE_IN_FLIGHT - self.client.unconfirmed, 0)

    def publish(self, messages: list[tuple[str, bytes]]) -> None:
        """Nothing queues while the broker is away or stuck: on its return, everything is wanted afresh."""
        for start in range(0, len(messages), _AT_ONCE):
            if self.trouble or self.client.unconfirmed >= _MOST_IN_FLIGHT:
                self.wants_everything.set()
                return
            self.client.publish_retained(messages[start : start + _AT_ONCE])

    def connected(self) -> None:
        super().connected()
        self.publish([(self.status_topic, b"online")])
        if self._home_assistant:
            self.client.subscribe(HOME_ASSISTANT_STATUS, 0)
        self.wants_everything.set()

    def stop(self) -> None:
        self.publish([(self.status_topic, b"offline")])
        deadline_s = time.monotonic() + _FAREWELL_S
        while self.client.unconfirmed > 0 and not self.trouble and time.monotonic() < deadline_s:
            time.sleep(0.01)
        super().stop()

    def _receive(self, _topic: bytes, payload: bytes, *_: object) -> None:
        if payload == b"online":
            self.wants_everything.set()
