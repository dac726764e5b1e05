"""Small files in the state folder, which commands change while the server reads them."""

import os
from pathlib import Path

from controller.errors import writing


def write_privately(path: Path, data: bytes) -> None:
    """Whole or not at all, and for the folder's owner only, even when root writes it."""
    fresh = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        for folder in reversed([folder for folder in path.parents if not folder.exists()]):
            folder.mkdir(exist_ok=True)
            _hand_over(folder)
        with open(fresh, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _hand_over(fresh)
        fresh.replace(path)


def _hand_over(path: Path) -> None:
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        os.chown(path, path.parent.stat().st_uid, path.parent.stat().st_gid, follow_symlinks=False)
