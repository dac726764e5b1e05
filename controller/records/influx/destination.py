"""One InfluxDB server's write route, and what its replies mean."""

import base64
import os
import re
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from controller.settings.records import InfluxSettings
from controller.text_files import marked_encoding

_TIMEOUT_MS = 10_000
_LONGEST_RETRY_AFTER_S = 3600.0
_NOT_ABOUT_POINTS = re.compile(r"<html|https (server|port)", re.IGNORECASE)  # from a proxy, or a TLS listener
_ADVICE = {401: "refuses the credentials", 403: "refuses the credentials", 404: "has no such database or bucket"}


class UnavailableError(Exception):
    """Nothing is wrong with the points, so they are kept and sent again."""

    def __init__(self, cause: str, *, needs_mending: bool = False, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.needs_mending, self.retry_after_s = needs_mending, retry_after_s


class Destination:
    def __init__(self, settings: InfluxSettings) -> None:
        self._settings = settings
        self.name = f"{settings.database or f'{settings.org}/{settings.bucket}'} at {settings.url}"
        ca_file = str(settings.ca_file) if settings.ca_file else None
        self._client = InfluxDBClient(settings.url, timeout=_TIMEOUT_MS, ssl_ca_cert=ca_file)

    def send(self, lines: list[str]) -> list[tuple[str, str]]:
        """Returns the lines that were rejected, with why. A point that is sent twice overwrites itself."""
        if not lines:
            return []
        try:
            self._post("\n".join(lines))
        except ApiException as error:
            if error.status == 400 and _NOT_ABOUT_POINTS.search(str(error.body)):
                cause = f"InfluxDB {self.name} refuses the request itself (400). Should the url begin with https?"
                raise UnavailableError(cause, needs_mending=True) from None
            if error.status in (400, 413, 422):
                if len(lines) == 1:
                    return [(lines[0], f"{error.status}: {error.message!s:.300}")]
                return self.send(lines[: len(lines) // 2]) + self.send(lines[len(lines) // 2 :])
            # The reply's own text is left out, since a proxy may echo the credentials in it.
            cause = _ADVICE.get(error.status, "answers with an error" if error.status else "fails the TLS handshake")
            raise UnavailableError(
                f"InfluxDB {self.name} {cause} ({error.status or 'no status'}).",
                needs_mending=error.status in (*_ADVICE, 0),
                retry_after_s=_retry_after_s(error.retry_after),
            ) from None
        except (HTTPError, OSError) as error:
            raise UnavailableError(f"InfluxDB {self.name} cannot be reached ({type(error).__name__}).") from None
        return []

    def close(self) -> None:
        self._client.close()

    def _post(self, body: str) -> None:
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
        self._client.api_client.call_api(route, "POST", {}, query, headers, body=body.encode(errors="replace"))


def _secret(variable: str, file: Path | None) -> str:
    """Read for each request, so that a file can be changed without a restart."""
    try:
        data = file.read_bytes() if file else os.environ[variable].encode()
        secret = data.decode(marked_encoding(data) or "utf-8").strip()
    except (OSError, KeyError, ValueError):
        secret = ""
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
