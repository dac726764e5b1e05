"""Who may log in. Users keep this file: a change needs a new `VERSION`, and every older one must still be read."""

import hashlib
import hmac
import json
import secrets
from enum import StrEnum
from pathlib import Path
from typing import Any

from controller.errors import InputError
from controller.files import write_whole
from controller.text_files import LEGACY_LETTERS, decoded, has_legacy_letters

VERSION = 1
MIN_PASSWORD_LENGTH = 10
_SCRYPT = {"n": 1 << 14, "r": 8, "p": 5}  # 16 MB and about 0.2 s for each try


class Role(StrEnum):
    """Each may do all that the one before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    ENGINEER = "engineer"

    def covers(self, needed: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(needed)


def _digest(password: str, salt: str, cost: dict[str, int]) -> str:
    n, r, p = cost["n"], cost["r"], cost["p"]
    return hashlib.scrypt(
        password.encode(errors="replace"), salt=bytes.fromhex(salt), n=n, r=r, p=p, maxmem=1 << 27
    ).hex()


class Accounts:
    """The file is read at each use, so a change takes effect at once."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "users.json"

    def roles(self) -> dict[str, Role]:
        return {name: Role(user["role"]) for name, user in self._read().items()}

    def stamp(self, name: str) -> str | None:
        """It changes whenever the user is set anew, and is None for an unknown one."""
        return str(user["salt"]) if (user := self._read().get(name)) else None

    def verify(self, name: str, password: str) -> bool:
        """An unknown name takes as long as a known one."""
        user = self._read().get(name) or {"salt": "00", "scrypt": _SCRYPT, "digest": ""}
        return hmac.compare_digest(_digest(password, user["salt"], user["scrypt"]), user["digest"])

    def set(self, name: str, role: Role, password: str) -> None:
        if not (0 < len(name) <= 64 and name.isprintable() and name == name.strip()) or name == "service":
            raise InputError(
                f'{name!r} cannot be a user name. Give 1 to 64 printable characters, other than "service".'
            )
        if len(password) < MIN_PASSWORD_LENGTH:
            raise InputError(f"The password is too short. Give at least {MIN_PASSWORD_LENGTH} characters.")
        salt = secrets.token_hex(16)
        user = {"role": role, "salt": salt, "scrypt": _SCRYPT, "digest": _digest(password, salt, _SCRYPT)}
        self._write({**self._read(), name: user})

    def remove(self, name: str) -> None:
        users = self._read()
        if users.pop(name, None) is None:
            raise InputError(f"{self._path}: has no user named {name!r}.")
        self._write(users)

    def _read(self) -> dict[str, Any]:
        try:
            if has_legacy_letters(text := decoded(self._path.read_bytes())):
                raise InputError(f"{self._path}: {LEGACY_LETTERS}")
            saved = json.loads(text)
            if saved["version"] != VERSION:
                raise InputError(f"{self._path}: has version {saved['version']}, from a later release. Upgrade.")
            keys = ("salt", "scrypt", "digest")
            for user in saved["users"].values():
                bytes.fromhex(user["salt"] + user["digest"])  # so that a damaged one is reported here
            return {
                name: {"role": Role(u["role"]), **{key: u[key] for key in keys}} for name, u in saved["users"].items()
            }
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{self._path}: cannot be read ({error!r}). Restore it, or move it away and add the users again."
            ) from None

    def _write(self, users: dict[str, Any]) -> None:
        write_whole(self._path, json.dumps({"version": VERSION, "users": users}, indent=2).encode(), private=True)
