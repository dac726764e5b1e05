import os
import shutil
from pathlib import Path

import pytest

from controller.errors import InputError
from controller.hmi.certificates import server_store
from controller.operators.accounts import Accounts, Role
from controller.operators.logins import Throttle
from tests.support.operators import PASSWORD
from tests.support.rig import ingotcool


@pytest.mark.long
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


BAD_SALT = '{"version": 1, "users": {"a": {"role": "viewer", "salt": "no", "scrypt": {}, "digest": ""}}}'


@pytest.mark.parametrize(
    "content", ["", "[]", '{"version": 2}', '{"version": 1, "users": {"a": {"role": "king"}}}', BAD_SALT]
)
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
    for name in "cdefghijk":
        assert not throttle.blocks("pc", "b")
        throttle.failed("pc", name)
    assert (throttle.blocks("pc", "b"), throttle.blocks("scada", "b")) == (True, False)


def failures_in_a_day(throttle, now, name_at):
    """A try each second, from one host. Also, for how many seconds another user there had to wait."""
    failures = locked_out_s = 0
    for now[0] in range(86_400):
        if not throttle.blocks("pc", name := name_at(failures)):
            throttle.failed("pc", name)
            failures += 1
        locked_out_s += throttle.blocks("pc", "other")
    return failures, locked_out_s


def test_a_screen_that_keeps_trying_an_old_password_holds_up_only_its_own_name():
    now = [0]
    failures, locked_out_s = failures_in_a_day(Throttle(lambda: now[0]), now, lambda _: "screen")
    assert (failures < 300, locked_out_s) == (True, 0)


def test_guessing_under_ever_new_names_stays_slow():
    now = [0]
    assert failures_in_a_day(Throttle(lambda: now[0]), now, str)[0] < 1500


def test_what_root_writes_into_a_state_folder_belongs_to_the_services_user(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("only root can give files away")
    os.chown(tmp_path, 4321, 4321)
    server_store(tmp_path).ensure_own("north")
    assert [path.stat().st_uid for path in tmp_path.rglob("*")] == [4321] * 3
