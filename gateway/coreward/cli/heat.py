"""`coreward heat`."""

import dataclasses
from typing import Annotated

import typer

from coreward.cellfile import load_cell
from coreward.cli.options import CellOption, number
from coreward.cli.output import JsonFlag, print_json
from coreward.text import one_line
from coreward_model import whatif
from coreward_model.presets import DEFAULT_PRESET, INERT


def heat(
    cell: CellOption = DEFAULT_PRESET,
    start_c: Annotated[float, number("--start", -200, 1000, "The cell's temperature at first, °C.")] = 20.0,
    ambient_c: Annotated[float, number("--ambient", -200, 2000, "The surroundings, °C.")] = 300.0,
    convection_w_m2k: Annotated[float, number("--convection", 0.01, 1e5, "Heat transfer, W/m²/K.")] = 30.0,
    duration_s: Annotated[float, number("--duration", 0, whatif.SEARCHED_S, "How long, s.")] = 400.0,
    inert: Annotated[bool, typer.Option("--inert", help="A discharged cell, with no self-heating.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """What if a cell were put into hot surroundings?"""
    kind = load_cell(cell)
    kind = dataclasses.replace(kind, chemistry=INERT) if inert else kind
    result = whatif.heat(kind, start_c, ambient_c, convection_w_m2k, duration_s)
    if as_json:
        print_json({"cell": kind.name, "critical_c": kind.critical_c} | vars(result))
        return
    surroundings = f"{ambient_c:g} °C at {convection_w_m2k:g} W/m²/K"
    print(f"{one_line(kind.name)} from {start_c:g} °C, in {surroundings} (modelled)")
    if result.time_to_critical_s is None:
        print(f"It does not reach {kind.critical_c:g} °C.")
    else:
        print(f"It reaches {kind.critical_c:g} °C after {result.time_to_critical_s:.1f} s.")
    print(f"After {duration_s:g} s: core {result.core_c:.1f} °C, surface {result.surface_c:.1f} °C.")
    if result.core_c > max(ambient_c, start_c, kind.critical_c):
        print("By then it has run away; temperatures past that point are rough.")
