"""The node's account of itself, which rides on some frames."""

import gc

import machine

from coreward_node import VERSION
from coreward_node.clock import Clock
from coreward_node.net.wifi import Wifi
from coreward_node.outbox import Outbox
from coreward_node.trip import Trip

INTERVAL_MS = 10_000

_RESET_CAUSES = {
    "PWRON_RESET": "power-on",
    "WDT_RESET": "watchdog",
    "HARD_RESET": "hard",
    "SOFT_RESET": "soft",
    "DEEPSLEEP_RESET": "deep-sleep",
}


def _reset_cause() -> str:
    for constant, name in _RESET_CAUSES.items():
        if getattr(machine, constant, None) == machine.reset_cause():  # The Pico has only the first two.
            return name
    return "unknown"


class Health:
    def __init__(self, clock: Clock, wifi: Wifi, outbox: Outbox, trip: Trip) -> None:
        self._clock = clock
        self._wifi = wifi
        self._outbox = outbox
        self._trip = trip
        self._reset_cause = _reset_cause()
        self._due_ms = 0
        self._told = (0, False)

    def due(self) -> bool:
        return self._clock.uptime_ms() >= self._due_ms or self._news() != self._told

    def _news(self) -> tuple[int, bool]:
        return self._outbox.dropped, self._trip.tripped

    def report(self) -> dict[str, object]:
        self._due_ms = self._clock.uptime_ms() + INTERVAL_MS
        self._told = self._news()
        gc.collect()
        return {
            "rssi_dbm": self._wifi.rssi_dbm(),
            "free_bytes": gc.mem_free(),
            "reset_cause": self._reset_cause,
            "version": VERSION,
            "dropped": self._outbox.dropped,
            "queued": self._outbox.queued,
            "tripped": self._trip.tripped,
        }
