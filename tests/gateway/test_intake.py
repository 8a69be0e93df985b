"""Duplicates, lateness, the time of a frame, and the limit on a node's rate."""

import logging

from hypothesis import given
from hypothesis import strategies as st

from coreward.config.schema import IntakeTable
from coreward.intake.boot import Boot
from coreward.intake.intake import Intake
from tests.servers import frame

NOW_MS = 1_800_000_000_000


class Door:
    def __init__(self, **limits):
        self.epochs = {}
        self.intake = Intake(IntakeTable(**limits), lambda epoch: self.epochs.update({epoch.id: epoch}))

    def admit(self, seq, at_ms=0, node="n", retained=False, **more):
        return self.intake.admit("s", node, frame(seq, {"t": 25}, **more), retained, NOW_MS + at_ms)

    def stored_ms(self, entry):
        return self.epochs[entry.epoch].offset_ms + entry.frame.uptime_ms - NOW_MS


@given(st.lists(st.integers(0, 30), max_size=80))
def test_each_seq_is_new_exactly_once(seqs):
    boot = Boot(0.0)
    assert [boot.see(seq) for seq in seqs] == [seq not in seqs[:index] for index, seq in enumerate(seqs)]


def test_duplicates_count_once_and_a_new_boot_starts_afresh():
    door = Door()
    assert [bool(door.admit(0, boot=boot)) for boot in "aaba"] == [True, False, True, False]
    assert door.intake.counts["duplicates"] == 2


def test_backfill_and_frames_of_an_earlier_boot_are_late():
    door = Door()
    order = [(0, "a"), (9, "a"), (1, "a"), (10, "a"), (0, "b"), (11, "a")]
    assert [door.admit(seq, boot=boot).late for seq, boot in order] == [
        False,
        False,
        True,
        False,
        False,
        True,
    ]


def test_a_node_with_a_clock_keeps_its_own_times():
    entry = Door().admit(5, 60_000, start_ms=NOW_MS + 123)
    assert (entry.time_ms, entry.epoch) == (NOW_MS + 5123, None)


def test_a_clock_that_was_never_set_is_not_believed():
    for start_ms in (0, 946_684_800_000, NOW_MS * 2):
        entry = Door().admit(5, start_ms=start_ms)
        assert (entry.time_ms, bool(entry.epoch)) == (NOW_MS, True)


def test_frames_from_before_the_clock_was_set_take_their_time_from_it():
    door = Door()
    door.admit(100, start_ms=NOW_MS - 100_000)
    assert door.admit(3, 500).time_ms == NOW_MS - 97_000


def test_a_burst_without_a_clock_keeps_its_spacing_and_ends_now():
    door = Door()
    entries = [door.admit(seq, at_ms=seq) for seq in range(3000)]
    assert [door.stored_ms(entry) for entry in entries] == [2999 - 1000 * (2999 - seq) for seq in range(3000)]


def test_backfill_without_a_clock_goes_where_it_belongs():
    door = Door()
    door.admit(0, 20)
    door.admit(600, 600_030)
    assert door.stored_ms(door.admit(300, 605_000)) == 300_020


def test_estimated_times_follow_a_drifting_crystal_while_the_model_sees_even_steps():
    for drift in (1.0005, 0.9995):
        door = Door()
        entries = [door.admit(seq, round(seq * 1000 * drift)) for seq in range(0, 40_000, 10)]
        assert max(abs(door.stored_ms(entry) + NOW_MS - entry.received_ms) for entry in entries) < 3000
        assert round(entries[-1].clock_s - entries[0].clock_s) == 39_990


def test_the_models_time_goes_on_through_a_reboot_a_clock_step_and_a_wrapped_uptime():
    door = Door()
    entries = [
        door.admit(50, start_ms=NOW_MS - 50_000),
        door.admit(51, 1000, start_ms=NOW_MS - 3_650_000),
        door.admit(0, 9000, boot="b2", start_ms=NOW_MS - 7_200_000),
        door.admit(7, 12_000, boot="b2", uptime_ms=0),
    ]
    assert [round(entry.clock_s - NOW_MS / 1000) for entry in entries] == [0, 1, 1, 12]


def test_a_retained_frame_is_not_fresh():
    door = Door()
    assert door.admit(0, retained=True) is None
    assert door.intake.refused == {"retained": 1}


def test_a_thousand_bad_frames_make_one_log_line(caplog):
    door = Door()
    with caplog.at_level(logging.WARNING):
        for count in range(1000):
            door.intake.admit("s", f"n{count}\x1b", b"{oops", False, NOW_MS + count)
    assert [record.getMessage()[:33] for record in caplog.records] == ["s/n0\\x1b: frame refused, not JSON"]
    assert (door.intake.refused["not JSON"], door.intake.senders) == (1000, {})
    assert door.admit(0)


def test_a_runaway_publisher_is_held_to_its_rate_and_others_are_not():
    door = Door(burst_frames=100, frames_per_s=10)
    admitted = sum(bool(door.admit(seq, at_ms=seq)) for seq in range(5000))
    assert 145 <= admitted <= 150
    assert door.admit(0, 5000, node="other")


def test_the_backlog_of_a_long_outage_is_never_dropped():
    door = Door(burst_frames=100, frames_per_s=10)
    door.admit(0)
    assert all(door.admit(seq, 3_600_000) for seq in range(1, 3600))
