"""The HTTP server."""

import contextlib
import socket
import threading
from collections.abc import Iterator

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route

from coreward.config.services import Web, bracketed
from coreward.errors import InputError
from coreward.live.console import Console


def bind(web: Web) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
        return socket.create_server((web.host, web.port), family=family)
    except OSError as error:
        raise InputError(
            f"cannot serve on {web.host}:{web.port}: {error.strerror}; choose another --port"
        ) from None


@contextlib.contextmanager
def serving(console: Console, listener: socket.socket) -> Iterator[str]:
    """Serve until the block ends. Gives the page's URL."""

    def cells(_: Request) -> Response:
        return Response(msgspec.json.encode(console.cells()), media_type="application/json")

    def status(_: Request) -> Response:
        return Response(msgspec.json.encode(console.status()), media_type="application/json")

    def healthz(_: Request) -> Response:
        trouble = console.gateway.unhealthy()
        return PlainTextResponse(trouble or "ok", 503 if trouble else 200)

    app = Starlette(
        routes=[Route("/api/cells", cells), Route("/api/status", status), Route("/healthz", healthz)]
    )
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        host, port = listener.getsockname()[:2]
        yield f"http://{bracketed(host)}:{port}/"
    finally:
        server.should_exit = True
        thread.join(5)
