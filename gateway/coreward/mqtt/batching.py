"""paho's client, with system calls shared between packets.

By itself it makes seven for each frame that it takes and acknowledges, and as many for each alarm. Each lets
go of the interpreter, which made MQTT the gateway's largest cost. This leans on private methods of paho 2.
"""

import struct
from collections.abc import Sequence

import paho.mqtt.client as paho
from paho.mqtt.enums import MessageType, MQTTErrorCode

_READ_BYTES = 65_536
_PUBACK = struct.Struct("!BBH")
_RETAINED_AT_QOS_1 = bytes([MessageType.PUBLISH | 0b011])


class BatchingClient(paho.Client):
    _received = b""
    _read = _published = _confirmed = 0

    @property
    def unconfirmed(self) -> int:
        return self._published - self._confirmed

    def acknowledge(self, message_ids: Sequence[int]) -> None:
        packets = b"".join([_PUBACK.pack(MessageType.PUBACK, 2, message_id) for message_id in message_ids])
        self._packet_queue(MessageType.PUBACK, packets, 0, 1)

    def publish_retained(self, messages: Sequence[tuple[str, bytes]]) -> None:
        """In place of `publish`. They are not sent again after a reconnection: that is up to the caller."""
        packets = []
        for topic, payload in messages:
            name = topic.encode()
            packets += [
                _RETAINED_AT_QOS_1,
                _length(4 + len(name) + len(payload)),
                len(name).to_bytes(2),
                name,
            ]
            packets += [self._mid_generate().to_bytes(2), payload]
        self._published += len(messages)
        self._packet_queue(MessageType.PUBLISH, b"".join(packets), 0, 1)

    def reconnect(self) -> MQTTErrorCode:
        self._received = b""
        self._read = self._published = self._confirmed = 0
        return super().reconnect()

    def loop_read(self, max_packets: int = 1) -> MQTTErrorCode:
        """Use up all that was received, since `select` knows nothing of it."""
        while not (result := super().loop_read()) and self._read < len(self._received):
            pass
        return result

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._read >= len(self._received):
            self._received, self._read = super()._sock_recv(_READ_BYTES), 0
        self._read += bufsize
        return self._received[self._read - bufsize : self._read]

    def _handle_pubackcomp(self, *_: object, **__: object) -> MQTTErrorCode:
        self._confirmed += 1
        return MQTTErrorCode.MQTT_ERR_SUCCESS


def _length(count: int) -> bytes:
    """Seven bits a byte, the lowest first."""
    return bytes([count]) if count < 128 else bytes([count & 127 | 128]) + _length(count >> 7)
