"""Every command that the manual shows is run, or else parsed."""

import doctest
import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.commands import COMMANDS, parses
from tests.support.manual import MANUAL, PAGES, blocks
from tests.support.rig import EXAMPLE, INGOTCOOL, free_port, started, wait_for


@pytest.mark.long
@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if blocks(page, "console")])
def test_a_pages_commands_print_what_it_shows(tmp_path, name):
    """In order, in one folder. `...` stands for any text."""
    ports = {port: str(free_port()) for port in ("5020", "4840")}
    environment = os.environ | {"PATH": f"{Path(INGOTCOOL).parent}{os.pathsep}{os.environ['PATH']}"}

    def moved(text):
        return re.sub(r"\b(5020|4840)\b", lambda found: ports[found[0]], text)

    if name != "tutorial.md":
        shutil.copy(EXAMPLE, tmp_path)
    with ExitStack() as stack:
        for line, shown in re.findall(
            r"(?m)^\$ (.*)\n((?:[^$].*\n|\n)*?)(?=\$ |\Z)", "".join(blocks(PAGES[name], "console"))
        ):
            if line.endswith("&"):
                log = tmp_path / "background.log"
                stack.enter_context(started(*shlex.split(line[:-1]), log=log, cwd=tmp_path, env=environment))
                printed = wait_for(log.read_text, line)
            else:
                ended = subprocess.run(
                    f"exec 2>&1; {line}",
                    shell=True,
                    cwd=tmp_path,
                    env=environment,
                    text=True,
                    capture_output=True,
                    check=False,
                )
                assert ended.returncode == 0, f"{line}\n{ended.stdout}"
                printed = ended.stdout
            assert doctest.OutputChecker().check_output(moved(shown), printed, doctest.ELLIPSIS), f"{line}\n{printed}"
            for path in tmp_path.glob("*.toml"):
                path.write_text(moved(path.read_text(encoding="utf-8")), encoding="utf-8")


@pytest.mark.parametrize("line", re.findall(r"(?m)(?:^| )ingotcool ([^>#\n]*)", "".join(blocks(MANUAL, "sh"))))
def test_a_command_that_needs_a_users_own_files_or_service_parses(line):
    assert parses(shlex.split(line))


def test_the_reference_has_every_command():
    leaves = [" ".join(words) for words, command in COMMANDS.items() if not hasattr(command, "commands")]
    assert [name for name in leaves if not re.search(rf"`{name}[ `]", PAGES["commands.md"])] == []
