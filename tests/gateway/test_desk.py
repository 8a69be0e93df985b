"""The life of an alarm, as timelines."""

import pytest

from coreward.alarms.desk import LONGEST_SHELF_S, Desk
from coreward.errors import InputError, NotFound
from coreward.monitor import Level

KEY = "thermal:c"


def play(*steps):
    events = []
    desk = Desk(events.append)
    actions = {
        "ack": lambda: desk.acknowledge(KEY, "operator", "on my way", 0),
        "shelve": lambda: desk.shelve(KEY, "operator", "", 60, 0),
        "59 s": lambda: desk.expire(59_000),
        "60 s": lambda: desk.expire(60_000),
        "reheats": lambda: desk.report("thermal", "c", "s", Level.CRITICAL, "why", 0, again=True),
    }
    for step in steps:
        actions.get(step, lambda step=step: desk.report("thermal", "c", "s", Level.named(step), "why", 0))()
    return desk, [f"{event.what}>{event.alarm.state}" for event in events]


@pytest.mark.parametrize(
    ("steps", "story"),
    [
        ("warning,warning,ack,normal", "raised>unacknowledged acknowledged>acknowledged returned>cleared"),
        ("warning,normal,ack", "raised>unacknowledged returned>returned acknowledged>cleared"),
        ("warning,normal,warning", "raised>unacknowledged returned>returned raised>unacknowledged"),
        ("advisory,normal", "raised>unacknowledged returned>cleared"),
        ("warning,advisory,normal", "raised>unacknowledged eased>unacknowledged returned>returned"),
        ("warning,ack,critical", "raised>unacknowledged acknowledged>acknowledged worsened>unacknowledged"),
        ("warning,shelve,critical", "raised>unacknowledged shelved>shelved worsened>unacknowledged"),
        ("critical,ack,reheats", "raised>unacknowledged acknowledged>acknowledged worsened>unacknowledged"),
        ("warning,shelve,59 s,60 s", "raised>unacknowledged shelved>shelved unshelved>unacknowledged"),
        (
            "warning,shelve,normal,warning",
            "raised>unacknowledged shelved>shelved returned>shelved raised>shelved",
        ),
        (
            "warning,shelve,normal,60 s",
            "raised>unacknowledged shelved>shelved returned>shelved unshelved>cleared",
        ),
    ],
)
def test_timelines(steps, story):
    desk, events = play(*steps.split(","))
    assert events == story.split()
    assert (KEY in desk.alarms) != story.endswith("cleared")


def test_an_acknowledgement_keeps_who_and_why():
    alarm = play("critical", "ack")[0].alarms[KEY]
    assert (alarm.by, alarm.comment) == ("operator", "on my way")


def test_wrong_requests_change_nothing():
    desk, _ = play("critical")
    with pytest.raises(InputError, match="worsened to critical"):
        desk.acknowledge(KEY, "operator", "", 0, level="warning")
    with pytest.raises(InputError, match="who you are"):
        desk.acknowledge(KEY, " ", "", 0)
    for for_s in (0, LONGEST_SHELF_S + 1, float("nan")):
        with pytest.raises(InputError, match="can be shelved"):
            desk.shelve(KEY, "operator", "", for_s, 0)
    with pytest.raises(NotFound):
        desk.acknowledge("thermal:other", "operator", "", 0)
    assert desk.alarms[KEY].state == "unacknowledged"
