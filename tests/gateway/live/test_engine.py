"""The Engine as timelines: frames in, events out, with time passed in."""

import numpy as np
import pytest

from coreward.alarms.desk import Desk
from coreward.config import load_config
from coreward.intake.intake import Intake
from coreward.live.absences import Absences
from coreward.live.engine import Engine
from tests.servers import frame

START_MS = 1_800_000_000_000
CELL = '[[cell]]\nname = "rack/one"\nnode = "s/n"\nsurface = ["t1", "t2"]\n'


class Rig:
    def __init__(self, folder, text):
        (folder / "coreward.toml").write_text(text)
        config = load_config(folder / "coreward.toml")
        self.events, self.reports, self.announced, self.now_s = [], [], [], 0
        self.channel, self.report = lambda channel: None, self.reports.append
        self.intake = Intake(config.intake, lambda epoch: None)
        self.engine = Engine(config.site, config.intake.max_cells, Desk(self.events.append), self)
        self.engine.announce = self.announced.extend
        self.absences = Absences(self.engine, config.site)
        self.wait(0)

    def send(self, *frames, node="n", **more):
        """Each frame is (seq, temperatures). They arrive together."""
        payloads = [frame(seq, readings, START_MS, **more) for seq, readings in frames]
        entries = [self.intake.admit("s", node, payload, False, START_MS + 10**7) for payload in payloads]
        self.engine.assess(list(filter(None, entries)), self.now_s)
        self.wait(0)

    def wait(self, seconds):
        self.now_s += seconds
        self.engine.listen(self.now_s, START_MS + self.now_s * 1000)

    def story(self):
        return [f"{event.alarm.id} {event.what} {event.alarm.level}" for event in self.events]

    def cells(self):
        return {view.cell: view for view in self.engine.board.views(self.engine.board.worst_first())}


@pytest.fixture
def rig(tmp_path):
    return lambda text="": Rig(tmp_path, text)


def steady(seqs, **temperatures_c):
    return [(seq, temperatures_c) for seq in seqs]


def test_a_node_that_falls_silent_in_an_alarm_leaves_it_standing(rig):
    site = rig()
    site.send(*steady(range(3), t1=95, t2=25))
    site.wait(4)
    assert site.story() == ["thermal:s/n/t1 raised critical"]
    site.wait(3)
    assert site.story()[1:] == ["silent:s/n raised warning"]
    assert [(view.level, view.health) for view in site.announced[-2:]] == [
        ("critical", "silent"),
        ("normal", "silent"),
    ]
    site.send(*steady([10], t1=95, t2=25))
    assert site.story()[2:] == ["silent:s/n returned warning"]
    assert site.announced[-1].health == "ok"


def test_a_configured_cell_that_never_reports(rig):
    site = rig(CELL + CELL.replace("one", "two").replace("s/n", "s/m"))
    assert {view.health for view in site.cells().values()} == {"silent"}
    for seq in range(8):
        site.send(*steady([seq], other=25))
        site.wait(1)
    assert site.story() == ["silent:s/m raised warning", "sensor:rack/one raised warning"]


def test_silence_goes_by_each_nodes_own_period(rig):
    site = rig()
    site.send(*steady([0], t=25), node="stated", period_ms=60_000)
    site.send(*steady([0, 60], t=25), node="seen")
    site.wait(170)
    assert site.story() == []
    site.wait(20)
    assert len(site.story()) == 2


def test_roles(rig):
    node = '[[node]]\nname = "s/n"\nflame = "fire"\nignore = ["spare"]\nambient = "s/room/air"\n'
    site = rig(f'{node}{CELL}voltage = "v"')
    site.send(*steady(range(60), air=150), node="room")
    site.send(
        *[(seq, {"t1": 25, "t2": 25 + seq / 4, "fire": 900, "spare": 500, "t9": 25}) for seq in range(60)],
        voltage_v={"v": 4.1},
    )
    cells = site.cells()
    assert list(cells) == ["rack/one", "s/n/t9"]
    assert (cells["rack/one"].surface_c, cells["rack/one"].voltage_v) == (39.75, 4.1)
    assert cells["rack/one"].core_c < 32, "the other node's hot air shows that the heat comes from outside"


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_a_limit_passed_during_an_outage_alarms_late_and_rewinds_nothing(rig, order):
    site = rig()
    site.send(*steady([0, 1, 100, 101], t=25))
    for seq in range(2, 100)[::order]:
        site.send((seq, {"t": 90 if 40 <= seq < 43 else 25}))
    site.send(*steady([102], t=25))
    assert site.story() == ["thermal:s/n/t raised critical"]
    assert START_MS + 40_000 <= site.events[0].time_ms <= START_MS + 42_000
    view = site.cells()["s/n/t"]
    assert (view.level, view.late, view.core_c, view.time_s) == ("critical", True, 25, START_MS / 1000 + 102)
    assert "late" in view.reason


def test_a_late_warning_stays_listed_though_it_is_over(rig):
    site = rig()
    site.send(*steady([0, 1000], t=56))
    site.send(*steady(range(500, 510), t=62))
    site.send(*steady([1001], t=56))
    assert site.engine.desk.alarms["thermal:s/n/t"].state == "returned"


def test_a_burst_gives_the_same_events_as_a_stream(rig):
    frames = [
        (seq, {"hot": 25 + min(seq, 300 - seq) * 0.5, "bad": "open" if 20 < seq < 40 else 25})
        for seq in range(200)
    ]
    burst, stream = rig(), rig()
    burst.send(*frames)
    for one in frames:
        stream.send(one)
    assert [(one.time_ms, one.what) for one in burst.events] == [
        (one.time_ms, one.what) for one in stream.events
    ]
    assert burst.cells() == stream.cells()
    assert len(burst.events) == 5


def test_a_short_on_every_third_frame_is_one_sensor_alarm(rig):
    site = rig()
    site.send(*[(seq, {"t": 25 if seq % 3 else "shorted"}) for seq in range(100)])
    assert site.story() == ["sensor:s/n/t raised warning"]


def test_assessments_are_stored_each_second_in_alarm_and_every_ten_otherwise(rig):
    site = rig()
    site.send(*steady(range(101), hot=95, cold=25))
    names = [name for report in site.reports for name in report.cells]
    assert (names.count("s/n/hot"), names.count("s/n/cold")) == (101, 11)
    report = site.reports[0]
    last = dict(zip(report.fields, np.frombuffer(report.table).reshape(len(names), -1)[-1], strict=True))
    assert (last["time_ms"], last["level"], last["cooling_s"] > 0) == (START_MS + 100_000, 3, True)


def test_cells_past_the_limit_are_named_and_the_rest_go_on(rig):
    site = rig("[intake]\nmax_cells = 2")
    site.send(*steady(range(3), a=95, b=25, c=25))
    site.send(*steady(range(3), d=25), node="m")
    assert list(site.cells()) == ["s/n/a", "s/n/b"]
    assert site.engine.roster.turned_away == "s/m/d"


def test_worst_first(rig):
    site = rig()
    site.send(
        *[
            (seq, {"cold": 20, "warm": 30, "dead": "open", "later": 85 + seq / 10, "sooner": 82 + seq / 2})
            for seq in range(30)
        ]
    )
    assert [name[4:] for name in site.cells()] == ["sooner", "later", "dead", "warm", "cold"]


def test_a_configured_channel_that_its_node_does_not_send_is_named(rig):
    site = rig(CELL + 'voltage = "v1"\nambient = "s/away/air"\n')

    def run(seqs, volts, **temperatures_c):
        for seq in seqs:
            site.send(*steady([seq], **temperatures_c), voltage_v=volts)
            site.wait(1)
            absent = site.absences.find(site.now_s)
        return absent

    assert run(range(25), {"V1": 4}, t1=25, t2=25) is None
    assert "frames: s/n/v1 (voltage);" in run(range(25, 35), {"V1": 4}, t1=25, t2=25)
    assert run(range(35, 40), {"v1": 4}, t1=25, t2=25) is None
    assert "frames: s/n/t2 (temperature);" in run(range(40, 350, 2), {"v1": 4}, t1=25)


def test_a_fault_names_its_probe_where_a_cell_has_several(rig):
    site = rig(CELL)
    site.send(*steady(range(3), t1=25, t2="open", t3="open"))
    assert sorted(event.alarm.reason for event in site.events) == ["probe open", "probe open (s/n/t2)"]
