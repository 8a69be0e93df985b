"""The demo as told in the terminal: each alarm, and every few seconds the cell's state."""

import collections
import time

from coreward.demo.rack import SUBJECT
from coreward.live.console import Console
from coreward.notify.message import sentence
from coreward.records import CellView, Event
from coreward.text import one_line
from coreward.wording import ESTIMATE_NOTE, cooling_words, forecast_words

EVERY_S, WHILE_QUIET_S = 10.0, 60.0
_MOVING_K_S = 0.05
_MOST_WAITING = 1000


class Commentary:
    """Any thread may `say`; the main thread collects `lines`, so a slow terminal holds nothing else up."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._waiting: collections.deque[str] = collections.deque(maxlen=_MOST_WAITING)
        self._started_s = self._told_s = time.monotonic()
        self._noted = False
        with console.gateway.lock:
            console.gateway.event_watchers.append(self._tell)

    def say(self, words: str) -> None:
        minutes, seconds = divmod(int(time.monotonic() - self._started_s), 60)
        self._waiting.append(one_line(f"{minutes:3}:{seconds:02}  {words}"))

    def lines(self, starting: bool) -> list[str]:
        cell = self._console.cell(SUBJECT)["cell"]
        moving = cell.level != "normal" and abs(cell.rate_k_s or 0.0) >= _MOVING_K_S
        if not starting and time.monotonic() - self._told_s >= (EVERY_S if moving else WHILE_QUIET_S):
            self._told_s = time.monotonic()
            self.say(_state(cell))
        if cell.cooling and cell.cooling.time_s and not self._noted:
            self._noted = True
            self.say(ESTIMATE_NOTE)
        return [self._waiting.popleft() for _ in range(len(self._waiting))]

    def _tell(self, event: Event) -> None:
        alarm = event.alarm
        if event.what in ("raised", "worsened", "changed"):
            self._told_s = time.monotonic()
            self.say(f"ALARM {sentence(alarm)}")
        else:
            self.say(f"{alarm.subject}: alarm {event.what}{f' by {alarm.by}' if alarm.by else ''}.")


def _state(cell: CellView) -> str:
    if cell.health == "silent" or cell.core_c is None or cell.surface_c is None:
        return f"{cell.cell} cannot be seen ({cell.health}), which does not mean safe."
    words = (
        f"{cell.cell} {cell.level}: surface {cell.surface_c:.0f} °C, core {cell.core_c:.0f} °C, "
        f"{forecast_words(cell.critical_c, cell.eta_s, cell.eta_earliest_s)}."
    )
    if cooling := cell.cooling:
        words += f" {cooling_words(cooling.agent, cooling.time_s, cooling.volume_l)}"
    return words
