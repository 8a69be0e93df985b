"""An HTTP server on loopback whose replies a test chooses."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class MockHttp:
    """`reply(request)` gives a status, or (status, body, headers). Below 300, it is `accepted`."""

    def __init__(self, reply=lambda request: 204):
        self.reply, self.requests, self.accepted = reply, [], []
        mock = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                self.body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
                answer = mock.reply(self)
                status, body, headers = answer if isinstance(answer, tuple) else (answer, "", {})
                mock.requests.append(self)
                mock.accepted += [self] * (status < 300)
                self.send_response(status)
                for name, value in (headers | {"Content-Length": len(body)}).items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(body.encode())

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
