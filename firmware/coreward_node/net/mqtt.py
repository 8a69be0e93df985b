"""The part of MQTT 3.1.1 that a publisher needs, as bytes in and bytes out."""

import struct

_CONNACK = b"\x20\x02\x00"  # With no session, since ours is clean. The return code follows.
_PUBACK = b"\x40\x02"  # The packet id follows, and is never 0.

_REFUSALS = {
    1: "it does not speak MQTT 3.1.1",
    2: "it rejects the client identifier",
    3: "it is unavailable",
    4: "wrong user name or password",
    5: "not authorised; check the user name and password",
}


class ProtocolError(Exception):
    """The broker refused the node, or what answered is not a broker."""


def _field(data: bytes) -> bytes:
    return struct.pack("!H", len(data)) + data


def _packet(first_byte: int, body: bytes) -> bytes:
    header, size = bytearray((first_byte,)), len(body)
    while size > 0x7F:
        header.append(size & 0x7F | 0x80)
        size >>= 7
    header.append(size)
    return bytes(header) + body


def connect(client: str, keepalive_s: int, will: tuple[str, str], username: str, password: str) -> bytes:
    """A clean session, whose will (topic, message) is retained at QoS 1."""
    flags = 0x2E | (0x80 if username else 0) | (0x40 if password else 0)
    fields = [_field(text.encode()) for text in (client, will[0], will[1], username, password) if text]
    return _packet(0x10, _field(b"MQTT") + struct.pack("!BBH", 4, flags, keepalive_s) + b"".join(fields))


def publish(topic: str, payload: bytes, packet_id: int, retain: bool = False) -> bytes:
    """At QoS 1."""
    return _packet(0x33 if retain else 0x32, _field(topic.encode()) + struct.pack("!H", packet_id) + payload)


def next_packet_id(packet_id: int) -> int:
    return packet_id % 0xFFFF + 1


class Parser:
    """A client that neither subscribes nor pings is sent one CONNACK and then PUBACKs, four bytes each.

    Anything else is refused at its first wrong byte, so no length that a peer states is ever allocated.
    """

    def __init__(self) -> None:
        self._partial = b""
        self.accepted = False

    def feed(self, received: bytes) -> list[int]:
        """The packet ids that these bytes acknowledge."""
        acknowledged = []
        for byte in received:
            packet = self._partial = self._partial + bytes((byte,))
            opening = _PUBACK if self.accepted else _CONNACK
            if packet[: len(opening)] != opening[: len(packet)] or packet == _PUBACK + b"\0\0":
                raise ProtocolError("its reply is not MQTT 3.1.1; check the port, and whether it needs TLS")
            if len(packet) < 4:
                continue
            if self.accepted:
                acknowledged.append(packet[2] << 8 | byte)
            elif byte:
                raise ProtocolError("refused: " + _REFUSALS.get(byte, f"code {byte}"))
            self._partial, self.accepted = b"", True
        return acknowledged
