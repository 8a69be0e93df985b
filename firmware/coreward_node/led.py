"""The status LED. A pattern lasts two seconds, an eighth of a second a character."""

from machine import Pin

ONLINE = "#..............."
NO_BROKER = "#.#............."
NO_WIFI = "#.#.#..........."
SENSOR_FAULT = "#.#.#.#........."
TRIPPED = "#.#.#.#.#.#.#.#."
NOT_CONFIGURED = "########........"

STEP_MS = 125


class Led:
    def __init__(self, pin: int | str) -> None:
        self._pin = Pin(pin, Pin.OUT, value=0)
        self._lit = False

    def show(self, pattern: str, uptime_ms: int) -> None:
        lit = pattern[uptime_ms // STEP_MS % len(pattern)] == "#"
        if lit != self._lit:  # On a Pico W, each write is a message to the radio chip.
            self._lit = lit
            self._pin.value(lit)
