"""`coreward calibrate`."""

import dataclasses
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from coreward.cellfile import cell_toml, load_cell
from coreward.cli.logfile import load_log, with_log_options
from coreward.cli.options import CellOption, ConvectionOption, LogArgument
from coreward.cli.output import JsonFlag, note, print_json
from coreward.errors import InputError
from coreward.logs import Column, Log, LogOptions
from coreward.monitor.probes import PLAUSIBLE_C
from coreward.reporting.files import require_free, save_files
from coreward_model import calibrate as model
from coreward_model.arrays import Bools, Floats
from coreward_model.presets import DEFAULT_PRESET

FEWEST_ROWS = 10
_NEEDS = {
    "heat_capacity_j_kgk": "current and voltage with rests, or --convection in a log with no load",
    "conductivity_w_mk": "a probe at the core; under an unmeasured load, --convection too",
    "convection_w_m2k": "the cell warming or cooling towards its surroundings, best with an ambient probe",
}


@with_log_options
def calibrate(
    file: LogArgument,
    log_options: LogOptions,
    cell: CellOption = DEFAULT_PRESET,
    convection_w_m2k: ConvectionOption = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", "--output", "-o", metavar="FILE.toml", help="The cell file; LOG-cell.toml by default."
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a cell's conductivity, heat capacity and convection to a log, and write a cell file."""
    out = out or Path(f"{file.stem}-cell.toml")
    require_free([out], force, [file])
    base = dataclasses.replace(load_cell(cell), convection_w_m2k=convection_w_m2k)
    fit = model.calibrate(base, _record(load_log(file, log_options)))
    undetermined = [name for name in model.PROPERTIES if name not in fit.doubts]
    undetermined = [name for name in undetermined if not (convection_w_m2k and name == "convection_w_m2k")]
    source = f"{base.name}, with {', '.join(fit.doubts) or 'nothing'} fitted to {file.name}"
    save_files({out: cell_toml(dataclasses.replace(fit.cell, name=out.stem, source=source))}, force, [file])
    if not fit.fits:
        note("The model does not explain this log: is there heat it does not show, or is --cell wrong?")
    if as_json:
        found = {
            "doubts": fit.doubts,
            "undetermined": undetermined,
            "rmse_k": fit.rmse_k,
            "method": fit.method,
        }
        print_json(fit.values | found | {"file": str(out)})
        return
    print(f"Fitted {fit.method}: {fit.rmse_k:.2f} K RMS error.")
    for name, value in fit.values.items():
        if name in fit.doubts:
            print(f"  {name:20} {value:8.4g}  ± {max(fit.doubts[name], 0.01):.0%}")
        elif name in undetermined:
            print(
                f"  {name:20} {value:8.4g}  assumed: the log cannot determine it. That takes {_NEEDS[name]}."
            )
        else:
            print(f"  {name:20} {value:8.4g}  as given")
    if fit.doubts and undetermined:
        print("The fitted values rest on the assumed ones, and on the cell's size and density.")
    note(f"Wrote {out}")


def _record(log: Log) -> model.Record:
    if len(log.cells) != 1:
        raise InputError(f"the log describes {len(log.cells)} cells; name one column with --surface")
    (cell,) = log.cells
    rows = _usable(cell.surface[0])
    if rows.sum() < FEWEST_ROWS or not np.ptp(log.time_s[rows]):
        raise InputError(
            f"the log has under {FEWEST_ROWS} surface readings at different times; record for longer"
        )

    def at_rows(column: Column | None) -> Floats | None:
        if column is None or not (known := _usable(column)).any():
            return None
        return np.where(
            known[rows],
            column.values[rows],
            np.interp(log.time_s[rows], log.time_s[known], column.values[known]),
        )

    others = map(at_rows, (cell.core, cell.ambient, cell.voltage, cell.current))
    return model.Record(log.time_s[rows], cell.surface[0].values[rows], *others)


def _usable(column: Column) -> Bools:
    least, most = PLAUSIBLE_C if column.quantity == "temperature" else (-np.inf, np.inf)
    return (column.values > least) & (column.values < most)
