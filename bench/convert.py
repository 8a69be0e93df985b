"""Time and peak memory of `coreward convert` on long logs: python -m bench.convert [ROWS ...]"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from random import Random
from string import ascii_uppercase

_START = datetime(2026, 1, 13)
_SHEET_ROWS = 1_048_576
_CONVERT = "import sys; from coreward.cli import main; sys.exit(main())"


def _readings(random: Random, count: int) -> list[str]:
    return [f"{random.uniform(20, 200):.2f}" for _ in range(count)]


def clean(rows: int, random: Random) -> Iterator[str]:
    """One cell: time, two temperatures, voltage and current."""
    yield "time_s,surface_c,ambient_c,voltage_v,current_a\n"
    for row in range(rows):
        electrical = f"{random.uniform(3, 4.2):.4f},{random.uniform(-5, 5):.3f}"
        yield f"{row / 10},{','.join(_readings(random, 2))},{electrical}\n"


def recorder(rows: int, random: Random) -> Iterator[str]:
    """Eight probes in °F, with day-first dates, decimal commas, and a burn-out in one row of a hundred."""
    yield "Rig 2\n\nDate Time;" + ";".join(f"TC{probe} (°F)" for probe in range(1, 9)) + "\n"
    for row in range(rows):
        cells = _readings(random, 8)
        if row % 100 == 99:
            cells[random.randrange(8)] = "BURNOUT"
        yield f"{_START + timedelta(seconds=row):%d.%m.%Y %H:%M:%S};{';'.join(cells).replace('.', ',')}\n"


def export(rows: int, random: Random) -> Iterator[str]:
    """The gateway's export: four nodes of eight channels, each node with its own times."""
    yield "time,site,node,channel,temperature_c,voltage_v,current_a,fault,cell,role,time_estimated\n"
    for row in range(rows):
        node, channel = divmod(row % 32, 8)
        when = (_START + timedelta(seconds=row // 32 + node / 5)).isoformat(timespec="milliseconds")
        yield f"{when}Z,lab,n{node},t{channel},{_readings(random, 1)[0]},,,,c{row % 32},surface,false\n"


def save_text(path: Path, lines: Iterator[str]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(lines)


def save_workbook(path: Path, lines: Iterator[str]) -> None:
    """The least that makes an xlsx file, with a sheet of the comma-separated lines."""
    relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = f'<Relationships><Relationship Id="a" Type="{relations}/{{}}" Target="{{}}"/></Relationships>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("_rels/.rels", link.format("officeDocument", "xl/workbook.xml"))
        archive.writestr("xl/_rels/workbook.xml.rels", link.format("worksheet", "worksheets/log.xml"))
        sheets = '<sheets><sheet name="Log" sheetId="1" r:id="a"/></sheets>'
        archive.writestr("xl/workbook.xml", f'<workbook xmlns:r="{relations}">{sheets}</workbook>')
        with io.TextIOWrapper(archive.open("xl/worksheets/log.xml", "w"), "utf-8") as sheet:
            sheet.write("<worksheet><sheetData>")
            for row, line in enumerate(lines, 1):
                form = "><v>{}</v></c>" if row > 1 else ' t="inlineStr"><is><t>{}</t></is></c>'
                cells = zip(ascii_uppercase, line.strip().split(","), strict=False)
                xml = "".join(f'<c r="{letter}{row}"{form.format(cell)}' for letter, cell in cells)
                sheet.write(f'<row r="{row}">{xml}</row>')
            sheet.write("</sheetData></worksheet>")


CASES = {
    "clean": (clean, save_text),
    "recorder": (recorder, save_text),
    "export": (export, save_text),
    "workbook": (clean, save_workbook),
}


@dataclass(frozen=True, order=True)
class Cost:
    wall_s: float
    processor_s: float
    peak_mb: float


def measure(path: Path) -> Cost:
    """One run in a fresh process, start-up included, with its output thrown away."""
    began_s = time.perf_counter()
    command = [sys.executable, "-c", _CONVERT, "convert", str(path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        said = process.stderr.read() if process.stderr else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"convert failed: {said}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[1_000_000, 10_000_000])
    parser.add_argument("--repeats", type=int, default=2, help="runs of each file; the quickest is shown")
    arguments = parser.parse_args()
    print("| Log | Rows | File, MB | Wall, s | Processor, s | Peak memory, MB |\n|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log")
        for name, (log, save) in CASES.items():
            for rows in (rows for rows in arguments.rows if save is save_text or rows < _SHEET_ROWS):
                save(path, log(rows, Random(0)))
                cost = min(measure(path) for _ in range(arguments.repeats))
                print(
                    f"| {name} | {rows:,} | {path.stat().st_size / 1e6:.0f} | {cost.wall_s:.1f} "
                    f"| {cost.processor_s:.1f} | {cost.peak_mb:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
