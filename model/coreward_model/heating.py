"""The law that a cell's temperature is following, learned from the run so far.

    dT/dt = outside − levelling · (T − T_now) + self_heating · arrhenius(T)

Windows are measured in kelvin travelled, not in seconds, so the same few constants serve a flame at 3 K/s
and a calorimeter at 1 K an hour.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coreward_model.arrays import Bools, Floats
from coreward_model.cell import arrhenius
from coreward_model.electrical import Electrical
from coreward_model.estimate import Estimate
from coreward_model.memory import Memory
from coreward_model.properties import Properties
from coreward_model.trend import Trend, change

SMOOTHING_K = 4.0
"""The present rate, and the self-heating, are read from about this much of the latest travel."""
MEMORY_K = 20.0
"""Levelling is learned over this much."""
LEVELLING_PER_K = 1 / 600
"""Until a run shows otherwise, outside heating loses this share of its rate for each kelvin gained."""
FAST_HEATING_GAIN = 2.0
"""A cell heated fast has more left to react than it had in a calorimeter, by up to this factor."""
SHORTED_GAIN = 8.0
"""The further factor once the voltage has fallen, and the cell's charge is heating it too."""
VENTING_SHARE = 0.75
"""Venting cools the can for a while. Meanwhile the rate is taken as at least this share of its trend."""

_LONGEST_SMOOTHING_S = 200.0
_SLOWEST_PACE_K_S = 1 / 3600
_MISFIT = 0.02
_SEMENOV_MARGIN = 3.0
_SHORTED_SHARE = 0.1
_VENTING_DIP_K = 8.0
_HOT_SURROUNDINGS_K = 5.0
_HOTTEST_FITTED_C = 250.0


class Heating(NamedTuple):
    temperature_c: Floats
    """With its noise smoothed."""
    rate_k_s: Floats
    rate_doubt_k_s: Floats
    levelling_per_s: Floats
    levelling_doubt_per_s: Floats
    self_heating_k_s: Floats
    """At 150 °C."""
    reacting_c: Floats
    """The temperature of the bulk of the cell, which sets its self-heating."""
    levels_off: Floats
    """1 where the curve itself shows that the cell will settle at a safe temperature."""


@dataclass(frozen=True)
class _Line:
    slope: Floats
    slope_doubt: Floats
    scatter: Floats
    mean_x: Floats
    mean_y: Floats
    free_slope: Floats
    """From the points alone, without the prior."""
    free_slope_doubt: Floats


def learn(
    memory: Memory, cells: Properties, trend: Trend, inside: Estimate, load: Electrical, ambient_c: Floats
) -> Heating:
    # Half from the sample before: a pace that rose with this step would weight rises above falls.
    pace_k_s = np.maximum(trend.pace_k_s(), _SLOWEST_PACE_K_S)
    pace_k_s = (pace_k_s + memory.held_before("pace", pace_k_s, trend.fresh, _SLOWEST_PACE_K_S)) / 2
    travel_k = pace_k_s * trend.step_s
    reacting_c = np.minimum(np.minimum(inside.mean_c, trend.temperature_c), _HOTTEST_FITTED_C)
    reaction_now = arrhenius(reacting_c, cells.efold_k)

    # Both sides of the law pass through the same filter, so it still holds between them, with less noise.
    step_s = np.maximum(trend.step_s, 1e-6)
    filled, (rate, level_c, reaction, settling_k_s, ambient_k_s) = _smooth(
        memory,
        trend,
        pace_k_s,
        trend.rise_k / step_s,
        trend.temperature_c - trend.rise_k / 2,
        reaction_now - change(memory, "reaction", reaction_now, trend.fresh) / 2,
        inside.settling_k / step_s,
        change(memory, "ambient", ambient_c, trend.fresh) / step_s,
    )
    weight_k = np.minimum(travel_k, MEMORY_K) * filled
    prior = cells.self_heating_k_s
    gain = FAST_HEATING_GAIN * np.where(load.voltage_lost > _SHORTED_SHARE, SHORTED_GAIN, 1.0)
    expected = np.clip(rate / np.maximum(reaction, 1e-30), prior, prior * gain)
    outside_k_s = rate - prior * reaction

    # While conduction is catching up, the surface slows down without the heating doing so.
    settled = 1 / (1 + (np.maximum(settling_k_s, 0.0) / (0.1 * pace_k_s)) ** 2) ** 2
    outside = _regress(
        memory,
        "outside",
        (-level_c, outside_k_s),
        (weight_k * settled, travel_k / MEMORY_K, pace_k_s),
        _expected_levelling(outside_k_s, pace_k_s, ambient_c - level_c, ambient_k_s),
    )
    levelling = np.maximum(outside.slope, 0.0)
    moved_k = change(memory, "smoothed_level", np.where(filled > 0, level_c, np.nan), trend.fresh)
    levelled_k_s = memory.total("levelled", np.ones_like(rate), levelling * moved_k)
    own = _regress(
        memory,
        "own",
        (reaction, rate + levelled_k_s),
        (weight_k, travel_k / SMOOTHING_K, pace_k_s),
        (expected, expected + 1e-12),
        trusting=True,
    )
    self_heating = np.clip(own.slope, 0.8 * expected, 100 * expected)

    now_c = _denoised_c(memory, trend, rate - levelling * (trend.temperature_c - level_c))
    rate_k_s = rate + self_heating * (reaction_now - reaction) - levelling * (now_c - level_c)
    trend_k_s = np.maximum(outside.mean_y - levelling * (now_c + outside.mean_x), 0.0) + prior * reaction_now
    venting = _venting(memory, cells, trend, rate_k_s, VENTING_SHARE * trend_k_s)
    rate_k_s = np.where(venting, VENTING_SHARE * trend_k_s, rate_k_s) * (filled > 0)
    window_s = np.maximum(memory.total("window", np.exp(-travel_k / SMOOTHING_K), trend.step_s), 1e-6)
    noise_k_s = trend.noise_k / np.maximum(np.minimum(window_s, _LONGEST_SMOOTHING_S), trend.step_s)
    return Heating(
        temperature_c=now_c,
        rate_k_s=rate_k_s,
        rate_doubt_k_s=np.hypot(np.minimum(outside.scatter, np.abs(rate_k_s)), noise_k_s * ~venting),
        levelling_per_s=levelling,
        levelling_doubt_per_s=outside.slope_doubt,
        self_heating_k_s=self_heating,
        reacting_c=reacting_c,
        levels_off=_levels_off(memory, cells, outside, level_c, outside_k_s, self_heating).astype(float),
    )


def _smooth(memory: Memory, trend: Trend, pace_k_s: Floats, *terms: Floats) -> tuple[Floats, Floats]:
    """How full the filter is, from 0 to 1, and each term after two stages of exponential smoothing."""
    per_s = pace_k_s / (SMOOTHING_K + 4 * trend.noise_k) + 1 / _LONGEST_SMOOTHING_S
    step_s = np.where(trend.rise_k != 0, np.maximum(trend.step_s, 1e-6), trend.step_s)
    taken = -np.expm1(-step_s * per_s)[..., None]
    once = memory.total("smoothed_once", 1 - taken, taken * np.stack([np.ones_like(per_s), *terms], axis=-1))
    twice = np.moveaxis(memory.total("smoothed_twice", 1 - taken, taken * once), -1, 0)
    return twice[0], twice[1:] / (twice[0] + 1e-30)


def _expected_levelling(
    outside_k_s: Floats, pace_k_s: Floats, gap_k: Floats, ambient_k_s: Floats
) -> tuple[Floats, Floats]:
    """Levelling and its doubt, before the curve shows it. In hot surroundings Newton's law gives it."""
    driven = gap_k > _HOT_SURROUNDINGS_K
    newton = np.maximum(outside_k_s - ambient_k_s, 0.0) / np.fmax(gap_k, _HOT_SURROUNDINGS_K)
    usual_doubt = 1.5 * pace_k_s * LEVELLING_PER_K
    return (
        np.where(driven, newton, np.maximum(outside_k_s, 0.0) * LEVELLING_PER_K),
        np.where(driven, 0.2 * (newton + usual_doubt), usual_doubt),
    )


def _regress(
    memory: Memory,
    name: str,
    point: tuple[Floats, Floats],
    weighting: tuple[Floats, Floats, Floats],
    prior: tuple[Floats, Floats],
    trusting: bool = False,
) -> _Line:
    """A line through the fading past, its slope drawn towards a prior that gives way to firm evidence.

    Points that disagree with the prior count as scattered, unless `trusting`. So good news (levelling) has to
    be proved, and bad news (self-heating) is believed at once.
    """
    (x, y), (weight_k, forgotten, pace_k_s), (expected, doubt) = point, weighting, prior
    products = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1) * weight_k[..., None]
    sums = np.moveaxis(memory.total(name, np.exp(-forgotten)[..., None], products), -1, 0)
    mean_x, mean_y, xx, xy, yy = sums[1:] / (sums[0] + 1e-30)
    xx, xy, yy = np.maximum(xx - mean_x**2, 0.0), xy - mean_x * mean_y, yy - mean_y**2
    independent_points, slope, free_slope = sums[0] / (2 * SMOOTHING_K), expected, xy / (xx + 1e-30)
    for _ in range(4):
        about = free_slope if trusting else slope
        variance = np.maximum(yy - 2 * about * xy + about**2 * xx, 0.0) + (_MISFIT * pace_k_s) ** 2
        firmness = 1 / (doubt**2 + (slope - expected) ** 2)  # A Student's t prior, by reweighting.
        precision = firmness + independent_points * xx / variance
        slope = (firmness * expected + independent_points * xy / variance) / precision
    free_variance = np.maximum(yy - free_slope * xy, 0.0) + (_MISFIT * mean_y) ** 2
    free_doubt = np.sqrt(free_variance / (independent_points * xx + 1e-30))
    return _Line(slope, precision**-0.5, np.sqrt(variance), mean_x, mean_y, free_slope, free_doubt)


def _venting(memory: Memory, cells: Properties, trend: Trend, rate_k_s: Floats, floor_k_s: Floats) -> Bools:
    """Slower than its trend, above the vent temperature, and not yet further behind than venting explains."""
    slow = rate_k_s < floor_k_s
    behind_k = memory.total("behind", slow, (floor_k_s * trend.step_s - trend.rise_k) * slow)
    return slow & (trend.temperature_c > cells.vent_c) & (behind_k < _VENTING_DIP_K)


def _levels_off(
    memory: Memory, cells: Properties, outside: _Line, level_c: Floats, rate_k_s: Floats, own_k_s: Floats
) -> Bools:
    """Semenov's test: where the rise ends, losses must grow with temperature faster than reactions do."""

    def safe(doubts: float) -> Bools:
        levelling = np.maximum(outside.free_slope - doubts * outside.free_slope_doubt, 1e-9)
        end_c = np.minimum(level_c + np.maximum(rate_k_s, 0.0) / levelling, cells.critical_c)
        quickening = np.e * own_k_s * arrhenius(end_c, cells.efold_k) / cells.efold_k
        return (end_c < cells.critical_c) & (_SEMENOV_MARGIN * quickening < levelling)

    return memory.switch("levels_off", safe(2.0), ~safe(1.0))


def _denoised_c(memory: Memory, trend: Trend, rate_k_s: Floats) -> Floats:
    retained = 1 - 0.1 * trend.fresh
    surprise_k = memory.total("surprise", retained, retained * (trend.rise_k - rate_k_s * trend.step_s))
    return np.asarray(trend.temperature_c - np.clip(surprise_k, -2 * trend.noise_k, 2 * trend.noise_k))
