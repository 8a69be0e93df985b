"""Configured channels that their nodes do not send. A misspelt voltage would disarm its rules unseen."""

import numpy as np

from coreward.config.site import Site
from coreward.live.engine import Engine
from coreward.monitor.gather import BORROWED_FOR_S

PATIENCE_S = 30.0
"""A node has reported for this long before a channel is missed, since not every frame need have it."""


class Absences:
    def __init__(self, engine: Engine, site: Site) -> None:
        self._engine = engine
        # A cell without its only surface probe is silent, and alarms as that.
        alone = {cell.surface[0] for cell in site.cells if len(cell.surface) == 1}
        self._probes = [
            probe
            for probe, role in site.roles.items()
            if role != "ignored" and not (role == "surface" and probe.name in alone)
        ]
        self._indices = np.array([engine.monitor.probe(probe) for probe in self._probes], np.intp)
        nodes = (engine.roster.node(*probe.name.split("/")[:2]) for probe in self._probes)
        self._node_of = np.array([node.index for node in nodes], np.intp)
        self._nodes = list(engine.roster.nodes.values())[: self._node_of.max(initial=-1) + 1]
        self._heard_from_s = np.full(len(self._nodes), np.inf)

    def find(self, steady_s: float) -> str | None:
        """What is absent, in one line."""
        if not self._probes:
            return None
        clock_s = np.array([node.last.clock_s if node.last else np.nan for node in self._nodes])
        quiet = np.isnan(clock_s) | self._engine.node_silence.silent[: len(self._nodes)]
        self._heard_from_s = np.where(quiet, np.inf, np.minimum(self._heard_from_s, steady_s))
        read_s = self._engine.monitor.probe_memory.of(self._indices).recall("believed_s", np.nan)
        due = steady_s - self._heard_from_s[self._node_of] >= PATIENCE_S
        absent = np.flatnonzero(due & ~(clock_s[self._node_of] - read_s <= BORROWED_FOR_S)).tolist()
        if not absent:
            return None
        named = ", ".join(f"{self._probes[at].name} ({self._probes[at].quantity})" for at in absent[:5])
        more = f" and {len(absent) - 5} more" if len(absent) > 5 else ""
        return f"configured, but not in their nodes' frames: {named}{more}; check the names"
