"""A cell run forward in given surroundings, with its own reactions."""

from dataclasses import dataclass

import numpy as np

from coreward_model.arrays import Floats
from coreward_model.cell import Cell, arrhenius
from coreward_model.reduced import SHELLS, Exposure, ReducedCell, reduce

SEARCHED_S = 7 * 86_400.0
_STEP_K = 0.5
_FASTEST_AT_C = 300.0


def reaction_k_s(model: ReducedCell, state: Floats) -> Floats:
    """How fast each shell of a fresh cell heats itself."""
    chemistry = model.cell.chemistry
    shells_c = np.minimum(state @ model.shells, _FASTEST_AT_C)
    return chemistry.self_heating_k_s * arrhenius(shells_c, chemistry.efold_k)


def as_state_k_s(model: ReducedCell, shells_k_s: Floats) -> Floats:
    return (shells_k_s * model.shell_shares) @ model.shells.T


@dataclass(frozen=True)
class Heated:
    time_to_critical_s: float | None
    """It may lie beyond the duration. None if it is not reached in `SEARCHED_S`."""
    core_c: float
    surface_c: float


def heat(cell: Cell, start_c: float, ambient_c: float, convection_w_m2k: float, duration_s: float) -> Heated:
    """A cell at `start_c` throughout, put into surroundings at `ambient_c`."""
    model = reduce(cell)
    exposure = Exposure(model, convection_w_m2k)
    state = at_end = model.state(start_c, start_c)
    unreacted = np.ones(SHELLS)
    time_s, step_s, hottest_c = 0.0, 1e-3, start_c
    critical_s = 0.0 if start_c >= cell.critical_c else None
    while time_s < duration_s or (critical_s is None and time_s < SEARCHED_S):
        shells_k_s = reaction_k_s(model, state) * unreacted
        step_s = min(step_s, 4 * _STEP_K / (float(shells_k_s.max()) + 1e-12))
        taken_s = min(step_s, duration_s - time_s) if time_s < duration_s else step_s
        halfway = exposure.step(state, taken_s / 2, ambient_c, 0.0, as_state_k_s(model, shells_k_s))
        fresh_k_s = reaction_k_s(model, halfway)
        shells_k_s = fresh_k_s * unreacted
        before_c, state = (
            hottest_c,
            exposure.step(state, taken_s, ambient_c, 0.0, as_state_k_s(model, shells_k_s)),
        )
        unreacted *= np.exp(-fresh_k_s * taken_s / (cell.chemistry.reaction_k or 1.0))
        hottest_c = float(max(state @ model.core, state @ model.surface))
        if critical_s is None and hottest_c >= cell.critical_c:
            critical_s = time_s + taken_s * (cell.critical_c - before_c) / (hottest_c - before_c)
        at_end = state if time_s < duration_s else at_end
        time_s += taken_s
        step_s *= min(max(_STEP_K / (abs(hottest_c - before_c) + 1e-12), 0.5), 1.1)
    return Heated(critical_s, float(at_end @ model.core), float(at_end @ model.surface))
