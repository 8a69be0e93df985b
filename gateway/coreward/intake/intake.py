"""Every node's boots, and the count of what was turned away."""

import collections
import logging
from collections.abc import Callable

import msgspec

from coreward.config.schema import IntakeTable
from coreward.frames import MAX_NAME_CHARACTERS, BadFrame, Frame, decode_frame
from coreward.intake.boot import Boot
from coreward.records import Entry, Epoch
from coreward.text import one_line

MAX_BOOTS = 16
_QUIET_LOG_MS = 60_000

log = logging.getLogger(__name__)


class Sender(msgspec.Struct):
    tokens: float
    heard_ms: int
    boots: dict[str, Boot] = {}
    """The last is the present one."""
    clock_s: float = 0.0


class Intake:
    def __init__(self, limits: IntakeTable, record_epoch: Callable[[Epoch], None], last_id: int = 0) -> None:
        self._limits, self._record_epoch, self._last_id = limits, record_epoch, last_id
        self.senders: dict[str, Sender] = {}
        self.counts: collections.Counter[str] = collections.Counter()
        """`frames`, `readings`, `duplicates`, `late` and `invalid_readings`."""
        self.refused: collections.Counter[str] = collections.Counter()
        """By kind."""
        self.refusals: dict[str, tuple[int, str]] = {}
        """By kind: when it last happened, and to whom."""
        self._logged_ms: dict[str, int] = {}

    def admit(self, site: str, node: str, payload: bytes, retained: bool, now_ms: int) -> Entry | None:
        try:
            if retained:
                raise BadFrame("retained", "its age is unknown; publish frames without the retain flag")
            sender = self._sender(site, node, now_ms)
            self._throttle(sender, now_ms)
            frame = decode_frame(payload)
        except BadFrame as error:
            self.refused[error.kind] += 1
            self._tell(error.kind, f"{site}/{node}", f"frame refused, {error}", now_ms)
            return None
        self.senders[f"{site}/{node}"] = sender
        boot, is_present = _boot(sender, frame.boot)
        if not boot.see(frame.seq):
            self.counts["duplicates"] += 1
            return None
        self._last_id += 1
        late = not (is_present and boot.is_newest(frame.seq))
        restarted = not late and frame.uptime_ms <= boot.uptime_ms
        if restarted:  # Its uptime has wrapped round, or stands still.
            boot.epoch, boot.true_offset_ms = None, None
        time_ms, epoch = boot.sampled_ms(frame, self._last_id, now_ms, late)
        if epoch and now_ms <= epoch.open_until_ms:
            self._record_epoch(msgspec.structs.replace(epoch))
        if restarted or boot.uptime_ms < 0:
            boot.clock_offset_s = max(time_ms / 1000, sender.clock_s + 0.001) - frame.uptime_ms / 1000
        clock_s = boot.clock_offset_s + frame.uptime_ms / 1000
        if not late:
            boot.uptime_ms, sender.clock_s = frame.uptime_ms, clock_s
        self._count(frame, late, f"{site}/{node}", now_ms)
        return Entry(
            self._last_id,
            site,
            node,
            now_ms,
            time_ms,
            epoch.id if epoch else None,
            clock_s,
            late,
            payload,
            frame,
        )

    def remember(self, entry: Entry, epoch: Epoch | None) -> None:
        """Take back an entry from the journal, after a restart."""
        frame, name = entry.frame, f"{entry.site}/{entry.node}"
        sender = self.senders.setdefault(name, Sender(self._limits.burst_frames, entry.received_ms))
        boot, _ = _boot(sender, frame.boot)
        boot.see(frame.seq)
        if not entry.late and boot.is_newest(frame.seq):
            boot.uptime_ms, boot.clock_offset_s = frame.uptime_ms, entry.clock_s - frame.uptime_ms / 1000
            boot.epoch, boot.true_offset_ms = epoch, None if epoch else entry.time_ms - frame.uptime_ms
            boot.epoch_opened_ms = boot.received_ms = entry.received_ms
            sender.clock_s = max(sender.clock_s, entry.clock_s)

    def _sender(self, site: str, node: str, now_ms: int) -> Sender:
        if sender := self.senders.get(f"{site}/{node}"):
            return sender
        if not (0 < len(site) <= MAX_NAME_CHARACTERS and 0 < len(node) <= MAX_NAME_CHARACTERS):
            raise BadFrame("badly named", f"a site or node has 1 to {MAX_NAME_CHARACTERS} characters")
        if len(self.senders) >= self._limits.max_cells:
            raise BadFrame("too many nodes", f"over {self._limits.max_cells}")
        return Sender(self._limits.burst_frames, now_ms)

    def _throttle(self, sender: Sender, now_ms: int) -> None:
        """A node earns its rate for as long as it is unheard, so the backlog of any outage fits."""
        earned = self._limits.frames_per_s * max(now_ms - sender.heard_ms, 0) / 1000
        cap = self._limits.burst_frames
        if sender.tokens < cap or earned > cap:
            sender.tokens = min(sender.tokens, cap) + earned
        sender.heard_ms = now_ms
        if sender.tokens < 1:
            raise BadFrame(
                "too fast", f"over {self._limits.frames_per_s:g} frames a second, after a burst of {cap}"
            )
        sender.tokens -= 1

    def _count(self, frame: Frame, late: bool, name: str, now_ms: int) -> None:
        self.counts["frames"] += 1
        self.counts["readings"] += sum(map(len, frame.readings))
        self.counts["late"] += late
        if frame.faults is not None:
            invalid = [channel for (_, channel), fault in frame.faults.items() if fault == "invalid"]
            if invalid or frame.unnamed:
                self.counts["invalid_readings"] += len(invalid) + frame.unnamed
                what = (
                    f"channel {invalid[0]} is neither a number nor a fault"
                    if invalid
                    else "a channel has no usable name"
                )
                self._tell("invalid reading", name, what, now_ms)

    def _tell(self, kind: str, name: str, what: str, now_ms: int) -> None:
        name = one_line(name[: 2 * MAX_NAME_CHARACTERS])
        self.refusals[kind] = (now_ms, name)
        if abs(now_ms - self._logged_ms.get(kind, -_QUIET_LOG_MS)) >= _QUIET_LOG_MS:
            self._logged_ms[kind] = now_ms
            log.warning("%s: %s (for a minute, more like it are only counted)", name, one_line(what))


def _boot(sender: Sender, name: str) -> tuple[Boot, bool]:
    """The boot, and whether it is the node's present one. One not met before is taken to be."""
    if name not in sender.boots:
        if len(sender.boots) >= MAX_BOOTS:
            del sender.boots[next(iter(sender.boots))]
        sender.boots[name] = Boot(0.0)
    return sender.boots[name], name == next(reversed(sender.boots))
