"""The journal, its retention, a failing disk, and InfluxDB's replies."""

import contextlib
import sqlite3

import pytest

from coreward.config.schema import IntakeTable, JournalTable
from coreward.config.services import Influx
from coreward.errors import InputError
from coreward.intake.intake import Intake
from coreward.storage import recorder as recording
from coreward.storage.forwarder import Forwarder
from coreward.storage.influx import InfluxWriter, Unavailable
from coreward.storage.journal import FILE_NAME, VERSION, Journal, sole_use
from coreward.storage.retention import trim
from coreward.worker import now_ms
from tests.mocks import MockHttp
from tests.servers import InfluxDB, frame

DAY_MS = 86_400_000
NAMES = ["rack 1,top=a", "a\\,b", "<b>", "=1+1", 'say "hi"', "комірка", "a\\ b"]


class Store:
    def __init__(self, folder):
        self.folder, self.journal = folder, Journal(folder, write=True)
        self.recorder = recording.Recorder(self.journal, JournalTable(keep_days=1000))
        self.intake = Intake(IntakeTable(), self.recorder.epoch)

    def add(self, seqs, readings=None, age_ms=0):
        for seq in seqs:
            payload = frame(seq, readings or {f"t{n}": 25 for n in range(16)}, now_ms() // DAY_MS * DAY_MS)
            self.recorder.entry(self.intake.admit("s", "n", payload, False, now_ms() - age_ms))
        self.recorder.step()

    def seqs(self):
        return [entry.frame.seq for entry, _ in self.journal.entries(0)]

    def forwarder(self, address):
        return Forwarder(Influx(address, "coreward"), Journal(self.folder), self.recorder, "gateway")


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path)


def test_what_is_not_this_releases_journal_is_refused_and_left_alone(tmp_path):
    (tmp_path / FILE_NAME).write_text("not a database " * 100)
    with pytest.raises(InputError, match="not a database"):
        Journal(tmp_path, write=True)
    (tmp_path / FILE_NAME).unlink()
    with contextlib.closing(Journal(tmp_path, write=True)) as journal:
        journal.db.execute(f"PRAGMA user_version = {VERSION + 1}")
    with pytest.raises(InputError, match="upgrade Coreward"):
        Journal(tmp_path, write=True)
    with pytest.raises(InputError, match="holds no journal"):
        Journal(tmp_path / "elsewhere")


def test_one_gateway_to_a_journal(tmp_path):
    with sole_use(tmp_path), pytest.raises(InputError, match="another gateway"), sole_use(tmp_path):
        pass


def test_retention_by_age(store):
    store.add(range(10), age_ms=3 * DAY_MS)
    store.add(range(10, 20))
    assert trim(store.journal, JournalTable(keep_days=2), now_ms())
    assert store.seqs() == list(range(10, 20))


def test_retention_by_size_keeps_the_newest_and_the_file_stops_growing(store):
    for start in range(0, 20_000, 1000):
        store.add(range(start, start + 1000))
        while trim(store.journal, JournalTable(max_mb=1), now_ms()):
            pass
    assert store.seqs()[-2000:] == list(range(18_000, 20_000))
    assert store.journal.one("PRAGMA page_count") * 4096 < 1.5e6


def test_a_full_disk_is_a_fault_that_holds_nothing_up_and_loses_only_the_excess(store, monkeypatch):
    monkeypatch.setattr(recording, "_RETRY_S", 0)
    monkeypatch.setattr(recording, "MAX_HELD_BYTES", 200_000)
    acknowledged = []
    store.recorder.receipt = lambda: lambda: acknowledged.append(True)
    store.journal.db.execute("PRAGMA max_page_count = 1")
    store.add(range(1000))
    assert "disk is full" in store.recorder.trouble
    assert acknowledged
    store.journal.db.execute("PRAGMA max_page_count = 1000000")
    store.add([1000])
    assert store.recorder.trouble is None
    assert store.seqs() == list(range(store.recorder.lost_frames, 1001))
    assert 0 < store.recorder.lost_frames < 700


def test_frames_are_acknowledged_only_once_committed(store):
    counts = []
    with contextlib.closing(sqlite3.connect(store.journal.path)) as other:
        store.recorder.receipt = lambda: lambda: counts.extend(*other.execute("SELECT count(*) FROM frame"))
        store.add(range(5))
    assert counts == [5]


def test_names_stay_text_and_whole_numbers_floats_in_influxdb(store, influxdb):
    store.add([0], dict.fromkeys([*NAMES, "rack 1,top=a\\", "two\nlines"], 25.5))
    store.add([1], dict.fromkeys(NAMES, 25) | {"dead": "open"})
    forwarder = store.forwarder(influxdb.address)
    forwarder.step()
    stored = {row["value"] for row in influxdb.query("SHOW TAG VALUES FROM reading WITH KEY = channel")}
    assert stored == {*NAMES, "rack 1,top=a\\ ", "two\\nlines", "dead"}
    assert (influxdb.count(), influxdb.count("fault"), forwarder.writer.set_aside) == (16, 1, 0)
    assert {row["fieldKey"]: row["fieldType"] for row in influxdb.query("SHOW FIELD KEYS")}[
        "temperature_c"
    ] == "float"


def test_a_real_server_sets_only_bad_lines_aside(influxdb):
    writer = InfluxWriter(Influx(influxdb.address, "coreward"))
    writer.write(["m v=1.0 1"])
    writer.write(["m v=2.0 2", "m v=nan 3", "m v=4.0 4"])
    writer.write(["m v=5.0 5", 'm v="text" 6', "m v=7.0 7"])
    assert ([row["v"] for row in influxdb.query("SELECT v FROM m")], writer.set_aside) == ([1, 2, 4, 5, 7], 2)
    with pytest.raises(Unavailable, match="no such database"):
        InfluxWriter(Influx(influxdb.address, "other")).write(["m v=1.0 1"])


def test_a_real_server_with_a_login(tmp_path):
    with InfluxDB(tmp_path, "auth-enabled = true") as server:
        server.query("CREATE USER writer WITH PASSWORD 'right-one' WITH ALL PRIVILEGES")
        server.client.auth = ("writer", "right-one")
        server.query("CREATE DATABASE coreward")
        with pytest.raises(Unavailable, match="refuses the login") as refusal:
            InfluxWriter(Influx(server.address, "coreward", "writer", "wrong-one")).write(["m v=1.0 1"])
        InfluxWriter(Influx(server.address, "coreward", "writer", "right-one")).write(["m v=1.0 1"])
        assert (refusal.value.needs_mending, server.count("v", "m")) == (True, 1)


@pytest.mark.parametrize("status", [400, 422, 413])
def test_a_server_that_refuses_a_whole_batch_gets_every_good_line(status):
    """InfluxDB 2 and 3 store nothing of a batch with a bad line. These are mock replies."""
    lines = [f"m v={'bad' if number == 13 else 1} {number}" for number in range(40)]
    refusal = (status, '{"error": "partial write of line protocol occurred"}', {})
    with MockHttp(lambda request: refusal if "bad" in request.body else 204) as server:
        writer = InfluxWriter(Influx(f"http://{server.address}", "coreward"))
        writer.write(lines)
    assert "\n".join(request.body for request in server.accepted[1:]).split("\n") == lines[:13] + lines[14:]
    assert writer.set_aside == 1


@pytest.mark.parametrize(
    ("reply", "fault", "wait_s"),
    [(503, False, 0.5), ((429, "", {"Retry-After": 30}), False, 30), (401, True, 0.5), (404, True, 0.5)],
)
def test_an_outage_only_delays(store, reply, fault, wait_s):
    store.add(range(3))
    with MockHttp(lambda request: reply) as server:
        forwarder = store.forwarder(f"http://{server.address}")
        assert forwarder.step() == pytest.approx(wait_s, abs=0.4)
        assert bool(forwarder.trouble) == fault
        server.reply = lambda request: 204
        for _ in range(2):
            forwarder.step()
        store.recorder.step()
        store.forwarder(f"http://{server.address}").step()
    assert [len(request.body.split("\n")) for request in server.accepted] == [48]
    assert forwarder.trouble is None


def test_a_server_that_refuses_everything_loses_nothing(store):
    """Such as a proxy, or plain HTTP sent to a TLS port."""
    store.add(range(30))
    with MockHttp(lambda request: 400) as server:
        forwarder = store.forwarder(f"http://{server.address}")
        forwarder.step()
        assert (bool(forwarder.trouble), forwarder.writer.set_aside) == (True, 0)
        server.reply = lambda request: 204
        forwarder.step()
    assert len(server.accepted[-1].body.split("\n")) == 480


def test_batches_grow_with_a_backlog_and_start_small_after_a_failure(store):
    store.add(range(3000))
    replies = iter([204, 204, 504])
    with MockHttp(lambda request: next(replies, 204)) as server:
        forwarder = store.forwarder(f"http://{server.address}")
        for _ in range(7):
            forwarder.step()
    sizes = [len(request.body.split("\n")) for request in server.accepted]
    assert (sizes[0], sizes[2], sum(sizes)) == (10_000, 2496, 48_000)
    assert max(sizes) <= 20_000


def test_rows_fetched_as_one_keep_every_byte(store):
    bodies = [b"\x00\xff\xfe", "é".encode(), bytes(range(256)), b"\x00"]
    with store.journal.db as db:
        db.executemany("INSERT INTO report (received_ms, body) VALUES (7, ?)", [(body,) for body in bodies])
    rows = store.journal.rows("report", "id, received_ms", "body", 0, 10)
    assert rows == [[key, 7, body] for key, body in enumerate(bodies, 1)]
    assert store.journal.rows("report", "id", "body", 1, 1) == [[2, bodies[1]]]
    assert store.journal.rows("report", "id", "body", 4, 10) == []


def test_a_stopped_journal_is_read_without_writing_beside_it(store, monkeypatch):
    store.add(range(3))
    store.journal.close()
    monkeypatch.setattr("os.access", lambda *_: False)
    reader = Journal(store.folder)
    assert len(list(reader.entries(0))) == 3
    assert [path.name for path in store.folder.iterdir()] == [FILE_NAME]
