"""Retained topics to the broker, on a connection of their own so that they never queue behind frames."""

import threading
from typing import Any

from paho.mqtt.client import MQTTMessage

from coreward.config.services import Broker
from coreward.mqtt.link import Link
from coreward.mqtt.topics import gateway_topic

HOME_ASSISTANT_STATUS = "homeassistant/status"
_MOST_IN_FLIGHT = 20_000
_ROUTINE_IN_FLIGHT = 100


class Outlet(Link):
    def __init__(self, broker: Broker, client_id: str, name: str, home_assistant: bool) -> None:
        super().__init__(broker, client_id)
        self.status_topic, self._home_assistant = gateway_topic(name), home_assistant
        self.wants_everything = threading.Event()
        """Set when the broker or Home Assistant may have forgotten what was published."""
        self._published = self._confirmed = 0
        self.client.will_set(self.status_topic, "offline", qos=1, retain=True)
        self.client.max_inflight_messages_set(0)
        self.client.on_publish = self._on_publish
        self.client.on_message = self._on_message

    def room(self) -> int:
        """How many routine messages may go now without holding up an alarm."""
        return 0 if self.trouble else max(_ROUTINE_IN_FLIGHT - (self._published - self._confirmed), 0)

    def publish(self, topic: str, payload: bytes) -> None:
        """Nothing queues while the broker is away: on its return, everything is wanted afresh."""
        if self.trouble or self._published - self._confirmed >= _MOST_IN_FLIGHT:
            self.wants_everything.set()
            return
        self._published += 1
        self.client.publish(topic, payload, qos=1, retain=True)

    def connected(self) -> None:
        super().connected()
        self.publish(self.status_topic, b"online")
        if self._home_assistant:
            self.client.subscribe(HOME_ASSISTANT_STATUS, 0)
        self.wants_everything.set()

    def stop(self) -> None:
        if not self.trouble:
            self.client.publish(self.status_topic, b"offline", qos=1, retain=True)
        super().stop()

    def _on_publish(self, *_: Any) -> None:
        self._confirmed += 1

    def _on_message(self, _client: Any, _data: Any, message: MQTTMessage) -> None:
        if message.payload == b"online":
            self.wants_everything.set()
