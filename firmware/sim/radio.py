"""The board's `network` module: a Wi-Fi station that can fail as real ones do."""

from sim.timing import RealTime

JOIN_MS = 100
ROUTER_IP = "192.0.2.1"  # From a range kept for documentation. Nothing is ever sent to it.


class Radio:
    """The module and its one interface."""

    STA_IF = 0
    PM_NONE = 0
    STAT_CONNECTING = 1001
    STAT_GOT_IP = 1010
    STAT_WRONG_PASSWORD = 202

    def __init__(self, source: RealTime) -> None:
        self._source = source
        self._active = False
        self._asked_ms: int | None = None
        self._rejected = False
        self.router_up = True
        self.wedged = False  # Claims to be connected and passes nothing, until it is restarted.
        self.starts = 0

    def WLAN(self, interface: int) -> "Radio":
        return self

    def active(self, on: bool) -> None:
        self.starts += int(on and not self._active)
        self._active = on
        if not on:
            self._asked_ms, self.wedged = None, False

    def config(self, *, pm: int) -> None:
        self._require_started()

    def connect(self, ssid: str, password: str) -> None:
        self._require_started()
        if self._asked_ms is not None:
            raise OSError("Wifi Internal Error")  # An ESP32's answer while it is still connecting.
        self._asked_ms, self._rejected = self._source.now_ms(), False

    def disconnect(self) -> None:
        self._require_started()
        self._asked_ms = None

    def _require_started(self) -> None:
        if not self._active:
            raise OSError("Wifi Not Started")

    def isconnected(self) -> bool:
        """An attempt that has met a dead router stays rejected, as if the password were wrong."""
        self._rejected = self._rejected or not self.router_up
        if self._asked_ms is None or self._rejected:
            return False
        return self._source.now_ms() - self._asked_ms >= JOIN_MS

    def status(self, parameter: str = "") -> int:
        if parameter == "rssi":
            if not self.isconnected():
                raise OSError("STA is not connected")
            return -58
        if self.isconnected():
            return self.STAT_GOT_IP
        return self.STAT_WRONG_PASSWORD if self._rejected else self.STAT_CONNECTING

    def ifconfig(self) -> tuple[str, str, str, str]:
        return "192.0.2.50", "255.255.255.0", ROUTER_IP, ROUTER_IP
