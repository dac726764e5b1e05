"""A password comes from the environment, a prompt or standard input: never the command line, which others can read."""

import getpass
import os
import sys

from controller.errors import InputError
from controller.terminal.printing import print_warnings

_NOT_UNICODE = "The password holds letters in a legacy code page"


def read_password(*, twice: bool = False) -> str:
    try:
        password = _as_given(twice)
    except UnicodeDecodeError:
        raise InputError(f"{_NOT_UNICODE}. Give it as UTF-8.") from None
    if password.encode(errors="replace").decode() != password:
        print_warnings([f"{_NOT_UNICODE}, and each of their bytes counts as a question mark. Give it as UTF-8."])
    return password


def _as_given(twice: bool) -> str:
    if "INGOTCOOL_PASSWORD" in os.environ:
        return os.environ["INGOTCOOL_PASSWORD"]
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass()
    if twice and getpass.getpass("Again: ") != password:
        raise InputError("The two passwords differ. Try again.")
    return password
