"""Who has gone quiet, judged by arrival on a clock that never steps."""

import numpy as np

from coreward_model.arrays import Bools, Floats, Ints

MISSED_PERIODS = 3
GRACE_S = 2.0


class Silence:
    """For nodes, or for cells, by index."""

    def __init__(self, capacity: int, extra_s: float = 0.0) -> None:
        self._extra_s = extra_s
        self.heard_s = np.full(capacity, np.nan)
        self.silent = np.zeros(capacity, bool)
        self._since_s = np.full(capacity, np.nan)
        self._period_s = np.zeros(capacity)
        self._step_s = np.full(capacity, np.nan)

    def _grow(self, extra: int) -> None:
        self.silent = np.append(self.silent, np.zeros(extra, bool))
        self.heard_s, self._since_s, self._period_s, self._step_s = (
            np.append(array, np.full(extra, np.nan))
            for array in (self.heard_s, self._since_s, self._period_s, self._step_s)
        )

    def expect(self, indices: Ints, period_s: Floats | float, now_s: float) -> None:
        if (short := int(indices.max(initial=-1)) + 1 - len(self.silent)) > 0:
            self._grow(short + len(self.silent))
        self._period_s[indices], self._since_s[indices] = period_s, now_s

    def hear(self, indices: Ints, step_s: Floats, stated_s: Floats, now_s: float) -> None:
        """The period is the one stated, or else the shorter of the last two steps: one may span an outage."""
        period_s = np.where(np.isnan(stated_s), np.fmin(step_s, self._step_s[indices]), stated_s)
        self._period_s[indices] = np.where(np.isnan(period_s), self._period_s[indices], period_s)
        self._step_s[indices] = step_s
        self.heard_s[indices] = self._since_s[indices] = now_s

    def overdue(self, count: int, now_s: float) -> Bools:
        allowed_s = MISSED_PERIODS * np.maximum(self._period_s[:count], 1.0) + GRACE_S + self._extra_s
        return np.asarray(now_s - self._since_s[:count] > allowed_s)

    def update(self, count: int, now_s: float) -> Ints:
        """The indices that have fallen silent, or been heard again. Only being heard ends a silence."""
        was = self.silent[:count]
        silent = self.overdue(count, now_s) | (was & np.isnan(self.heard_s[:count]))
        changed = np.flatnonzero(silent != was)
        self.silent[:count] = silent
        return changed
