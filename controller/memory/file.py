"""The memory's file in the state folder."""

import json
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout
from pydantic import ValidationError

from controller.errors import InputError, writing
from controller.files import write_whole
from controller.memory.contents import VERSION, Memory

FILE_NAME = "memory.json"
_WAIT_S = 60.0  # for another writer, whose fit may take some seconds


class DamagedError(InputError):
    pass


def read_memory(state_dir: Path) -> Memory:
    """It is empty if there is no file. Raises `DamagedError`, or `InputError` for a file that may be whole."""
    path = state_dir / FILE_NAME
    try:
        data = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return Memory()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    try:
        saved = json.loads(data)
        if saved["version"] > VERSION:
            raise InputError(f"{path}: has format {saved['version']}, from a later release. Upgrade, or clear it.")
        if saved["checksum"] == _checksum(saved["patterns"]):
            return Memory(patterns=saved["patterns"])
        cause = "its checksum is wrong"
    except ValidationError as error:
        cause = f"{'.'.join(map(str, error.errors()[0]['loc']))} makes no sense"
    except (ValueError, LookupError, TypeError, RecursionError):
        cause = "it is cut short, or is no memory at all"
    raise DamagedError(f"{path}: is damaged: {cause}.")


def write_memory(state_dir: Path, memory: Memory) -> None:
    patterns = memory.model_dump(mode="json")["patterns"]
    saved = {"version": VERSION, "checksum": _checksum(patterns), "patterns": patterns}
    write_whole(state_dir / FILE_NAME, json.dumps(saved, separators=(",", ":")).encode() + b"\n", for_service=True)


def set_aside(state_dir: Path, why: str) -> Path | None:
    """Returns where the file now is, if there was one."""
    path = state_dir / FILE_NAME
    aside = path.with_name(f"memory-{why}-{datetime.now(UTC):%Y%m%d-%H%M%S}.json")
    with writing(path):
        try:
            return path.replace(aside)
        except FileNotFoundError:
            return None


def read_or_set_aside(state_dir: Path) -> tuple[Memory, str]:
    """Also says what was wrong with it, if it had to be set aside."""
    try:
        return read_memory(state_dir), ""
    except DamagedError as error:
        aside = set_aside(state_dir, "damaged")
        return Memory(), f"{error} It is set aside{f' as {aside.name}' if aside else ''}, and learning begins anew."


@contextmanager
def only_writer(state_dir: Path) -> Iterator[None]:
    """The service and a command may each be about to change it."""
    lock = FileLock(state_dir / "memory.lock", timeout=_WAIT_S, mode=0o666)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{state_dir}: another program is changing the memory. Try again.") from None
    except OSError as error:
        raise InputError(f"{state_dir}: the memory cannot be changed: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def _checksum(patterns: object) -> str:
    """Of the content, so that a file that was only laid out anew is still whole."""
    return f"{zlib.crc32(json.dumps(patterns, sort_keys=True).encode()):08x}"
