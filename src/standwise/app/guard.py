"""Lets a request through only if it is the planner's own."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """The token keeps out other programs and other users of the computer.

    The host is checked against a site whose name is made to point here, and the origin against a
    site's scripts. The token is in each address and in no cookie, which any local port would get.
    """

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app, self.token = app, token.encode()
        self.hosts = [f"{name}{f':{port}' * (port != 80)}" for name in ("127.0.0.1", "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        if scope["type"] != "http":  # the page has no sockets
            return await send({"type": "websocket.close"})
        problem = self._problem(HTTPConnection(scope))
        app = self.app if problem is None else PlainTextResponse(problem, 403)
        return await app(scope, receive, with_headers)

    def _problem(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host")
        if host not in self.hosts or request.headers.get("origin") not in (None, f"http://{host}"):
            return "Standwise answers only its own page, at 127.0.0.1."
        if not secrets.compare_digest(request.query_params.get("token", "").encode(), self.token):
            return "Open the whole address that standwise app printed, with its token."
        return None
