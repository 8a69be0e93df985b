"""paho's client, with publications read, written and acknowledged many at a time.

By itself it makes seven system calls and several locks for each, which costs more than the whole model does.
The connection and all other packets are left to paho. This leans on private methods of paho 2.
"""

import struct
from collections.abc import Callable, Sequence

import paho.mqtt.client as paho
from paho.mqtt.enums import MessageType, MQTTErrorCode

_READ_BYTES = 65_536
_PUBACK = struct.Struct("!BBH")
_RETAINED_AT_QOS_1 = bytes([MessageType.PUBLISH | 0b011])

Receive = Callable[[bytes, bytes, bool, int | None], None]
"""Called with the topic, the payload, whether it was retained, and at QoS 1 the id to acknowledge."""


class BatchingClient(paho.Client):
    receive: Receive
    """In place of `on_message`, for QoS 0 and 1. It must not raise."""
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
        while not (result := super().loop_read()):
            if not self._in_packet["command"]:
                self._read_publications()
            if self._read >= len(self._received):
                break
        return result

    def _read_publications(self) -> None:
        """As long as the next packet is a whole publication of under 16 kB, which has two bytes of length."""
        data, at = self._received, self._read
        while at + 3 < len(data) and data[at] & 0xF4 == MessageType.PUBLISH:
            start, length = at + 2, data[at + 1]
            if length >= 128:
                start, length = at + 3, length - 128 + (data[at + 2] << 7)
            if length >= 16_384 or start + length > len(data):
                break
            header, at = data[at], start + length
            self._deliver(header, data[start:at])
        self._read = at

    def _handle_publish(self) -> MQTTErrorCode:
        self._deliver(self._in_packet["command"], bytes(self._in_packet["packet"]))
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _deliver(self, header: int, body: bytes) -> None:
        end = 2 + int.from_bytes(body[:2])
        if header & 0b110:
            self.receive(body[2:end], body[end + 2 :], bool(header & 1), int.from_bytes(body[end : end + 2]))
        else:
            self.receive(body[2:end], body[end:], bool(header & 1), None)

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
