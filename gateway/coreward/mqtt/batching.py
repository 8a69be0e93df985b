"""paho's client, with system calls shared between packets.

By itself it makes seven for each frame: a `select`, four reads, and two to acknowledge it. Each lets go of
the interpreter, which made intake the gateway's largest cost. This leans on two private methods of paho 2.
"""

import struct
from collections.abc import Sequence

import paho.mqtt.client as paho
from paho.mqtt.enums import MessageType, MQTTErrorCode

_READ_BYTES = 65_536
_PUBACK = struct.Struct("!BBH")


class BatchingClient(paho.Client):
    _received = b""
    _read = 0

    def acknowledge(self, message_ids: Sequence[int]) -> None:
        packets = b"".join([_PUBACK.pack(MessageType.PUBACK, 2, message_id) for message_id in message_ids])
        self._packet_queue(MessageType.PUBACK, packets, message_ids[-1], 1)

    def reconnect(self) -> MQTTErrorCode:
        self._received, self._read = b"", 0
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
