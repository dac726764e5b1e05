"""Write a file whole or not at all, since another process may be reading it and the power may fail."""

import contextlib
import os
from pathlib import Path

from controller.errors import writing


def write_whole(path: Path, data: bytes, *, private: bool = False, for_service: bool = False) -> None:
    """Makes the folders that are missing. Raises `InputError`, and then leaves the old file as it was.

    A `private` file is for its folder's owner only, even when root writes it. One `for_service` becomes that owner's
    too, and others may read it as they may any file.
    """
    unfinished = path.parent / f".{path.name}.{os.getpid()}"
    with writing(path):
        for folder in reversed([folder for folder in path.parents if not folder.exists()]):
            folder.mkdir(exist_ok=True)
            if private:
                _hand_over(folder)
        try:
            mode = 0o600 if private else 0o666
            with open(unfinished, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if private or for_service:
                _hand_over(unfinished)
            unfinished.replace(path)
        finally:
            with contextlib.suppress(OSError):
                unfinished.unlink()


def _hand_over(path: Path) -> None:
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        os.chown(path, path.parent.stat().st_uid, path.parent.stat().st_gid, follow_symlinks=False)
