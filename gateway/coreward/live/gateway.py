"""The threads of a running gateway, and what passes between them.

paho's thread     takes a frame in, and hands it to both of the next two
assessor          runs the Engine and publishes alarms; it waits for no disk or network
journal           commits frames, and only then acknowledges them
influxdb, notify  read what the others left, each at its own pace
"""

import collections
import contextlib
import functools
import threading
import time
from collections.abc import Callable
from typing import Self

from coreward.alarms.desk import Desk
from coreward.config import Config
from coreward.intake.intake import Intake
from coreward.live.announcer import Announcer
from coreward.live.engine import Engine
from coreward.live.estimates import Estimates
from coreward.live.history import History
from coreward.live.restore import Checkpoint, restore
from coreward.mqtt.embedded import EmbeddedBroker
from coreward.mqtt.inlet import Inlet
from coreward.mqtt.outlet import Outlet
from coreward.records import Entry, Event
from coreward.storage.journal import Journal, sole_use
from coreward.storage.recorder import Recorder
from coreward.worker import Worker, now_ms
from coreward_model.advice import advice_table

TICK_S = 0.08
"""The rest between assessments, in which frames gather to be assessed together."""
DISK_PATIENCE_S = 2.0
"""The broker sends no more until frames are acknowledged, so alarms can wait no longer for a commit."""
CHECKPOINT_S, CHECKPOINT_FRAMES = 60.0, 100_000
MAX_WAITING_FRAMES = 4000
"""Past this, frames wait in the broker."""
_CHORES_S = 0.5
_STALLED_S = 10.0


class Gateway(Worker):
    """Entering it opens the journal and carries on from there; `connect` then starts the work."""

    def __init__(self, config: Config) -> None:
        super().__init__("assessor")
        self.config = config
        self.lock = threading.RLock()
        """To be held while reading or changing `engine` or `history`."""
        self.statuses: dict[tuple[str, str], str] = {}
        self.entry_watchers: list[Callable[[Entry], None]] = []
        self.event_watchers: list[Callable[[Event], None]] = []
        self.chores: list[Callable[[float], None]] = []
        """Called twice a second with the steady time. Like the watchers, under `lock`: they must not wait."""
        self.disk_stalled = False
        self.exits = contextlib.ExitStack()
        self._ticked_s = self._chored_s = self._saved_s = time.monotonic()
        self._intake_lock = threading.Lock()
        self._waiting: collections.deque[Entry] = collections.deque()
        self._embedded = EmbeddedBroker(config.broker) if config.broker.embedded_on else None
        self.broker = self._embedded.broker if self._embedded else config.broker

    def __enter__(self) -> Self:
        with self.exits:
            self._open()
            self.exits = self.exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.exits.close()

    def _open(self) -> None:
        config, site = self.config, self.config.site
        self.exits.enter_context(sole_use(config.data))
        journal = self.exits.enter_context(contextlib.closing(Journal(config.data, write=True)))
        own_id = journal.state("id", str, "")
        self.title = config.name or f"gateway-{own_id}"
        self.recorder = Recorder(journal, config.journal)
        self.intake = Intake(config.intake, self.recorder.epoch, journal.last_id("frame"))
        desk = Desk(self._on_event, journal.alarms(), journal.last_id("event"))
        self.engine = Engine(site, config.intake.max_cells, desk, self.recorder)
        self.history = History(self.engine.roster.capacity)
        self._estimates = Estimates(config.data, own_id)
        self._waiting.extend(restore(self.engine, self.intake, journal, self._estimates, site))
        self._assessed_id = self._saved_id = (
            self._waiting[0].id - 1 if self._waiting else journal.last_id("frame")
        )
        for cell in {one.cell for one in (site.defaults, *site.nodes.values())} | {
            one.cell for one in site.cells
        }:
            advice_table(cell)  # Now, rather than on the way to the first alarm.

        earlier = journal.state("nodes", list[str], [])
        self.recorder.state("nodes", site.patterns)
        self.inlet = Inlet(
            self.broker, f"coreward-{own_id}", site.patterns, earlier, self._take, self.recorder.wake
        )
        self.recorder.receipt = lambda: functools.partial(self.inlet.acknowledge, self.inlet.taken)
        self.outlet = Outlet(self.broker, f"coreward-{own_id}-out", self.title, config.home_assistant)
        self.announcer = Announcer(self.outlet, self.engine.board, config.home_assistant)
        self.engine.announce = self.announcer.announce

    def connect(self) -> None:
        if embedded := self._embedded:
            embedded.start()
            self.exits.callback(embedded.stop)
            self.chores.append(lambda _: embedded.keep_running())
        self.exits.callback(self._finish)
        for part in (self.recorder, self._estimates, self.outlet, self.inlet, self):
            part.start()

    def _finish(self) -> None:
        """What has been taken in is assessed and stored. The broker keeps the rest for the next start."""
        self.inlet.stop()
        if self.stop():
            while self._waiting:
                self.step()
            self.checkpoint()
        self.recorder.stop()
        if self._estimates.stop():
            self._estimates.step()
        self.outlet.stop()

    def unhealthy(self) -> str | None:
        """Why frames cannot be taken in and assessed now."""
        stalled = time.monotonic() - self._ticked_s > _STALLED_S
        return self.inlet.trouble or self.trouble or ("assessment has stalled" if stalled else None)

    def _take(self, site: str, node: str, kind: str, payload: bytes, retained: bool) -> None:
        if not self.config.site.serves(site, node):
            return
        if kind == "status":
            if payload in (b"online", b"offline") and (
                (site, node) in self.statuses or len(self.statuses) < self.engine.roster.capacity
            ):
                self.statuses[site, node] = payload.decode()
            return
        while len(self._waiting) >= MAX_WAITING_FRAMES and not self.unhealthy():
            time.sleep(0.005)
        with self._intake_lock:
            if entry := self.intake.admit(site, node, payload, retained, now_ms()):
                self.recorder.entry(entry)
                self._waiting.append(entry)

    def _on_event(self, event: Event) -> None:
        self.recorder.event(event)
        for watcher in self.event_watchers:
            watcher(event)

    def step(self) -> float:
        steady_s = time.monotonic()
        self.disk_stalled = self.inlet.waited_s() > DISK_PATIENCE_S or (
            self.disk_stalled and self.recorder.busy_s() > DISK_PATIENCE_S / 2
        )
        if self.disk_stalled:
            self.inlet.acknowledge(self.inlet.taken)
        entries = [self._waiting.popleft() for _ in range(min(len(self._waiting), MAX_WAITING_FRAMES))]
        with self.lock:
            if entries:
                self._assessed_id = entries[-1].id
                self.engine.assess(entries, steady_s)
                self.recorder.state("assessed", self._assessed_id)
            for watcher in self.entry_watchers:
                for entry in entries:
                    watcher(entry)
            if steady_s - self._chored_s >= _CHORES_S:
                self._chored_s = steady_s
                self._do_chores(steady_s)
            self.announcer.refresh(steady_s)
        self._ticked_s = time.monotonic()
        return 0.002 if self.disk_stalled or len(self._waiting) >= MAX_WAITING_FRAMES / 2 else TICK_S

    def _do_chores(self, steady_s: float) -> None:
        engine, unix_ms = self.engine, now_ms()
        engine.listen(steady_s, unix_ms)
        engine.desk.expire(unix_ms)
        if self.history.due(unix_ms / 1000):
            self.history.add(unix_ms / 1000, rows := engine.board.rows(), engine.board.now(rows))
        unsaved = self._assessed_id - self._saved_id
        if unsaved >= CHECKPOINT_FRAMES or (unsaved and steady_s - self._saved_s >= CHECKPOINT_S):
            self.checkpoint()
        for chore in self.chores:
            chore(steady_s)

    def checkpoint(self) -> None:
        with self.lock:
            # In step with intake, so that no frame counts as seen before it is stored.
            with self._intake_lock:
                self.recorder.state("checkpoint", Checkpoint(self._assessed_id, self.intake.senders))
            self._estimates.save(self.engine, self._assessed_id)
            self._saved_s, self._saved_id = time.monotonic(), self._assessed_id
