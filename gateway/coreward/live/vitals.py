"""The gateway's watch on itself: its faults become alarms, and its figures go to InfluxDB and /metrics."""

import math
import time
from typing import TYPE_CHECKING

from coreward.live.absences import Absences
from coreward.live.gateway import Gateway
from coreward.live.summary import summarise
from coreward.monitor import Level
from coreward.records import NodeView, Vitals
from coreward.worker import Worker, now_ms

if TYPE_CHECKING:
    from coreward.storage.forwarder import Forwarder

VITALS_S = 10.0
_BROKER_PATIENCE_S = 5.0
_RECENT_MS = 60_000
_TURNED_AWAY = ("too fast", "too many nodes")


class SelfWatch:
    def __init__(self, gateway: Gateway, forwarder: "Forwarder | None", workers: list[Worker]) -> None:
        self._gateway, self._forwarder, self._workers = gateway, forwarder, workers
        self._absences = Absences(gateway.engine, gateway.config.site)
        self._absent: str | None = None
        self._started_s = time.monotonic()
        self._reported_s = self._started_s - VITALS_S + 2

    def check(self, steady_s: float) -> None:
        self._absent = self._absences.find(steady_s)
        gateway, faults = self._gateway, self.faults()
        desk = gateway.engine.desk
        standing = {alarm.subject for alarm in desk.alarms.values() if alarm.kind == "gateway"}
        for part in standing | faults.keys():
            level = Level.WARNING if part in faults else Level.NORMAL
            desk.report("gateway", part, "", level, faults.get(part, ""), now_ms())
        if steady_s - self._reported_s >= VITALS_S:
            self._reported_s = steady_s
            sites = summarise(gateway.engine) if self._forwarder else []
            gateway.recorder.report(Vitals(now_ms(), self.figures(), self.nodes(), sites))

    def faults(self) -> dict[str, str]:
        gateway = self._gateway
        faults = {worker.name: worker.trouble for worker in (*self._workers, gateway.recorder, gateway)}
        faults["channels"] = self._absent
        if gateway.disk_stalled:
            faults["journal"] = "the disk is not answering; alarms go on, but history may be lost"
        for link in (gateway.outlet, gateway.inlet):
            if link.trouble and time.monotonic() - link.down_since_s >= _BROKER_PATIENCE_S:
                faults["broker"] = link.trouble
        for kind in _TURNED_AWAY:
            when_ms, node = gateway.intake.refusals.get(kind, (0, ""))
            if now_ms() - when_ms < _RECENT_MS:
                faults["intake"] = f"frames from {node} are being dropped: {kind}"
        if channel := gateway.engine.roster.turned_away:
            faults["capacity"] = (
                f"{channel} and perhaps others are not monitored; raise `max_cells`, or add a gateway"
            )
        return {part: trouble for part, trouble in faults.items() if trouble}

    def figures(self) -> dict[str, float]:
        """Those that end in `_total` count from the gateway's start."""
        gateway = self._gateway
        engine, counts, census = gateway.engine, gateway.intake.counts, gateway.engine.board.census()
        nodes = [node.index for node in engine.roster.nodes.values() if not node.retired]
        alarms = engine.desk.alarms.values()
        figures: dict[str, float] = {
            "healthy": gateway.unhealthy() is None,
            "uptime_s": round(time.monotonic() - self._started_s),
            "cells": census["total"],
            **{f"cells_{level}": census[str(level)] for level in Level},
            "nodes": len(nodes),
            "nodes_silent": int(engine.node_silence.silent[nodes].sum()),
            "alarms_active": sum(alarm.active for alarm in alarms),
            "alarms_unacknowledged": sum(alarm.state in ("unacknowledged", "returned") for alarm in alarms),
            "faults": len(self.faults()),
            **{
                f"{name}_total": counts[name]
                for name in ("frames", "readings", "duplicates", "late", "invalid_readings")
            },
            "refused_total": sum(gateway.intake.refused.copy().values()),
            "journal_lost_frames_total": gateway.recorder.lost_frames,
        }
        if self._forwarder:
            figures["influx_behind_s"] = self._forwarder.behind_s
            figures["influx_set_aside_total"] = self._forwarder.writer.set_aside
            figures["influx_missed_frames_total"] = self._forwarder.missed_frames
        return {name: float(value) for name, value in figures.items()}

    def nodes(self) -> list[NodeView]:
        gateway, silence = self._gateway, self._gateway.engine.node_silence
        ages_s = (time.monotonic() - silence.heard_s[: len(gateway.engine.roster.nodes)]).round(1).tolist()
        return [
            NodeView(
                site=node.site,
                node=node.name,
                cells=len(node.rows),
                silent=bool(silence.silent[node.index]),
                age_s=None if math.isnan(ages_s[node.index]) else ages_s[node.index],
                status=gateway.statuses.get(key),
                time_estimated=node.last is not None and node.last.epoch is not None,
                health=node.health,
            )
            for key, node in gateway.engine.roster.nodes.items()
            if not node.retired
        ]
