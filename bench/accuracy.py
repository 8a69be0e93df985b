"""Forecasts, core estimates and alarms on a folder of measured runs, beside what is done without them.

The folder's index.csv has the columns file, kind (slow, abrupt, core or benign), preset and options.
docs/model.md defines each figure.
"""

import argparse
import csv
import dataclasses
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import SupportsFloat

import numpy as np

from coreward.cellfile import load_cell
from coreward.logs import Log, LogOptions, read_log
from coreward.monitor import Assessment, Level
from coreward.replay.run import replay
from coreward_model import forecast, heating
from coreward_model.arrays import Bools, Floats, Ints
from coreward_model.cell import Cell

FIXED_LIMIT_C = 80.0
PARAMETERS = [
    (heating, "SMOOTHING_K"),
    (heating, "MEMORY_K"),
    (heating, "LEVELLING_PER_K"),
    (heating, "FAST_HEATING_GAIN"),
    (heating, "SHORTED_GAIN"),
    (heating, "VENTING_SHARE"),
    (forecast, "LEARNED_REACH_K"),
]


@dataclass
class Run:
    name: str
    kind: str
    cell: Cell
    log: Log
    """Without its core probe."""
    measured_core_c: Floats | None

    @property
    def surface_c(self) -> Floats:
        return self.log.cells[0].surface[0].values

    def assess(self) -> Assessment:
        return replay(self.log, self.cell)[0].samples


def load(folder: Path) -> Iterator[Run]:
    with (folder / "index.csv").open(newline="") as index:
        for row in csv.DictReader(index):
            log, options = read_log(folder / row["file"], LogOptions()), row["options"].split()
            convection = (
                float(options[options.index("--convection") + 1]) if "--convection" in options else None
            )
            core = log.cells[0].core
            blind = dataclasses.replace(log, cells=[dataclasses.replace(log.cells[0], core=None)])
            yield Run(
                row["file"],
                row["kind"],
                load_cell(row["preset"], convection),
                blind,
                core.values if core else None,
            )


def judged_rows(run: Run) -> tuple[Ints, Floats]:
    """The rows at which a forecast is judged, and the time really left at each."""
    time_s = run.log.time_s
    hottest_c = run.surface_c if run.measured_core_c is None else np.fmax(run.surface_c, run.measured_core_c)
    after = int(np.flatnonzero(hottest_c >= run.cell.critical_c)[0])
    share = (run.cell.critical_c - hottest_c[after - 1]) / (hottest_c[after] - hottest_c[after - 1])
    left_s = time_s[after - 1] + share * (time_s[after] - time_s[after - 1]) - time_s
    first = max(5, int(np.argmax(run.surface_c >= 60)), int(np.argmax(left_s <= 7200)))
    last = int(np.flatnonzero(left_s >= 10)[-1])
    rows = np.unique(
        np.clip(np.searchsorted(time_s, np.linspace(time_s[first], time_s[last], 30)), first, last)
    )
    return rows, left_s[rows]


def error(forecast_s: Floats, left_s: Floats) -> float:
    return float(np.fmin(np.abs(forecast_s / left_s - 1), 1).mean())


def straight_line_s(run: Run, row: int) -> float:
    time_s = run.log.time_s
    start = min(row - 2, int(np.searchsorted(time_s, time_s[row] - 120)))
    line = np.polynomial.Polynomial.fit(time_s[start : row + 1], run.surface_c[start : row + 1], 1)
    slope = line.deriv()(0)
    return float((run.cell.critical_c - line(time_s[row])) / slope) if slope > 0 else np.inf


def figures(run: Run) -> dict[str, float]:
    found: dict[str, SupportsFloat] = {}
    result, time_s = run.assess(), run.log.time_s
    critical = result.level >= Level.CRITICAL
    if run.kind == "slow":
        rows, left_s = judged_rows(run)
        earliest, latest = (
            np.nan_to_num(bound[rows], nan=np.inf) / left_s
            for bound in (result.eta_earliest_s, result.eta_latest_s)
        )
        found = {
            "forecast error": error(result.eta_s[rows], left_s),
            "forecast error of a straight line": error(
                np.array([straight_line_s(run, row) for row in rows]), left_s
            ),
            "earliest bound holds": np.mean(earliest <= 1),
            "earliest bound over time left": min(np.median(earliest), 1),
            "latest bound holds": np.mean(latest >= 1),
            "latest bound over time left (median)": min(np.median(latest), 10),
        }
    if run.measured_core_c is not None:
        where = "in service" if run.kind == "core" else "under a heater"
        before = np.maximum.accumulate(np.fmax(run.surface_c, run.measured_core_c)) < run.cell.critical_c
        for name, estimate_c in (("core", result.core_c), ("surface as core", run.surface_c)):
            found[f"{name} RMSE {where}, K"] = np.sqrt(
                np.mean((estimate_c - run.measured_core_c)[before] ** 2)
            )
    if run.kind in ("slow", "abrupt") and run.surface_c[0] < 60:
        fixed, raised = np.argmax(run.surface_c >= FIXED_LIMIT_C), np.argmax(np.append(critical[:-1], True))
        found[f"gain on a fixed 80 °C, {run.kind} runs, s"] = time_s[fixed] - time_s[raised]
        found["runs later than a fixed 80 °C (total)"] = raised > fixed + 1
    if run.kind == "benign":
        steps_s = np.diff(time_s)
        found["healthy hours (total)"] = steps_s[steps_s <= 300].sum() / 3600
        found["false criticals (total)"] = _rises(critical)
        found["warnings under 50 °C (total)"] = _rises(result.level >= Level.WARNING) * (
            run.surface_c.max() < 50
        )
        found["false probe faults (total)"] = _rises(result.lasting_fault > 0)
    return {name: float(value) for name, value in found.items()}


def _rises(flags: Bools) -> int:
    return int((flags & ~np.append(False, flags[:-1])).sum())


@contextmanager
def scaled(factors: tuple[float, ...]) -> Iterator[None]:
    shipped = [getattr(module, name) for module, name in PARAMETERS]
    for (module, name), value, factor in zip(PARAMETERS, shipped, factors, strict=True):
        setattr(module, name, value * factor)
    yield
    for (module, name), value in zip(PARAMETERS, shipped, strict=True):
        setattr(module, name, value)


def leave_one_out(runs: list[Run], trials: int) -> None:
    """Choose the forecast's parameters on all runs but one, and judge them on that one."""
    draws = 2.0 ** np.random.default_rng(0).uniform(-1, 1, (trials, len(PARAMETERS)))
    judged, table = [judged_rows(run) for run in runs], []
    for factors in draws:
        with scaled(tuple(factors)):
            table.append(
                [
                    error(run.assess().eta_s[rows], left_s)
                    for run, (rows, left_s) in zip(runs, judged, strict=True)
                ]
            )
    errors = np.array(table)
    held_out = [errors[np.delete(errors, run, axis=1).mean(axis=1).argmin(), run] for run in range(len(runs))]
    low, middle, high = np.percentile(errors.mean(axis=1), [5, 50, 95])
    print(f"{'forecast error, leaving one run out':44}{np.mean(held_out):8.2f}")
    print(
        f"{'forecast error, any of those parameters':44}{middle:8.2f}  (90 % within {low:.2f} to {high:.2f})"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--verbose", "-v", action="store_true", help="each run's figures")
    parser.add_argument("--leave-one-out", type=int, nargs="?", const=200, metavar="TRIALS")
    arguments = parser.parse_args()
    runs = list(load(arguments.corpus))
    results = [figures(run) for run in runs]
    for run, result in zip(runs, results, strict=True) if arguments.verbose else ():
        print(run.name, "; ".join(f"{name} {value:.2f}" for name, value in result.items()), sep="\n    ")
    for name in dict.fromkeys(itertools.chain(*results)):
        values = [result[name] for result in results if name in result]
        value = (
            sum(values) if "(total)" in name else np.median(values) if "(median)" in name else np.mean(values)
        )
        print(f"{name:44}{value:8.2f}")
    if arguments.leave_one_out:
        leave_one_out([run for run in runs if run.kind == "slow"], arguments.leave_one_out)


if __name__ == "__main__":
    main()
