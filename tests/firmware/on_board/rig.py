"""The whole firmware in virtual time, with a broker in memory. A test is a timeline, and then a look back."""

import builtins
import errno
import json
import sys

from coreward_node.config import Config
from sim.board import Board
from sim.timing import VirtualTime

START_UNIX_MS = 1_797_644_278_123
TRIP_PIN = 27
SETTINGS = {
    "board": "esp32",
    "site": "lab",
    "node": "n1",
    "wifi": {"ssid": "lab"},
    "broker": {"host": "127.0.0.1"},
    "trip": {"pin": TRIP_PIN},
    "thermocouple": [{"name": "t1", "chip": "max31855", "cs": 4}],
}


def near(value, wanted, within):
    return not isinstance(value, str) and abs(value - wanted) <= within


class Connection:
    def __init__(self, broker):
        self.broker, self.inbound, self.outbound, self.open = broker, b"", b"", True

    def setblocking(self, blocking):
        assert not blocking

    def connect(self, address):
        self.broker.attempts += 1
        raise OSError(errno.EINPROGRESS, "EINPROGRESS")

    def write(self, data):
        self.broker.check()
        taken = data[: self.broker.bytes_per_write]
        self.inbound += taken
        return len(taken)

    def read(self, max_bytes):
        self.broker.check()
        while self.inbound and not self.broker.frozen and self.serve_one_packet():
            pass
        data, self.outbound = self.outbound[:max_bytes], self.outbound[max_bytes:]
        return data or None

    def serve_one_packet(self):
        data = self.inbound
        if len(data) < 3:
            return False
        start, size = (3, data[1] & 0x7F | data[2] << 7) if data[1] & 0x80 else (2, data[1])
        if len(data) < start + size:
            return False
        self.inbound = data[start + size :]
        self.outbound += self.broker.answer(data[0], data[start : start + size])
        return True

    def close(self):
        self.broker.open_sockets -= self.open
        self.open = False


class Broker:
    """It also stands in for `select`, to which a connection in memory is always writable."""

    POLLOUT = 4

    def __init__(self):
        self.frames, self.packet_ids = [], []
        self.frozen, self.failure, self.acknowledges, self.connack = False, None, True, b"\x20\x02\x00\x00"
        self.bytes_per_write = 10_000
        self.attempts = self.open_sockets = 0

    def open_tcp(self):
        self.open_sockets += 1
        return Connection(self)

    def check(self):
        if self.failure:
            raise self.failure[0](*self.failure[1:])

    def answer(self, first_byte, body):
        if first_byte == 0x10:
            return self.connack
        end = 2 + body[1]
        self.keep(body[2:end], body[end] << 8 | body[end + 1], body[end + 2 :])
        return b"\x40\x02" + body[end : end + 2] if self.acknowledges else b""

    def keep(self, topic, packet_id, payload):
        self.packet_ids.append(packet_id)
        if topic == b"coreward/v1/lab/n1/frame":
            self.frames.append(json.loads(payload.decode()))

    def poll(self, timeout_ms=None):
        assert not timeout_ms
        return self

    def register(self, stream, events):
        pass


class Finished(BaseException):
    pass


class Rig:
    def __init__(self, scenario="healthy", epoch_year=2000, **changes):
        settings = dict(SETTINGS, **changes)
        self.flash(json.dumps(settings))
        self.board = Board(VirtualTime(START_UNIX_MS), epoch_year)
        self.config = Config(settings)
        self.board.wire(self.config, scenario)
        self.radio, self.router, self.circuit = self.board.radio, self.board.router, self.board.circuit
        self.broker = sys.modules["select"] = Broker()
        self.router.open_tcp = self.broker.open_tcp
        self.printed, self.resets, self.tripped_s, self._events = [], [], None, []

    def flash(self, text):
        with open("node.json", "w") as file:
            file.write(text)

    @property
    def now_s(self):
        return self.board.source.now_ms() / 1000

    def at(self, time_s, action):
        self._events.append((int(time_s * 1000), action))
        self._events.sort(key=lambda event: event[0])

    def set(self, time_s, thing, name, value):
        self.at(time_s, lambda: setattr(thing, name, value))

    def between(self, start_s, end_s, thing, name, value):
        self.set(end_s, thing, name, getattr(thing, name))
        self.set(start_s, thing, name, value)

    def heat(self, curve):
        """Hold t1's junction at `curve(seconds)`."""
        self.board.chips["t1"].probe = lambda: curve(self.now_s)

    def put_words(self, words):
        """Have t1's chip send these words, one a sample, and then the last for ever."""
        words = [bytes.fromhex(word) for word in words]
        self.board.chips["t1"].exchange = lambda sent, phase: words.pop(0) if len(words) > 1 else words[0]

    def _tick(self):
        if self.tripped_s is None and self.circuit.levels.get(TRIP_PIN):
            self.tripped_s = self.now_s
        while self._events[0][0] <= self.board.source.now_ms():
            self._events.pop(0)[1]()

    def _finish(self):
        raise Finished

    def run(self, end_s):
        self.at(end_s, self._finish)
        self.board.while_asleep = self._tick
        real_print = print
        builtins.print = lambda *words, **_: self.printed.append(" ".join(str(word) for word in words))
        try:
            while True:
                self.board.boot()
                self.resets.append(self.now_s)
        except Finished:
            return self.broker.frames
        finally:
            builtins.print = real_print
            print("\n".join(self.printed))

    def said(self, words):
        return sum(words in line for line in self.printed)

    def samples(self):
        """The frames in order of sampling, each once."""
        by_seq = {frame["seq"]: frame for frame in self.broker.frames}
        return [by_seq[seq] for seq in sorted(by_seq)]

    def t1(self):
        return [frame["temperature_c"]["t1"] for frame in self.samples()]

    def assert_nothing_lost(self):
        """Every sample up to now has arrived, each exactly a period after the one before."""
        samples, period_ms = self.samples(), self.config.period_ms
        assert not self.resets
        assert [frame["seq"] for frame in samples] == list(range(len(samples)))
        assert {b["uptime_ms"] - a["uptime_ms"] for a, b in zip(samples, samples[1:])} == {period_ms}
        assert self.now_s * 1000 - samples[-1]["uptime_ms"] <= period_ms + 100
        assert self.broker.open_sockets <= 1
