"""How long one node's flood holds up another's alarm: a backlog in one burst, and a runaway publisher."""

import argparse
import json
import time

from bench.rig import frame, packets, publisher, servers
from tests.servers import Gateway, Peer, wait_for

_TURNS_PER_S, _FLOODER = 10, 0


def flood(burst: int, frames_per_s: int, seconds: int) -> tuple[list[float], float]:
    """Each second another node leaps to 95 °C, just behind the flood. Gives the delays and frames refused."""
    with (
        servers(1000) as (folder, broker, influx),
        Gateway(folder / "gateway", "--broker", broker.url, "--influx", influx.url) as gateway,
        Peer(broker.port, "coreward/v1/+/alarm/+/t1") as listener,
        publisher(broker.port) as send,
    ):
        start_ms, each, turns = round(time.time() - 2) * 1000, frames_per_s // _TURNS_PER_S, []
        for turn in range(seconds * _TURNS_PER_S):
            seqs = range(burst + turn * each if turn else 0, burst + (turn + 1) * each)
            frames = [frame(_FLOODER, seq, start_ms + (seq - burst) * 1000) for seq in seqs]
            if turn % _TURNS_PER_S == 0:
                node = 1 + turn // _TURNS_PER_S
                frames += [frame(node, n, start_ms + n * 1000, 95 if n else 25) for n in range(3)]
            turns.append(packets(frames))
        began_s = time.monotonic()
        for turn, data in enumerate(turns):
            time.sleep(max(began_s + turn / _TURNS_PER_S - time.monotonic(), 0))
            send(data)

        def raised_s() -> dict[str, float]:
            views = ((json.loads(one.payload), one.timestamp) for one in reversed(listener.messages))
            return {view["cell"]: at_s for view, at_s in views if view["level"] in ("critical", "runaway")}

        wait_for(lambda: len(raised_s()) == seconds, 300)
        delays_s = [raised_s()[f"bench/n{n + 1}/t1"] - began_s - n for n in range(seconds)]
        return delays_s, gateway.figure("refused_total")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backlog", type=int, default=10_000, help="frames")
    parser.add_argument("--rate", type=int, default=5000, help="frames a second")
    given = parser.parse_args()
    for name, (delays_s, refused) in {
        f"a backlog of {given.backlog:,} frames": flood(given.backlog, 0, 3),
        f"{given.rate:,} frames a second for 40 s": flood(0, given.rate, 40),
    }.items():
        print(f"behind {name}: alarm in {max(delays_s):.2f} s at worst; {refused:,.0f} frames refused")


if __name__ == "__main__":
    main()
