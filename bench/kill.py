"""What `kill -9` of the gateway loses: with Mosquitto, and with the embedded broker, which dies with it."""

import argparse
import contextlib
import tempfile
import time
from pathlib import Path

from bench.rig import frame
from coreward.storage.journal import Journal
from tests.servers import Gateway, Mosquitto, Peer, free_port, listening, wait_for


def lost(embedded: bool, frames_per_s: int, kills: int) -> tuple[int, int]:
    """Of the frames that the broker confirmed: how many are missing, and how many there were."""
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        port = free_port() if embedded else stack.enter_context(Mosquitto(Path(folder, "broker"))).port
        options = ("--broker-port", port) if embedded else ("--broker", f"mqtt://127.0.0.1:{port}")
        gateway, confirmed, seq = stack.enter_context(Gateway(Path(folder, "gateway"), *options)), set(), 0
        for _ in range(kills):
            with Peer(port) as peer:
                began_s, sent = time.monotonic(), {}
                for count in range(2 * frames_per_s):
                    time.sleep(max(began_s + count / frames_per_s - time.monotonic(), 0))
                    sent[seq] = peer.publish(*frame(seq % 100, seq, round(time.time() * 1000)))
                    seq += 1
                gateway.kill()
                wait_for(lambda: not embedded or not listening(port))
                confirmed |= {number for number, receipt in sent.items() if receipt.is_published()}
            gateway.start()
        time.sleep(2)
        gateway.stop()
        with contextlib.closing(Journal(gateway.data)) as journal:
            return len(confirmed - {entry.frame.seq for entry, _ in journal.entries(0)}), len(confirmed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=int, default=1250, help="frames a second")
    parser.add_argument("--kills", type=int, default=10)
    given = parser.parse_args()
    for embedded, name in ((False, "Mosquitto"), (True, "embedded")):
        missing, total = lost(embedded, given.rate, given.kills)
        print(f"{name}: {missing} of {total:,} confirmed frames lost in {given.kills} kills")


if __name__ == "__main__":
    main()
