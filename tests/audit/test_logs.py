"""One cooling, saved in many ways."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from controller.audit.readers.ingots import read_log
from controller.audit.readers.options import Options
from controller.audit.readers.rows import MAX_BYTES
from controller.audit.verdict import judge
from controller.errors import InputError
from controller.logic.interface.setup import Band
from tests.support.rig import ingotcool

SECONDS = range(0, 14400, 30)
NIGHT = datetime(2026, 2, 1, 22, 30, tzinfo=UTC)


def celsius(seconds):
    return 500.0 - 60.0 * seconds / 3600


def log(
    time=lambda s: (NIGHT + timedelta(seconds=s)).isoformat(), value=lambda c: f"{c:.1f}", header="Time,TC1", sep=","
):
    return "\n".join([header, *(f"{time(s)}{sep}{value(celsius(s))}" for s in SECONDS)]) + "\n"


def spelled(form, start=NIGHT, zone=UTC):
    return lambda seconds: (start + timedelta(seconds=seconds)).astimezone(zone).strftime(form)


def read(tmp_path, content, **options):
    path = tmp_path / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_log(path, 300.0, Options(**options))


def assert_is_the_cooling(series):
    (finding,) = judge([series], (Band(300.0, 70.0),))
    assert (finding.verdict, finding.peak_rate_c_per_h) == ("pass", pytest.approx(60.0, abs=1.5))
    assert finding.time_to_critical_s == pytest.approx(12000, abs=30)


LINES = log().splitlines()
FORMS = {
    "plain": log(),
    "utf-16 with tabs": log(header="Time\tTC1 °C", sep="\t").encode("utf-16"),
    "russian": log(
        spelled("%d.%m.%Y %H:%M:%S"), lambda c: f"{c:.1f}".replace(".", ","), "Время;Слиток 1, °C", ";"
    ).encode("cp1251"),
    "quoted decimal commas": log(value=lambda c: f'"{c:.1f}"'.replace(".", ",")),
    "title, units and blank rows": log(header="Recorder 7\nStarted,22:30\n\nTime,TC1\n,°C\n").replace(
        "0\n", "0\n\n", 9
    ),
    "fahrenheit": log(value=lambda c: f"{c * 1.8 + 32:.1f}", header="Time,TC1 (°F)").encode("cp1252"),
    "kelvin in a units row": log(value=lambda c: f"{c + 273.15:.2f}", header="Time,TC1\n,K"),
    "american": log(spelled("%m/%d/%Y %I:%M:%S %p")),
    "month names": log(spelled("%d-%b-%Y %H:%M:%S")),
    "date and time apart": log(spelled("%Y/%m/%d,%H:%M:%S"), header="Date,Time,TC1"),
    "clock only, over midnight": log(spelled("%H:%M:%S")),
    "minutes": log(lambda s: s / 60, header="Elapsed (min),TC1"),
    "unix time": log(lambda s: 1_780_000_000 + s),
    "spreadsheet days": log(lambda s: f"{46000 + s / 86400:.8f}"),
    "offsets over a clock change": log(
        spelled("%Y-%m-%dT%H:%M:%S%z", datetime(2026, 10, 24, 23, tzinfo=UTC), ZoneInfo("Europe/Berlin"))
    ),
    "newest first, with repeats": "\n".join([LINES[0], *LINES[:0:-1], *LINES[50:60]]),
    "text and codes in cells": log().replace(",480.0", ",OPEN").replace(",470.0", ",----").replace(",460.0", ",3276.7"),
    "unix nanoseconds": log(lambda s: (1_780_000_000 + s) * 10**9),
    "digits alone": log(spelled("%Y%m%d%H%M%S")),
    "iso without separators": log(spelled("%Y%m%dT%H%M%SZ")),
    "dots in the clock": log(spelled("%d/%m/%Y %H.%M.%S")),
    "year first, in two digits": log(spelled("%y-%m-%d %H:%M:%S")),
    "year first, with dots": log(spelled("%Y.%m.%d %H:%M:%S")),
    "weekday and zone": log(spelled("%a %b %d %Y %H:%M:%S GMT+0100")),
    "month first in words": log(spelled('"%b %d, %Y %I:%M:%S %p"')),
    "date as one number": log(spelled("%Y%m%d,%H:%M:%S"), header="Date,Time,TC1"),
    "time before date": log(spelled("%H:%M:%S,%d.%m.%Y"), header="Time,Date,TC1"),
    "milliseconds after a colon": log(spelled("%H:%M:%S:050")),
    "days and a clock": log(lambda s: f"{(s + 80000) // 86400} days {timedelta(seconds=(s + 80000) % 86400)}"),
    "minutes and seconds that wrap": log(spelled("%M:%S.0")),
    "minutes and seconds by the header": log(lambda s: f"{s // 60}:{s % 60:02}", header="Time (mm:ss),TC1"),
    "header as a comment": log(header="# recorder 7\n# Time,TC1"),
    "channels named by numbers": log(header="Time,101"),
    "spaces": log(lambda s: s, header="time_s  TC1", sep="   "),
    "a column named T": log(lambda s: s, header="t (s),T"),
    "remarks and a footer": "\n".join([*LINES[:99], "Door opened,by shift A", *LINES[99:], "Min,260", "Max,500"]),
    "one column and an interval": "\n".join(["Sample rate: 30 s", "TC1", *(f"{celsius(s):.1f}" for s in SECONDS)]),
    "no header": "\n".join(LINES[1:]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_reads_the_same_however_it_was_saved(tmp_path, form):
    (series,), *_ = read(tmp_path, FORMS[form])
    assert_is_the_cooling(series)
    assert form != "russian" or series.name == "Слиток 1, °C"


def test_a_workbook_is_read(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Chamber 2"],
        [],
        ["Time", "TC1"],
        *([NIGHT.replace(tzinfo=None) + timedelta(seconds=s), celsius(s)] for s in SECONDS),
    ]:
        book.active.append(row)
    book.create_sheet("Notes").append(["nothing"])
    book.save(tmp_path / "log.xlsx")
    assert_is_the_cooling(read_log(tmp_path / "log.xlsx", 300.0, Options())[0][0])


@pytest.mark.parametrize("start", [datetime(2026, 10, 24, 23, tzinfo=UTC), datetime(2026, 3, 28, 23, tzinfo=UTC)])
def test_a_daylight_saving_change_is_not_guessed_at(tmp_path, start):
    content = log(spelled("%d.%m.%Y %H:%M:%S", start, ZoneInfo("Europe/Berlin")))
    with pytest.raises(InputError, match=r"steps by an hour.*--timezone"):
        read(tmp_path, content)
    assert_is_the_cooling(read(tmp_path, content, timezone="Europe/Berlin")[0][0])


@pytest.mark.parametrize(
    ("content", "flag", "options"),
    [
        (log(str), "--time-unit", {"time_unit": "s"}),
        (log(value=lambda c: f"{c * 1.8 + 32:.1f}"), "--unit", {"unit": "F"}),
    ],
    ids=["time", "temperature"],
)
def test_an_ambiguous_unit_names_the_option_that_settles_it(tmp_path, content, flag, options):
    with pytest.raises(InputError, match=flag):
        read(tmp_path, content)
    assert_is_the_cooling(read(tmp_path, content, **options)[0][0])


def test_other_columns_are_passed_over_but_a_dead_probe_is_not(tmp_path):
    rows = (f"{k},{s},{celsius(s):.1f},OPEN,{400 - s / 30:.1f},{k % 7},ok" for k, s in enumerate(SECONDS))
    series, ignored, *_ = read(tmp_path, "\n".join(["No,Time (s),TC1,TC2,Air out,Damper,Note", *rows]))
    assert ([each.name for each in series], ignored) == (["TC1", "TC2"], ["No", "Air out", "Damper", "Note"])


def test_heating_and_soaking_before_the_cooling_do_no_harm(tmp_path):
    rows = (f"{s},{min(20 + s / 10, 500.0, celsius(s - 9000)):.1f}" for s in range(0, 23400, 30) if not 6000 < s < 7000)
    (series,), *_ = read(tmp_path, "\n".join(["time_s,TC1", *rows]))
    assert judge([series], (Band(300.0, 70.0),))[0].verdict == "pass"


@pytest.mark.parametrize("content", [b"", b"\x00\xff" * 999, b"PK\x03\x04junk", b"a,b\nc,d\n"])
def test_what_is_no_log_gets_a_message(tmp_path, content):
    with pytest.raises(InputError, match=r"log\.csv: "):
        read(tmp_path, content)


def test_a_file_over_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 2048"):
        read_log(tmp_path / "big.csv", 300.0, Options())


@pytest.mark.long
def test_the_command_gives_the_verdict_as_json_as_its_status_and_as_a_page(tmp_path):
    (path := tmp_path / "log.csv").write_text(log(header="Time,<b>$TC$ 1</b> (°C)"), encoding="utf-8")
    passed = ingotcool("audit", path, "--max-rate", 70, "--above", 300, "--column", "<b>$TC$ 1</b>", "--json")
    assert (passed.returncode, json.loads(passed.stdout)["verdict"]) == (0, "pass")
    assert json.loads(passed.stdout)["ingots"][0]["peak_rate_c_per_h"] == pytest.approx(60.0, abs=0.5)
    failed = ingotcool("audit", path, "--max-rate", 50, "--report", tmp_path / "log.html")
    page = (tmp_path / "log.html").read_text(encoding="utf-8")
    assert (failed.returncode, "FAIL" in failed.stdout, "FAIL" in page, "<b>$TC" in page) == (1, True, True, False)
    assert ingotcool("audit", path, "--column", "TC9").returncode == 2
