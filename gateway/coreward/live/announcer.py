"""Each cell's retained topic: changes at once, and everything else as the connection has room."""

import msgspec
import numpy as np

from coreward.live.board import Board
from coreward.monitor import Level
from coreward.mqtt.home_assistant import discovery
from coreward.mqtt.outlet import Outlet
from coreward.mqtt.topics import alarm_topic
from coreward.records import CellView

ALARM_REFRESH_S, HOME_ASSISTANT_REFRESH_S = 2.0, 60.0
_ROUTINE_PER_S, _LOOK_EVERY_S = 1000, 0.2
_encode = msgspec.json.Encoder().encode


class Announcer:
    def __init__(self, outlet: Outlet, board: Board, home_assistant: bool) -> None:
        self._outlet, self._board, self._home_assistant = outlet, board, home_assistant
        self._published_s = np.full(len(board.level), -np.inf)
        self._refreshed_s = 0.0

    def announce(self, views: list[CellView]) -> None:
        self._outlet.publish([(alarm_topic(view.site, view.cell), _encode(view)) for view in views])

    def withdraw(self, view: CellView) -> None:
        self._outlet.publish([(alarm_topic(view.site, view.cell), b"")])
        if self._home_assistant:
            self._outlet.publish(discovery(view, self._outlet.status_topic, remove=True))

    def refresh(self, steady_s: float) -> None:
        """Cells that are new to the broker, and those whose forecast moves; the most overdue first."""
        room = min(self._outlet.room(), int((steady_s - self._refreshed_s) * _ROUTINE_PER_S))
        if not room or steady_s - self._refreshed_s < _LOOK_EVERY_S:
            return
        if self._outlet.wants_everything.is_set():
            self._outlet.wants_everything.clear()
            self._published_s[:] = -np.inf
        self._refreshed_s, board = steady_s, self._board
        self._published_s[board.retired] = -np.inf
        rows = board.rows()
        alarmed = board.level[rows] > Level.NORMAL
        routine_s = HOME_ASSISTANT_REFRESH_S if self._home_assistant else 1e12
        waited = (steady_s - self._published_s[rows]) / np.where(alarmed, ALARM_REFRESH_S, routine_s)
        known = ~np.isnan(board.silence.heard_s[rows]) | board.silence.silent[rows] | alarmed
        due = np.flatnonzero(known & (waited >= 1))
        rows = rows[due[np.lexsort((-waited[due], ~alarmed[due] | np.isfinite(waited[due])))[:room]]]
        views = board.views(rows) if len(rows) else []
        for row, view in zip(rows, views, strict=True):
            if self._home_assistant and np.isinf(self._published_s[row]):
                self._outlet.publish(discovery(view, self._outlet.status_topic))
        self.announce(views)
        self._published_s[rows] = steady_s
