"""`import`, and what the other commands make of imported batches."""

import json
import os
import re
import subprocess
from contextlib import suppress
from functools import cache

import numpy as np
import pytest

from controller.runtime.process import claim_state_dir
from sim_plant.settings import PlantSettings
from tests.support.commands import call
from tests.support.journals import cooled, keep_up, sql, write
from tests.support.plain_control import AIR_FLAGS, START, logged_rows, write_log
from tests.support.rig import EXAMPLE, INGOTCOOL, ROOT, chamber_document, write_toml

FAN = ("--fan-column", "Fan")


@cache
def rows_of(start_c=400.0, rate_c_per_h=55.0):
    plant = PlantSettings.model_validate({"ingots": [{"start_temperature_c": start_c}] * 5})
    return logged_rows(plant, "one speed", rate_c_per_h, end_c=200.0)


def imported(folder, log, *flags, config=EXAMPLE):
    return call("import", log, "--config", config, "--state-dir", folder / "state", *(flags or AIR_FLAGS), "--json")


def speeds_in(folder):
    return np.array(sql(folder / "state", "SELECT fan_percent FROM samples ORDER BY id")).ravel()


def with_fan(folder, header, shown, rows=None):
    head, *lines = write_log(folder / "log.csv", [rows_of() if rows is None else rows]).read_text("utf-8").splitlines()
    lines = [f"{before},{shown(float(fan))}" for before, _, fan in (line.rpartition(",") for line in lines)]
    (folder / "log.csv").write_text("\n".join([head.replace("Fan (%)", header), *lines]), "utf-8")
    return folder / "log.csv"


def test_a_long_log_becomes_sealed_judged_batches_that_are_marked_as_imported(tmp_path):
    log, state = write_log(tmp_path / "log.csv", [rows_of(), rows_of(420.0, 130.0), rows_of(390.0)]), tmp_path / "state"
    batches = imported(tmp_path, log).json["batches"]
    assert [each["verdict"] for each in batches] == ["pass", "fail", "pass"]
    assert (batches[0]["id"], batches[0]["started_ms"]) == ("imported-20260601-060000", 1000 * START.timestamp())
    assert {each["origin"] for each in call("batches", "--state-dir", state, "--json").json} == {"imported"}
    assert call("verify", "--state-dir", state).status == 0
    for each in batches:
        report = call("report", each["id"], "--state-dir", state, "--output", tmp_path / "page.html", "--json").json
        assert (report["verdict_afresh"], report["notes"]) == (each["verdict"], [])
    assert "Imported from a recorder" in (tmp_path / "page.html").read_text("utf-8")
    assert batches[-1]["id"] in call("memory", "--state-dir", state).out
    assert call("export", "@1", "--state-dir", state).out.count("imported-") == pytest.approx(len(rows_of()), abs=3)
    assert keep_up(state).faults == {}


def test_a_terminal_gets_a_progress_bar_that_leaves_the_json_whole(tmp_path):
    log, (screen, terminal), shown = write_log(tmp_path / "log.csv", [rows_of()]), os.openpty(), bytearray()
    command = [INGOTCOOL, "import", log, "--config", EXAMPLE, "--state-dir", tmp_path / "state", *AIR_FLAGS, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(terminal)
        with suppress(OSError), os.fdopen(screen, "rb", 0) as file:
            while chunk := file.read(4096):
                shown.extend(chunk)
        assert len(json.load(run.stdout)["batches"]) == 1
    assert re.search(rb"Reading.*Importing.*100%", shown, re.S)


def test_importing_twice_changes_nothing(tmp_path):
    log, files = write_log(tmp_path / "log.csv", [rows_of()]), ("journal.sqlite", "memory.json")
    imported(tmp_path, log)
    before = [(tmp_path / "state" / name).read_bytes() for name in files]
    for flags in (AIR_FLAGS, (*FAN, "--timezone", "Asia/Tokyo")):
        again = imported(tmp_path, log, *flags).json
        assert (again["batches"], again["already_there"]) == ([], ["imported-20260601-060000"])
    assert [(tmp_path / "state" / name).read_bytes() for name in files] == before


def test_a_log_that_overlaps_an_earlier_one_adds_only_what_is_new(tmp_path):
    imported(tmp_path, write_log(tmp_path / "short.csv", [rows_of()[:-10]]))
    again = imported(tmp_path, write_log(tmp_path / "long.csv", [rows_of(), rows_of(390.0)])).json
    assert (len(again["already_there"]), len(again["batches"])) == (1, 1)


def test_a_batch_that_two_files_share_does_not_pass_by_its_gentle_end(tmp_path):
    rows = rows_of(420.0, 90.0)
    assert imported(tmp_path, write_log(tmp_path / "june.csv", [rows[:60]])).json["batches"][0]["verdict"] == "fail"
    assert imported(tmp_path, write_log(tmp_path / "july.csv", [rows[60:]])).json["batches"][0]["verdict"] == "unproven"
    assert call("compare", "--state-dir", tmp_path / "state", "--json").json["total"]["batches"] == 0


def test_a_fan_column_that_goes_blank_is_not_held(tmp_path):
    head, *lines = write_log(tmp_path / "log.csv", [rows_of()]).read_text("utf-8").splitlines()
    lines[20:] = [line.rpartition(",")[0] + "," for line in lines[20:]]
    (tmp_path / "log.csv").write_text("\n".join([head, *lines]), "utf-8")
    assert "Nothing is learnt" in imported(tmp_path, tmp_path / "log.csv").json["notes"][-1]
    (compared,) = call("compare", "--state-dir", tmp_path / "state", "--json").json["batches"]
    assert (compared["full_power_hours"], compared["controlled_hours_to_critical"]) == (None, None)


@pytest.mark.parametrize(
    ("header", "shown", "flags"),
    [
        ("Fan [Hz]", lambda percent: percent / 2.0, ()),
        ("Fan (Hz)", lambda percent: percent * 0.6, ()),
        ("Fan (rpm)", lambda percent: percent * 14.5, ("--fan-full-speed", "1450")),
        ("Fan", lambda percent: percent, ()),
        ("Fan", lambda percent: f"{percent / 2.0} Hz", ()),
        ("Fan", lambda percent: f"{percent}%", ()),
    ],
)
def test_the_fan_may_be_in_percent_hertz_or_rpm(tmp_path, header, shown, flags):
    assert imported(tmp_path, with_fan(tmp_path, header, shown), *FAN, *flags).status == 0
    assert speeds_in(tmp_path)[:200] == pytest.approx(rows_of()[:200, -1], abs=0.06)


@pytest.mark.parametrize("words", [("0", "1"), ("OFF", "ON"), ("false", "true"), ("Stopped", "Running")])
def test_the_fan_may_be_on_or_off(tmp_path, words):
    log = with_fan(tmp_path, "Fan", lambda percent: words[percent > 0.0])
    assert imported(tmp_path, log, *FAN, "--fan-percent", "9").status == 0
    assert speeds_in(tmp_path)[:200].tolist() == [0.0] + [9.0] * 199


def test_a_guess_at_the_order_of_day_and_month_is_told(tmp_path):
    log = write_log(tmp_path / "log.csv", [rows_of()])
    log.write_text(log.read_text("utf-8").replace("2026-06-01", "06/01/2026"), "utf-8")
    assert "--date-order" in " ".join(imported(tmp_path, log).json["notes"])
    assert "--date-order" not in " ".join(imported(tmp_path, log, *FAN, "--date-order", "mdy").json["notes"])


def test_a_fixed_speed_can_be_stated(tmp_path):
    assert imported(tmp_path, write_log(tmp_path / "log.csv", [rows_of()]), "--fan-percent", "9").status == 0
    assert set(speeds_in(tmp_path)) == {9.0}


def test_columns_go_to_the_probed_positions_in_the_order_given(tmp_path):
    ingots = [{"diameter_m": 0.24, "length_m": 12.0, "probed": position in (2, 5)} for position in range(1, 6)]
    config = write_toml(tmp_path / "two.toml", chamber_document(load={"ingots": ingots}, signals={"fan_command": None}))
    log = write_log(tmp_path / "log.csv", [rows_of()])
    found = imported(tmp_path, log, *FAN, "--column", "Ingot 4", "--column", "Ingot 1", config=config).json
    assert found["batches"][0]["verdict"] == "unproven"
    first = sql(tmp_path / "state", "SELECT json_extract(readings, '$.ingots[1]', '$.ingots[4]') FROM samples LIMIT 1")
    assert first == [(f"[{rows_of()[0, 4]:.1f},{rows_of()[0, 1]:.1f}]",)]
    compared = call("compare", "--state-dir", tmp_path / "state", "--json")
    assert (compared.status, compared.json["batches"][0]["controlled_hours_to_critical"]) == (1, None)


def test_one_row_for_each_tag_with_the_fan_written_only_when_it_changes(tmp_path):
    lines, fan = ["seconds,tag,value"], None
    for time_s, *ingots_c, _, _, percent in rows_of().tolist():
        lines += [f"{time_s + k:.0f},Ingot {k + 1},{value:.1f}" for k, value in enumerate(ingots_c)]
        lines += [f"{time_s:.0f},Fan %,{percent:.1f}"] * (percent != fan)
        fan = percent
    (log := tmp_path / "log.csv").write_text("\n".join(lines))
    found = imported(tmp_path, log, "--fan-column", "Fan %").json
    assert (len(found["batches"]), found["batches"][0]["ended_ms"]) == (1, log.stat().st_mtime_ns // 1_000_000)
    assert speeds_in(tmp_path)[1:100] == pytest.approx(rows_of()[1:100, -1], abs=0.06)


def test_probes_that_are_pulled_out_early_do_not_spoil_the_lesson(tmp_path):
    rows = rows_of().copy()
    rows[rows[:, 1:6].max(axis=1) < 260.0, 2] = 25.0
    assert "is learnt" in imported(tmp_path, write_log(tmp_path / "log.csv", [rows])).json["notes"][-1]
    assert call("calibrate", EXAMPLE, "--state-dir", tmp_path / "state", "--output", tmp_path / "c.toml").status == 0


@pytest.mark.parametrize(
    ("spoil", "flags", "told"),
    [
        (lambda text: "", FAN, "is empty"),
        (lambda text: text, ("--fan-column", "Blower"), "no column named 'Blower'"),
        (lambda text: text, ("--inlet-column", "Inlet"), "Give --fan-column"),
        (lambda text: text, (*FAN, "--column", "Ingot 1"), "has 1 columns of ingots"),
        (lambda text: text, (*FAN, "--inlet-column", "Fan"), "named for two things"),
        (lambda text: text, (*FAN, "--fan-percent", "9"), "not just on and off"),
        (lambda text: text, (*FAN, "--fan-full-speed", "50"), "Check --fan-full-speed"),
        (lambda text: text.replace("Fan (%)", "Fan (rpm)"), FAN, "as --fan-full-speed"),
        (lambda text: re.sub(r"(?m),[\d.]+$", ",", text), FAN, "has no speeds"),
        (lambda text: "\n".join(text.splitlines()[:4]), FAN, "shows no load"),
    ],
)
def test_a_bad_file_gets_a_clear_error_and_leaves_the_journal_as_it_was(tmp_path, spoil, flags, told):
    log = write_log(tmp_path / "log.csv", [rows_of()])
    log.write_text(spoil(log.read_text("utf-8")), "utf-8")
    ended = imported(tmp_path, log, *flags)
    assert (ended.status, ended.out, told in ended.err, (tmp_path / "state").exists()) == (2, "", True, False), (
        ended.err
    )


def test_an_import_that_is_broken_off_adds_nothing(tmp_path, monkeypatch):
    def only_one(items, _):
        yield items[0]
        raise KeyboardInterrupt

    monkeypatch.setattr("controller.terminal.progress.progress", only_one)
    assert imported(tmp_path, write_log(tmp_path / "log.csv", [rows_of(), rows_of(390.0)])).status != 0
    assert sql(tmp_path / "state", "SELECT (SELECT count(*) FROM batches), count(*) FROM samples") == [(0, 0)]


def test_it_keeps_out_of_the_way_of_a_service_and_of_its_running_batch(tmp_path):
    log = write_log(tmp_path / "log.csv", [rows_of()])
    with claim_state_dir(tmp_path / "state"):
        assert "Stop it while you import" in imported(tmp_path, log).err
    write(tmp_path / "state", cooled("hot", until_s=60.0)[1])
    assert "Batch hot has not ended" in imported(tmp_path, log).err


def test_a_guess_about_the_unit_rules_out_a_pass_for_good(tmp_path):
    rows = rows_of(330.0).copy()
    rows[:, 1:6] += 273.15
    log = write_log(tmp_path / "log.csv", [rows])
    log.write_text(re.sub(r"(Ingot \d) \(°C\)", r"\1 (K)", log.read_text("utf-8")), "utf-8")
    assert imported(tmp_path, log).json["batches"][0]["verdict"] == "unproven"
    report = call("report", "@1", "--state-dir", tmp_path / "state", "--output", tmp_path / "page.html", "--json").json
    assert (report["verdict_afresh"], "by a guess" in report["notes"][0]) == ("unproven", True)


def test_a_smooth_curve_that_is_not_of_this_chamber_teaches_and_promises_nothing(tmp_path):
    times_s = np.arange(0.0, 36_000.0, 60.0)
    curve_c = 20.0 + 380.0 * np.exp(-times_s / 60_000.0)
    rows = np.column_stack([times_s, *[curve_c] * 5, *np.full((2, len(times_s)), 20.0), 60.0 + times_s / 1000.0])
    state, found = tmp_path / "state", imported(tmp_path, write_log(tmp_path / "log.csv", [rows]), *FAN).json
    assert ("does not fit the model" in found["notes"][-1], (state / "memory.json").exists()) == (True, False)
    compared = call("compare", "--state-dir", state, "--json")
    assert (compared.status, compared.json["batches"][0]["controlled_hours_to_critical"]) == (1, None)
    assert "cannot tell" in compared.json["notes"][0]
    flags = "--state-dir", state, "--output", tmp_path / "c.toml", "--air-temperature", "20"
    assert (call("calibrate", EXAMPLE, *flags).status, (tmp_path / "c.toml").exists()) == (1, False)


def test_a_fan_at_one_speed_cannot_tell_its_curve(tmp_path):
    hot = rows_of()[rows_of()[:, -1] < 20.0]
    imported(tmp_path, write_log(tmp_path / "log.csv", [hot]))
    ended = call("calibrate", EXAMPLE, "--state-dir", tmp_path / "state", "--output", tmp_path / "c.toml")
    assert (ended.status, "cannot tell the fan's curve" in ended.out) == (1, True)
    assert "ran at one speed" in " ".join(call("compare", "--state-dir", tmp_path / "state", "--json").json["notes"])


def test_the_shipped_log_says_that_it_is_simulated():
    assert (ROOT / "config/log.csv").read_text("utf-8").startswith("# SIMULATED")
