"""The baseline: a plain bridge from MQTT to InfluxDB, with no model and no journal."""

import json
import queue
import sys

import paho.mqtt.client as paho
from influxdb_client import InfluxDBClient, Point, WritePrecision
from paho.mqtt.enums import CallbackAPIVersion

BATCH = 5000


def main(broker_port: int, influx_address: str) -> None:
    messages: queue.SimpleQueue[paho.MQTTMessage] = queue.SimpleQueue()
    client = paho.Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _client, _data, message: messages.put(message)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.connect("127.0.0.1", broker_port)
    client.subscribe("coreward/v1/+/+/frame", qos=1)
    client.loop_start()
    api, points = InfluxDBClient(influx_address, timeout=60_000).api_client, []
    while True:
        try:
            message = messages.get(timeout=0.1)
            (_, _, site, node, _), frame = message.topic.split("/"), json.loads(message.payload)
            for channel, value in frame["temperature_c"].items():
                point = Point("reading").tag("site", site).tag("node", node).tag("channel", channel)
                points.append(
                    point.field("temperature_c", float(value)).time(frame["unix_ms"], WritePrecision.MS)
                )
            if len(points) < BATCH:
                continue
        except queue.Empty:
            if not points:
                continue
        body = "\n".join(point.to_line_protocol() for point in points).encode()
        query, headers = [("db", "coreward"), ("precision", "ms")], {"Content-Type": "text/plain"}
        api.call_api("/write", "POST", query_params=query, header_params=headers, body=body)
        points = []


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
