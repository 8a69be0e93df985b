"""The node's configuration. The board and `coreward node deploy` check it with this same code."""

import binascii
import json

from coreward_node.boards import BOARDS, Board
from coreward_node.chips import I2C_CHIPS, SPI_CHIPS
from coreward_node.table import ConfigError, Table

FILE = "node.json"
FORMAT_VERSION = 1
MAX_THERMOCOUPLES = 16
MAX_PERIOD_MS = 5000  # Each sample feeds the watchdog, and the Pico's waits 8.3 s at most.
MAX_CA_BYTES = 4096


class _Wiring:
    """Refuses a pin, an address or a name that is used twice."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self._owners: dict[str, str] = {}

    def claim(self, table: Table, key: str, what: str) -> None:
        if what in self._owners:
            raise table.error(key, f"uses {what}, and so does `{self._owners[what]}`; change one")
        self._owners[what] = table.where + key

    def pin(self, table: Table, key: str, default: int | None = None, analog: bool = False) -> int:
        pin = table.pin(key, self.board.analog if analog else self.board.outputs, default)
        self.claim(table, key, f"GPIO {pin}")
        return pin

    def channel(self, table: Table) -> str:
        name = table.name("name")
        self.claim(table, "name", f"the name {name}")
        return name


class Thermocouple:
    KEYS = "name chip cs address type offset_k trip"

    def __init__(self, table: Table, wiring: _Wiring, period_ms: int) -> None:
        self.name = wiring.channel(table)
        self.chip = table.choice("chip", sorted(SPI_CHIPS) + sorted(I2C_CHIPS))
        self.on_spi = self.chip in SPI_CHIPS
        driver = SPI_CHIPS[self.chip] if self.on_spi else I2C_CHIPS[self.chip]
        needed, foreign = ("cs", "address") if self.on_spi else ("address", "cs")
        if foreign in table:
            raise table.error(foreign, f"does not apply to a {self.chip}; give `{needed}`")
        if self.on_spi:
            self.cs = wiring.pin(table, "cs")
        else:
            self.address = table.integer("address", 0x60, 0x67)
            wiring.claim(table, "address", f"address {hex(self.address)}")
        if period_ms < driver.MIN_PERIOD_MS:
            raise table.error("chip", f"is too slow; set `period_ms` to {driver.MIN_PERIOD_MS} or more")
        self.type = table.choice("type", list(driver.TYPES), "K")
        self.offset_k = table.number("offset_k", -20, 20, 0)
        self.trips = table.flag("trip", True)


class Voltage:
    KEYS = "name pin divider"

    def __init__(self, table: Table, wiring: _Wiring) -> None:
        self.name = wiring.channel(table)
        self.pin = wiring.pin(table, "pin", analog=True)
        self.divider = table.number("divider", 1, 50)


class TripLimits:
    KEYS = "pin active_low limit_c rise_k_s"

    def __init__(self, table: Table, wiring: _Wiring) -> None:
        self.pin = wiring.pin(table, "pin") if "pin" in table else None
        self.active_low = table.flag("active_low", False)
        self.limit_c = table.number("limit_c", 30, 1300, 80)
        self.rise_k_s = table.number("rise_k_s", 0.3, 100, 1)


class Broker:
    KEYS = "host port username password ca_file ca_base64 tls_name"

    def __init__(self, table: Table, default_username: str) -> None:
        self.host = table.host("host")
        if "ca_file" in table:
            raise table.error("ca_file", "is read by `coreward node deploy`; deploy with that command")
        encoded = table.text("ca_base64", MAX_CA_BYTES * 4 // 3 + 4, "").encode()
        try:
            self.ca_der = binascii.a2b_base64(encoded)
        except ValueError:
            self.ca_der = b""
        if "ca_base64" in table and not self.ca_der:
            raise table.error("ca_base64", "is not a certificate in base64; set `ca_file` instead")
        if "tls_name" in table and not self.ca_der:
            raise table.error("tls_name", "has no effect without TLS; set `ca_file` too")
        self.tls_name = table.host("tls_name") if "tls_name" in table else self.host
        self.port = table.integer("port", 1, 65535, 8883 if self.ca_der else 1883)
        self.password = table.text("password", 256, "")
        self.username = table.text("username", 256, "") or (default_username if self.password else "")


class Config:
    KEYS = (
        "version board site node period_ms outbox_kb mains_hz ntp_server deployed_unix_s"
        " wifi broker pins trip thermocouple voltage"
    )

    def __init__(self, values: object) -> None:
        version = values.get("version") if isinstance(values, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ConfigError(f"format version {version} is newer than {FORMAT_VERSION}; upgrade Coreward")
        root = Table(values, "", self.KEYS)
        root.integer("version", 1, FORMAT_VERSION, FORMAT_VERSION)
        self.board = root.choice("board", sorted(BOARDS))
        self.site = root.name("site")
        self.node = root.name("node")
        if self.node == "alarm":
            raise root.error("node", "is 'alarm', which names the gateway's topics; choose another name")
        self.period_ms = root.integer("period_ms", 100, MAX_PERIOD_MS, 1000)
        self.outbox_bytes = root.integer("outbox_kb", 1, 64, 32) * 1000
        self.mains_hz = root.integer("mains_hz", 50, 60, 50)
        if self.mains_hz not in (50, 60):
            raise root.error("mains_hz", f"is {self.mains_hz}; give 50 or 60")
        self.ntp_server = root.host("ntp_server") if "ntp_server" in root else None
        self.deployed_unix_s = root.integer("deployed_unix_s", 0, 2**32 - 1, 0)

        wifi = root.table("wifi", "ssid password")
        self.wifi_ssid = wifi.text("ssid", 32)
        self.wifi_password = wifi.text("password", 64, "")
        if 0 < len(self.wifi_password.encode()) < 8:
            raise wifi.error("password", "is too short for WPA; give its 8 or more characters")
        self.broker = Broker(root.table("broker", Broker.KEYS), f"{self.site}/{self.node}")
        self._read_wiring(root, _Wiring(BOARDS[self.board]))

    def _read_wiring(self, root: Table, wiring: _Wiring) -> None:
        board = wiring.board
        self.thermocouples = [
            Thermocouple(table, wiring, self.period_ms)
            for table in root.tables("thermocouple", Thermocouple.KEYS, 1, MAX_THERMOCOUPLES)
        ]
        self.voltages = [
            Voltage(table, wiring) for table in root.tables("voltage", Voltage.KEYS, 0, len(board.analog))
        ]
        self.trip = TripLimits(root.table("trip", TripLimits.KEYS), wiring)

        pins = root.table("pins", "sck mosi miso sda scl led")
        self.bus_pins: dict[str, int] = {}
        for on_spi, keys in ((True, ("sck", "mosi", "miso")), (False, ("sda", "scl"))):
            in_use = any(channel.on_spi == on_spi for channel in self.thermocouples)
            for key in keys:
                if in_use or key in pins:
                    self.bus_pins[key] = wiring.pin(pins, key, board.bus_pins[key])
        self.led = board.led
        if isinstance(board.led, int):
            self.led = wiring.pin(pins, "led", board.led)
        elif "led" in pins:
            self.led = wiring.pin(pins, "led")


def load() -> Config:
    try:
        with open(FILE, "rb") as file:
            values = json.loads(file.read().decode())
    except OSError:
        raise ConfigError("not found; run `coreward node deploy`")
    except ValueError:
        raise ConfigError("damaged; run `coreward node deploy` again")
    return Config(values)
