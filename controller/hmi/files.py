"""Small files in the state folder, which commands change while the server reads them."""

import os
from pathlib import Path

from controller.errors import writing


def write_privately(path: Path, data: bytes) -> None:
    """Whole or not at all, and for the folder's owner only, even when root writes it."""
    fresh = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(fresh, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            os.chown(fresh, path.parent.stat().st_uid, path.parent.stat().st_gid)
        fresh.replace(path)
