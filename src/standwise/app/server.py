"""The routes of the page, and the server on which they listen."""

import asyncio
import json
import logging
import os
import secrets
import socket
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import uvicorn
from pydantic import ConfigDict, ValidationError, validate_call
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

import standwise as sw
from standwise.app import start
from standwise.app.editor import Editor
from standwise.app.folder import fault_lines
from standwise.app.gestures import refusal
from standwise.app.guard import Guard
from standwise.app.screen import page
from standwise.errors import log
from standwise.inputs.plan_text import refuse_table
from standwise.inputs.woodstock.settings import is_woodstock_file
from standwise.reports.safe_writing import move, writing

_MOST_ACTION_MEGABYTES = 20
_WAIT_SECONDS, _GLANCE_SECONDS = 20, 0.01
_POLICY = (
    "default-src 'none'; script-src 'nonce-{}'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


class Server:
    """It listens as soon as it is made, and answers once it runs. Port 0 is any that is free."""

    def __init__(self, plan: Path | None, port: int = 0) -> None:
        try:
            self._socket = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            problem = f"the page cannot have port {port} ({os.strerror(error.errno or 0)})"
            raise refusal(problem, "Name another, or leave it out.", "--port") from None
        try:
            self.view: Editor | start.Start = (
                start.Start(Path.cwd(), self._open) if plan is None else self._editor(plan)
            )
        except BaseException:
            self._socket.close()
            raise
        port, token = self._socket.getsockname()[1], secrets.token_urlsafe(24)
        self.address = f"http://127.0.0.1:{port}/?token={token}"
        routes = [
            Route("/", self._page),
            Route("/parts", self._parts),
            Route("/do/{action}", self._do, methods=["POST"]),
            Route("/upload", self._upload, methods=["PUT"]),
            Route("/download/{name}", self._download),
        ]
        app = Starlette(routes=routes, exception_handlers={sw.InputError: self._refuse})
        settings: dict[str, Any] = {"lifespan": "off", "ws": "none", "proxy_headers": False}
        settings |= {"log_config": None, "access_log": False, "timeout_graceful_shutdown": 2}
        self._server = uvicorn.Server(uvicorn.Config(Guard(app, port, token), **settings))

    def run(self) -> None:
        """Until Ctrl-C or `stop`."""
        level = log.level
        log.setLevel(logging.ERROR)  # the page shows warnings, which each change would repeat
        try:
            self._server.run([self._socket])
        finally:
            self.view.close()
            log.setLevel(level)

    def stop(self) -> None:
        self._server.should_exit = True

    def _editor(self, plan: Path) -> Editor:
        refuse_table(plan)
        return Editor(start.plan_for_model(plan) if is_woodstock_file(plan) else plan, self._open)

    def _open(self, plan: Path) -> None:
        old, self.view = self.view, self._editor(plan)
        old.close()

    def _page(self, request: Request) -> Response:
        view, nonce = self.view, secrets.token_urlsafe(16)
        limits = {"megabytes": start.MOST_MEGABYTES, "version": sw.__version__}
        text = page(view.template, nonce=nonce, screen=view.screen.id, **limits)
        return HTMLResponse(text, headers={"Content-Security-Policy": _POLICY.format(nonce)})

    async def _parts(self, request: Request) -> Response:
        """Answers when there is something that the browser has not seen, or after a while."""
        asked = request.query_params
        after = int(given) if (given := asked.get("after", "")[:12]).isdecimal() else 0
        for _ in range(int(_WAIT_SECONDS / _GLANCE_SECONDS)):
            screen = self.view.screen
            if (
                screen.revision > after
                or screen.id != asked.get("screen")
                or self._server.should_exit
            ):
                break
            await asyncio.sleep(_GLANCE_SECONDS)
        return Response(screen.since(after), media_type="application/json")

    async def _do(self, request: Request) -> Response:
        body = b"".join([chunk async for chunk in _body(request, _MOST_ACTION_MEGABYTES, None)])
        reply = await run_in_threadpool(self._act, request.path_params["action"], body)
        return Response(json.dumps(reply), media_type="application/json")

    def _act(self, name: str, body: bytes) -> dict[str, Any]:
        view, unknown = self.view, refusal("the page sent what it should not", "Reload it.")
        try:
            arguments = json.loads(body)
            json.dumps(arguments, ensure_ascii=False).encode()  # half a letter cannot be saved
        except (ValueError, RecursionError):
            raise unknown from None
        if name not in view.actions or not isinstance(arguments, dict):
            raise unknown
        action = validate_call(config=ConfigDict(allow_inf_nan=False))(getattr(view, name))
        with view.lock:
            if name not in ("look", "form", "alternatives"):
                view.notices.clear()
            try:
                reply = action(**arguments) or {}
            except ValidationError as error:
                raise refusal(error.errors()[0]["msg"].lower(), "Correct it.") from None
            except sw.InputError:
                raise
            except Exception as error:
                raise sw.InputError(*(sw.Fault(line, "") for line in fault_lines(error))) from None
            finally:
                if view is self.view:
                    view.draw()
            return {**reply, "revision": view.screen.revision}

    async def _upload(self, request: Request) -> Response:
        if not isinstance(self.view, start.Start):
            raise refusal("a plan is open", "Copy the file to its folder.")
        place = self.view.place_for(name := request.query_params.get("name", ""))
        with writing(place):
            place.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".", dir=place.parent) as folder:
                with (part := Path(folder, "part")).open("wb") as file:
                    async for chunk in _body(request, start.MOST_MEGABYTES, name):
                        file.write(chunk)
                move(part, place)
        return Response("{}", media_type="application/json")

    def _download(self, request: Request) -> Response:
        view, name = self.view, request.path_params["name"]
        if not isinstance(view, Editor):
            raise refusal("no plan is open", "Open one.")
        content = view.download(name)
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return Response(content, headers=headers, media_type="application/octet-stream")

    def _refuse(self, request: Request, error: Exception) -> Response:
        faults = json.dumps({"faults": fault_lines(error, self.view.folder)})
        return Response(
            faults, 413 if isinstance(error, _TooLargeError) else 400, media_type="application/json"
        )


class _TooLargeError(sw.InputError):
    pass


async def _body(request: Request, megabytes: float, name: str | None) -> AsyncIterator[bytes]:
    """It is counted as it comes, since its stated length may be missing."""
    problem = f"it is larger than {megabytes:g} MB, which is the page's limit"
    fault = sw.Fault(
        problem, "For such a file, write the plan with standwise init." * bool(name), name
    )
    size, stated = 0, request.headers.get("content-length", "0")
    if stated.isdecimal() and int(stated) > megabytes * 1e6:
        raise _TooLargeError(fault)
    try:
        async for chunk in request.stream():
            if (size := size + len(chunk)) > megabytes * 1e6:
                raise _TooLargeError(fault)
            yield chunk
    except ClientDisconnect:
        raise refusal("it did not arrive whole", "Send it again.", name) from None
