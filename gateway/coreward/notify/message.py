"""What a message says: which cell, how hot, how long is left, and what to do."""

from typing import NamedTuple

from coreward.monitor import Level
from coreward.records import Alarm, CellView
from coreward.text import one_line
from coreward.wording import ESTIMATE_NOTE, cooling_words, forecast_words

MOST_IN_FULL, MOST_NAMED = 5, 60


class Message(NamedTuple):
    title: str
    body: str
    level: Level


def sentence(alarm: Alarm) -> str:
    cell = alarm.cell
    if alarm.kind != "thermal" or cell is None:
        return one_line(f"{alarm.subject}: {alarm.reason}.")
    words = f"{alarm.subject} {alarm.level}: {_condition(cell)}."
    if cell.cooling:
        words += " " + cooling_words(cell.cooling.agent, cell.cooling.time_s, cell.cooling.volume_l)
    return one_line(f"{words} Cause: {alarm.reason}.")


def compose(alarms: list[Alarm], reminder: bool = False) -> Message:
    """One message for any number of alarms, the most pressing first."""
    alarms = sorted(alarms, key=_urgency)
    worst = alarms[0]
    title = f"{worst.subject} {worst.level}" + (f", and {len(alarms) - 1} more" if len(alarms) > 1 else "")
    lines = [
        sentence(alarm) + ("" if alarm.active else " It has since returned.")
        for alarm in alarms[:MOST_IN_FULL]
    ]
    if rest := alarms[MOST_IN_FULL:]:
        named = ", ".join(one_line(f"{alarm.subject} ({alarm.level})") for alarm in rest[:MOST_NAMED])
        lines.append(f"{len(rest)} more: {named}{', …' if len(rest) > MOST_NAMED else '.'}")
    if any(
        alarm.cell and alarm.cell.cooling and alarm.cell.cooling.time_s for alarm in alarms[:MOST_IN_FULL]
    ):
        lines.append(ESTIMATE_NOTE)
    prefix = "Coreward, still unacknowledged" if reminder else "Coreward"
    return Message(one_line(f"{prefix}: {title}"), "\n".join(lines), Level.named(worst.level))


def _condition(cell: CellView) -> str:
    if cell.core_c is None:
        return f"temperature unknown (probe {cell.health})"
    words = f"core {cell.core_c:.0f} °C, "
    if cell.surface_c is not None and cell.surface_c >= cell.core_c + 3:
        words += f"surface {cell.surface_c:.0f} °C, "
    words += forecast_words(cell.critical_c, cell.eta_s, cell.eta_earliest_s)
    return words + (", when last heard" if cell.health == "silent" else "")


def _urgency(alarm: Alarm) -> tuple[bool, int, float]:
    eta_s = alarm.cell.eta_s if alarm.cell else None
    return not alarm.active, -Level.named(alarm.level), float("inf") if eta_s is None else eta_s
