"""The simulated board: it stands in for MicroPython's built-in modules, and boots the firmware on them."""

import random
import sys

from coreward_node.config import Config
from sim import hardware
from sim.chips import I2C_MODELS, SPI_MODELS, Model
from sim.radio import Radio
from sim.router import Router
from sim.scenarios import ROOM_C, Bench
from sim.timing import RealTime, TimeModule

if sys.implementation.name == "micropython":
    from sim import on_micropython as host
else:
    from sim import on_cpython as host  # type: ignore[no-redef]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

ADC_NOISE_V = 0.004


class Board:
    """There can be one in a process. The working directory is its flash."""

    def __init__(self, source: RealTime, epoch_year: int = 2000) -> None:
        self.source = source
        self.time = TimeModule(source, epoch_year, self._after_sleep)
        self.circuit = hardware.circuit
        self.circuit.power_on(source, self.time)
        self.radio = Radio(source)
        self.router = Router(source, self.radio, host.open_tcp)
        self.chips: dict[str, Model] = {}
        self.benches: list[Bench] = []
        self.while_asleep: Callable[[], None] | None = None
        modules = {"machine": hardware, "network": self.radio, "socket": self.router, "time": self.time}
        sys.modules.update(modules)  # type: ignore[arg-type]
        sys.modules.update(host.MODULES)  # type: ignore[arg-type]

    def console(self) -> host.Input:
        return host.Input()

    def _after_sleep(self) -> None:
        self.circuit.check_watchdog()
        if self.while_asleep:
            self.while_asleep()

    def wire(self, config: Config, scenario: str) -> None:
        """Fit the configured chips, each with a fresh cell. The scenario befalls the first cell."""
        self._wired_ms = self.source.now_ms()
        self.benches = [Bench(scenario)]
        self.benches += [
            Bench("healthy", ROOM_C + (n * 3 % 7 - 3) / 5) for n in range(1, len(config.thermocouples))
        ]
        for index, channel in enumerate(config.thermocouples):
            probe, now_ms = self._probe(index), self.source.now_ms
            if channel.on_spi:
                self.chips[channel.name] = self.circuit.spi[channel.cs] = SPI_MODELS[channel.chip](
                    probe, now_ms
                )
            else:
                chip = I2C_MODELS[channel.chip](probe, now_ms)
                self.chips[channel.name] = self.circuit.i2c[channel.address] = chip
        for index, voltage in enumerate(config.voltages):
            self.circuit.analog_v[voltage.pin] = self._tap(index % len(self.benches), voltage.divider)

    def bench(self, index: int) -> Bench:
        """A cell, brought up to the present."""
        self.benches[index].advance_to((self.source.now_ms() - self._wired_ms) / 1000)
        return self.benches[index]

    def _probe(self, index: int) -> "Callable[[], float | str]":
        return lambda: self.bench(index).probe()

    def _tap(self, index: int, divider: float) -> "Callable[[], float]":
        return lambda: self.bench(index).cell.voltage_v / divider + random.uniform(-ADC_NOISE_V, ADC_NOISE_V)

    def boot(self) -> None:
        """Run the firmware's `main.py` until the board resets."""
        try:
            __import__("main")
        except hardware.Reset as reset:
            self.reset(reset)

    def reset(self, reset: hardware.Reset) -> None:
        self.circuit.reset_cause = reset.args[0]
        sys.modules.pop("main", None)
        self.circuit.watchdog_due_ms = None
        self.circuit.levels.clear()
        self.router.hang_up()
        self.radio.active(False)
