"""Real servers on loopback for tests and benchmarks, and the means to wait for them."""

import getpass
import json
import os
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import threading
import time

import httpx
import paho.mqtt.client as mqtt
import pytest


def need(program):
    """The path of `program`; the test is skipped by name where it is missing."""
    return shutil.which(program, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin") or pytest.skip(
        f"{program} is not installed"
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, timeout_s=30):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {timeout_s} s"
        time.sleep(0.05)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    """A process that listens on `port`. It can be stopped, killed, frozen and started again."""

    def __init__(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.port, self.command, self.process = folder, free_port(), [], None

    def start(self):
        with (self.folder / "log.txt").open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, cwd=self.folder)
        wait_for(lambda: self.process.poll() is not None or listening(self.port), 60)
        assert self.process.poll() is None, self.log
        return self

    @property
    def log(self):
        return (self.folder / "log.txt").read_text()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def stop(self):
        self.thaw()
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Mosquitto(Server):
    """A persistent broker. `settings` follow the listener line."""

    def __init__(self, folder, settings="allow_anonymous true"):
        super().__init__(folder)
        config = folder / "mosquitto.conf"
        config.write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"max_queued_messages 1000000\nset_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        self.command = [need("mosquitto"), "-c", str(config)]
        self.url = f"mqtt://127.0.0.1:{self.port}"


class Peer:
    """An MQTT client that publishes at QoS 1 and keeps what arrives on `topic` in `messages`."""

    def __init__(self, port, topic="nothing", login=None, client_id="", ca_file=None):
        self.messages = []
        subscribed = threading.Event()
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id)
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = lambda _client, _data, message: self.messages.append(message)
        self.client.reconnect_delay_set(1, 1)
        if login:
            self.client.username_pw_set(*login)
        if ca_file:
            self.client.tls_set(str(ca_file))
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(20), "the broker did not accept the subscription"

    def publish(self, topic, payload, retain=False):
        return self.client.publish(topic, payload, qos=1, retain=retain)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()


class InfluxDB(Server):
    """Debian's InfluxDB 1, with the database `coreward`. `settings` go under [http]."""

    def __init__(self, folder, settings=""):
        super().__init__(folder)
        config = folder / "influxdb.conf"
        config.write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{folder}/meta"\n[monitor]\nstore-enabled = false\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\nquery-log-enabled = false\n'
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{settings}\n'
        )
        self.command = [need("influxd"), "-config", str(config)]
        self.address = f"http://127.0.0.1:{self.port}"
        self.url = f"{self.address}/coreward"
        self.client = httpx.Client(timeout=120, trust_env=False)

    def trust(self, ca_file):
        """For a server that `settings` put on HTTPS."""
        self.address = self.address.replace("http:", "https:")
        self.client = httpx.Client(
            timeout=120, trust_env=False, verify=ssl.create_default_context(cafile=ca_file)
        )

    def query(self, text):
        """The rows of all series, each a dict with its tags. Times are Unix milliseconds."""
        asked = {"db": "coreward", "epoch": "ms", "q": text}
        result = self.client.post(f"{self.address}/query", data=asked).raise_for_status().json()["results"][0]
        assert "error" not in result, result
        return [
            dict(zip(series["columns"], row, strict=True)) | series.get("tags", {})
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def count(self, field="temperature_c", measurement="reading"):
        return sum(row["count"] for row in self.query(f"SELECT count({field}) FROM {measurement}"))


class Gateway(Server):
    """`coreward run`, as a user starts it. `config` is the text of its TOML file."""

    def __init__(self, folder, *options, config=""):
        super().__init__(folder)
        self.data, self.config = folder / "data", folder / "coreward.toml"
        self.config.write_text(config)
        self.command = [sys.executable, "-m", "coreward", "run", str(self.config), "--data", str(self.data)]
        self.command += ["--port", str(self.port), *map(str, options)]
        self.client = httpx.Client(base_url=f"http://127.0.0.1:{self.port}", timeout=30, trust_env=False)

    def start(self, healthy=True):
        super().start()
        wait_for(
            lambda: self.process.poll() is not None or self.client.get("/healthz").is_success or not healthy
        )
        assert self.process.poll() is None, self.log
        return self

    def get(self, path):
        return self.client.get(path).raise_for_status().json()

    def cells(self):
        return {cell["cell"]: cell for cell in self.get("/api/cells")}

    def figure(self, name):
        return self.get("/api/status")["figures"][name]


def frame(seq, temperature_c, start_ms=None, boot="b1", **more):
    """A node's frame at 1 Hz. With `start_ms` the node has a clock."""
    clock = {} if start_ms is None else {"unix_ms": start_ms + 1000 * seq}
    header = {"boot": boot, "seq": seq, "uptime_ms": 1000 * seq}
    return json.dumps(header | clock | {"temperature_c": temperature_c} | more).encode()
