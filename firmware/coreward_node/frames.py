"""A sample as the JSON frame that the gateway reads."""

import binascii
import json
import os

from coreward_node.clock import Clock
from coreward_node.config import Config


class FrameWriter:
    def __init__(self, config: Config, clock: Clock) -> None:
        self._clock = clock
        self._temperatures = [channel.name for channel in config.thermocouples]
        self._voltages = [channel.name for channel in config.voltages]
        self._period_ms = config.period_ms
        self._boot = binascii.hexlify(os.urandom(4)).decode()

    def write(
        self, seq: int, uptime_ms: int, readings: list[float | str], health: dict[str, object] | None
    ) -> bytes:
        members = [f'"boot":"{self._boot}","seq":{seq},"uptime_ms":{uptime_ms},"period_ms":{self._period_ms}']
        unix_ms = self._clock.unix_ms(uptime_ms)
        if unix_ms is not None:
            members.append(f'"unix_ms":{unix_ms}')
        members.append('"temperature_c":' + _channels(self._temperatures, readings))
        if self._voltages:
            members.append('"voltage_v":' + _channels(self._voltages, readings[len(self._temperatures) :]))
        if health:
            members.append('"health":' + json.dumps(health))
        return _object(members).encode()


def _channels(names: list[str], readings: list[float | str]) -> str:
    """Written by hand, because `json.dumps` would print a 32-bit float's noise."""
    return _object(
        [
            f'"{name}":"{reading}"' if isinstance(reading, str) else f'"{name}":{reading:.2f}'
            for name, reading in zip(names, readings)
        ]
    )


def _object(members: list[str]) -> str:
    return "{" + ",".join(members) + "}"
