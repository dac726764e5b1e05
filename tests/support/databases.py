"""Real time-series servers on loopback."""

import json
from contextlib import contextmanager, suppress
from urllib.parse import urlencode
from urllib.request import ProxyHandler, build_opener

from tests.support.rig import free_port, need, started, wait_for

fetch = build_opener(ProxyHandler({})).open


class Influx:
    def __init__(self, folder):
        self._program, self._folder, port = need("influxd", "influxdb"), folder, free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.settings = {"url": self.url, "database": "cooling"}
        (folder / "influx.conf").write_text(
            f'reporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n[meta]\ndir = "{folder}/meta"\n'
            f'[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n[monitor]\nstore-enabled = false\n'
            f'[http]\nbind-address = "127.0.0.1:{port}"\nlog-enabled = false\n'
        )

    @contextmanager
    def running(self):
        def created():
            with suppress(OSError):
                return self.query("CREATE DATABASE cooling") == []

        with started(
            self._program, "-config", self._folder / "influx.conf", log=self._folder / "influx.log"
        ) as process:
            wait_for(created, "InfluxDB")
            yield process

    def query(self, text):
        """The rows of all series."""
        with fetch(f"{self.url}/query", urlencode({"db": "cooling", "q": text, "epoch": "ms"}).encode()) as reply:
            (result,) = json.load(reply)["results"]
        assert "error" not in result, result
        return [row for series in result.get("series", []) for row in series["values"]]
