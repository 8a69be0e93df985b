"""The one Monitor that live running, replay, the demo and the benchmarks all drive."""

import numpy as np

from coreward.monitor.assessment import Assessment, Health
from coreward.monitor.gather import cell_health, gather, lasting_fault
from coreward.monitor.latch import judge, latch
from coreward.monitor.layout import NONE, Layout, Probe, Selection, Watched
from coreward.monitor.probes import Readings, screen
from coreward.monitor.signals import signals
from coreward_model.arrays import Floats, Ints
from coreward_model.memory import Memory
from coreward_model.outlook import look_ahead

_WIDTH = (len(Assessment._fields),)


class Monitor:
    """`watch` each cell, then `assess` blocks of readings in time order. A block may be any size."""

    def __init__(self) -> None:
        self.layout = Layout()
        self.cell_memory = Memory()
        self.probe_memory = Memory()

    def watch(self, watched: Watched) -> int:
        """Add a cell, and return its row."""
        return self.layout.watch(watched)

    def probe(self, probe: Probe) -> int:
        """The index by which `Readings` name this probe."""
        return self.layout.probe(probe)

    def assess(self, readings: Readings) -> tuple[Ints, Assessment]:
        """The rows of the cells that these readings describe, and an assessment of each sample."""
        columns, cells = self._select(readings)
        memory = self.cell_memory.of(cells.rows)
        result = self._run(readings, columns, cells, memory, self.probe_memory, late=False)
        table = np.stack(result, axis=-1)
        memory.held("latest", table, np.broadcast_to(~np.isnan(result.time_s)[..., None], table.shape))
        return cells.rows, result

    def assess_late(self, readings: Readings) -> tuple[Ints, Assessment]:
        """Put readings from the past through the limit and rate rules, leaving the live estimate alone."""
        columns, cells = self._select(readings)
        scratch = Memory().of(np.arange(len(cells.rows)))
        result = self._run(readings, columns, cells, scratch, Memory(), late=True)
        self.latch(cells.rows, result.reasons[-1])
        return cells.rows, result

    def latest(self, rows: Ints | None = None) -> Assessment:
        """Each cell's last assessment; all NaN for one that has had no sample."""
        rows = np.arange(len(self.layout.cells)) if rows is None else rows
        return Assessment._make(self.cell_memory.of(rows).recall("latest", np.nan, _WIDTH).T)

    def latch(self, rows: Ints, reasons: Floats) -> None:
        latch(self.cell_memory.of(rows), reasons)

    def reset(self, row: int) -> None:
        """Start a cell afresh, without its latches. If it is still in trouble, it alarms again."""
        self.cell_memory.of(np.array([row])).forget()

    def _select(self, readings: Readings) -> tuple[Ints, Selection]:
        columns = np.full(len(self.layout.probes) + 1, NONE)
        columns[readings.probes] = np.arange(len(readings.probes))
        return columns, self.layout.select(columns)

    def _run(
        self, readings: Readings, columns: Ints, cells: Selection, memory: Memory, probes: Memory, late: bool
    ) -> Assessment:
        own = probes.of(np.arange(len(readings.probes)) if late else readings.probes)
        screened = screen(own, readings, self.layout.thermal(readings.probes))
        if not len(cells.rows):
            return Assessment._make(np.empty((*_WIDTH, len(readings.values), 0)))
        gathered = gather(memory, probes, cells, columns, readings.time_s, screened)
        outlook = look_ahead(memory, cells.properties, gathered.samples)
        health = cell_health(memory, cells.properties, gathered, outlook)
        compared = signals(memory, outlook, cells.limits, cells.groups, health == Health.ERRATIC)
        verdict = judge(memory, compared, cells.limits, outlook.surface, health == Health.OK, late)

        # While a sample waits for the next, the estimate stands and the forecast runs down.
        time_s, inside, fresh = gathered.samples.time_s, outlook.inside, outlook.surface.fresh
        estimates = (inside.core_c, inside.core_low_c, inside.core_high_c, *outlook.forecast)
        estimates += (outlook.law.rate_k_s, inside.heat_flow_w, time_s)
        table = np.stack(estimates, axis=-1)
        table = memory.held("estimates", table, np.broadcast_to(fresh[..., None], table.shape))
        table[..., 3:6] = np.maximum(
            table[..., 3:6] - (time_s - table[..., -1])[..., None], table[..., 3:6] / 2
        )
        table[gathered.blind] = np.nan
        return Assessment(
            np.where(gathered.sampled, time_s, np.nan),
            gathered.read_c,
            *np.moveaxis(table[..., :-1], -1, 0),
            voltage_v=gathered.samples.voltage_v,
            level=verdict.level,
            reasons=verdict.reasons,
            active=verdict.active,
            health=health,
            lasting_fault=lasting_fault(memory, gathered.sampled, health),
            calm_s=verdict.calm_s,
        )
