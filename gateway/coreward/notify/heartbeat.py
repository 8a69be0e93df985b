"""A URL fetched at intervals while the gateway is healthy, so that someone notices when it is not."""

import http.client
import urllib.request
from collections.abc import Callable

from coreward.config.load import Heartbeat
from coreward.worker import Worker

_FAULT_AFTER_MISSES = 3


def beat(heartbeat: Heartbeat) -> bool:
    try:
        urllib.request.urlopen(heartbeat.url, timeout=10).close()
    except (OSError, ValueError, http.client.HTTPException):
        return False
    return True


class Heart(Worker):
    def __init__(self, heartbeat: Heartbeat, is_healthy: Callable[[], bool]) -> None:
        super().__init__("heartbeat")
        self._heartbeat, self._is_healthy, self._misses = heartbeat, is_healthy, 0

    def step(self) -> float:
        if not self._is_healthy():
            return min(self._heartbeat.every_s, 1.0)
        self._misses = 0 if beat(self._heartbeat) else self._misses + 1
        self.trouble = "the heartbeat URL does not answer" if self._misses >= _FAULT_AFTER_MISSES else None
        return self._heartbeat.every_s
