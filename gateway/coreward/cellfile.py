"""A user's own cell, as a TOML file. docs/configuration.md gives the format."""

import dataclasses
import difflib
import math
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec

from coreward.errors import InputError
from coreward.tomlfile import load_toml, toml_value
from coreward_model.cell import Cell, Chemistry, Layer
from coreward_model.presets import CHEMISTRIES, PRESETS

VERSION = 1


def _within(least: float, most: float) -> msgspec.Meta:
    return msgspec.Meta(ge=least, le=most)


_Metres = Annotated[float, _within(1e-5, 3)]
_Celsius = Annotated[float, _within(0, 1000)]


class _Layer(msgspec.Struct, forbid_unknown_fields=True):
    outer_m: Annotated[float, _within(1e-5, 0.5)]
    conductivity_w_mk: Annotated[float, _within(0.01, 1000)]
    heat_capacity_j_kgk: Annotated[float, _within(50, 10_000)]
    density_kg_m3: Annotated[float, _within(0.5, 25_000)]


class _CellFile(msgspec.Struct, forbid_unknown_fields=True):
    version: int = VERSION
    name: str | None = None
    based_on: str | None = None
    source: str | None = None
    shape: Literal["cylinder", "slab"] | None = None
    height_m: _Metres | None = None
    width_m: _Metres | None = None
    capacity_ah: Annotated[float, _within(0.001, 1e5)] | None = None
    operating_max_c: _Celsius | None = None
    vent_c: _Celsius | None = None
    critical_c: _Celsius | None = None
    convection_w_m2k: Annotated[float, _within(0.01, 1e5)] | None = None
    chemistry: Literal["nca", "nmc", "lfp", "inert"] | None = None
    self_heating_k_s: Annotated[float, _within(0, 100)] | None = None
    efold_k: Annotated[float, _within(4, 100)] | None = None
    reaction_k: Annotated[float, _within(0, 2000)] | None = None
    layer: list[_Layer] | None = None


def load_cell(name: str, convection_w_m2k: float | None = None, folder: Path = Path()) -> Cell:
    """A preset by name, or a cell file, whose path starts from `folder`."""
    if name.lower() in PRESETS:
        cell = PRESETS[name.lower()]
    elif name.lower().endswith(".toml") or (folder / name).is_file():
        cell = _read(folder / name)
    else:
        raise InputError(_no_preset(name) + ", or a .toml file")
    if convection_w_m2k is None:
        return cell
    if not 0.01 <= convection_w_m2k <= 1e5:
        raise InputError(f"convection of {convection_w_m2k:g} W/m²/K: give 0.01 to 100000 (still air is 10)")
    return dataclasses.replace(cell, convection_w_m2k=convection_w_m2k)


def cell_toml(cell: Cell) -> str:
    """The whole cell, so that the file does not change meaning when a preset does."""
    values = {"version": VERSION} | vars(cell) | vars(cell.chemistry)
    values |= {"name": cell.name, "chemistry": cell.chemistry.name, "width_m": cell.width_m or None}
    lines = [
        f"{key} = {toml_value(_rounded(value))}"
        for key in _CellFile.__struct_fields__
        if (value := values.get(key)) not in (None, math.inf)
    ]
    for layer in cell.layers:
        lines += [
            "",
            "[[layer]]",
            *(f"{key} = {_rounded(value)}" for key, value in vars(layer).items()),
        ]
    return "\n".join(lines) + "\n"


def _rounded(value: object) -> object:
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _no_preset(name: str) -> str:
    close = difflib.get_close_matches(name.lower(), PRESETS, n=1)
    return f"no preset `{name}`; use {close[0] if close else 'one of ' + ', '.join(PRESETS)}"


def _read(path: Path) -> Cell:
    file = msgspec.structs.asdict(load_toml(path, _CellFile, VERSION))
    given: dict[str, Any] = {key: value for key, value in file.items() if value is not None}
    del given["version"]
    base = given.pop("based_on", None)
    if base is not None and base not in PRESETS:
        raise InputError(f"{path}: {_no_preset(base)}")
    if base is None and (missing := {"shape", "height_m", "chemistry", "layer"} - set(given)):
        raise InputError(f"{path}: missing key `{min(missing)}`; give it, or `based_on` a preset")
    chemistry: Chemistry = (
        CHEMISTRIES[given["chemistry"]] if "chemistry" in given else PRESETS[base].chemistry
    )
    changed = {key: given.pop(key) for key in ("self_heating_k_s", "efold_k", "reaction_k") if key in given}
    given["chemistry"] = dataclasses.replace(chemistry, **changed)
    try:
        if "layer" in given:
            given["layers"] = tuple(Layer(**msgspec.structs.asdict(layer)) for layer in given.pop("layer"))
        given.setdefault("name", path.stem)
        return dataclasses.replace(PRESETS[base], **given) if base else Cell(**given)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
