"""The local trip: too hot, or rising too fast, drives a pin. It needs no network."""

import machine

from coreward_node import markers
from coreward_node.config import Config, TripLimits

RISE_WINDOW_MS = 3000
_TRAIL_STEP_MS = 900  # Keeps a channel's trail to five points at any sampling rate.


class Watch:
    """Judges the median of one channel's last three good readings, so one wild sample does nothing.

    Unless a fault follows it: a probe that reads too hot and then fails may have burnt.
    """

    def __init__(self, limits: TripLimits) -> None:
        self._limits = limits
        self._recent: list[tuple[int, float]] = []
        self._trail: list[tuple[int, float]] = []

    def danger(self, uptime_ms: int, reading: float | str) -> str | None:
        limit_c = self._limits.limit_c
        if isinstance(reading, str):
            was_hot = self._recent and self._recent[-1][1] >= limit_c
            return f"{reading} after {self._recent[-1][1]:.1f} C" if was_hot else None
        recent = self._recent = self._recent[-2:] + [(uptime_ms, reading)]
        if sum(point[1] >= limit_c for point in recent) >= 2:
            return f"at {reading:.1f} C"
        if len(recent) < 3:
            return None
        return self._rise(recent[1][0], sorted(point[1] for point in recent)[1])

    def _rise(self, now_ms: int, now_c: float) -> str | None:
        trail = self._trail
        if not trail or now_ms - trail[-1][0] >= _TRAIL_STEP_MS:
            trail.append((now_ms, now_c))
        while len(trail) > 1 and now_ms - trail[1][0] >= RISE_WINDOW_MS:
            trail.pop(0)
        then_ms, then_c = trail[0]
        rise_k_s = (now_c - then_c) * 1000 / max(now_ms - then_ms, RISE_WINDOW_MS)
        return f"rising {rise_k_s:.1f} K/s" if rise_k_s >= self._limits.rise_k_s else None


class Trip:
    """Latches until the power is cycled: by the time a watchdog resets the board, the probe may be gone."""

    def __init__(self, config: Config) -> None:
        if machine.reset_cause() == machine.PWRON_RESET:
            markers.clear(markers.TRIPPED)
        self.tripped = markers.present(markers.TRIPPED)
        self._limits = limits = config.trip
        self._pin = None
        if limits.pin is not None:
            self._pin = machine.Pin(limits.pin, machine.Pin.OUT, value=self.tripped != limits.active_low)
        self._watches = [
            (index, channel.name, Watch(limits))
            for index, channel in enumerate(config.thermocouples)
            if channel.trips
        ]

    def update(self, uptime_ms: int, readings: list[float | str]) -> None:
        for index, name, watch in self._watches:
            if not self.tripped and (danger := watch.danger(uptime_ms, readings[index])):
                self._fire(name, danger)

    def _fire(self, name: str, danger: str) -> None:
        self.tripped = True
        if self._pin is not None:
            self._pin.value(not self._limits.active_low)
        print("trip:", name, "is", danger)
        try:
            markers.leave(markers.TRIPPED)
        except OSError as error:
            print("trip: will not outlast a reset:", error)
