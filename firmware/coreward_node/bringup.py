"""Prints every channel live, to check the probes. No network, no watchdog and no trip."""

import time

from coreward_node.sensors import Sensors
from coreward_node.startup import load_config

PERIOD_MS = 500
_ROWS_PER_HEADING = 20
_MIN_WIDTH = len("implausible")


def _row(cells: list[str], widths: list[int]) -> str:
    return " ".join(" " * (width - len(cell)) + cell for cell, width in zip(cells, widths))


def show(duration_s: int) -> None:
    settings = load_config()
    sensors = Sensors(settings)
    heading = [f"{channel.name} (C)" for channel in settings.thermocouples]
    heading += [f"{channel.name} (V)" for channel in settings.voltages]
    widths = [max(_MIN_WIDTH, len(name)) for name in heading]
    for row in range(max(1, duration_s * 1000 // PERIOD_MS)):
        if row % _ROWS_PER_HEADING == 0:
            print(_row(heading, widths))
        sensors.start()
        time.sleep_ms(PERIOD_MS)
        cells = [reading if isinstance(reading, str) else f"{reading:.2f}" for reading in sensors.read()]
        print(_row(cells, widths))
