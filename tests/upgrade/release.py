"""What release 0.1.0 left on a user's disk. These files are never made again.

The settings are its examples. It wrote the journal and the users itself, with `chamber.toml` and a discharge at 285 °C,
against its simulated plant: one batch from 350 °C to its end, and a second until the service was stopped.
"""

import lzma
import shutil
from pathlib import Path

FILES = Path(__file__).with_name("release-0.1.0")
USER, PASSWORD = "shift-a", "a long enough password"
FINISHED, RUNNING = "20261220-035922", "20261220-050812"
SCANS = {FINISHED: 826, RUNNING: 380}
STOPPED_AT_S, STOPPED_AT_C = 1895.0, (324.1, 319.4, 317.3, 317.7, 318.1)  # the plant's true temperatures


def unpack_state(state_dir):
    state_dir.mkdir(exist_ok=True)
    (state_dir / "journal.sqlite").write_bytes(lzma.decompress((FILES / "journal.sqlite.xz").read_bytes()))
    shutil.copy(FILES / "users.json", state_dir)
    return state_dir
