"""One boot of one node: which frames have been seen, and when each was sampled."""

import bisect

from msgspec import Struct

from coreward.frames import Frame
from coreward.records import Epoch

MAX_GAPS = 2000
EARLIEST_UNIX_MS = 1_577_836_800_000
"""2020. A clock before it, or more than a day ahead of ours, has not been set."""
AHEAD_MS = 86_400_000
SETTLING_MS, LONGEST_SETTLING_MS = 2000, 60_000
_JITTER_MS = 250
_SLIP_MS = 2000
_DRIFT_WINDOW_MS = 600_000


class Boot(Struct):
    clock_offset_s: float
    """The model's time, less uptime."""
    seen: list[int] = []
    """Runs of `seq`, as start, end, start, end…; an end is not included."""
    uptime_ms: int = -1
    """Of the newest frame."""
    true_offset_ms: int | None = None
    """Unix time less uptime, by the node's own clock."""
    epoch: Epoch | None = None
    epoch_opened_ms: int = 0
    received_ms: int = 0
    watched_ms: int = 0
    least_delay_ms: int | None = None

    def is_newest(self, seq: int) -> bool:
        return not self.seen or seq >= self.seen[-1] - 1

    def see(self, seq: int) -> bool:
        """Note a frame; False if it was seen before."""
        seen = self.seen
        if seen and seen[-1] == seq:
            seen[-1] += 1
            return True
        at = bisect.bisect_right(seen, seq)
        if at % 2:
            return False
        joins_left, joins_right = at > 0 and seen[at - 1] == seq, at < len(seen) and seen[at] == seq + 1
        seen[at - joins_left : at + joins_right] = [seq] * (not joins_left) + [seq + 1] * (not joins_right)
        del seen[: -2 * MAX_GAPS]
        return True

    def sampled_ms(
        self, frame: Frame, entry_id: int, received_ms: int, late: bool
    ) -> tuple[int, Epoch | None]:
        """The frame's Unix time, and its epoch if that is an estimate.

        A frame cannot arrive before it is sampled, so without a clock the best offset is the least that
        any arrival shows. In a backlog that keeps falling until the newest frame is in; the epoch stays open
        for as long, and its frames' times are worked out when they are read.
        """
        if frame.unix_ms is not None and EARLIEST_UNIX_MS <= frame.unix_ms <= received_ms + AHEAD_MS:
            self.true_offset_ms = frame.unix_ms - frame.uptime_ms
        if self.true_offset_ms is not None:
            return frame.uptime_ms + self.true_offset_ms, None
        shown_ms, epoch = received_ms - frame.uptime_ms, self.epoch
        if epoch is not None and received_ms <= epoch.open_until_ms:
            if shown_ms < epoch.offset_ms - _JITTER_MS:
                epoch.open_until_ms = min(
                    received_ms + SETTLING_MS, self.epoch_opened_ms + LONGEST_SETTLING_MS
                )
            epoch.offset_ms = min(epoch.offset_ms, shown_ms)
        elif epoch is None or (not late and self._has_slipped(shown_ms - epoch.offset_ms, received_ms)):
            epoch = self.epoch = Epoch(entry_id, shown_ms, received_ms + SETTLING_MS)
            self.epoch_opened_ms, self.watched_ms, self.least_delay_ms = received_ms, 0, None
        self.received_ms = received_ms
        return frame.uptime_ms + epoch.offset_ms, epoch

    def _has_slipped(self, delay_ms: int, received_ms: int) -> bool:
        """An early frame proves that the clocks have parted. Late ones do only if none is prompt for long."""
        self.watched_ms += min(max(received_ms - self.received_ms, 0), 60_000)
        least_ms = self.least_delay_ms = (
            delay_ms if self.least_delay_ms is None else min(self.least_delay_ms, delay_ms)
        )
        if self.watched_ms < _DRIFT_WINDOW_MS:
            return delay_ms < -_SLIP_MS
        self.watched_ms, self.least_delay_ms = 0, None
        return abs(least_ms) > _SLIP_MS
