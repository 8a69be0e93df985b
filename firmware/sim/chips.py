"""The four converters as their buses see them: registers, conversion times and known quirks."""

import errno

from coreward_node.chips.type_k import emf_mv

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

COLD_JUNCTION_C = 25.0


def _bits(value: float, steps_per_k: int, bits: int) -> int:
    return round(value * steps_per_k) & ((1 << bits) - 1)


class Model:
    """`probe` gives the junction's temperature, or "open", "shorted" or "missing" (the chip itself)."""

    def __init__(self, probe: "Callable[[], float | str]", now_ms: "Callable[[], int]") -> None:
        self.probe = probe
        self._now_ms = now_ms
        self.power_on()

    def power_on(self) -> None:
        self._began_ms = self._now_ms()

    def _converted(self, conversion_ms: int) -> bool:
        return self._now_ms() - self._began_ms >= conversion_ms


class SpiModel(Model):
    PHASE = 0

    def exchange(self, sent: bytes, phase: int) -> bytes:
        """One transfer, from select to deselect."""
        junction = self.probe()
        if junction == "missing":
            return b"\xff" * len(sent)
        reply = self._reply(sent, junction)
        if phase != self.PHASE:  # Sampled on the wrong edge, everything comes one bit late.
            return (int.from_bytes(reply, "big") >> 1).to_bytes(len(reply), "big")
        return reply

    def _reply(self, sent: bytes, junction: float | str) -> bytes:
        raise NotImplementedError


class Max31855(SpiModel):
    def _reply(self, sent: bytes, junction: float | str) -> bytes:
        word = _bits(COLD_JUNCTION_C, 16, 12) << 4
        if isinstance(junction, str):
            word |= 0x10001 if junction == "open" else 0x10002
        else:
            linear_c = COLD_JUNCTION_C + (emf_mv(junction) - emf_mv(COLD_JUNCTION_C)) / 0.041276
            word |= _bits(linear_c, 4, 14) << 18
        return word.to_bytes(4, "big")


class Max6675(SpiModel):
    _word = 0

    def _reply(self, sent: bytes, junction: float | str) -> bytes:
        if self._converted(220):
            if isinstance(junction, str):  # Its T- is grounded, so it cannot see a short.
                self._word = 0b100 if junction == "open" else _bits(COLD_JUNCTION_C, 4, 12) << 3
            else:
                self._word = _bits(min(max(junction, 0), 1023.75), 4, 12) << 3
        self._began_ms = self._now_ms()  # Any read aborts the conversion and begins another.
        return self._word.to_bytes(2, "big")


class Max31856(SpiModel):
    PHASE = 1

    def power_on(self) -> None:
        super().power_on()
        self.registers = bytearray(b"\x00\x03\xff\x7f\xc0\x7f\xff\x80" + bytes(8))

    def _reply(self, sent: bytes, junction: float | str) -> bytes:
        registers = self.registers
        if registers[0] & 0xC0 and self._converted(200):
            registers[0] &= ~0x40
            self._convert(junction)
        first, count = sent[0] & 0x7F, len(sent) - 1
        if not sent[0] & 0x80:
            return b"\xff" + bytes(registers[first : first + count])
        registers[first : first + count] = sent[1:]
        self._began_ms = self._now_ms()
        return b"\xff" * len(sent)

    def _convert(self, junction: float | str) -> None:
        registers = self.registers
        if isinstance(junction, str):  # Only with its detection switched on does it see an open probe.
            registers[0x0F] = int(registers[0] & 0x30 != 0) if junction == "open" else 0x02
            return
        registers[0x0A:0x0C] = (_bits(COLD_JUNCTION_C, 64, 14) << 2).to_bytes(2, "big")
        registers[0x0C:0x0F] = (_bits(junction, 128, 19) << 5).to_bytes(3, "big")
        registers[0x0F] = 0 if -200 <= junction <= 1372 else 0x40


class Mcp9600(Model):
    IDENTITY = 0x40

    def power_on(self) -> None:
        super().power_on()
        self.registers = {0x00: bytes(2), 0x04: b"\0", 0x05: b"\0", 0x20: bytes((self.IDENTITY, 0x14))}
        self.registers[0x02] = _bits(COLD_JUNCTION_C, 16, 16).to_bytes(2, "big")
        self.missed_stretches = 0

    def _address(self) -> None:
        junction = self.probe()
        if junction == "missing":
            raise OSError(errno.ENODEV, "no acknowledgement")
        if not self._converted(320):
            return
        self._began_ms += (self._now_ms() - self._began_ms) // 320 * 320
        if isinstance(junction, str):  # The temperature keeps its old value.
            self.registers[0x04] = b"\x60" if junction == "shorted" and self.IDENTITY == 0x41 else b"\x50"
        else:
            self.registers[0x00] = _bits(junction, 16, 16).to_bytes(2, "big")
            self.registers[0x04] = b"\x40"

    def read(self, register: int, count: int) -> bytes:
        self._address()
        data = self.registers[register][:count]
        if count > 1 and self.missed_stretches:
            self.missed_stretches -= 1
            return data[:1] * count
        return data

    def write(self, register: int, data: bytes) -> None:
        self._address()
        if register == 0x04:  # The fault bits are read-only.
            data = bytes((data[0] & 0xC0 | self.registers[0x04][0] & 0x30,))
        self.registers[register] = data


class Mcp9601(Mcp9600):
    IDENTITY = 0x41


SPI_MODELS: dict[str, type[SpiModel]] = {"max31855": Max31855, "max31856": Max31856, "max6675": Max6675}
I2C_MODELS = {"mcp9600": Mcp9600, "mcp9601": Mcp9601}
