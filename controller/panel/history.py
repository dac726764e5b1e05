"""What the page reads from the journal: batches, trends, alarms, reports and CSV."""

import io
import logging
import math
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, TypeVar

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response, StreamingResponse

from controller.display.display import Display
from controller.errors import InputError
from controller.panel.alarms import AlarmFilter, alarm_history, when_last_raised
from controller.panel.answers import answer, display_of
from controller.panel.apart import NOT_DONE, call_apart
from controller.panel.door import Door
from controller.panel.trend import trend_of
from controller.panel.turns import Turns
from controller.records.batches import StoredBatch, batch_numbered, list_batches
from controller.records.dispositions import dispositions_of
from controller.records.export import export_csv
from controller.records.reader import opened
from controller.wording import say

log = logging.getLogger(__name__)

Found = TypeVar("Found")

PAGE_ROWS = 100
_LAST_ID = (1 << 63) - 1
_LATEST = 5  # batches, of which one has ended unless the checkpoint was lost again and again
_CHUNK_BYTES = 1 << 16
_CERTIFICATE_S = 300.0
# A report holds operators' text, so it gets no scripts and none of the panel's rights.
_REPORT_POLICY = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


class _Span(BaseModel):
    from_s: float = Field(default=0.0, ge=0.0)
    to_s: float = Field(default=math.inf, ge=0.0)


class _Page(BaseModel):
    before: int = Field(default=_LAST_ID, ge=0, le=_LAST_ID)
    search: str = ""


class History:
    def __init__(self, state_dir: Path, door: Door) -> None:
        self._state_dir, self._door = state_dir, door
        self._readings, self._exports = Turns("readings of the journal"), Turns("exports")
        self._certificates = Turns("certificates")

    async def batch(self, number: int) -> StoredBatch:
        return await self._read(lambda db: _numbered(db, number), self._readings)

    async def last_batch(self) -> StoredBatch | None:
        try:
            return next(iter(await self._read(lambda db: list_batches(db, 1), self._readings)), None)
        except InputError:  # that has its own alarm, and must not stand in the way of a Start
            return None

    async def last_ended(self) -> list[StoredBatch] | None:
        """That one batch, if there is one. None if the journal cannot be read."""
        try:
            latest = await self._read(lambda db: list_batches(db, _LATEST), self._readings)
        except InputError:
            return None
        return [stored for stored in latest if stored.ended_ms is not None][-1:]

    async def batches(self, request: Request) -> Response:
        page = _Page.model_validate(dict(request.query_params))
        return await self._answer(request, lambda db: _batches(db, page, self._state_dir))

    async def alarms(self, request: Request) -> Response:
        wanted = AlarmFilter.model_validate(dict(request.query_params))
        return await self._answer(request, lambda db: alarm_history(db, wanted))

    async def latest_alarms(self, request: Request) -> Response:
        return await self._answer(request, when_last_raised)

    async def trend(self, request: Request) -> Response:
        span, number = _Span.model_validate(dict(request.query_params)), request.path_params["number"]
        return await self._answer(request, lambda db: trend_of(db, _numbered(db, number), span.from_s, span.to_s))

    async def report(self, request: Request) -> Response:
        self._door.reader(request)
        stored = await self.batch(request.path_params["number"])
        if not (path := stored.report_path(self._state_dir)).is_file():
            raise HTTPException(
                404, say("The batch has no report. Write one with: ingotcool report @{number:d}", number=stored.number)
            )
        headers = {"Content-Security-Policy": _REPORT_POLICY}
        if (display := display_of(request) or Display()) == Display():
            return FileResponse(path, headers=headers)
        page = await self._certificates.take(lambda: _certificate(self._state_dir, stored.number, display))
        return HTMLResponse(page.encode(errors="replace"), headers=headers)

    async def csv(self, request: Request) -> Response:
        self._door.reader(request)
        stored = await self.batch(request.path_params["number"])
        file = await self._read(lambda db: _exported(db, stored), self._exports)
        name = stored.report_path(self._state_dir).stem.encode("ascii", "replace").decode().replace("?", "_")
        headers = {"Content-Disposition": f'attachment; filename="{name}.csv"', "Content-Length": str(file.tell())}
        return StreamingResponse(_chunks(file), headers=headers, media_type="text/csv")

    async def _answer(self, request: Request, read: Callable[[sqlite3.Connection], dict[str, Any]]) -> Response:
        self._door.reader(request)
        return await self._read(lambda db: answer(request, read(db)), self._readings)

    async def _read(self, read: Callable[[sqlite3.Connection], Found], turns: Turns) -> Found:
        def in_thread() -> Found:
            with opened(self._state_dir) as db:
                return read(db)

        return await turns.take(in_thread)


def _numbered(db: sqlite3.Connection, number: int) -> StoredBatch:
    if stored := batch_numbered(db, number) if 0 < number <= _LAST_ID else None:
        return stored
    raise HTTPException(
        404, say("The journal has no batch number {number:d}. Choose one from the list.", number=number)
    )


def _batches(db: sqlite3.Connection, page: _Page, state_dir: Path) -> dict[str, Any]:
    """Newest first. The search looks at ids and heat numbers."""
    rows, wanted = list[dict[str, Any]](), page.search.strip().casefold()
    newest = max((each.number for each in list_batches(db, 1)), default=0)
    numbers = range(min(newest, page.before - 1), 0, -1)  # one at a time, since years of them would fill the memory
    for stored in filter(None, (batch_numbered(db, number) for number in numbers)):
        batch = stored.batch
        if not any(wanted in text.casefold() for text in (stored.name, *batch.heats)):
            continue
        if len(rows) == PAGE_ROWS:
            return {"rows": rows, "more": True}
        rows.append(
            {
                "number": stored.number,
                "id": stored.name,
                "started_ms": stored.started_ms,
                "ended_ms": stored.ended_ms,
                "origin": batch.origin,
                "alloy": batch.load.alloy,
                "ingots": len(batch.load.ingots),
                "recipe": batch.recipe.name,
                "heats": batch.heats,
                "outcome": stored.outcome,
                "verdict": stored.verdict,
                "has_report": stored.report_path(state_dir).is_file(),
                **_dispositions(db, stored),
            }
        )
    return {"rows": rows, "more": False}


def _dispositions(db: sqlite3.Connection, stored: StoredBatch) -> dict[str, Any]:
    found = dispositions_of(db, stored)
    given = [
        {"decision": each.decision, "user": each.user, "time_ms": each.time_ms, "why": each.reason}
        for each in found.given
    ]
    return {"disposition": found.standing, "dispositions": given}


def _certificate(state_dir: Path, number: int, display: Display) -> str:
    """The stored one is English and metric, so any other is made anew from the journal."""
    try:
        question = state_dir, number, display
        return str(call_apart("controller.records.report.batch", "certificate_html", question, _CERTIFICATE_S))
    except NOT_DONE as error:
        log.error("The certificate of batch @%d was not made: %s", number, error)
        told = say("The certificate could not be made in this language. Choose English and °C for the stored one.")
        raise HTTPException(503, told) from None


def _exported(db: sqlite3.Connection, stored: StoredBatch) -> IO[bytes]:
    """Through a file, so that a failure is an error and not a CSV cut short, and a slow download holds no journal."""
    try:
        text = io.TextIOWrapper(tempfile.TemporaryFile(), encoding="utf-8", newline="")  # noqa: SIM115
        export_csv(db, stored, text)
        return text.detach()
    except OSError as error:
        where = tempfile.gettempdir()
        raise InputError(
            say("The CSV cannot be made in {folder!s}: {cause}.", folder=where, cause=error.strerror)
        ) from None


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(_CHUNK_BYTES):
            yield chunk
