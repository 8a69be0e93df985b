"""Carrying on after a restart: the last checkpoint, then the frames that came after it.

The journal's alarms have the last word: they are stored at each change, and latch again by rule name.
"""

import itertools
import time

import msgspec
import numpy as np

from coreward.config.site import Site
from coreward.intake.intake import Intake, Sender
from coreward.live.engine import Engine
from coreward.live.estimates import Estimates
from coreward.monitor import Health, Level
from coreward.monitor.rules import BITS
from coreward.records import Alarm, Entry
from coreward.storage.journal import Journal
from coreward.worker import now_ms

_MOST_REHEARSED = 500_000
_ENTRIES_AT_ONCE = 10_000


class Checkpoint(msgspec.Struct):
    assessed_id: int = 0
    senders: dict[str, Sender] = {}
    """They have seen every entry up to `assessed_id`, and perhaps more."""


def restore(
    engine: Engine, intake: Intake, journal: Journal, estimates: Estimates, site: Site
) -> list[Entry]:
    """Returns the entries that were stored, but whose alarms were not."""
    for channel in journal.channels():
        if site.serves(channel.site, channel.node):
            engine.roster.add(engine.roster.node(channel.site, channel.node), channel.quantity, channel.name)
    checkpoint, dealt_with_id = (
        journal.state("checkpoint", Checkpoint, Checkpoint()),
        journal.state("assessed", int, 0),
    )
    intake.senders, pending = checkpoint.senders, []
    known_id = estimates.load(engine, range(dealt_with_id - _MOST_REHEARSED, dealt_with_id + 1))
    known_id = checkpoint.assessed_id if known_id is None else known_id

    stored = journal.entries(min(known_id, checkpoint.assessed_id))
    while batch := list(itertools.islice(stored, _ENTRIES_AT_ONCE)):
        for entry, epoch in batch:
            intake.remember(entry, epoch)
        entries = [entry for entry, _ in batch if site.serves(entry.site, entry.node)]
        pending += [entry for entry in entries if entry.id > dealt_with_id]
        engine.rehearse(
            [
                one
                for one in entries
                if known_id < one.id <= dealt_with_id and (one.site, one.node) in engine.roster.nodes
            ]
        )

    engine.expect_newcomers(time.monotonic())
    for alarm in [alarm for alarm in engine.desk.alarms.values() if alarm.active]:
        if alarm.kind != "gateway" and not _stand_again(engine, alarm):
            engine.desk.reset(alarm.id, "gateway", "no longer in the configuration", now_ms())
    levels = engine.monitor.latest().level
    for row in np.flatnonzero(
        (levels >= Level.CRITICAL) & (engine.board.level[: len(levels)] < Level.CRITICAL)
    ).tolist():
        engine.monitor.reset(row)  # An operator did so after the checkpoint.
    return pending


def _stand_again(engine: Engine, alarm: Alarm) -> bool:
    """False if its subject is gone."""
    board, cell = engine.board, alarm.cell
    if alarm.kind == "silent":
        node = engine.roster.nodes.get((alarm.site, alarm.subject.partition("/")[2]))
        if node:
            engine.node_silence.silent[node.index] = board.silence.silent[node.rows] = True
        return node is not None
    if (row := engine.monitor.layout.rows.get(alarm.subject)) is None or cell is None:
        return False
    if alarm.kind == "sensor" and cell.health == "silent":
        board.silence.silent[row] = True
    elif alarm.kind == "sensor":
        board.fault[row] = Health.of_fault(cell.health)
    else:
        rows = np.array([row])
        board.level[row], board.late[row] = Level.named(alarm.level), cell.late
        latest, stored = engine.monitor.latest(rows), sum(BITS.get(name, 0) for name in cell.rules)
        board.reasons[row] = latest.reasons[0] if latest.level[0] == board.level[row] else stored
        board.active[row] = np.nan_to_num(latest.active[0])
        engine.monitor.latch(rows, board.reasons[rows])
    return True
