"""The routes of the fire test's panel."""

import time
from typing import Annotated

from msgspec import Meta
from starlette.routing import Route

from coreward.firetest.live import LiveSession
from coreward.web.wire import Asked, Lane

_Text = Annotated[str, Meta(max_length=2000)]


class Press(Asked):
    action: _Text
    probe: _Text = ""
    note: _Text = ""


def routes(session: LiveSession) -> list[Route]:
    def press(asked: Press) -> object:
        session.act(asked.action, time.time(), probe=asked.probe, note=asked.note)
        return session.status(time.time())

    return [
        Lane(1).get("/api/firetest", Asked, lambda _: session.status(time.time())),
        Lane(4).post("/api/firetest/act", Press, press),
    ]
