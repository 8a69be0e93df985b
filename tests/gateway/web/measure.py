"""What open pages cost a gateway of 20,000 invented cells. On Linux: python -m tests.gateway.web.measure"""

import contextlib
import os
import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.browser import chromium, region, visiting
from tests.gateway.web.rig import CRITICAL_C, site_in
from tests.servers import wait_for

NODES, CHANNELS, SPELL_S = 200, 100, 20


def cpu_s(site):
    fields = Path(f"/proc/{site.gateway.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def poll(site, phase_s):
    """As one page does: the overview and the worst cell, each second."""
    taken, start_s = [], time.monotonic() + phase_s
    for second in range(SPELL_S):
        time.sleep(max(start_s + second - time.monotonic(), 0))
        response = site.client.get("/api/overview?most=48")
        taken.append((response.elapsed.total_seconds(), len(response.content)))
        site.get("/api/cell", name=response.json()["worst"]["cell"])
    return taken


def spell(site, what, pages):
    used_s, start_s = cpu_s(site), time.monotonic()
    with ThreadPoolExecutor(pages + 1) as pool:
        pool.submit(time.sleep, SPELL_S)
        taken = [one for page in pool.map(lambda n: poll(site, n / pages), range(pages)) for one in page]
    share = (cpu_s(site) - used_s) / (time.monotonic() - start_s)
    line = f"{what}, {pages} pages: gateway at {share:.0%} of a core"
    if taken:
        times_s, sizes = zip(*taken, strict=True)
        line += f"; overview {statistics.median(times_s) * 1000:.0f} ms (worst {max(times_s) * 1000:.0f})"
        line += f", {max(sizes) / 1000:.0f} kB"
    print(line, flush=True)


def first_view(site):
    with chromium() as browser, visiting(browser, site.port) as page:
        region(page, "Cells").get_by_role("link").first.wait_for()
        shown_ms, elements = page.evaluate("[performance.now(), document.querySelectorAll('*').length]")
    print(f"page shown after {shown_ms:.0f} ms, with {elements} elements", flush=True)


def main():
    with contextlib.ExitStack() as exits:
        site = exits.enter_context(site_in(Path(exits.enter_context(tempfile.TemporaryDirectory()))))
        for node in range(NODES):
            site.add(f"s/n{node}", {f"t{channel}": 25.0 for channel in range(CHANNELS)})
        for what, normal in (("all calm", NODES * CHANNELS), ("all in alarm", 0)):
            wait_for(lambda normal=normal: site.gateway.figure("cells_normal") == normal, 120)
            time.sleep(SPELL_S)
            for pages in (0, 1, 10):
                spell(site, what, pages)
            first_view(site)
            for channels in site.nodes.values():
                channels.update(dict.fromkeys(channels, CRITICAL_C))


if __name__ == "__main__":
    main()
