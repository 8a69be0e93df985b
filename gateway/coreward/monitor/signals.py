"""The quantities that the alarm rules compare with their limits."""

from typing import NamedTuple

import numpy as np

from coreward_model.arrays import Bools, Floats, Ints
from coreward_model.memory import Memory
from coreward_model.outlook import Outlook
from coreward_model.trend import change, lead

_LEAST_RISE_K = 2.0
_SUSTAINED_S, _BRISK_K_S = 300.0, 0.03
_RUNAWAY_FOR_S = 3.0
_RUNAWAY_VOLTAGE_LOST = 0.25
_WARMING_K = 0.5
_DIP_K, _REBOUND_S = 3.0, 30.0
_HIGHEST_C = 1e4


class Signals(NamedTuple):
    surface_c: Floats
    core_c: Floats
    """The higher bound: where the probes leave doubt, the alarm takes the dangerous case."""
    hottest_c: Floats
    eta_s: Floats
    leap_k_s: Floats
    """The rate over the last few seconds, less what noise could explain."""
    heating: Bools
    idle: Bools
    unexplained: Bools
    """There is no load, or the rise has outlasted any discharge that could cause it."""
    voltage_lost: Floats
    over_neighbours_k: Floats
    runaway_k_s: Floats
    """The rate, where the other conditions of GB 38031 are met."""
    risen_k: Floats
    warming: Bools
    """Rising at all, down to about 1 K an hour."""


def signals(
    memory: Memory, outlook: Outlook, limits: dict[str, Floats], groups: Ints, erratic: Bools
) -> Signals:
    trend, load = outlook.hottest, outlook.load
    surface_c = outlook.surface.temperature_c
    hottest_c = np.maximum(surface_c, outlook.inside.core_c)
    heating = (trend.lead_k(60) >= _LEAST_RISE_K + 4 * trend.noise_k) & ~erratic
    leap_k_s = np.where(heating, (trend.lead_k(3) - 2 * trend.noise_k) / 3, 0.0)

    # A step is over in one sample; runaway keeps climbing, though in its fire the probe may flicker.
    not_falling = (trend.rise_k > -3 * trend.noise_k) | (surface_c >= limits["critical_c"])
    climbing = (leap_k_s >= limits["runaway_k_s"]) & not_falling
    climbing &= ~_rebounding(memory, outlook, hottest_c, limits)
    climbed_s = memory.total(
        "climbed_s", climbing | ~trend.fresh, np.where(climbing & (trend.rise_k > 0), trend.step_s, 0.0)
    )
    shorted = (load.voltage_lost > _RUNAWAY_VOLTAGE_LOST) & (surface_c >= limits["surface_critical_c"])
    confirmed = (climbed_s > _RUNAWAY_FOR_S) & (shorted | (surface_c >= limits["vent_c"]))

    rising = (trend.lead_k(400) >= _LEAST_RISE_K) & (outlook.law.rate_k_s >= _BRISK_K_S)
    lasted_s = memory.total("rising_s", rising, trend.step_s * rising)
    return Signals(
        surface_c=surface_c,
        core_c=outlook.inside.core_high_c,
        hottest_c=hottest_c,
        eta_s=np.where(erratic, np.inf, outlook.forecast.eta_s),
        leap_k_s=leap_k_s,
        heating=heating,
        idle=load.idle,
        unexplained=load.idle | (~load.working & (lasted_s >= _SUSTAINED_S)),
        voltage_lost=load.voltage_lost,
        over_neighbours_k=np.where(erratic, 0.0, _over_neighbours_k(memory, outlook, groups)),
        runaway_k_s=np.where(confirmed, leap_k_s, 0.0),
        risen_k=_risen_k(memory, outlook, hottest_c),
        warming=heating | ((trend.lead_k(2500) - trend.lead_k(400) > _WARMING_K) & (trend.lead_k(400) > 0)),
    )


def _rebounding(memory: Memory, outlook: Outlook, hottest_c: Floats, limits: dict[str, Floats]) -> Bools:
    """When cooling stops, the surface leaps back towards the core, and the hottest point does not leap."""
    trend = outlook.surface
    dipped_k = memory.peak("dipped", np.exp(-trend.step_s / _REBOUND_S), -trend.lead_k(10))
    inner_k = lead(memory, "inner_leap", trend.step_s, change(memory, "inner", hottest_c, trend.fresh), 3.0)
    return (dipped_k >= _DIP_K) & (inner_k / 3 < limits["runaway_k_s"]) & (hottest_c < limits["critical_c"])


def _over_neighbours_k(memory: Memory, outlook: Outlook, groups: Ints) -> Floats:
    """The lesser of how far a cell is above its group's median, and how much more it has lately risen.

    So a cell in a warm corner does not count, nor one whose neighbours are being cooled.
    """
    trend = outlook.surface
    seen = memory.switch("seen", trend.fresh, np.zeros_like(trend.fresh))
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    starts = np.cumsum(sizes) - sizes

    def over_median(values: Floats) -> Floats:
        # One sort serves all groups: each is lifted clear of the one before, with its unseen cells on top.
        lift = group * 4 * _HIGHEST_C
        ordered = np.sort(np.where(seen, values, _HIGHEST_C) + lift, axis=1)
        counts = np.add.reduceat(seen[:, np.argsort(group)], starts, axis=1, dtype=np.intp)
        medians = np.take_along_axis(ordered, starts + np.maximum(counts - 1, 0) // 2, axis=1)
        return np.asarray(values + lift - medians[:, group])

    gained_k = trend.lead_k(2500)
    return np.minimum(np.minimum(over_median(trend.temperature_c), over_median(gained_k)), gained_k)


def _risen_k(memory: Memory, outlook: Outlook, hottest_c: Floats) -> Floats:
    """How far the hottest point has risen since it last fell."""
    trend = outlook.surface
    recent_k = lead(
        memory, "reheating", trend.step_s, change(memory, "hottest", hottest_c, trend.fresh), 10.0
    )
    return hottest_c - memory.held("trough", hottest_c, recent_k <= 0, _HIGHEST_C)
