"""One connection to the broker, which keeps itself up and can say why it is not."""

import socket
import sys
import time
from typing import Any

from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from coreward.config.services import Broker
from coreward.mqtt.batching import BatchingClient

KEEPALIVE_S = 10


class Link:
    def __init__(self, broker: Broker, client_id: str, persistent: bool = False) -> None:
        self._broker = broker
        self.trouble: str | None = f"not yet connected to {broker}"
        self.down_since_s = time.monotonic()
        self.client = BatchingClient(
            CallbackAPIVersion.VERSION2, client_id, clean_session=not persistent, manual_ack=persistent
        )
        if broker.username:
            self.client.username_pw_set(broker.username, broker.password)
        if broker.tls:
            self.client.tls_set_context(broker.tls)
        self.client.reconnect_delay_set(1, 2)
        # Otherwise an exception in a callback ends paho's thread, while it still says that it is connected.
        self.client.suppress_exceptions = True
        self.client.on_socket_open = lambda _client, _data, opened: _no_delay(opened)
        self.client.on_connect = self._on_connect
        self.client.on_connect_fail = lambda *_: self._down(f"cannot reach {broker}: {sys.exception()}")
        self.client.on_disconnect = self._on_disconnect

    def start(self) -> None:
        self.client.connect_async(self._broker.host, self._broker.port, KEEPALIVE_S)
        self.client.loop_start()

    def stop(self) -> None:
        self.client.on_disconnect = None
        self.client.disconnect()
        self.client.loop_stop()

    def connected(self) -> None:
        """Called in paho's thread, each time that the broker accepts the connection."""
        self.trouble = None

    def disconnected(self) -> None:
        """Likewise, each time that it is lost."""

    def _on_connect(
        self, _client: Any, _data: Any, _flags: Any, reason: ReasonCode, _properties: Any
    ) -> None:
        if reason.is_failure:
            self._down(f"{self._broker} refuses the connection: {reason}; check the user and password")
        else:
            self.connected()

    def _on_disconnect(self, *_: Any) -> None:
        self.disconnected()
        if self.trouble is None or self.trouble.startswith("not yet"):
            self._down(f"{self._broker} closed the connection")

    def _down(self, trouble: str) -> None:
        if self.trouble is None:
            self.down_since_s = time.monotonic()
        self.trouble = trouble


def _no_delay(opened: Any) -> None:
    """With Nagle's algorithm, acknowledgements and alarms would wait 40 ms for company."""
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
