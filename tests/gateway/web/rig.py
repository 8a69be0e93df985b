"""A real gateway and broker, with invented nodes that keep reporting until told otherwise."""

import contextlib
import threading
import time

from tests.servers import Gateway, Mosquitto, Peer, frame, wait_for

HOSTILE = ["<b>bold</b>", "=1+1", "a/b/../c", "100%25 %", "#1?x=&y", '"><img src=x onerror=x()>', "ł\\'\n温"]
WARNING_C, CRITICAL_C = 65.0, 90.0


class Site:
    """`nodes` maps SITE/NODE to its channels. Each is a reading, or a function of the frame's number."""

    def __init__(self, gateway, peer):
        self.gateway, self.client, self.port = gateway, gateway.client, gateway.port
        self.nodes, self._peer, self._sent = {}, peer, {}
        self.lock, self.stopping = threading.Lock(), threading.Event()

    def add(self, node, channels, past_s=3):
        """Its first `past_s` frames arrive at once."""
        with self.lock:
            self.nodes[node] = channels
            self._sent[node] = (0, int(time.time() - past_s) * 1000)
            for _ in range(past_s):
                self._send(node)

    def silence(self, node):
        with self.lock:
            del self.nodes[node]

    def report(self):
        while not self.stopping.wait(0.1):
            with self.lock:
                for node in self.nodes:
                    seq, start_ms = self._sent[node]
                    if start_ms / 1000 + seq <= time.time():
                        self._send(node)

    def _send(self, node):
        seq, start_ms = self._sent[node]
        read = {name: value(seq) if callable(value) else value for name, value in self.nodes[node].items()}
        self._peer.publish(f"coreward/v1/{node}/frame", frame(seq, read, start_ms))
        self._sent[node] = (seq + 1, start_ms)

    def get(self, path, **query):
        return self.client.get(path, params=query).raise_for_status().json()

    def post(self, path, **body):
        return self.client.post(path, json=body)

    def alarm(self, key):
        return next((alarm for alarm in self.get("/api/alarms", most=1000) if alarm["id"] == key), None)

    def await_alarm(self, key, level):
        return wait_for(lambda: (alarm := self.alarm(key)) and alarm["level"] == level and alarm)


@contextlib.contextmanager
def site_in(folder, *options, config="", token=None):
    if token:
        (folder / "token").write_text(token, encoding="utf-8")
        config += f'\n[web]\ntoken_file = "{folder / "token"}"\n'
    with (
        Mosquitto(folder / "broker") as broker,
        Gateway(folder / "gateway", "--broker", broker.url, *options, config=config) as gateway,
        Peer(broker.port) as peer,
    ):
        site = Site(gateway, peer)
        site.broker = broker
        reporter = threading.Thread(target=site.report)
        reporter.start()
        try:
            yield site
        finally:
            site.stopping.set()
            reporter.join()
        assert "Traceback" not in gateway.log, gateway.log
