"""Every file that a user writes, saved in a legacy code page. In cp932 the second byte of 表 and ソ is a backslash."""

import io

import pytest

from controller.audit.readers.ingots import read_log
from controller.audit.readers.options import Options
from controller.errors import InputError
from controller.notifications.destinations import read_destinations
from controller.records.influx.destination import Destination, UnavailableError
from controller.settings.root import load_settings
from controller.text_files import LEGACY_LETTERS
from tests.support.commands import call
from tests.support.rig import EXAMPLE, chamber_settings, free_port

TEXT = EXAMPLE.read_text(encoding="utf-8")


def saved(path, text, encoding="cp932"):
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize(
    ("line", "encoding"),
    [
        ('name = "表"', "cp932"),
        ('name = "ソーク炉"', "cp932"),
        ('name = "冷却"', "iso2022_jp"),
        ('name = "許"', "big5"),
        ("name = “north”", "cp1252"),
        ("[loads.пара]", "cp1251"),
    ],
)
def test_settings_that_a_code_page_has_made_invalid_are_blamed_on_it(tmp_path, line, encoding):
    for text, number in ((TEXT.replace('name = "chamber-1"', line), 3), (line, 1)):
        path = saved(tmp_path / "c.toml", text, encoding)
        assert call("check", path) == (2, "", f"{path}: line {number} {LEGACY_LETTERS}\n")


def test_a_comment_in_a_code_page_does_no_harm_and_hides_no_other_mistake(tmp_path):
    def with_width(width):
        return saved(tmp_path / "c.toml", TEXT.replace("width_m = 0.2", f"width_m = {width}  # 幅の表"))

    assert load_settings(with_width("0.2")) == load_settings(EXAMPLE)
    with pytest.raises(InputError, match="Use a decimal point"):
        load_settings(with_width("0,2"))


def test_the_plant_a_profile_and_a_calibration_are_blamed_on_their_code_page_too(tmp_path):
    other = saved(tmp_path / "other.toml", 'name = "表"\n')
    profiled = saved(tmp_path / "p.toml", TEXT.replace("unit_id = 1", 'profile = "other.toml"'))
    calibrated = saved(tmp_path / "c.toml", f'{TEXT}\n[calibration]\nfile = "other.toml"\n')
    for arguments in (("simulate", EXAMPLE, "--plant", other), ("check", profiled), ("check", calibrated)):
        assert f"other.toml: line 1 {LEGACY_LETTERS}" in call(*arguments).err


def test_a_users_file_is_blamed_on_its_code_page_and_its_hashes_are_not_shown(tmp_path):
    path = saved(tmp_path / "users.json", '{"version": 1, "users": {"表": {"digest": "0123"}}}')
    assert call("users", "list", "--state-dir", tmp_path) == (2, "", f"{path}: {LEGACY_LETTERS}\n")


@pytest.mark.parametrize(("errors", "status"), [("strict", 2), ("surrogateescape", 0)])  # as the locale has it
def test_a_password_that_is_piped_in_a_code_page_is_named(tmp_path, monkeypatch, errors, status):
    monkeypatch.delenv("INGOTCOOL_PASSWORD", raising=False)
    piped = io.BytesIO("a long enough 表\n".encode("cp932"))
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(piped, "utf-8", errors))
    ended = call("users", "add", "a", "viewer", "--state-dir", tmp_path)
    assert (ended.status, "password holds letters in a legacy code page" in ended.err) == (status, True)


def test_a_token_and_a_notifications_url_are_blamed_on_their_code_page(tmp_path):
    file = str(saved(tmp_path / "secret.txt", "json://user:表@127.0.0.1"))
    influxdb = {"url": f"http://127.0.0.1:{free_port()}", "org": "o", "bucket": "b", "token_file": file}
    settings = chamber_settings(influxdb=influxdb, notifications={"urls_file": file})
    assert read_destinations(settings.notifications) == ([], [f"The notifications' line 1 of {file} {LEGACY_LETTERS}"])
    destination = Destination(settings.influxdb)
    with pytest.raises(UnavailableError, match=LEGACY_LETTERS):
        destination.send(["chamber stage=1i 1"])
    destination.close()


def test_a_japanese_recorders_log_is_read_with_its_names(tmp_path):
    rows = (f"2026-02-01 10:{minute:02}:00,{500 - minute},{499 - minute}" for minute in range(60))
    path = saved(tmp_path / "log.csv", "\n".join(["日時,ビレット表面温度1,ビレット表面温度2", *rows]))
    assert [each.name for each in read_log(path, 300.0, Options())[0]] == ["ビレット表面温度1", "ビレット表面温度2"]
