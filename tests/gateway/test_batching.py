"""The client's own reading and writing of publications, against Mosquitto and paho's."""

import random

import pytest

from coreward.config.services import Broker
from coreward.mqtt import batching
from coreward.mqtt.link import Link
from tests.servers import Peer, wait_for

SIZES = [*range(1, 4), *range(115, 130), *range(16_370, 16_390), 70_000]


def connected(port):
    link = Link(Broker("127.0.0.1", port), "test", persistent=True)
    link.start()
    wait_for(lambda: link.trouble is None)
    return link


@pytest.mark.parametrize("read_bytes", [7, 1000, 65_536])
def test_publications_arrive_whole_however_the_stream_is_cut(mosquitto, monkeypatch, read_bytes):
    monkeypatch.setattr(batching, "_READ_BYTES", read_bytes)
    dice = random.Random(read_bytes)
    sent = [(b"a/b", dice.randbytes(size), False) for size in dice.sample([0, *SIZES] * 2, 2 * len(SIZES))]
    link, received = connected(mosquitto.port), []
    link.client.receive = lambda *message: received.append(message)
    with Peer(mosquitto.port) as peer:
        peer.publish("a/é", b"kept", retain=True).wait_for_publish(10)
        link.client.subscribe("a/#", 1)
        wait_for(lambda: received)
        for number, (topic, payload, _) in enumerate(sent):
            peer.client.publish(topic.decode(), payload, qos=number % 8 == 0)
        wait_for(lambda: len(received) > len(sent))
    link.stop()
    assert received[0][:3] == ("a/é".encode(), b"kept", True)
    assert sorted(message[:3] for message in received[1:]) == sorted(sent)
    ids = [message[3] for message in received if message[3] is not None]
    assert ids == list(range(1, 2 + len(sent[::8])))


def test_retained_publications_of_any_size_reach_a_subscriber(mosquitto):
    sent = [(f"a/é{size}", bytes(size)) for size in SIZES]
    link = connected(mosquitto.port)
    link.client.publish_retained(sent)
    wait_for(lambda: link.client.unconfirmed == 0)
    link.stop()
    with Peer(mosquitto.port, "a/#") as peer:
        wait_for(lambda: len(peer.messages) == len(sent))
    assert {message.topic: message.payload for message in peer.messages} == dict(sent)
