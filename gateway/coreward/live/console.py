"""What an operator can see and do. Any thread may call these; a wrong request raises `InputError`."""

import contextlib
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from coreward.alarms.desk import check_signature
from coreward.errors import InputError, NotFound
from coreward.live.gateway import Gateway
from coreward.live.vitals import SelfWatch
from coreward.monitor import Level
from coreward.monitor.rules import rules_in
from coreward.records import Alarm, CellView, Event, NodeView
from coreward.storage.journal import Journal
from coreward.worker import now_ms
from coreward_model.agents import AGENTS, PRACTICAL, sized_for
from coreward_model.cooling import HotCell, Plan, plan
from coreward_model.reduced import reduce

_VIEWS_AT_ONCE = 1000
_ATTENTION = {"unacknowledged": 0, "returned": 1, "acknowledged": 2, "shelved": 3}


class Console:
    def __init__(self, gateway: Gateway, watch: SelfWatch) -> None:
        self.gateway, self._watch = gateway, watch
        self._engine, self._board, self._desk = gateway.engine, gateway.engine.board, gateway.engine.desk

    def cells(self, most: int | None = None, containing: str = "", skip: int = 0) -> list[CellView]:
        """Worst first. Thousands are taken in parts, so that alarms do not wait for them."""
        with self.gateway.lock:
            rows = self._board.worst_first()
        if containing:
            cells, text = self._engine.monitor.layout.cells, containing.casefold()
            rows = rows[[text in cells[row].name.casefold() for row in rows.tolist()]] if len(rows) else rows
        rows, views = rows[skip:][:most], []
        for start in range(0, len(rows), _VIEWS_AT_ONCE):
            with self.gateway.lock:
                views += self._board.views(rows[start : start + _VIEWS_AT_ONCE])
        return views

    def cell(self, name: str) -> dict[str, Any]:
        """The cell, its `history`, and its `section`: the shape, and temperatures from centre to surface."""
        with self.gateway.lock:
            row = self._row(name)
            view, history = self._board.views(np.array([row]))[0], self.gateway.history.of(row)
        cell, profile_c = self._engine.monitor.layout.cells[row].cell, None
        if view.core_c is not None and view.surface_c is not None:
            model = reduce(cell)
            shells_c = model.state(view.surface_c, view.core_c) @ model.shells
            profile_c = [view.core_c, *shells_c.round(1).tolist(), view.surface_c]
        section = {
            "shape": cell.shape,
            "depth_m": cell.depth_m,
            "positions": [0.0, *reduce(cell).shell_positions.round(3).tolist(), 1.0],
            "temperatures_c": profile_c,
        }
        limits = {"operating_max_c": cell.operating_max_c, "vent_c": cell.vent_c}
        return {"cell": view, "limits": limits, "history": history, "section": section}

    def cooling(self, name: str) -> list[Plan]:
        """A plan for each practical agent; none during a fire test or without a reading. Takes some 0.2 s."""
        with self.gateway.lock:
            row = self._row(name)
            view = self._board.views(np.array([row]))[0]
        if view.core_high_c is None or view.surface_c is None or not self._board.advising():
            return []
        cell = self._engine.monitor.layout.cells[row].cell
        hot = HotCell(cell, view.surface_c, view.core_high_c, view.heat_flow_w or 0.0, view.eta_earliest_s)
        return [plan(hot, sized_for(AGENTS[agent], cell)) for agent in PRACTICAL]

    def census(self) -> dict[str, int]:
        with self.gateway.lock:
            return self._board.census()

    def alarms(self) -> list[Alarm]:
        """Those that need attention first, then by level, then the newest."""
        with self.gateway.lock:
            alarms = list(self._desk.alarms.values())
        return sorted(alarms, key=lambda one: (_ATTENTION[one.state], -Level.named(one.level), -one.since_ms))

    def unacknowledged(self) -> list[Alarm]:
        """The critical alarms that nobody has acknowledged, with their cells as they are now."""
        urgent = ("critical", "runaway")
        with self.gateway.lock:
            alarms = [
                one
                for one in self._desk.alarms.values()
                if one.state == "unacknowledged" and one.level in urgent
            ]
            thermal = [one for one in alarms if one.kind == "thermal"]
            views = self._board.views(np.array([self._row(one.subject) for one in thermal], np.intp))
        fresh = [msgspec.structs.replace(one, cell=view) for one, view in zip(thermal, views, strict=True)]
        return fresh + [one for one in alarms if one.kind != "thermal"]

    def events(self, most: int, before_id: int | None = None) -> list[Event]:
        """From the journal, newest first."""
        with contextlib.closing(Journal(self.gateway.config.data)) as journal:
            return journal.events(before_id=before_id or 2**62, most=most, newest=True)

    def nodes(self) -> list[NodeView]:
        with self.gateway.lock:
            return self._watch.nodes()

    def status(self) -> dict[str, Any]:
        with self.gateway.lock:
            return {
                "name": self.gateway.title,
                "time_s": now_ms() / 1000,
                "unhealthy": self.gateway.unhealthy(),
                "faults": self._watch.faults(),
                "figures": self._watch.figures(),
                "refused": dict(self.gateway.intake.refused),
            }

    def acknowledge(self, key: str, by: str, comment: str = "", level: str | None = None) -> Alarm:
        with self._acting():
            return self._desk.acknowledge(key, by, comment, now_ms(), level)

    def acknowledge_each(self, levels: dict[str, str], by: str, comment: str = "") -> dict[str, str]:
        """Alarms with the levels that were seen, in one write. Gives why, for each that was refused."""
        check_signature(by, comment)
        refused = {}
        with self._acting():
            for key, level in levels.items():
                try:
                    self._desk.acknowledge(key, by, comment, now_ms(), level)
                except InputError as error:
                    refused[key] = str(error)
        return refused

    def shelve(self, key: str, by: str, for_s: float, comment: str = "", level: str | None = None) -> Alarm:
        with self._acting():
            return self._desk.shelve(key, by, comment, for_s, now_ms(), level)

    def unshelve(self, key: str, by: str) -> Alarm:
        with self._acting():
            return self._desk.unshelve(key, by, now_ms())

    def reset(self, name: str, by: str, comment: str = "", force: bool = False) -> None:
        """Release a cell's latch early, as when it has been replaced. `force` is for the demo."""
        check_signature(by, comment)
        with self._acting():
            row = self._row(name)
            hot = any(rule.level >= Level.CRITICAL for rule in rules_in(self._board.active[row]))
            if hot and not force:
                raise InputError(
                    f"{name} is still in a critical condition, or was when last seen; it cannot be reset"
                )
            self._close(row, by, comment)
            self.gateway.announcer.announce(self._board.views(np.array([row])))
            self.gateway.checkpoint()

    def retire(self, address: str, by: str, comment: str = "") -> None:
        """Forget a silent node that has been taken out of service. It returns if it reports again."""
        check_signature(by, comment)
        site, _, name = address.partition("/")
        with self._acting():
            if (node := self._engine.roster.nodes.get((site, name))) is None or node.retired:
                raise NotFound(f"there is no node `{address}`")
            if not self._engine.node_silence.silent[node.index]:
                raise InputError(f"{address} is reporting; only a silent node can be retired")
            for view in self._board.views(np.array(node.rows, np.intp)):
                self._close(self._row(view.cell), by, comment)
                self.gateway.announcer.withdraw(view)
            if f"silent:{address}" in self._desk.alarms:
                self._desk.reset(f"silent:{address}", by, comment, now_ms())
            node.retired = self._board.retired[node.rows] = True
            self.gateway.recorder.retire(site, name)
            self.gateway.checkpoint()

    @contextlib.contextmanager
    def _acting(self) -> Iterator[None]:
        """When the caller has its answer, the act is on the disk, if the disk works."""
        with self.gateway.lock:
            yield
        self.gateway.recorder.flush()

    def _close(self, row: int, by: str, comment: str) -> None:
        board, name = self._board, self._engine.monitor.layout.cells[row].name
        self._engine.monitor.reset(row)
        board.level[row] = board.reasons[row] = board.active[row] = board.fault[row] = board.late[row] = False
        for key in {f"thermal:{name}", f"sensor:{name}"} & self._desk.alarms.keys():
            self._desk.reset(key, by, comment, now_ms())

    def _row(self, name: str) -> int:
        row = self._engine.monitor.layout.rows.get(name)
        if row is None or self._board.retired[row]:
            raise NotFound(f"there is no cell `{name}`")
        return row
