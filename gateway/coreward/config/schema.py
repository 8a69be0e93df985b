"""The configuration file, key for key."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, field

from coreward.monitor import Limits
from coreward_model.presets import DEFAULT_PRESET

VERSION = 1

_Port = Annotated[int, Meta(ge=0, le=65535)]
_Text = Annotated[str, Meta(min_length=1, max_length=400)]
_Seconds = Annotated[float, Meta(ge=0.01, le=86_400)]


class _Table(Struct, forbid_unknown_fields=True, kw_only=True):
    pass


class BrokerTable(_Table):
    url: str | None = None
    username: str | None = None
    password_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    listen: str = "127.0.0.1"
    port: _Port = 1883


class InfluxTable(_Table):
    url: str | None = None
    username: str | None = None
    token_file: str | None = None
    ca_file: str | None = None


class WebTable(_Table):
    host: str = "127.0.0.1"
    port: _Port = 8170
    token_file: str | None = None


class JournalTable(_Table):
    keep_days: Annotated[float, Meta(gt=0, le=36_500)] = 30.0
    max_mb: Annotated[float, Meta(ge=1, le=1e8)] = 4000.0


class IntakeTable(_Table):
    max_cells: Annotated[int, Meta(ge=1, le=1_000_000)] = 50_000
    frames_per_s: Annotated[float, Meta(ge=1, le=1e6)] = 100.0
    burst_frames: Annotated[int, Meta(ge=1, le=10**9)] = 100_000


class NotifyTable(_Table):
    url: str | None = None
    url_env: str | None = None
    url_file: str | None = None
    level: Literal["advisory", "warning", "critical", "runaway"] = "warning"
    repeat_s: Annotated[float, Meta(ge=1, le=86_400)] = 300.0


class HeartbeatTable(_Table):
    url: str | None = None
    url_env: str | None = None
    url_file: str | None = None
    every_s: _Seconds = 60.0


class NodeTable(_Table):
    name: _Text
    type: str | None = None
    period_s: _Seconds | None = None
    ambient: _Text | None = None
    flame: list[_Text] | _Text = []
    ignore: list[_Text] | _Text = []


class CellTable(_Table):
    name: _Text
    node: _Text
    surface: list[_Text] | _Text
    type: str | None = None
    core: _Text | None = None
    ambient: _Text | None = None
    voltage: _Text | None = None
    current: _Text | None = None
    convection_w_m2k: float | None = None
    limits: dict[str, Any] = {}


class ConfigFile(_Table):
    version: int = VERSION
    name: Annotated[str, Meta(min_length=1, max_length=64)] | None = None
    data: str = "coreward-data"
    nodes: list[_Text] = field(default_factory=lambda: ["+/+"])
    type: str = DEFAULT_PRESET
    period_s: _Seconds = 1.0
    home_assistant: bool = False
    broker: BrokerTable = field(default_factory=BrokerTable)
    influx: InfluxTable = field(default_factory=InfluxTable)
    web: WebTable = field(default_factory=WebTable)
    journal: JournalTable = field(default_factory=JournalTable)
    intake: IntakeTable = field(default_factory=IntakeTable)
    limits: Limits = field(default_factory=Limits)
    heartbeat: HeartbeatTable | None = None
    notify: list[NotifyTable] = []
    node: list[NodeTable] = []
    cell: list[CellTable] = []
