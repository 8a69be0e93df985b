"""One route's messages: gathered, sent, retried and repeated. A message counts as sent once delivered."""

import collections
import hashlib
import logging
import time
from collections.abc import Callable

from coreward.config.load import Route
from coreward.monitor import Level
from coreward.notify.message import compose
from coreward.notify.sender import Sender
from coreward.records import Alarm, Event
from coreward.worker import Worker

GATHER_S = 1.2
"""Nodes sample once a second, each in its own phase: this catches all that one incident sets off."""
SPACING_S = 10.0
"""Between messages, unless the news is worse."""
_LONGEST_BACKOFF_S = 30.0
_FAULT_AFTER_S = 60.0

log = logging.getLogger(__name__)


def cursor_key(route: Route) -> str:
    return "notified " + hashlib.sha256(f"{route.level} {route.url}".encode()).hexdigest()[:16]


class Notifier(Worker):
    def __init__(
        self,
        route: Route,
        sender: Sender,
        unacknowledged: Callable[[], list[Alarm]],
        sent: Callable[[int], None],
    ) -> None:
        """`unacknowledged` gives the critical alarms as they are now. `sent` is told the last event done."""
        super().__init__(sender.name)
        self._route, self._sender = route, sender
        self._unacknowledged, self._sent = unacknowledged, sent
        self._events: collections.deque[Event] = collections.deque()
        self._news: dict[str, Alarm] = {}
        self._last_event = self._saved_event = 0
        self._first_news_s = self._retry_s = 0.0
        self._sent_s, self._sent_level = -SPACING_S, Level.NORMAL
        self._reminded_s = time.monotonic()
        self._failing_since_s: float | None = None

    def tell(self, event: Event) -> None:
        self._events.append(event)
        self.wake()

    def step(self) -> float:
        now_s = time.monotonic()
        while self._events:
            self._note(self._events.popleft(), now_s)
        if now_s >= self._retry_s:
            if self._news and self._is_due(now_s):
                self._deliver_news(now_s)
            elif now_s - self._reminded_s >= self._route.repeat_s:
                self._remind(now_s)
        if not self._news and self._saved_event != self._last_event:
            self._saved_event = self._last_event
            self._sent(self._last_event)
        return 0.05 if self._news else 0.5

    def _note(self, event: Event, now_s: float) -> None:
        alarm, self._last_event = event.alarm, event.id
        calls = event.what in ("raised", "worsened", "unshelved") and alarm.state == "unacknowledged"
        if calls and Level.named(alarm.level) >= self._route.level:
            self._first_news_s = self._first_news_s if self._news else now_s
            self._news[alarm.id] = alarm
        elif alarm.id in self._news and not alarm.active:
            self._news[alarm.id] = alarm

    def _is_due(self, now_s: float) -> bool:
        worse = any(Level.named(alarm.level) > self._sent_level for alarm in self._news.values())
        return now_s - self._first_news_s >= GATHER_S and (worse or now_s - self._sent_s >= SPACING_S)

    def _deliver_news(self, now_s: float) -> None:
        # After a delay, the figures of the moment the alarm rose would mislead.
        standing = {alarm.id: alarm for alarm in self._unacknowledged()}
        if self._send([standing.get(key, alarm) for key, alarm in self._news.items()], now_s, reminder=False):
            if standing.keys() <= self._news.keys():
                self._reminded_s = now_s
            self._news = {}

    def _remind(self, now_s: float) -> None:
        alarms = [alarm for alarm in self._unacknowledged() if Level.named(alarm.level) >= self._route.level]
        if not alarms or self._send(alarms, now_s, reminder=True):
            self._reminded_s = now_s

    def _send(self, alarms: list[Alarm], now_s: float, reminder: bool) -> bool:
        message = compose(alarms, reminder)
        if self._sender.send(message):
            self._sent_s, self._sent_level = now_s, message.level
            self._failing_since_s = self.trouble = None
            return True
        if self._failing_since_s is None:
            self._failing_since_s = now_s
            log.warning("%s did not take a message; trying again until it does", self.name)
        failing_s = now_s - self._failing_since_s
        self._retry_s = time.monotonic() + min(1 + failing_s / 2, _LONGEST_BACKOFF_S)
        if failing_s >= _FAULT_AFTER_S:
            self.trouble = "messages are not getting through; try `coreward notify-test`"
        return False
