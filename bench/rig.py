"""Real servers and simulated nodes for the benchmarks."""

import contextlib
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tests.servers import InfluxDB, Mosquitto

CHANNELS = 16
_NAMES = [f"t{number}" for number in range(1, CHANNELS + 1)]
_NOISE_C = (np.random.default_rng(0).normal(0, 0.2, (997, CHANNELS)) * 4).round() / 4


@contextlib.contextmanager
def servers(window: int) -> Iterator[tuple[Path, Any, Any]]:
    """A folder, Mosquitto with this many messages in flight, and InfluxDB."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder, "broker"), f"allow_anonymous true\nmax_inflight_messages {window}") as broker,
        InfluxDB(Path(folder, "influxdb")) as influx,
    ):
        influx.query("CREATE DATABASE coreward")
        yield Path(folder), broker, influx


def frame(node: int, seq: int, unix_ms: int, temperature_c: Any = 25.0) -> tuple[str, str]:
    """A topic and its payload. `temperature_c` is one for all channels, or one each."""
    readings = dict(zip(_NAMES, (_NOISE_C[(node * 31 + seq) % 997] + temperature_c).tolist(), strict=True))
    body = {
        "boot": "9f3a61c2",
        "seq": seq,
        "uptime_ms": seq * 1000,
        "unix_ms": unix_ms,
        "temperature_c": readings,
    }
    return f"coreward/v1/bench/n{node}/frame", json.dumps(body, separators=(",", ":"))


def usage(pid: int) -> tuple[float, float]:
    """Resident memory in MB, and processor time in seconds. Linux only."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return int(fields[21]) * 4096 / 1e6, (int(fields[11]) + int(fields[12])) / 100
