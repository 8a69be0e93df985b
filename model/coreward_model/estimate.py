"""The temperature at the centre, and the heat flowing into the cell, from the surface.

One probe cannot tell outside heating from inside heating, so both are worked out. If all heat came through
the surface, conduction alone fixes the centre: that is its floor. If the surface only loses heat to its
surroundings, the gradient that drives the loss fixes it instead. Other probes say which to believe.
"""

from dataclasses import dataclass

import numpy as np

from coreward_model.arrays import Bools, Floats
from coreward_model.cell import arrhenius
from coreward_model.electrical import Electrical
from coreward_model.memory import Memory
from coreward_model.properties import Properties
from coreward_model.reduced import decay
from coreward_model.trend import Trend, change, lead

_RESTING_SPAN_S = 7200.0
_WARMEST_ROOM_C = 45.0
_HOTTER_K = 2.0
_DOUBT_K = 40.0
_BURNT_OUT_C = 300.0
_FLOW_SPAN_S = 20.0


@dataclass(frozen=True)
class Estimate:
    core_c: Floats
    core_low_c: Floats
    core_high_c: Floats
    """The centre if the heat is made inside, unless the probes rule that out. Alarms use this one."""
    mean_c: Floats
    heat_flow_w: Floats
    """Net heat going into the cell's mass, from inside and outside together."""
    surroundings_c: Floats
    """The ambient probe, or else the temperature at which the cell has been resting."""
    settling_k: Floats
    """How much the mean's lag behind the surface grew in this step: conduction is still catching up."""


def estimate(
    memory: Memory,
    cells: Properties,
    surface: Trend,
    load: Electrical,
    ambient_c: Floats,
    probed_core_c: Floats,
) -> Estimate:
    surface_c, step_s = surface.temperature_c, surface.step_s
    resting_c = surface_c - np.maximum(lead(memory, "rest", step_s, surface.rise_k, _RESTING_SPAN_S), 0.0)
    has_ambient = ~np.isnan(ambient_c)
    surroundings_c = np.where(has_ambient, ambient_c, np.minimum(resting_c, _WARMEST_ROOM_C))

    retained, spread = decay(step_s[..., None] * cells.clamped_per_s)
    lags_k = memory.total("lags", retained, surface.rise_k[..., None] * spread)
    floor_c = surface_c - np.einsum("tnm,nm->tn", lags_k, cells.clamped_core)
    mean_lag_k = np.einsum("tnm,nm->tn", lags_k, cells.clamped_mean)
    gradient_k = _loss_gradient_k(memory, cells, surface, surroundings_c)

    # Heat made inside lifts the centre above its floor, and that lift fades no faster than the slowest mode.
    slowest, slowest_spread = retained[..., 0], spread[..., 0]
    reaction_k_s = cells.self_heating_k_s * arrhenius(surface_c - mean_lag_k, cells.efold_k)
    reaction_k_s *= surface_c < _BURNT_OUT_C
    reaction_k = np.minimum(reaction_k_s, np.abs(surface.rate_k_s(60))) * step_s * slowest_spread
    reacted_k = memory.total("reacted", slowest, reaction_k * cells.clamped_core[:, 0])
    measured = has_ambient & (cells.convection_known > 0)
    beyond_k = surface_c - cells.operating_max_c
    outside: Bools = ~measured & ((ambient_c > surface_c + _HOTTER_K) | (load.idle & ~load.working))
    trust = np.where(measured | load.working, 1.0, np.clip(1 - beyond_k / _DOUBT_K, 0.0, 1.0))
    lift_k = (surface_c + trust * gradient_k - floor_c) * ~outside
    core_c = floor_c + np.maximum(memory.peak("lift", slowest, lift_k), reacted_k)
    # A cell without load may still be shorted inside; only hotter surroundings rule inside heating out.
    ruled_out = outside & (ambient_c > surface_c + _HOTTER_K)
    high_c = floor_c + memory.peak("lift_high", slowest, (surface_c + gradient_k - floor_c) * ~ruled_out)

    probed = ~np.isnan(probed_core_c)
    core_c = np.where(probed, probed_core_c, core_c)
    mean_share = cells.clamped_mean[:, 0] / cells.clamped_core[:, 0]
    mean_c = surface_c - mean_lag_k + (core_c - floor_c) * mean_share
    stored_k = lead(memory, "stored", step_s, change(memory, "mean", mean_c, surface.fresh), _FLOW_SPAN_S)
    return Estimate(
        core_c=core_c,
        core_low_c=np.where(probed | measured, core_c, floor_c),
        core_high_c=np.where(probed, core_c, np.maximum(high_c, core_c)),
        mean_c=mean_c,
        heat_flow_w=cells.heat_capacity_j_k * stored_k / _FLOW_SPAN_S,
        surroundings_c=surroundings_c,
        settling_k=change(memory, "mean_lag", mean_lag_k, surface.fresh),
    )


def _loss_gradient_k(memory: Memory, cells: Properties, surface: Trend, surroundings_c: Floats) -> Floats:
    """Centre less surface, given that the surface loses h·(surface − surroundings)."""
    over_k = surface.temperature_c - surface.rise_k / 2 - surroundings_c
    retained, spread = decay(surface.step_s[..., None] * cells.flux_per_s)
    lost_k = cells.loss_per_s * over_k * surface.step_s
    modes_k = memory.total("losses", retained, lost_k[..., None] * spread)
    return np.asarray(np.einsum("tnm,nm->tn", modes_k, cells.flux_core))
