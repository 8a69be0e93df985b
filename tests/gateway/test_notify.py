"""Messages, and a notifier against a webhook on loopback with a clock that the test turns."""

import json

import pytest
from msgspec.structs import replace

from coreward.config.load import Route
from coreward.monitor import Level
from coreward.notify import notifier as notifying
from coreward.notify.message import compose, sentence
from coreward.notify.sender import Sender
from coreward.records import Alarm, CellView, Cooling, Event
from coreward.wording import duration
from tests.mocks import MockHttp


def alarm(name="rack-2/cell-7", level="critical", **changes):
    values = dict.fromkeys(CellView.__struct_fields__) | {
        "critical_c": 170,
        "core_c": 118.2,
        "surface_c": 117,
    }
    values |= {"eta_s": 250, "eta_earliest_s": 190, "cooling": Cooling("water-jet", 69, 1.66)} | changes
    return Alarm(
        f"thermal:{name}", "thermal", name, "s", level, "surface at 80 °C or more", 0, cell=CellView(**values)
    )


def test_a_message_says_which_cell_how_hot_how_long_and_what_to_do():
    assert sentence(alarm()) == (
        "rack-2/cell-7 critical: core 118 °C, 170 °C in about 4 min (3 at the earliest). "
        "Water jet on this cell: about 70 s, 1.7 l. Cause: surface at 80 °C or more."
    )
    assert "does not mean safe" in sentence(alarm(eta_s=None, eta_earliest_s=None))
    assert "keep clear" in sentence(alarm(cooling=Cooling(None, None, None)))
    assert "temperature unknown (probe open)" in sentence(alarm(core_c=None, health="open"))
    assert "\n" not in compose([alarm("a\nBcc: b")]).title


def test_a_deadline_is_never_rounded_up():
    assert [duration(seconds, down=True) for seconds in (19.9, 59, 119, 179)] == [
        "19 s",
        "55 s",
        "115 s",
        "2 min",
    ]


class Line:
    def __init__(self, server, monkeypatch):
        self.server, self.now_s, self.standing, self.saved, self._count = server, 0.0, [], [], 0
        monkeypatch.setattr(notifying, "time", self)
        route = Route(f"json://{server.address}/hook", Level.WARNING, repeat_s=300)
        self.notifier = notifying.Notifier(
            route, Sender(route.url, 1), lambda: self.standing, self.saved.append
        )

    def monotonic(self):
        return self.now_s

    def tell(self, one, what="raised"):
        self._count += 1
        self.notifier.tell(Event(self._count, 0, what, one))

    def wait(self, seconds):
        for _ in range(round(seconds * 4)):
            self.notifier.step()
            self.now_s += 0.25
        return [json.loads(request.body)["title"] for request in self.server.accepted]


@pytest.fixture
def line(monkeypatch):
    with MockHttp() as server:
        yield Line(server, monkeypatch)


def test_fifty_cells_make_one_message_worst_first(line):
    for index in range(50):
        line.tell(alarm(f"c{index}", eta_s=300 - index))
        line.wait(0.25 * (index % 17 == 0))
    assert line.wait(60) == ["Coreward: c49 critical, and 49 more"]
    assert "c0 (critical)" in json.loads(line.server.accepted[0].body)["message"]


def test_routing_by_level_and_worse_news_does_not_wait(line):
    line.tell(alarm("a", "advisory"))
    line.tell(alarm("b", "warning"))
    line.tell(replace(alarm("c"), state="shelved"))
    assert line.wait(2) == ["Coreward: b warning"]
    line.tell(alarm("b"), "worsened")
    assert line.wait(2)[1:] == ["Coreward: b critical"]


def test_a_message_is_recorded_as_sent_only_after_delivery(line):
    line.server.reply = lambda request: 500
    line.tell(alarm())
    assert (line.wait(100), line.saved) == ([], [])
    assert line.notifier.trouble
    line.server.reply = lambda request: 200
    assert (len(line.wait(40)), line.saved, line.notifier.trouble) == (1, [1], None)


def test_a_critical_alarm_is_repeated_until_acknowledged(line):
    line.standing = [alarm()]
    line.tell(alarm())
    assert line.wait(620)[1:] == ["Coreward, still unacknowledged: rack-2/cell-7 critical"] * 2
    line.standing = []
    assert len(line.wait(620)) == 3


def test_the_test_command(cli, tmp_path):
    with MockHttp() as server:
        (tmp_path / "c.toml").write_text(f"[[notify]]\nurl = 'json://user:hidden-word@{server.address}/hook'")
        assert cli("notify-test", tmp_path / "c.toml").code == 0
        server.reply = lambda request: 500
        failed = cli("notify-test", tmp_path / "c.toml")
    assert "No cell is in alarm" in server.accepted[0].body
    assert "did not take" in failed.refusal
    assert "hidden-word" not in failed.out + failed.err
