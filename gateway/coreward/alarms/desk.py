"""The life of each alarm. Every change is an event."""

from collections.abc import Callable, Iterable
from typing import Any

from msgspec.structs import replace

from coreward.errors import InputError, NotFound
from coreward.monitor import Level
from coreward.records import Alarm, AlarmKind, AlarmState, CellView, Event

LONGEST_SHELF_S = 24 * 3600
MAX_NAME_CHARACTERS, MAX_COMMENT_CHARACTERS = 100, 1000


class Desk:
    def __init__(self, tell: Callable[[Event], None], alarms: Iterable[Alarm] = (), last_id: int = 0) -> None:
        self._tell, self._last_id = tell, last_id
        self.alarms = {alarm.id: alarm for alarm in alarms}

    def report(
        self,
        kind: AlarmKind,
        subject: str,
        site: str,
        level: Level,
        reason: str,
        time_ms: int,
        cell: CellView | None = None,
        again: bool = False,
    ) -> None:
        """Say how a condition stands. `again` calls for attention although the level is the same."""
        key = f"{kind}:{subject}"
        old = self.alarms.get(key)
        if level == Level.NORMAL:
            if old and old.active:
                self._record("returned", time_ms, old, active=False, state=_on_return(old), cell=cell)
            return
        now: dict[str, Any] = {"level": str(level), "reason": reason, "cell": cell, "active": True}
        now["highest"] = str(max(level, Level.named(old.highest)) if old else level)
        unseen: dict[str, Any] = {
            "state": "unacknowledged",
            "by": "",
            "comment": "",
            "shelved_until_ms": None,
        }
        if old is None:
            self._record(
                "raised", time_ms, Alarm(key, kind, subject, site, str(level), reason, time_ms), **now
            )
        elif level > Level.named(old.level) or again:
            self._record(
                "worsened" if old.active else "raised", time_ms, old, since_ms=time_ms, **now, **unseen
            )
        elif not old.active:
            self._record(
                "raised", time_ms, old, since_ms=time_ms, **now, **({} if old.state == "shelved" else unseen)
            )
        elif level < Level.named(old.level):
            self._record("eased", time_ms, old, **now)
        elif reason != old.reason and kind == "sensor":
            self._record("changed", time_ms, old, **now)

    def acknowledge(self, key: str, by: str, comment: str, time_ms: int, level: str | None = None) -> Alarm:
        """`level` is the one that the person saw: an alarm that has worsened since is not acknowledged."""
        alarm = self._find(key, by, comment, level)
        state = "acknowledged" if alarm.active else "cleared"
        return self._record(
            "acknowledged", time_ms, alarm, state=state, by=by, comment=comment, shelved_until_ms=None
        )

    def shelve(
        self, key: str, by: str, comment: str, for_s: float, time_ms: int, level: str | None = None
    ) -> Alarm:
        alarm = self._find(key, by, comment, level)
        if not 1 <= for_s <= LONGEST_SHELF_S:
            raise InputError(f"an alarm can be shelved for 1 to {LONGEST_SHELF_S} s, not {for_s:g}")
        until_ms = time_ms + round(for_s * 1000)
        return self._record(
            "shelved", time_ms, alarm, state="shelved", by=by, comment=comment, shelved_until_ms=until_ms
        )

    def unshelve(self, key: str, by: str, time_ms: int) -> Alarm:
        if (alarm := self._find(key, by)).state != "shelved":
            raise InputError(f"{key} is not shelved")
        return self._off_the_shelf(alarm, by, time_ms)

    def reset(self, key: str, by: str, comment: str, time_ms: int) -> Alarm:
        """Close an alarm whose cause a person has dealt with."""
        alarm = self._find(key, by, comment)
        return self._record("reset", time_ms, alarm, state="cleared", active=False, by=by, comment=comment)

    def expire(self, time_ms: int) -> None:
        for alarm in [alarm for alarm in self.alarms.values() if alarm.shelved_until_ms is not None]:
            # The second test holds the bound even if the clock has been set back.
            if not 0 < (alarm.shelved_until_ms or 0) - time_ms <= (LONGEST_SHELF_S + 60) * 1000:
                self._off_the_shelf(alarm, "", time_ms)

    def _off_the_shelf(self, alarm: Alarm, by: str, time_ms: int) -> Alarm:
        state = "unacknowledged" if alarm.active else "cleared"
        return self._record(
            "unshelved", time_ms, alarm, state=state, by=by, comment="", shelved_until_ms=None
        )

    def _find(self, key: str, by: str, comment: str = "", level: str | None = None) -> Alarm:
        check_signature(by, comment)
        if (alarm := self.alarms.get(key)) is None:
            raise NotFound(f"no alarm `{key}` stands")
        if level is not None and level.upper() not in Level.__members__:
            raise InputError(f"`{level}` is not a level")
        if level is not None and Level.named(alarm.level) > Level.named(level):
            raise InputError(f"{alarm.subject} has worsened to {alarm.level}; look at it again first")
        return alarm

    def _record(self, what: Any, time_ms: int, alarm: Alarm, **changes: Any) -> Alarm:
        alarm = self.alarms[alarm.id] = replace(alarm, **changes)
        if alarm.state == "cleared":
            del self.alarms[alarm.id]
        self._last_id += 1
        self._tell(Event(self._last_id, time_ms, what, alarm))
        return alarm


def check_signature(by: str, comment: str) -> None:
    if not by.strip() or len(by) > MAX_NAME_CHARACTERS:
        raise InputError(f"say who you are, in 1 to {MAX_NAME_CHARACTERS} characters")
    if len(comment) > MAX_COMMENT_CHARACTERS:
        raise InputError(f"a comment has {MAX_COMMENT_CHARACTERS} characters at most")


def _on_return(alarm: Alarm) -> AlarmState:
    """One that nobody saw stays listed, unless it never was more than advice."""
    if alarm.state == "shelved":
        return "shelved"
    return "cleared" if alarm.state == "acknowledged" or alarm.highest == "advisory" else "returned"
