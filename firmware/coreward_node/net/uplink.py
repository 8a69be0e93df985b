"""Carries the outbox to the broker. A frame leaves the outbox only on the broker's PUBACK."""

import errno

from coreward_node.clock import Clock
from coreward_node.config import Config
from coreward_node.frames import FrameWriter
from coreward_node.health import Health
from coreward_node.net import mqtt
from coreward_node.net.job import Deadline, NetworkError, error_code
from coreward_node.net.names import Host
from coreward_node.net.sockets import Stream
from coreward_node.net.wifi import Wifi
from coreward_node.outbox import Outbox, SendOrder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

CONNECT_MS = 10_000
PUBACK_MS = 5000
KEEPALIVE_S = 10  # Twice the longest sampling period, so frames do the work of pings.
MAX_IN_FLIGHT = 8
MAX_HISTORY_IN_FLIGHT = 4  # Leaves room for a new sample at any time.
FIRST_PACKET_ID = 65_533  # So that the wrap comes in the first seconds, where every test meets it.
_NOT_A_FRAME = -1


class Uplink:
    def __init__(self, config: Config, clock: Clock, wifi: Wifi, outbox: Outbox, health: Health) -> None:
        self._broker = config.broker
        self._client = f"{config.site}:{config.node}"
        self._topic = f"coreward/v1/{config.site}/{config.node}/"
        self._clock = clock
        self._wifi = wifi
        self._outbox = outbox
        self._health = health
        self._frames = FrameWriter(config, clock)
        self._in_flight: dict[int, tuple[int, Deadline]] = {}  # By packet id: the seq, and when to give up.
        self._packet_id = FIRST_PACKET_ID
        self.host = Host(config.broker.host, config.broker.port, wifi, clock)
        self.online = False

    def run(self) -> "Iterator[None]":
        """One connection, until it fails."""
        stream = None
        try:
            address = yield from self.host.locate()
            stream, parser = Stream(), mqtt.Parser()
            deadline = Deadline(self._clock, CONNECT_MS)
            yield from stream.connect(address, deadline)
            yield from self._log_in(stream, parser, deadline)
            self.online = True
            self._wifi.socket_worked()
            print("broker: connected")
            yield from self._deliver(stream, parser)
        except OSError as error:
            self._wifi.socket_failed(error)
            if not self.online and error_code(error) == errno.ECONNRESET:  # A board's word for a refusal too.
                raise NetworkError(
                    "it hung up at once; check that it runs, its port, and whether it needs TLS"
                )
            raise
        finally:
            self.online = False
            self._in_flight.clear()
            if stream:
                stream.close()

    def _log_in(self, stream: Stream, parser: mqtt.Parser, deadline: Deadline) -> "Iterator[None]":
        broker = self._broker
        if broker.ca_der:
            stream.start_tls(broker.ca_der, broker.tls_name)
        will = (self._topic + "status", "offline")
        stream.send(mqtt.connect(self._client, KEEPALIVE_S, will, broker.username, broker.password))
        while True:
            if stream.flush():
                parser.feed(stream.receive())
            if parser.accepted:
                return
            deadline.check()
            yield

    def _deliver(self, stream: Stream, parser: mqtt.Parser) -> "Iterator[None]":
        self._publish(stream, "status", b"online", _NOT_A_FRAME)
        order = SendOrder(self._outbox)
        first = True
        while True:
            for packet_id in parser.feed(stream.receive()):
                if packet_id in self._in_flight:
                    self._outbox.acknowledge(self._in_flight.pop(packet_id)[0])
            for _, deadline in self._in_flight.values():
                deadline.check()
            if stream.flush() and len(self._in_flight) < MAX_IN_FLIGHT:
                seq = order.next_live()
                with_health = seq is not None and (first or self._health.due())
                if seq is not None:
                    first = False
                elif not first and len(self._in_flight) < MAX_HISTORY_IN_FLIGHT:
                    seq = order.next_history()
                if seq is not None:
                    self._send_frame(stream, seq, with_health or seq == 0)
            yield

    def _send_frame(self, stream: Stream, seq: int, with_health: bool) -> None:
        uptime_ms, readings = self._outbox.get(seq)
        health = self._health.report() if with_health else None
        self._publish(stream, "frame", self._frames.write(seq, uptime_ms, readings, health), seq)

    def _publish(self, stream: Stream, leaf: str, payload: bytes, seq: int) -> None:
        packet_id, self._packet_id = self._packet_id, mqtt.next_packet_id(self._packet_id)
        self._in_flight[packet_id] = (seq, Deadline(self._clock, PUBACK_MS))
        stream.send(mqtt.publish(self._topic + leaf, payload, packet_id, retain=seq == _NOT_A_FRAME))
