"""What happened to each cell, as a list that a person can read."""

from dataclasses import dataclass

import numpy as np

from coreward.monitor import Health, Level
from coreward.monitor.rules import BITS, RULES, explain, in_words, rules_in
from coreward.records import Cooling
from coreward.replay.run import Replayed
from coreward.wording import cooling_words, forecast_words, known
from coreward_model.advice import advise
from coreward_model.agents import PRACTICAL

_MILESTONES = [rule for rule in RULES if rule.name in ("vent", "critical_temperature", "reheating")]


@dataclass(frozen=True)
class Moment:
    time_s: float
    level: str
    health: str
    reason: str
    rules: list[str]
    surface_c: float | None
    core_c: float | None
    eta_s: float | None
    eta_earliest_s: float | None
    eta_latest_s: float | None
    cooling: Cooling | None
    """Given where an alarm rose to a warning or more."""
    outlook: str
    """The forecast and the cooling in words, where an alarm rose."""


@dataclass(frozen=True)
class Timeline:
    cell: str
    type: str
    critical_c: float
    samples: int
    highest_level: str
    peak_surface_c: float | None
    peak_core_c: float | None
    first_critical_s: float | None
    reached_critical_s: float | None
    """When the hottest point reached the critical temperature."""
    notice_s: float | None
    """From the critical alarm until then."""
    events: list[Moment]

    @property
    def verdict(self) -> str:
        """The highest level. A cell that was not seen throughout is not simply normal."""
        if self.highest_level != str(Level.NORMAL):
            return self.highest_level
        if self.peak_surface_c is None:
            return "no readings"
        faulty = any(event.health != str(Health.OK) for event in self.events)
        return "probe fault" if faulty else self.highest_level


def timeline(replayed: Replayed) -> Timeline:
    watched, samples = replayed.watched, replayed.samples
    level_rise, fault_change = np.diff(samples.level, prepend=0), np.diff(samples.lasting_fault, prepend=0)
    active = samples.active.astype(np.intp)
    begun = active & ~np.append(0, active[:-1]) & sum(BITS[rule.name] for rule in _MILESTONES)
    changes = np.flatnonzero((level_rise != 0) | (fault_change != 0) | (begun != 0)).tolist()
    critical, reached = samples.time_s[samples.level >= Level.CRITICAL], samples.time_s[samples.eta_s == 0]
    return Timeline(
        cell=watched.name,
        type=watched.cell.name,
        critical_c=watched.cell.critical_c,
        samples=len(samples.time_s),
        highest_level=str(Level(int(samples.level.max(initial=0)))),
        peak_surface_c=known(np.fmax.reduce(samples.surface_c, initial=-np.inf)),
        peak_core_c=known(np.fmax.reduce(samples.core_c, initial=-np.inf)),
        first_critical_s=float(critical[0]) if critical.size else None,
        reached_critical_s=float(reached[0]) if reached.size else None,
        notice_s=float(reached[0] - critical[0]) if reached.size and critical.size else None,
        events=[
            _moment(replayed, row, level_rise[row], fault_change[row] != 0, begun[row]) for row in changes
        ],
    )


def _moment(replayed: Replayed, row: int, level_rise: float, fault_changed: bool, begun: int) -> Moment:
    cell, now = replayed.watched.cell, replayed.samples.pick(slice(row, row + 1))
    limits = replayed.watched.limits.for_cell(cell)
    level, fault = Level(int(now.level[0])), Health(int(now.lasting_fault[0]))
    reasons = [in_words(rule, limits) for rule in rules_in(begun) if not level_rise]
    if level_rise:
        reasons.append(explain(now.reasons[0], now.active[0], limits) or "back to normal")
    if fault_changed:
        reasons.append(f"probe {fault}" if fault else "probe working again")

    eta_s, earliest_s, latest_s = (
        known(now.eta_s[0]),
        known(now.eta_earliest_s[0]),
        known(now.eta_latest_s[0]),
    )
    cooling, outlook = None, ""
    if (level_rise > 0 or begun) and known(now.core_c[0] + now.surface_c[0]) is not None:
        outlook = forecast_words(cell.critical_c, eta_s, earliest_s) + "."
        if level >= Level.WARNING:
            agent, time_s, volume_l = (field[0] for field in advise(cell, now.surface_c, now.core_high_c))
            cooling = Cooling(
                PRACTICAL[agent] if np.isfinite(time_s) else None, known(time_s), known(volume_l)
            )
            outlook += " " + cooling_words(cooling.agent, cooling.time_s, cooling.volume_l)
    return Moment(
        time_s=float(now.time_s[0]),
        level=str(level),
        health=str(fault),
        reason="; ".join(reasons),
        rules=[rule.name for rule in rules_in(now.reasons[0])],
        surface_c=known(now.surface_c[0]),
        core_c=known(round(now.core_c[0], 2)),
        eta_s=eta_s,
        eta_earliest_s=earliest_s,
        eta_latest_s=latest_s,
        cooling=cooling,
        outlook=outlook[:1].upper() + outlook[1:],
    )
