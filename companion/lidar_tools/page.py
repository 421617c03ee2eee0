"""Serves the live scan to a browser on this computer. It needs no extra, since an aircraft has none installed."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files

from companion.config.errors import InputError

USUAL_PORT = 8081
_NAMES = ("127.0.0.1", "localhost")  # any other in Host is a foreign site that has pointed its name here


@contextmanager
def serve_page(picture: Callable[[], str], port: int | None) -> Iterator[str]:
    """Gives the address to open. With no `port`, it takes the usual one, or else a free one."""
    page = (files("companion.lidar_tools") / "scan.html").read_text(encoding="utf-8")
    routes: dict[str, Callable[[], str]] = {"/": lambda: page, "/picture": picture}

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            with suppress(ConnectionError):
                if self.headers.get("Host", "").partition(":")[0] not in _NAMES:
                    self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost or 127.0.0.1")
                elif self.path not in routes:
                    self.send_error(HTTPStatus.NOT_FOUND)
                else:
                    self.send_response(HTTPStatus.OK)
                    self.send_header("Content-Type", "text/html; charset=utf-8")
                    self.send_header("Cache-Control", "no-store")
                    self.end_headers()
                    self.wfile.write(routes[self.path]().encode())

        def log_message(self, *_: object) -> None:
            """The terminal is showing the scan."""

    try:
        server = ThreadingHTTPServer((_NAMES[0], USUAL_PORT if port is None else port), Handler)
    except OSError as error:
        if port is not None:
            raise InputError(f"--page-port {port}: {error.strerror}; choose another") from None
        server = ThreadingHTTPServer((_NAMES[0], 0), Handler)
    with server:
        threading.Thread(target=server.serve_forever, args=(0.05,), name="scan page", daemon=True).start()
        try:
            yield f"http://{_NAMES[0]}:{server.server_port}/"
        finally:
            server.shutdown()
