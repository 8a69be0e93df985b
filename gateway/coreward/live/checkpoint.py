"""Carrying on after a restart: a saved copy of the estimates, then the frames that came after it.

Alarms do not depend on the copy. They are stored at each change, and latch again by the names of their rules.
"""

import io
import itertools
import logging
import zipfile

import msgspec
import numpy as np

from coreward import __version__
from coreward.config.site import Site
from coreward.intake.intake import Intake, Sender
from coreward.live.engine import Engine
from coreward.monitor import Health, Level, Probe
from coreward.monitor.rules import BITS
from coreward.records import Alarm, Entry
from coreward.storage.journal import Journal
from coreward.storage.recorder import Recorder
from coreward_model.memory import Memory

_MADE_BY = f"{__version__} {' '.join(BITS)}"
_ENTRIES_AT_ONCE = 10_000

log = logging.getLogger(__name__)


class _Index(msgspec.Struct):
    made_by: str = ""
    """Estimates saved by another release are not used: they are soon learned again."""
    assessed_id: int = 0
    cells: list[str] = []
    probes: list[Probe] = []
    unix_offsets_s: list[float] = []


def save_estimates(engine: Engine, assessed_id: int, recorder: Recorder) -> None:
    monitor, packed = engine.monitor, io.BytesIO()
    memories = {"cell": monitor.cell_memory, "probe": monitor.probe_memory}
    arrays = {
        f"{owner} {name}": array for owner in memories for name, array in memories[owner].arrays.items()
    }
    np.savez(packed, allow_pickle=False, **arrays)
    cells, offsets_s = (
        list(monitor.layout.rows),
        engine.board.unix_offset_s[: len(monitor.layout.rows)].tolist(),
    )
    recorder.states(
        {
            "estimates": packed.getvalue(),
            "checkpoint": _Index(_MADE_BY, assessed_id, cells, list(monitor.layout.probes), offsets_s),
        }
    )


def restore(engine: Engine, intake: Intake, journal: Journal, site: Site, now_ms: int) -> list[Entry]:
    """Returns the entries that were stored, but whose alarms were not."""
    for channel in journal.channels():
        if site.serves(channel.site, channel.node):
            engine.roster.add(engine.roster.node(channel.site, channel.node), channel.quantity, channel.name)
    index = journal.state("checkpoint", _Index, _Index())
    if index.made_by == _MADE_BY:
        _load_estimates(engine, index, journal.one("SELECT value FROM state WHERE key = 'estimates'"))
    intake.senders = journal.state("senders", dict[str, Sender], {})

    dealt_with_id, pending = journal.state("assessed", int, 0), []
    stored = journal.entries(index.assessed_id)
    while batch := list(itertools.islice(stored, _ENTRIES_AT_ONCE)):
        for entry, epoch in batch:
            intake.remember(entry, epoch)
        entries = [entry for entry, _ in batch if site.serves(entry.site, entry.node)]
        engine.rehearse([entry for entry in entries if entry.id <= dealt_with_id])
        pending += [entry for entry in entries if entry.id > dealt_with_id]
    for alarm in [alarm for alarm in engine.desk.alarms.values() if alarm.active]:
        if alarm.kind != "gateway" and not _stand_again(engine, alarm):
            engine.desk.reset(alarm.id, "gateway", "no longer in the configuration", now_ms)
    return pending


def _load_estimates(engine: Engine, index: _Index, packed: bytes) -> None:
    """The configuration may have changed, so rows are matched by name."""
    monitor = engine.monitor
    try:
        with np.load(io.BytesIO(packed), allow_pickle=False) as file:
            arrays = {tuple(key.split(" ", 1)): file[key] for key in file}
    except (ValueError, EOFError, zipfile.BadZipFile):
        log.warning("the saved estimates are damaged, and will be learned again; alarms are kept")
        return

    def matched(owner: str, old: list[object], new: list[object]) -> tuple[Memory, list[int]]:
        rows = {name: row for row, name in enumerate(old)}
        sources = [rows.get(name, -1) for name in new]
        memory = Memory({name: array for (whose, name), array in arrays.items() if whose == owner})
        return memory.reordered(np.array(sources, np.intp)), sources

    monitor.probe_memory, _ = matched("probe", list(index.probes), list(monitor.layout.probes))
    monitor.cell_memory, sources = matched("cell", list(index.cells), list(monitor.layout.rows))
    engine.board.unix_offset_s[: len(sources)] = np.append(index.unix_offsets_s, 0.0)[
        np.array(sources, np.intp)
    ]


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
