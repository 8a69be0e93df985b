"""Readings a second from broker to InfluxDB: the gateway beside a plain bridge, in turns."""

import argparse
import contextlib
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench.rig import CHANNELS, frame, packets, publisher, servers
from tests.servers import Gateway, wait_for

WARM_UP_S = 2


@contextlib.contextmanager
def bridge(folder: Path, broker: Any, influx: Any) -> Iterator[None]:
    command = [sys.executable, "-m", "bench.bridge", str(broker.port), influx.address]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout and process.stdout.readline()  # noqa: PT018
        try:
            yield
        finally:
            process.kill()


@contextlib.contextmanager
def gateway(folder: Path, broker: Any, influx: Any) -> Iterator[None]:
    with Gateway(folder / "gateway", "--broker", broker.url, "--influx", influx.url):
        yield


def measure(consumer: Any, nodes: int, seconds: int, window: int) -> float:
    """Every node's frames are published as fast as the broker takes them, after some rounds to warm up."""
    start_ms, total = round(time.time() - seconds - WARM_UP_S) * 1000, WARM_UP_S + seconds
    rounds = [
        packets([frame(node, seq, start_ms + seq * 1000) for node in range(nodes)]) for seq in range(total)
    ]
    with (
        servers(window) as (folder, broker, influx),
        consumer(folder, broker, influx),
        publisher(broker.port) as send,
    ):

        def deliver(first: int, end: int) -> None:
            for one in rounds[first:end]:
                send(one)
            last_ms = start_ms + (end - 1) * 1000
            newest = f"node = 'n{nodes - 1}' AND channel = 't{CHANNELS}' AND time = {last_ms}ms"
            wait_for(lambda: influx.query(f"SELECT temperature_c FROM reading WHERE {newest}"), 600)

        deliver(0, WARM_UP_S)
        began_s = time.perf_counter()
        deliver(WARM_UP_S, total)
        took_s = time.perf_counter() - began_s
        # The newest reading can show before the rest of its batch; then the clock runs on.
        while influx.count() < nodes * total * CHANNELS:
            took_s = time.perf_counter() - began_s
            assert took_s < 600, "readings were lost"
    return nodes * seconds * CHANNELS / took_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1250)
    parser.add_argument("--seconds", type=int, default=40, help="of frames from each node")
    parser.add_argument("--turns", type=int, default=3)
    parser.add_argument("--window", type=int, default=1000, help="Mosquitto's max_inflight_messages")
    arguments = parser.parse_args()
    ratios = []
    for _ in range(arguments.turns):
        plain, full = (
            measure(one, arguments.nodes, arguments.seconds, arguments.window) for one in (bridge, gateway)
        )
        ratios.append(full / plain)
        print(f"bridge {plain:8,.0f}   gateway {full:8,.0f} readings/s   {ratios[-1]:.2f} times", flush=True)
    print(f"median {statistics.median(ratios):.2f} times")


if __name__ == "__main__":
    main()
