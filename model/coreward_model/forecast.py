"""The time until a cell's hottest point reaches its critical temperature, with bounds."""

from typing import NamedTuple

import numpy as np

from coreward_model.arrays import Floats
from coreward_model.cell import arrhenius
from coreward_model.electrical import Electrical
from coreward_model.estimate import Estimate
from coreward_model.heating import Heating
from coreward_model.properties import Properties
from coreward_model.trend import Trend

LEARNED_REACH_K = 30.0
"""One reaction gives way to the next, so what was learned of self-heating fades over this much rise."""
SELF_HEATING_RANGE = 3.0
"""It fades by this factor at most, and the bounds allow for as much either way."""
EARLIEST_SHARE, LATEST_SHARE = 0.75, 1.5
"""The bounds are never closer to the likely time than this."""
HORIZON_S, HOT_HORIZON_S = 3600.0, 12 * 3600.0
"""Nothing is forecast further ahead: within the operating range, and above it."""
LEAST_RISE_K = 2.0
"""Within the operating range, nothing is forecast from less."""

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_POINTS, _WEIGHTS = (_POINTS + 1) / 2, _WEIGHTS / 2


class Forecast(NamedTuple):
    """Infinite where the cell is not heading there."""

    eta_s: Floats
    earliest_s: Floats
    latest_s: Floats


def forecast(cells: Properties, trend: Trend, inside: Estimate, law: Heating, load: Electrical) -> Forecast:
    """`trend` is the one that `law` was learned from."""
    hottest_c = trend.temperature_c
    hot = hottest_c > cells.operating_max_c
    horizon_s = np.where(hot, HOT_HORIZON_S, HORIZON_S)
    left_k = cells.critical_c - law.temperature_c - np.maximum(inside.core_c - hottest_c, 0.0)
    rising = (law.rate_k_s > law.rate_doubt_k_s / 2) & (hot | (trend.lead_k(400) >= LEAST_RISE_K))
    at = np.nonzero(rising & (hot | (law.rate_k_s * horizon_s > left_k / 4)))
    times_s = np.full((3, *left_k.shape), np.inf)
    if at[0].size:
        rising_law = Heating(*(field[at][:, None] for field in law))
        chemistry = cells.self_heating_k_s[at[1], None], cells.efold_k[at[1], None]
        hidden_k = (inside.core_high_c - np.maximum(inside.core_c, hottest_c))[at]
        times_s[:, at[0], at[1]] = _scenarios_s(rising_law, *chemistry, np.maximum(left_k[at], 0.1), hidden_k)
    likely_s, earliest_s, latest_s = times_s
    likely_s[(likely_s > horizon_s) | (law.levels_off > 0) | ((likely_s > load.load_lasts_s) & ~hot)] = np.inf
    earliest_s[earliest_s > horizon_s] = np.inf
    latest_s[np.isinf(likely_s)] = np.inf
    times_s[:, np.maximum(hottest_c, inside.core_c) >= cells.critical_c] = 0.0
    return Forecast(likely_s, earliest_s, latest_s)


def _scenarios_s(
    law: Heating, prior_k_s: Floats, efold_k: Floats, left_k: Floats, hidden_k: Floats
) -> Floats:
    """The likely time, and the times if all that is in doubt goes badly, or well."""
    rise_k = left_k[:, None] * _POINTS
    fade = np.exp(-rise_k / LEARNED_REACH_K)
    later_k_s = np.maximum(prior_k_s, law.self_heating_k_s / SELF_HEATING_RANGE)
    ahead_k_s = law.self_heating_k_s**fade * later_k_s ** (1 - fade)
    now_k_s = law.self_heating_k_s * arrhenius(law.reacting_c, efold_k)
    gain_k_s = np.maximum(ahead_k_s * arrhenius(law.reacting_c + rise_k, efold_k) - now_k_s, 0.0)
    spread = 1 + (SELF_HEATING_RANGE - 1) * (1 - fade**2)

    def travel_s(rate_k_s: Floats, levelling_per_s: Floats, gained_k_s: Floats) -> Floats:
        rates_k_s = rate_k_s - np.maximum(levelling_per_s, 0.0) * rise_k + gained_k_s
        time_s = left_k * ((1 / np.maximum(rates_k_s, 1e-12)) @ _WEIGHTS)
        return np.where((rates_k_s <= 0).any(axis=1), np.inf, time_s)

    rate, levelling, doubt = law.rate_k_s, law.levelling_per_s, law.levelling_doubt_per_s
    likely_s = travel_s(rate, levelling, gain_k_s)
    fast_s = travel_s(rate + law.rate_doubt_k_s, levelling - 2 * doubt, gain_k_s * spread)
    slow_s = travel_s(
        np.maximum(rate - law.rate_doubt_k_s, rate / 2), levelling + doubt / 2, gain_k_s / spread
    )
    fast_s *= np.clip(1 - hidden_k / left_k, EARLIEST_SHARE, 1.0)
    earliest_s = np.minimum(fast_s, likely_s * EARLIEST_SHARE)
    return np.array([likely_s, earliest_s, np.maximum(slow_s, likely_s * LATEST_SHARE)])
