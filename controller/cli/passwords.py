"""A password comes from the environment, a prompt or standard input: never the command line, which others can read."""

import getpass
import os
import sys

from controller.errors import InputError


def read_password(*, twice: bool = False) -> str:
    if "INGOTCOOL_PASSWORD" in os.environ:
        return os.environ["INGOTCOOL_PASSWORD"]
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass()
    if twice and getpass.getpass("Again: ") != password:
        raise InputError("The two passwords differ. Try again.")
    return password
