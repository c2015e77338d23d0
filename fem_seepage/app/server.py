"""The routes. The page keeps the text of the case and sends it with each request, so the server keeps no edits."""

import asyncio
import json
import mimetypes
import os
import re
import secrets
import socket
import tempfile
from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, asynccontextmanager
from pathlib import Path
from typing import Any, Literal
from urllib.parse import parse_qs

import uvicorn
from pydantic import BaseModel, ValidationError
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Receive, Scope, Send

from fem_seepage.app import library
from fem_seepage.app.changes import Change, changed, moved
from fem_seepage.app.draft import Draft
from fem_seepage.app.editing import as_text
from fem_seepage.app.encoding import as_line, problems
from fem_seepage.app.folder import CASE_MEGABYTES, ChangedOnDisk, Folder, read_case_text
from fem_seepage.app.guard import Guard
from fem_seepage.app.workers import Workers
from fem_seepage.case.schema.json_schema import json_schema
from fem_seepage.errors import CaseError
from fem_seepage.filesystem import remove_file, replace_file
from fem_seepage.meshing.files.tagged import MEGABYTES

_LISTED = (".toml", ".dxf", ".msh", ".geo", ".inp", ".s2d")
_CASES = (".toml", ".txt", "")
_REPORT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
"""Of all that is served. The Windows registry may hold others, with which a browser refuses the files."""


class _Asked(BaseModel):
    """The body of a request. Each route reads the part that it needs."""

    text: str = ""
    name: str = "case.toml"
    attached: str | None = None
    version: str | None = None
    source: Literal["template", "example", "file", "dropped"] = "file"
    changes: list[Change] = []
    target: str = ""
    run: str = ""
    quick: bool = False
    time: float | None = None


class _Lines(Response):
    """A job's answers as they come. The job is cancelled as soon as the page stops listening."""

    def __init__(self, lines: AsyncGenerator[bytes, None]) -> None:
        self._lines = lines

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def stream() -> None:
            headers = [(b"content-type", b"application/x-ndjson")]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            async with aclosing(self._lines):
                async for line in self._lines:
                    await send({"type": "http.response.body", "body": line, "more_body": True})
            await send({"type": "http.response.body", "body": b""})

        await _while_connected(receive, asyncio.ensure_future(stream()))


async def _while_connected(receive: Receive, task: asyncio.Future[Any]) -> bool:
    """Run a task, unless the page goes away first. The request's body must have been read."""
    gone = asyncio.ensure_future(receive())
    try:
        await asyncio.wait([task, gone], return_when=asyncio.FIRST_COMPLETED)
        if finished := task.done():
            task.result()
        return finished
    finally:
        task.cancel()
        gone.cancel()


class _Site:
    def __init__(self, folder: Folder, first: str | None) -> None:
        self._folder, self._first = folder, first

    @asynccontextmanager
    async def running(self, _: Starlette) -> AsyncIterator[None]:
        with tempfile.TemporaryDirectory(prefix="fem-seepage-app-", ignore_cleanup_errors=True) as scratch:
            self._scratch = Path(scratch).resolve()
            self._workers = Workers(self._scratch)
            try:
                yield
            finally:
                self._workers.close()

    async def start(self, _: Request) -> Response:
        shelves = {"templates": library.catalogue("template"), "examples": library.catalogue("example")}
        return _json(schema=json_schema(), first=self._first, folder=str(self._folder.root), **shelves)

    async def files(self, _: Request) -> Response:
        return _json(files=await asyncio.to_thread(self._folder.listing, _LISTED))

    async def open(self, request: Request) -> Response:
        asked = await _asked(request)
        name, version, attached = asked.name, None, asked.attached
        if asked.source in ("template", "example"):
            attached = secrets.token_hex(8)
            text = library.copy_of(asked.source, name, self._kept(attached))
            return _json(text=text, name=f"{name}.toml", version=None, attached=attached)
        if asked.source == "dropped":
            path = self._kept(attached or "") / _plain_name(name)
        else:
            path, attached = self._folder.existing(name), None
        if path.suffix.lower() in _CASES:
            text, version = read_case_text(path)
            if attached:
                remove_file(path)
            if attached or path.suffix.lower() != ".toml":
                name, version = Path(name).with_suffix(".toml").as_posix(), None
        else:
            name = Path(name).with_suffix(".toml").as_posix()
            draft = self._draft(_Asked(name=name, attached=attached))
            text = as_text((await self._answer(request, "tables_for", draft, path.name))["tables"])
        return _json(text=text, name=name, version=version, attached=attached)

    async def attach(self, request: Request) -> Response:
        """Keep a dropped file until the case is saved. Its reader then applies the limit for its kind."""
        name = _plain_name(request.query_params.get("name", ""))
        attached = request.query_params.get("attached") or secrets.token_hex(8)
        with tempfile.TemporaryDirectory(dir=self._scratch) as arriving:
            with (Path(arriving) / name).open("wb") as file:
                async for chunk in _limited(request, MEGABYTES, name):
                    file.write(chunk)
            replace_file(Path(arriving) / name, self._kept(attached) / name)
        return _json(attached=attached)

    async def edit(self, request: Request) -> Response:
        asked = await _asked(request)
        return _json(text=await asyncio.to_thread(changed, self._draft(asked), asked.changes))

    async def tables(self, request: Request) -> Response:
        return _json(tables=self._draft(await _asked(request)).tables())

    async def save(self, request: Request) -> Response:
        asked = await _asked(request)
        draft, name = self._draft(asked), asked.target.replace("\\", "/")
        text, same = moved(draft, name), self._folder.inside(name) == self._folder.inside(draft.name)
        attached = sorted(draft.attached.iterdir()) if draft.attached else []
        version = self._folder.save(name, text, asked.version if same else None, attached)
        return _json(text=text, name=self._folder.name_of(self._folder.inside(name)), version=version, attached=None)

    async def solve(self, request: Request) -> Response:
        asked = await _asked(request)
        return _Lines(self._workers.run("analyse", self._draft(asked), asked.quick))

    async def frame(self, request: Request) -> Response:
        asked = await _asked(request)
        return _json(**await self._answer(request, "frame", self._draft(asked), asked.time))

    async def polygons(self, request: Request) -> Response:
        return _json(**await self._answer(request, "polygons", self._draft(await _asked(request))))

    async def report(self, request: Request) -> Response:
        """A form posts here, so that the browser opens the new tab itself."""
        form = parse_qs((await _body(request)).decode(errors="replace"))
        key = secrets.token_hex(8)
        try:
            draft = self._draft(_Asked.model_validate_json(form.get("case", [""])[0]))
            await self._answer(request, "report", draft, self._kept(key) / "report.html")
        except CaseError as error:
            return PlainTextResponse(f"There is no report. {error}", 400)
        return RedirectResponse(f"reports/{key}/report.html", 303)

    async def finished_report(self, request: Request) -> Response:
        path = Folder(self._kept(request.path_params["key"])).existing("report.html")
        return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})

    def _draft(self, asked: _Asked) -> Draft:
        self._folder.inside(asked.name)
        attached = self._kept(asked.attached) if asked.attached else None
        return Draft(asked.text, self._folder, asked.name, attached, asked.run)

    def _kept(self, key: str) -> Path:
        """A temporary folder, which lasts as long as the server."""
        if not re.fullmatch("[0-9a-f]{16}", key):
            raise CaseError("The page named files that it was never given. Load it again.")
        (self._scratch / key).mkdir(exist_ok=True)
        return self._scratch / key

    async def _answer(self, request: Request, job: str, draft: Draft, *arguments: object) -> dict[str, Any]:
        """Of a job that has only one."""

        async def collect() -> list[bytes]:
            async with aclosing(self._workers.run(job, draft, *arguments)) as lines:
                return [line async for line in lines]

        task = asyncio.ensure_future(collect())
        if not await _while_connected(request.receive, task):
            raise ClientDisconnect
        answer: dict[str, Any] = json.loads(task.result()[-1])
        if answer["event"] == "failed":
            raise CaseError("\n".join(each["message"] for each in answer["problems"]))
        return answer


def _plain_name(name: str) -> str:
    if not re.fullmatch(r"[^./\\:\0][^/\\:\0]{0,199}", name):
        raise CaseError(f"{name!r} is not the name of a file.")
    return name


async def _limited(request: Request, megabytes: int, what: str) -> AsyncIterator[bytes]:
    stated, size = int(request.headers.get("content-length", 0)), 0
    refusal = CaseError(f"{what} is larger than {megabytes} MB, the limit for such a file.")
    if stated > megabytes * 10**6:
        raise refusal
    async for chunk in request.stream():
        size += len(chunk)
        if size > megabytes * 10**6:
            raise refusal
        yield chunk


async def _body(request: Request) -> bytes:
    return b"".join([chunk async for chunk in _limited(request, CASE_MEGABYTES, "The case")])


async def _asked(request: Request) -> _Asked:
    return _Asked.model_validate_json(await _body(request))


def _json(status: int = 200, /, **values: Any) -> Response:
    return Response(as_line(values), status, media_type="application/json")


async def _refused(_: Request, error: Exception) -> Response:
    message = f"{error.strerror}." if isinstance(error, OSError) else str(error)
    return _json(409 if isinstance(error, ChangedOnDisk) else 400, problems=problems(message))


def serve(listener: socket.socket, token: str, folder: Folder, first: str | None) -> None:
    """Answer until the process is interrupted. `first` is the file that the page opens with."""
    for suffix, kind in _MEDIA_TYPES.items():
        mimetypes.add_type(kind, suffix)
    # Workers must not import from the user's folder.
    os.environ["PYTHONSAFEPATH"] = "1"
    site = _Site(folder, first)
    posted = (site.open, site.attach, site.edit, site.tables, site.save, site.solve)
    of_workers = (site.frame, site.polygons, site.report)
    routes = [
        *(Route(f"/{each.__name__}", each) for each in (site.start, site.files)),
        *(Route(f"/{each.__name__}", each, methods=["POST"]) for each in (*posted, *of_workers)),
        Route("/reports/{key}/report.html", site.finished_report),
        Mount("/", StaticFiles(directory=Path(__file__).with_name("page"), html=True)),
    ]
    application = Starlette(
        routes=[Mount(f"/{token}", routes=routes)],
        middleware=[Middleware(Guard, port=listener.getsockname()[1], token=token)],
        exception_handlers=dict.fromkeys((CaseError, ValidationError, ClientDisconnect, OSError), _refused),
        lifespan=site.running,
    )
    settings = uvicorn.Config(
        application, log_level="warning", ws="none", proxy_headers=False, timeout_graceful_shutdown=1
    )
    uvicorn.Server(settings).run([listener])
