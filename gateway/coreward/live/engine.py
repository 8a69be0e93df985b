"""Entries in; alarms and reports out. It has no clock, thread or socket."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from coreward.alarms.desk import Desk
from coreward.config.site import Site
from coreward.live.board import Board
from coreward.live.roster import Block, Node, Roster, blocks
from coreward.live.silence import Silence
from coreward.monitor import Assessment, Health, Level, Monitor
from coreward.monitor.rules import BITS
from coreward.records import Assessments, CellView, Channel, Entry
from coreward_model.arrays import Bools, Floats, Ints

ROUTINE_REPORT_S, ALARM_REPORT_S = 10.0, 1.0
"""How often a cell's assessment is stored: while normal, and in alarm."""
_REPORTED = ("surface_c", "core_c", "core_high_c", "eta_s", "eta_earliest_s", "eta_latest_s", "rate_k_s")
_REPORTED_TOO = ("heat_flow_w", "voltage_v", "level", "health")
_LATE_CONTEXT = 8
_FAULT_WORDS = {
    Health.SILENT: "no readings from this cell, though its node reports",
    Health.INVALID: "its node sends something that is not a reading",
    Health.FAULT: "its node reports a probe fault",
    Health.DETACHED: "probe detached, or wet: its reading fell faster than a cell can cool",
}


class Records(Protocol):
    def channel(self, channel: Channel) -> None: ...
    def report(self, report: Assessments) -> None: ...


class Engine:
    def __init__(self, site: Site, max_cells: int, desk: Desk, records: Records) -> None:
        self.desk, self._records = desk, records
        self.monitor = Monitor()
        self.roster = Roster(site, self.monitor, max_cells, records.channel)
        self.board = Board(self.monitor, self.roster)
        self.node_silence = Silence(len(self.roster.nodes))
        self.announce: Callable[[list[CellView]], None] = lambda views: None
        """Told of each change of a cell's level or health."""
        self._expected_cells = self._expected_nodes = 0
        self._late_context: dict[Node, list[Entry]] = {}

    def assess(self, entries: list[Entry], steady_s: float) -> None:
        live, late = self.roster.sort(entries)
        self.expect_newcomers(steady_s)
        self._hear_nodes(live, steady_s)
        for block in blocks(live):
            self._assess_live(block, steady_s)
        # Each run starts from a few frames before it, as one sample alone confirms nothing.
        for node, run in late.items():
            late[node] = sorted(self._late_context.get(node, []) + run, key=lambda entry: entry.clock_s)
            self._late_context[node] = (self._late_context.get(node, []) + run)[-_LATE_CONTEXT:]
        for block in blocks(late):
            self._assess_late(block)

    def rehearse(self, entries: list[Entry]) -> None:
        """Bring the estimates up to date with entries whose alarms were dealt with before a restart."""
        for block in blocks(self.roster.sort(entries)[0]):
            self._note_offsets(block)
            self.monitor.assess(block.readings)

    def listen(self, steady_s: float, now_ms: int) -> None:
        """Raise silences, and end those that are over."""
        self.expect_newcomers(steady_s)
        nodes = list(self.roster.nodes.values())
        for node in (nodes[index] for index in self.node_silence.update(len(nodes), steady_s)):
            silent = self.node_silence.silent[node.index] and not node.retired
            reason = "node silent" if node.last else "node has not reported since the gateway started"
            self.desk.report(
                "silent", node.address, node.site, Level.WARNING if silent else Level.NORMAL, reason, now_ms
            )
        rows = self.board.silence.update(len(self.roster.node_of), steady_s)
        rows = rows[~self.board.retired[rows]]
        self.announce(views := self.board.views(rows))
        for row, view in zip(rows.tolist(), views, strict=True):
            if not self.board.silence.silent[row]:
                self._report_fault(view, Health(int(self.board.fault[row])), now_ms)
            elif not self.node_silence.silent[self.roster.node_of[row].index]:
                self._report_fault(view, Health.SILENT, now_ms)

    def expect_newcomers(self, steady_s: float) -> None:
        if self._expected_nodes < len(self.roster.nodes):
            for node in list(self.roster.nodes.values())[self._expected_nodes :]:
                self.node_silence.expect(np.array(node.index), node.defaults.period_s, steady_s)
        periods_s = [node.defaults.period_s for node in self.roster.node_of[self._expected_cells :]]
        self.board.silence.expect(
            np.arange(len(periods_s)) + self._expected_cells, np.array(periods_s), steady_s
        )
        self._expected_cells, self._expected_nodes = len(self.roster.node_of), len(self.roster.nodes)

    def _hear_nodes(self, live: dict[Node, list[Entry]], steady_s: float) -> None:
        steps_s, stated_s = [], []
        for node, run in live.items():
            before, node.last = run[-2] if len(run) > 1 else node.last, run[-1]
            steps_s.append(node.last.clock_s - before.clock_s if before else np.nan)
            stated_s.append((node.last.frame.period_ms or np.nan) / 1000)
            node.health = next(
                (entry.frame.health for entry in reversed(run) if entry.frame.health), node.health
            )
            if node.retired:
                node.retired = self.board.retired[node.rows] = False
        indices = np.array([node.index for node in live], np.intp)
        self.node_silence.hear(indices, np.array(steps_s), np.array(stated_s), steady_s)

    def _note_offsets(self, block: Block) -> tuple[Ints, Floats]:
        """The block's cells, and the period that each one's node states."""
        rows = np.array([row for node in block.runs for row in node.rows], np.intp)
        counts, last = [len(node.rows) for node in block.runs], [run[-1] for run in block.runs.values()]
        self.board.unix_offset_s[rows] = np.repeat(
            [entry.time_ms / 1000 - entry.clock_s for entry in last], counts
        )
        return rows, np.repeat([(entry.frame.period_ms or np.nan) / 1000 for entry in last], counts)

    def _assess_live(self, block: Block, steady_s: float) -> None:
        board, (own_rows, stated_s) = self.board, self._note_offsets(block)
        order = np.argsort(own_rows)
        before_s = self.monitor.latest(own_rows[order]).time_s
        rows, samples = self.monitor.assess(block.readings)
        sampled = ~np.isnan(samples.time_s)
        times_s = np.fmax.accumulate(np.vstack([before_s, samples.time_s]))
        heard = sampled.any(axis=0)
        step_s = np.fmin.reduce(samples.time_s - times_s[:-1], axis=0)
        board.silence.hear(rows[heard], step_s[heard], stated_s[order][heard], steady_s)

        def before(shown: Floats, series: Floats) -> Floats:
            return np.vstack([shown[rows], series[:-1]])

        reheated = (
            samples.active.astype(np.intp) & ~before(board.active, samples.active).astype(np.intp)
        ) & BITS["reheating"] > 0
        thermal = (samples.level != before(board.level, samples.level)) | reheated
        faulted = samples.lasting_fault != before(board.fault, samples.lasting_fault)
        board.late[rows] &= ~thermal.any(axis=0)
        board.level[rows], board.reasons[rows] = samples.level[-1], samples.reasons[-1]
        board.active[rows], board.fault[rows] = samples.active[-1], samples.lasting_fault[-1]
        if (thermal | faulted).any():
            self._report_changes(rows, samples._replace(time_s=times_s[1:]), thermal, faulted, reheated)

        # Each cell has its own phase, so that the routine reports do not all fall in one second.
        every_s = np.where(samples.level > 0, ALARM_REPORT_S, ROUTINE_REPORT_S)
        due = sampled & ((samples.time_s + rows) // every_s != (times_s[:-1] + rows) // every_s) | (
            thermal & sampled
        )
        if due.any():
            self._report_assessments(rows[np.nonzero(due)[1]], samples.pick(due))

    def _report_changes(
        self, rows: Ints, samples: Assessment, thermal: Bools, faulted: Bools, reheated: Bools
    ) -> None:
        at = np.nonzero(thermal | faulted)
        then = samples.pick(at)
        then = then._replace(health=np.maximum(then.health, then.lasting_fault))
        flags = zip(
            thermal[at].tolist(),
            faulted[at].tolist(),
            reheated[at].tolist(),
            then.lasting_fault.tolist(),
            strict=True,
        )
        self.announce(views := self.board.views(rows[at[1]], then))
        for view, (is_thermal, is_fault, again, fault) in zip(views, flags, strict=True):
            if is_thermal:
                self._report_level(view, again)
            if is_fault:
                self._report_fault(view, Health(int(fault)), _time_ms(view))

    def _assess_late(self, block: Block) -> None:
        """A limit that was passed during an outage alarms now, unless as much already stands."""
        rows, samples = self.monitor.assess_late(block.readings)
        highest = samples.level.max(axis=0, initial=0)
        worse = np.flatnonzero(highest > self.board.level[rows])
        then, rows = samples.pick(((samples.level == highest).argmax(axis=0)[worse], worse)), rows[worse]
        self.board.late[rows], self.board.level[rows], self.board.reasons[rows] = (
            True,
            then.level,
            then.reasons,
        )
        unknown = np.full(len(rows), np.nan)
        then = then._replace(eta_s=unknown, eta_earliest_s=unknown, eta_latest_s=unknown)
        self.announce(views := self.board.views(rows, then))
        for view in views:
            self._report_level(view, again=False)

    def _report_level(self, view: CellView, again: bool) -> None:
        self.desk.report(
            "thermal", view.cell, view.site, Level.named(view.level), view.reason, _time_ms(view), view, again
        )

    def _report_fault(self, view: CellView, fault: Health, time_ms: int) -> None:
        reason = _FAULT_WORDS.get(fault, f"probe {fault}")
        if fault and (named := self._probes_with(fault, view.cell)):
            reason += f" ({', '.join(named)})"
        self.desk.report(
            "sensor", view.cell, view.site, Level.WARNING if fault else Level.NORMAL, reason, time_ms, view
        )

    def _probes_with(self, fault: Health, cell: str) -> list[str]:
        """Which of a cell's probes have this fault, if it has several."""
        layout = self.monitor.layout
        if len(probes := layout.cells[layout.rows[cell]].probes) == 1:
            return []
        memory = self.monitor.probe_memory.of(np.array([layout.probes[probe] for probe in probes]))
        healths = memory.recall("health").tolist()
        return [probe.name for probe, health in zip(probes, healths, strict=True) if health == fault]

    def _report_assessments(self, rows: Ints, then: Assessment) -> None:
        cells, advice = (
            [self.monitor.layout.cells[row] for row in rows.tolist()],
            self.board.advice(rows, then),
        )
        columns = {
            "time_ms": (then.time_s + self.board.unix_offset_s[rows]) * 1000,
            **{name: getattr(then, name) for name in (*_REPORTED, *_REPORTED_TOO)},
            "critical_c": [watched.cell.critical_c for watched in cells],
            "cooling_s": advice.time_s,
            "cooling_l": advice.volume_l,
        }
        sites = [self.roster.node_of[row].site for row in rows.tolist()]
        table = np.column_stack(list(columns.values())).tobytes()
        self._records.report(Assessments(sites, [watched.name for watched in cells], list(columns), table))


def _time_ms(view: CellView) -> int:
    return round((view.time_s or 0) * 1000)
