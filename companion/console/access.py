"""Who may open the console.

On loopback the danger is another site in the operator's browser: it cannot forge Origin, and a name that it rebinds
to 127.0.0.1 shows in Host. Anywhere else a token is needed too. It comes once in the address and then in a cookie.
"""

import hmac
import ipaddress
import re
import secrets

from aiohttp import web
from aiohttp.typedefs import Handler

from companion.config.errors import InputError

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_COOKIE = "companion_token"
_HOST = re.compile(r"\[?(.*?)\]?(?::\d+)?")


def is_loopback(name: str) -> bool:
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == "localhost"


class Access:
    """The rules for a console that listens on `host`. Off loopback, a token is made if none is given."""

    def __init__(self, host: str, token: str | None) -> None:
        if token is not None and not re.fullmatch(r"[A-Za-z0-9_-]{12,200}", token):
            raise InputError("the token must be 12 to 200 letters, digits, '-' or '_'")
        self.token = token or (None if is_loopback(host) else secrets.token_urlsafe(12))

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        # Browsers always name the origin of a WebSocket, which is the only way to command.
        if origin not in (f"http://{host}", f"https://{host}") and (origin or "Upgrade" in request.headers):
            raise web.HTTPForbidden(text="Other sites may not use this console.")
        if self.token is None:
            name = _HOST.fullmatch(host)
            if not (name and is_loopback(name[1])):
                raise web.HTTPForbidden(text="Open this console as localhost or 127.0.0.1.")
        elif self._is_token(request.query.get("token")) and request.path == "/":
            response = await handler(request)
            response.set_cookie(_COOKIE, self.token, httponly=True, samesite="Strict")
            return response
        elif not self._is_token(request.cookies.get(_COOKIE)):
            raise web.HTTPForbidden(text="Open the whole address that `companion console` printed, with its token.")
        return await handler(request)

    def _is_token(self, offered: str | None) -> bool:
        return bool(offered and self.token and offered.isascii() and hmac.compare_digest(offered, self.token))
