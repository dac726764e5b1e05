"""Commands in this process, which saves a start-up for each case."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

from controller.cli.app import build_command, main


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.out, parse_constant=refuse)


def call(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["ingotcool", *map(str, arguments)]),
        redirect_stdout(out),
        redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as ended:
            status = ended.code
    return Ended(status, out.getvalue(), err.getvalue())


def _walk(command, words=()):
    yield words, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from _walk(inner, (*words, name))


COMMANDS = dict(_walk(build_command()))


def parses(words):
    name = max((name for name in COMMANDS if tuple(words[: len(name)]) == name), key=len)
    return bool(name) and COMMANDS[name].make_context("ingotcool", words[len(name) :]).args == []
