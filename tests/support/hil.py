"""The installed plant and service as processes, with the plant's truth to score."""

import sqlite3
from contextlib import closing, contextmanager

import numpy as np

from tests.support.rig import INGOTCOOL, chamber_document, free_port, merged, started, wait_for, write_toml

SHORT_LOAD = [{"start_temperature_c": 335.0}] * 5
SHORT_RECIPE = {"discharge_temperature_c": 285.0}


class Rig:
    """A plant's file and a chamber's that are wired to each other, by default over Modbus TCP."""

    def __init__(self, folder, plant=None, **chamber):
        self.folder, self.state_dir = folder, folder / "state"
        self.port, self.endpoint = free_port(), f"opc.tcp://127.0.0.1:{free_port()}"
        self.plant_document = merged({"station": {"port": self.port}}, plant or {})
        wiring = {"devices": {"io": {"port": self.port}}, "opcua": {"enabled": False, "endpoint": self.endpoint}}
        self.config = write_toml(folder / "chamber.toml", merged(chamber_document(**wiring), chamber))

    @contextmanager
    def plant(self):
        log, file = self.folder / "plant.log", write_toml(self.folder / "plant.toml", self.plant_document)
        log.unlink(missing_ok=True)
        with started(INGOTCOOL, "plant", file, "--truth", self.folder / "truth.csv", log=log) as process:
            wait_for(lambda: "serves" in log.read_text() or process.poll() is not None, "the plant")
            assert process.poll() is None, log.read_text()
            yield process

    def service(self, *flags, program=(INGOTCOOL,)):
        return started(*program, "run", self.config, "--state-dir", self.state_dir, *flags, log=self.folder / "run.log")

    def run_batch(self):
        """Returns the exit status."""
        with self.service("--start", "--exit-when-done") as service:
            return service.wait(240)

    @property
    def log(self):
        return (self.folder / "run.log").read_text()

    def truth(self):
        """Rows of time, fan, command and each ingot's temperature."""
        lines = (self.folder / "truth.csv").read_text().split("\n")[1:-1]
        return np.array([line.split(",") for line in lines], dtype=float)

    def wait_for_plant_time(self, time_s):
        wait_for(lambda: self.truth()[-1, 0] >= time_s, f"plant time {time_s}")

    def journal(self, query):
        with closing(sqlite3.connect(self.state_dir / "journal.sqlite")) as db:
            return db.execute(query).fetchall()

    def events(self, kind):
        return [code for (code,) in self.journal(f"SELECT code FROM events WHERE kind = '{kind}' ORDER BY id")]
