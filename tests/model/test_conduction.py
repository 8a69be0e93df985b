"""The exact series against finite volumes, and the reduced model against the series."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coreward_model.cell import Cell, Layer
from coreward_model.exact import ExactSolution
from coreward_model.presets import INERT, PRESETS
from coreward_model.reduced import Exposure, reduce
from tests import volumes

WRAPPED_SLAB = Cell(
    "wrapped", "slab", (Layer(0.01, 1, 1000, 2400), Layer(0.011, 0.2, 1900, 900)), 0.1, INERT, 0.1
)


@pytest.mark.parametrize(
    "cell", [PRESETS["ncr18650b-paper"], PRESETS["lfp-32113"], WRAPPED_SLAB], ids=lambda c: c.name
)
def test_series_matches_finite_volumes_in_changing_surroundings(cell):
    def ambient_c(time_s):
        return 100 + 0.3 * time_s + 40 * np.sin(time_s / 60)

    time_s = np.arange(0, 600.0, 2)
    exact = ExactSolution(cell, 60).temperatures(20, time_s, ambient_c(time_s))
    assert np.abs(np.subtract(exact, volumes.solve(cell, 60, 20, ambient_c, time_s)))[:, 3:].max() < 0.06


@pytest.mark.parametrize("cell", [*PRESETS.values(), WRAPPED_SLAB], ids=lambda cell: cell.name)
def test_reduced_model_is_within_half_a_kelvin_for_biot_numbers_up_to_10(cell):
    model, time_s = reduce(cell), np.append(0, np.geomspace(5, 1e5, 80))
    for biot in (0.001, 0.1, 1, 10):
        convection = biot * cell.layers[0].conductivity_w_mk / cell.depth_m
        core, surface = ExactSolution(cell, convection, 60).temperatures(20, time_s, np.full(81, 300.0))
        states = Exposure(model, convection).step(
            model.state(np.full(81, 20.0), np.full(81, 20.0)), time_s, 300.0
        )
        assert np.abs([states @ model.core - core, states @ model.surface - surface])[:, 1:].max() < 0.5


@given(st.lists(st.floats(1e-3, 500), min_size=2, max_size=8), st.floats(1, 500), st.floats(-0.5, 0.5))
def test_many_steps_equal_one(steps_s, convection, ambient_k_s):
    model = reduce(PRESETS["nmc-prismatic"])
    exposure, start, heating = (
        Exposure(model, convection),
        model.state(60.0, 90.0),
        0.01 * model.state(1.0, 1.0),
    )
    state, time_s = start, 0
    for step_s in steps_s:
        state = exposure.step(state, step_s, 30 + ambient_k_s * time_s, ambient_k_s * step_s, heating)
        time_s += step_s
    assert state == pytest.approx(exposure.step(start, time_s, 30.0, ambient_k_s * time_s, heating), abs=1e-6)


def test_a_bath_warms_as_in_finite_volumes():
    cell, time_s, bath_j_k = PRESETS["ncr18650b"], np.arange(0, 900.0, 30), 100.0
    model = reduce(cell)
    start = model.state(np.full(30, 150.0), np.full(30, 150.0))
    states = Exposure(model, 200, bath_j_k).step(
        start, time_s, 20.0, 0.0, 2 / cell.heat_capacity_j_k * model.state(1.0, 1.0)
    )
    core_c, _ = volumes.solve(cell, 200, 150, 20, time_s, made_w=2.0, bath_j_k=bath_j_k)
    assert states @ model.core == pytest.approx(core_c, abs=0.1)


def test_presets_are_those_of_the_contract():
    assert set(PRESETS) == {
        *("ncr18650b", "ncr18650b-paper", "nca-21700", "nmc-21700", "lfp-21700", "lfp-26650", "lfp-32113"),
        *("nmc-pouch", "nmc-prismatic", "lfp-prismatic"),
    }
    assert all(cell.critical_c == 170 and cell.source for cell in PRESETS.values())
    assert PRESETS["ncr18650b"].heat_capacity_j_k == pytest.approx(0.0456 * 822)
