import os
import shutil
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.hmi.accounts import Accounts, Role, Throttle
from controller.hmi.certificates import server_store
from tests.support.operators import PASSWORD
from tests.support.rig import ingotcool


def test_users_are_managed_by_command_and_stored_only_as_salted_hashes(tmp_path):
    def users(*arguments, password=PASSWORD):
        return ingotcool("users", *arguments, "--state-dir", tmp_path, input=password + "\n")

    assert "has no users" in users("list").stdout
    assert [users("add", name, "operator").returncode for name in ("a", "b")] == [0, 0]
    assert "too short" in users("add", "c", "viewer", password="short").stderr
    stored = (tmp_path / "users.json").read_text()
    assert PASSWORD not in stored
    assert len({line for line in stored.splitlines() if "digest" in line}) == 2
    assert (tmp_path / "users.json").stat().st_mode & 0o077 == 0
    assert (users("remove", "a").returncode, users("remove", "a").returncode) == (0, 2)
    assert users("list").stdout.split() == ["operator", "b"]


def test_a_stored_users_file_of_version_1_opens_whole(tmp_path):
    shutil.copy(Path(__file__).with_name("users-v1.json"), tmp_path / "users.json")
    accounts = Accounts(tmp_path)
    assert accounts.roles() == {"shift-a": Role.OPERATOR}
    assert [accounts.verify("shift-a", password) for password in (PASSWORD, PASSWORD + " ")] == [True, False]


@pytest.mark.parametrize("content", ["", "[]", '{"version": 2}', '{"version": 1, "users": {"a": {"role": "king"}}}'])
def test_a_damaged_users_file_is_reported_and_never_overwritten(tmp_path, content):
    (tmp_path / "users.json").write_text(content)
    with pytest.raises(InputError, match=r"users\.json"):
        Accounts(tmp_path).set("b", Role.VIEWER, PASSWORD)
    assert (tmp_path / "users.json").read_text() == content


def test_repeated_failures_are_throttled_by_name_and_by_host_and_lock_nobody_else_out():
    now = [0.0]
    throttle = Throttle(lambda: now[0])
    for _ in range(3):
        assert not throttle.blocks("pc", "a")
        throttle.failed("pc", "a")
    assert (throttle.blocks("pc", "a"), throttle.blocks("pc", "b"), throttle.blocks("scada", "a")) == (
        True,
        False,
        False,
    )
    now[0] = 6.0
    assert not throttle.blocks("pc", "a")
    throttle.failed("pc", "a")
    now[0] = 12.0
    assert throttle.blocks("pc", "a")
    for name in "cdefgh":
        throttle.failed("pc", name)
    assert throttle.blocks("pc", "b")


def test_what_root_writes_into_a_state_folder_belongs_to_the_services_user(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("only root can give files away")
    os.chown(tmp_path, 4321, 4321)
    server_store(tmp_path).ensure_own("north")
    assert [path.stat().st_uid for path in tmp_path.rglob("*")] == [4321] * 3
