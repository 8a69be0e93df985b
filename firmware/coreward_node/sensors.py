"""The configured channels, on the board's buses."""

from machine import ADC, Pin, SoftI2C, SoftSPI

from coreward_node import faults
from coreward_node.chips import I2C_CHIPS, SPI_CHIPS
from coreward_node.chips.base import Chip
from coreward_node.config import Config, Thermocouple, Voltage

# The buses are driven in software. That works on any pins, honours the MCP9600's clock stretching, and
# lets chips of two SPI modes share wires with nothing to reconfigure.
SPI_HZ = 250_000
I2C_HZ = 50_000
I2C_TIMEOUT_US = 10_000

PLAUSIBLE_C = (-270, 1820)  # No thermocouple type reaches further.
ADC_READS = 16


class Voltmeter:
    def __init__(self, channel: Voltage, board: str) -> None:
        self._divider = channel.divider
        self._adc = adc = ADC(Pin(channel.pin))
        self._calibrated = board == "esp32"
        if self._calibrated:
            adc.init(atten=ADC.ATTN_11DB)  # type: ignore[attr-defined, unused-ignore]

    def _pin_v(self) -> float:
        if self._calibrated:
            return self._adc.read_uv() / 1e6  # type: ignore[attr-defined, no-any-return, unused-ignore]
        return self._adc.read_u16() * 3.3 / 65535

    def read(self) -> float | str:
        if self._adc.read_u16() >= 0xFF00:  # At full scale, the true voltage could be anything above.
            return faults.IMPLAUSIBLE
        return sum(self._pin_v() for _ in range(ADC_READS)) / ADC_READS * self._divider


class Sensors:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._chips = [self._attach(channel) for channel in config.thermocouples]
        self._voltmeters = [Voltmeter(channel, config.board) for channel in config.voltages]
        self.conversion_ms = max(chip.CONVERSION_MS for chip in self._chips)

    def _attach(self, channel: Thermocouple) -> Chip:
        pins = self._config.bus_pins
        if not channel.on_spi:
            i2c = SoftI2C(scl=Pin(pins["scl"]), sda=Pin(pins["sda"]), freq=I2C_HZ, timeout=I2C_TIMEOUT_US)
            return I2C_CHIPS[channel.chip](i2c, channel.address, channel.type)
        driver = SPI_CHIPS[channel.chip]
        sck, mosi, miso = Pin(pins["sck"]), Pin(pins["mosi"]), Pin(pins["miso"])
        spi = SoftSPI(baudrate=SPI_HZ, polarity=0, phase=driver.SPI_PHASE, sck=sck, mosi=mosi, miso=miso)
        miso.init(Pin.IN, Pin.PULL_UP)  # A missing chip then reads all ones, not noise.
        return driver(spi, Pin(channel.cs, Pin.OUT, value=1), channel.type, self._config.mains_hz)

    def start(self) -> None:
        """Call this `conversion_ms` before `read`."""
        for chip in self._chips:
            chip.start()

    def read(self) -> list[float | str]:
        """The temperatures and then the voltages, in the configuration's order."""
        readings: list[float | str] = []
        for chip, channel in zip(self._chips, self._config.thermocouples):
            reading = chip.read()
            if isinstance(reading, str):
                readings.append(reading)
            elif PLAUSIBLE_C[0] <= reading <= PLAUSIBLE_C[1]:
                readings.append(reading + channel.offset_k)
            else:
                readings.append(faults.IMPLAUSIBLE)
        return readings + [voltmeter.read() for voltmeter in self._voltmeters]
