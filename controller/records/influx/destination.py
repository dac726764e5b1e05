"""One InfluxDB server's write route, and what its replies mean."""

import base64
import os
import re
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from controller.records.batches import utc
from controller.records.influx.refusals import Refusal, refusal_of
from controller.settings.records import InfluxSettings
from controller.text_files import LEGACY_LETTERS, decoded, has_legacy_letters

_TIMEOUT_MS = 10_000
_LONGEST_RETRY_AFTER_S = 3600.0
_NOT_FROM_INFLUXDB = re.compile(r"<html|https (server|port)", re.IGNORECASE)  # from a proxy, or a TLS listener
_ADVICE = {
    0: "fails the TLS handshake",
    401: "refuses the credentials",
    403: "refuses the credentials",
    404: "has no such database or bucket",
}


class UnavailableError(Exception):
    """Nothing is wrong with the points, so they are kept and sent again."""

    def __init__(self, cause: str, *, needs_mending: bool = False, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.needs_mending, self.retry_after_s = needs_mending, retry_after_s


class Rejection(NamedTuple):
    points: int
    what: str  # the line itself or, where the server does not say which they were, their period
    reason: str


class Destination:
    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        self.name = f"{settings.database or f'{settings.org}/{settings.bucket}'} at {settings.url}"
        ca_file = str(settings.ca_file) if settings.ca_file else None
        self._client = InfluxDBClient(settings.url, timeout=_TIMEOUT_MS, ssl_ca_cert=ca_file)

    def send(self, lines: list[str]) -> list[Rejection]:
        """Raises `UnavailableError` unless every point is stored or rejected. One sent twice overwrites itself."""
        refusal = self._try(lines) if lines else None
        if refusal is None:
            return []
        if refusal.understood:
            return self._sift(lines, refusal)
        # It may be about the request. It is about points only if the server takes another one, before and after.
        witness = next((line for line in _spread(lines) if self._try([line]) is None), None)
        rejections = self._sift(lines, refusal) if witness else []
        if witness is None or self._try([witness]) is not None:
            raise self._request_refused(refusal)
        return rejections

    def _sift(self, lines: list[str], refusal: Refusal | None) -> list[Rejection]:
        """Halve what was refused, down to the points at fault."""
        if refusal is None:
            return []
        if refusal.dropped is not None:
            first, last = (utc(pick(int(line.rpartition(" ")[2]) for line in lines)) for pick in (min, max))
            what = f"Points from {first} to {last} UTC"
            return [Rejection(min(refusal.dropped or len(lines), len(lines)), what, refusal.reason)]
        if len(lines) == 1:
            return [Rejection(1, lines[0], refusal.reason)]
        rejections = []
        for half in (lines[: len(lines) // 2], lines[len(lines) // 2 :]):
            rejections += self.send(half) if refusal.understood else self._sift(half, self._try(half))
        return rejections

    def _request_refused(self, refusal: Refusal) -> UnavailableError:
        cause = f"InfluxDB {self.name} refuses the request itself ({refusal.status}). Check the url, and any proxy."
        return UnavailableError(cause, needs_mending=True)

    def _try(self, lines: list[str]) -> Refusal | None:
        """None if all were stored. A reply's own text is left out of errors: a proxy may echo the credentials in it."""
        try:
            status = self._post("\n".join(lines))
        except ApiException as error:
            if error.status == HTTPStatus.BAD_REQUEST and _NOT_FROM_INFLUXDB.search(str(error.body)):
                cause = f"InfluxDB {self.name} refuses the request itself (400). Should the url begin with https?"
                raise UnavailableError(cause, needs_mending=True) from None
            if refusal := refusal_of(error.status, str(error.message), len(lines)):
                return refusal
            moved = HTTPStatus.MULTIPLE_CHOICES <= error.status < HTTPStatus.BAD_REQUEST
            cause = "points to another address" if moved else _ADVICE.get(error.status, "answers with an error")
            raise UnavailableError(
                f"InfluxDB {self.name} {cause} ({error.status or 'no status'}).",
                needs_mending=moved or error.status in _ADVICE,
                retry_after_s=_retry_after_s(error.retry_after),
            ) from None
        except (HTTPError, OSError) as error:
            raise UnavailableError(f"InfluxDB {self.name} cannot be reached ({type(error).__name__}).") from None
        except (ValueError, AttributeError, TypeError):  # the client could not make sense of the reply
            raise UnavailableError(f"{self.name} does not answer as InfluxDB does.", needs_mending=True) from None
        if status != HTTPStatus.NO_CONTENT:
            cause = f"InfluxDB {self.name} answers {status}, and only 204 means stored. Is a sign-in page in the way?"
            raise UnavailableError(cause, needs_mending=True)
        return None

    def close(self) -> None:
        self._client.close()

    def _post(self, body: str) -> int:
        settings, headers = self._settings, {"Content-Type": "text/plain; charset=utf-8"}
        if settings.user:
            login = f"{settings.user}:{_secret(settings.password_env, settings.password_file)}"
            headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
        elif settings.token_env or settings.token_file:
            headers["Authorization"] = f"Token {_secret(settings.token_env, settings.token_file)}"
        route, query = "/api/v2/write", [("org", settings.org), ("bucket", settings.bucket)]
        if settings.database:
            route, query = "/write", [("db", settings.database)]
        query.append(("precision", "ms"))  # 1.x would take "us" for nanoseconds
        reply = self._client.api_client.call_api(route, "POST", {}, query, headers, body=body.encode(errors="replace"))
        return int(reply[1])


def _spread(lines: list[str]) -> list[str]:
    """A few lines to try alone: of each measurement, the first and the last."""
    latest = {line.partition(",")[0]: line for line in lines}
    earliest = {line.partition(",")[0]: line for line in reversed(lines)}
    return list(dict.fromkeys([*latest.values(), *earliest.values()]))


def _secret(variable: str, file: Path | None) -> str:
    """Read for each request, so that a file can be changed without a restart."""
    try:
        secret = decoded(file.read_bytes() if file else os.environ[variable].encode()).strip()
    except (OSError, KeyError, ValueError):
        secret = ""
    if file and has_legacy_letters(secret):
        raise UnavailableError(f"InfluxDB's secret cannot be read: {file} {LEGACY_LETTERS}", needs_mending=True)
    if not (secret and secret.isprintable()):
        where = f"the file {file}" if file else f"the environment variable {variable}"
        raise UnavailableError(f"InfluxDB's secret cannot be read from {where}.", needs_mending=True)
    return secret


def _retry_after_s(header: str | None) -> float:
    try:
        text = header or "0"
        seconds = int(text) if text.isdecimal() else (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0.0
    return min(seconds, _LONGEST_RETRY_AFTER_S)
