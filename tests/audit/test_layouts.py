"""Two probes, at 60 and 80 °C/h, in the layouts that recorders and historians export."""

import random
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.support.commands import call
from tests.support.rig import ROOT

LOGS = Path(__file__).parent / "logs"
SECONDS = range(0, 13260, 60)
START = datetime(2026, 6, 15, 22, tzinfo=UTC)
RATES = {"A": 60.0, "B": 80.0}
HOBO = "Temp, °{} (LGR S/N: 1000, SEN S/N: 1000, LBL: ingot{})"
SAMPLES = {
    "artisan_mm_ss.csv": ["ET", "BT"],
    "campbell_toa5.dat": ["Ingot(1)", "Ingot(2)"],
    "datapaq_csv_no_time.csv": ["ingot A", "ingot B"],
    "graphtec_gl840.csv": ["Ingot A", "Ingot B"],
    "hobo_fahrenheit.csv": [HOBO.format("F", 1), HOBO.format("F", 2)],
    "hobo_yy_mm_dd_midnight.csv": [HOBO.format("C", 1), HOBO.format("C", 2)],
    "influxdb_annotated.csv": ["p1", "p2"],
    "keysight_benchlink.csv": ["101 (C)", "102 (C)"],
    "labview_no_x_column.lvm": ["Temperature_0", "Temperature_1"],
    "madgetech_2.csv": ["Thermocouple 1 (°C)", "Thermocouple 2 (°C)"],
    "names_ingot_fan_side.csv": ["Ingot 1 (°C)", "Ingot 2 fan side (°C)"],
    "probe_reheated_by_next_batch.csv": ["Head (°C)", "Tail (°C)"],
    "rewritten_buffer_repeats.csv": ["Ingot 1 (°C)", "Ingot 2 (°C)"],
    "wincc_long.csv": ["Ingot_1", "Ingot_2"],
    "yokogawa_mv_text.txt": ["Ingot A", "Ingot B"],
}


def fields(second, probe="A", late_s=0):
    """What a row's template may use: `c` is the temperature of `probe`, and `a` and `b` are those of both."""
    second += late_s * (probe == "B")
    a, b = (max(500.0 - rate * second / 3600, 280.0) for rate in RATES.values())
    time = START + timedelta(seconds=second)
    return {
        **{"a": a, "b": b, "af": a * 1.8 + 32, "bf": b * 1.8 + 32, "c": a if probe == "A" else b},
        **{"cf": (a if probe == "A" else b) * 1.8 + 32, "p": probe, "id": " AB".index(probe), "n": second // 60},
        **{"t": f"{time:%Y-%m-%d %H:%M:%S}", "z": f"{time:%Y-%m-%dT%H:%M:%S}Z", "time": time, "s": second},
        "unix": int(time.timestamp()),
    }


def wide(header, row, seconds=SECONDS, probe="A"):
    return "\n".join([header, *(row.format(**fields(s, probe)) for s in seconds)]) + "\n"


def long(header, row, *, by_probe=False, late_s=0):
    order = sorted(((s, p) for s in SECONDS for p in RATES), key=lambda each: each[1] * by_probe)
    return "\n".join([header, *(row.format(**fields(s, p, late_s)) for s, p in order)]) + "\n"


BOTH = "{t},{a:.2f},{b:.2f}"
FLUX = "#datatype,string,long,dateTime:RFC3339,double,string,string\n,result,table,_time,_value,_field,position"
LVM = "Samples\t9\t9\nY_Unit_Label\tDeg F\tDeg F\nDelta_X\t60,0\t60,0\n***End_of_Header***\nX_Value\tA\tB\tComment"
CHANNELS = "\n".join(f"{101 + k},{name},Temp (Type K),None,C,1,0" for k, name in enumerate(["A", "B", "Air", "Fan"]))
LAYOUTS = {
    "grafana, series as rows": long("sep=;\nSeries;Time;Value", '"{p}";"{t}";{c:.2f}', by_probe=True),
    "grafana, with units": long('"Time","metric","value"', "{t},{p},{c:.1f} °C"),
    "grafana, joined by time": wide("Time,A,B", "{t},{a:.2f},\n{time:%Y-%m-%d %H:%M}:07,,{b:.2f}"),
    "home assistant": long("entity_id,state,last_changed", "{p},{c:.1f},{z}", by_probe=True, late_s=13).replace(
        "A,470.0", "A,unavailable"
    ),
    "historian, with unit and quality": long("TagName,DateTime,Value,Unit,Quality", "{p},{t},{cf:.2f},°F,Good").replace(
        "878.00,°F,Good", "700.00,°F,Bad"
    ),
    "unnamed labels": long("when,where,how hot", "{t},{p},{c:.2f}", late_s=20),
    "long, with numbered rows": long("Row,Time,Sensor,Value,Flags", "{s},{t},{p},{c:.2f},0"),
    "labels with stray spaces": long("Tag,Time,Value", "{p},{t},{c:.2f}").replace("A,", "A ,", 9),
    "a first reading that is missing": wide("Time,A,B", BOTH).replace("500.00", "", 1),
    "wide brackets": wide("Time,A,B\n,（°F）,（°F）", "{t},{af:.2f},{bf:.2f}"),
    "long, with no header": long("", "{t},{p},{c:.2f}"),
    "long, by elapsed time": long("probe,time_s,temperature", "{p},{s},{c:.2f}", by_probe=True),
    "wincc, with runtime rows": long(
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"',
        '"{p}";"{time:%d.%m.%Y %H:%M:%S}";{c:.2f};1;4618{unix}',
    ).replace("470.00;1", "411.00;0")
    + '"$RT_OFF$";"16.06.2026 02:00:00";0;2;1\n"$RT_COUNT$";443;;;\n',
    "wincc trend, a time beside each": wide(
        "A Time;A ValueY;B Time;B ValueY", "{t};{a:.2f};{time:%Y-%m-%d %H:%M}:30;{b:.2f}"
    ),
    "a shorter first channel": wide("Time,A,Time,B", "{t},{a:.2f},{t},{b:.2f}", SECONDS[:205])
    + wide("", ",,{t},{b:.2f}", SECONDS[205:]),
    "elapsed times of their own": wide("Time (min),A,Time (s),B", "{n},{a:.2f},{s},{b:.2f}"),
    "names above time and value": wide("A,,B,\nTime,Value,Time,Value", "{t},{a:.2f},{t},{b:.2f}"),
    "influxdb 1": long("name,tags,time,temperature_c", "ingot,{p},{unix}000000000,{c:.2f}", by_probe=True),
    "our influxdb 1": long(
        "name,time,batch,chamber,estimate_c,position,probe,rate_c_per_h,released,temperature_c",
        "ingot,{unix}000,b1,north,{c:.3f},{id},Good,60.1,false,{c:.2f}",
    ),
    "our influxdb 2": "\n".join(
        wide(FLUX, f",,{table},{{z}},{value},{field},{{id}}", probe=probe)
        for table, (field, value, probe) in enumerate(
            (*each, p)
            for each in (("estimate_c", "{c:.3f}"), ("probe", "Good"), ("temperature_c", "{c:.2f}"))
            for p in RATES
        )
    ),
    "a block for each probe": "".join(wide(f"Channel: {p}\nTime,Value", "{t},{c:.2f}", probe=p) for p in RATES),
    "a header for each probe": "".join(wide(f"Time,{p}", "{t},{c:.2f}", probe=p) for p in RATES),
    "unnamed blocks": "".join(wide("Time,TC", "{t},{c:.2f}", probe=p) for p in RATES),
    "a header on each page": "".join(
        wide(f"Page {k}\nTime,A,B\n,°F,°F", "{t},{af:.2f},{bf:.2f}", SECONDS[k : k + 50]) for k in range(0, 221, 50)
    ),
    "columns swapped half way": wide("Time,A,B", BOTH, SECONDS[:99])
    + wide("Time,B,A", "{t},{b:.2f},{a:.2f}", SECONDS[99:]),
    "labview in segments": "".join(wide(LVM, "\t{af:.2f}\t{bf:.2f}", part) for part in (SECONDS[:99], SECONDS[99:])),
    "labview with times": wide("Delta_X\t60\t\t60\nX_Value\tA\tX_Value\tB\tComment", "{s}.0\t{a:.2f}\t{s}.0\t{b:.2f}"),
    "keysight with names": wide(
        f"Acquisition Date:,6/15/2026 10:00:00 PM\nChannel,Name,Function,Range,Unit,Gain,Offset\n{CHANNELS}\n"
        "Scan,Time,101 (C),102 (C),103 (C),104 (C)",
        "{n},{time:%m/%d/%Y %H:%M:%S}:020,{a:.2f},{b:.2f},21.0,22.0",
    ),
    "campbell in fahrenheit": wide(
        '"TOA5","Bay","CR6","1"\n"TIMESTAMP","RECORD","A","B"\n"TS","RN","Deg F","Deg F"\n"","","Min","Min"',
        '"{t}",{s},{af:.2f},{bf:.2f}',
    ).replace('"RECORD"', '"Seconds"'),
    "yokogawa with date and time": wide(
        "Sampling Interval,60,s\nCh,,,0001,0002\nTag,,,A,B\nUnit,,,^F,^F\nDate,Time,sec,,",
        "{time:%Y/%m/%d,%H:%M:%S},0.000,{af:.1f},{bf:.1f}",
    ),
    "artisan in fahrenheit": wide(
        "Date:15.06.2026\tUnit:F\tCHARGE:00:00\nTime1\tTime2\tA\tB", "{n}:00\t\t{af:.2f}\t{bf:.2f}"
    ),
    "numbered rows and an interval": wide("Logging interval (min);1\nNo;A;B", "{n};{a:.2f};{b:.2f}"),
    "a rate in hertz": wide("# Sample rate = 0.0166667 Hz\n# A,B", "{a:.2f},{b:.2f}"),
    "probes lettered to F": wide("Time,Ingot E,Ingot F", BOTH),
}
NAMES = {
    "wincc trend, a time beside each": ["A ValueY", "B ValueY"],
    "names above time and value": ["A Value", "B Value"],
    "our influxdb 1": ["position 1 temperature_c", "position 2 temperature_c"],
    "our influxdb 2": ["temperature_c position 1", "temperature_c position 2"],
    "unnamed blocks": ["TC (block 1)", "TC (block 2)"],
    "probes lettered to F": ["Ingot E", "Ingot F"],
}


@pytest.fixture
def audit(tmp_path):
    def run(content, *options):
        (path := tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return call("audit", path, "--json", *options)

    return run


def assert_finds_both(result, names=("A", "B")):
    assert (result.status, result.err) == (1, "")
    found = [(each["name"], each["peak_rate_c_per_h"]) for each in result.json["ingots"]]
    assert found == [(name, pytest.approx(rate, abs=1.0)) for name, rate in zip(names, RATES.values(), strict=True)]
    assert [each["verdict"] for each in result.json["ingots"]] == ["pass", "fail"]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_recorders_file_gives_both_probes_by_their_own_names(name):
    assert_finds_both(call("audit", LOGS / name, "--json"), SAMPLES[name])


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("quench_after_soak", "fail"),
        ("ends_hot_last_row_zero", "unproven"),
        ("coarse_burst", "unproven"),
        ("one_spike", "pass"),
    ],
)
def test_a_file_that_tempts_a_wrong_verdict_gets_the_right_one(name, verdict):
    assert call("audit", LOGS / f"verdict_{name}.csv", "--json").json["verdict"] == verdict


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_both_probes(audit, layout):
    assert_finds_both(audit(LAYOUTS[layout]), NAMES.get(layout, "AB"))
    assert audit(LAYOUTS[layout], "--max-rate", 90).json["verdict"] == "pass"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("influxdb_annotated.csv", ["--time-column", "_time", "--column", "_value"]),
        ("wincc_long.csv", ["--time-column", "Time_ms", "--column", "Ingot_1", "--column", "Ingot_2"]),
        ("labview_no_x_column.lvm", ["--time-column", "X_Value", "--time-unit", "s"]),
        ("graphtec_gl840.csv", ["--column", "CH1", "--column", "Ingot B"]),
        ("hobo_yy_mm_dd_midnight.csv", ["--date-order", "ymd"]),
    ],
)
def test_naming_what_would_be_found_changes_nothing(name, options):
    assert_finds_both(call("audit", LOGS / name, "--json", *options), SAMPLES[name])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (wide("A,B", "{a:.2f},{b:.2f}"), ["--interval", 60]),
        (wide("Time,A,B", "{time:%d.%m.%Y},{a:.2f},{b:.2f}"), ["--interval", 60]),
        (wide("Time,A,B", "{time:%H}:00:00,{a:.2f},{b:.2f}"), ["--interval", 60]),
        (wide("Sample,A,B", "{n},{a:.2f},{b:.2f}"), ["--time-unit", "min"]),
        (
            "Time,A,B\n"
            + "".join(wide("", f"{s // 3600}:{s // 60 % 60:02},{{a:.2f}},{{b:.2f}}", [s]) for s in SECONDS),
            ["--time-unit", "h"],
        ),
    ],
    ids=["no time", "dates alone", "hours alone", "a count", "hours or minutes"],
)
def test_what_is_ambiguous_names_an_option_that_works(audit, content, options):
    refused = audit(content)
    assert (refused.status, options[0] in refused.err) == (2, True)
    assert_finds_both(audit(content, *options))


def test_a_probe_that_reads_open_for_a_long_while_at_first_is_judged(audit):
    content = wide("Time,A,B", "{t},500.0,OPEN", range(-120000, 0, 60)) + wide("", BOTH)
    assert_finds_both(audit(content))


def test_two_probes_with_no_names_are_not_averaged(audit):
    result = audit(long("Time,TC", "{t},{c:.2f}"))
    assert (result.status, "different values" in result.err) == (2, True)


def test_a_second_table_of_another_layout_is_not_passed_over(audit):
    result = audit(wide("Time,A", "{t},{a:.2f}", range(0, 13260, 3)) + wide("No,Time,B", "{n},{t},{b:.2f}"))
    assert (result.status, "second table" in result.err) == (2, True)


@pytest.mark.parametrize(
    "name", ["Setpoint", "Ingot SP", "TIC1.WSP", "Furnace (°C)", "AirTemp", "Air at ingot 1", "Output"]
)
def test_a_hot_column_that_is_left_out_by_its_name_bars_a_pass_until_the_ingots_are_named(audit, name):
    content = wide(f"Time,Ingot 1,{name}", BOTH)
    guessed = audit(content).json
    assert (guessed["verdict"], len(guessed["ingots"]), name in guessed["notes"][0]) == ("unproven", 1, True)
    assert audit(content, "--column", "Ingot 1").status == 0


@pytest.mark.parametrize("name", ["TC2 near fan", "Billet at outlet", "Ingot 2 air side", "Слиток у вентилятора"])
def test_an_ingot_that_is_named_for_its_place_is_judged(audit, name):
    assert_finds_both(audit(wide(f"Time,A,{name}", BOTH)), ["A", name])


def test_counters_and_other_quantities_are_no_ingots_and_bar_nothing(audit):
    content = wide(
        "No,Time,Elapsed,A,Fan (rpm),Draught [Pa]", "{n},{t},{s},{a:.2f},{b:.0f},{b:.1f}", range(0, 30000, 60)
    )
    assert (audit(content).status, len(audit(content).json["ingots"])) == (0, 1)


@pytest.mark.parametrize("cell", ["OPEN", "500.0", "-BURNOUT"])
def test_a_probe_that_is_dead_throughout_bars_a_pass_whatever_its_name(audit, cell):
    assert audit(wide("Time,Head,Tail", "{t},{a:.2f}," + cell)).json["verdict"] == "unproven"


@pytest.mark.parametrize("cell", ["0.0", "", "-999"])
def test_a_temperature_that_never_reads_bars_a_pass(audit, cell):
    assert audit(wide("Time,Head (°C),Tail (°C)", "{t},{a:.2f}," + cell)).json["verdict"] == "unproven"


@pytest.mark.parametrize("header", ["Time,Name,Head,Tail F", "Time,Name,Mean,Tail", "Time,Name,Head,Tail (min)"])
def test_no_doubtful_reading_of_a_name_drops_the_fast_probe(audit, header):
    assert audit(wide(header, "{t},load 7,{a:.2f},{b:.2f}")).status == 1


def test_limits_come_from_flags_or_from_a_recipe(audit, tmp_path):
    recipe = (
        "[recipes.hard]\nmax_rate_c_per_h = 90\nbands = [{above_c = 400, max_rate_c_per_h = 90, min_rate_c_per_h = 70}]"
    )
    (config := tmp_path / "c.toml").write_text(
        f"{(ROOT / 'config/chamber.toml').read_text('utf-8')}\n{recipe}", "utf-8"
    )
    content = wide("Time,A,B", BOTH)
    for options in (["--config", config, "--recipe", "hard"], ["--max-rate", 90, "--min-rate", 70]):
        assert [each["verdict"] for each in audit(content, *options).json["ingots"]] == ["fail", "pass"]
    assert_finds_both(audit(content, "--config", config))
    for options in (
        ["--recipe", "hard"],
        ["--config", config, "--recipe", "x"],
        ["--config", config, "--above", 1],
        ["--min-rate", 70],
    ):
        assert audit(content, *options).status == 2


def test_a_stray_far_cell_is_named():
    result = call("audit", LOGS / "xlsx_stray_far_cell.xlsx")
    assert (result.status, "XFD1048576" in result.err) == (2, True)


def test_a_workbook_that_is_cut_short_gets_a_message(audit, tmp_path):
    with zipfile.ZipFile(LOGS / "xlsx_stray_far_cell.xlsx") as whole, zipfile.ZipFile(tmp_path / "cut", "w") as cut:
        for name in whole.namelist():
            cut.writestr(name, whole.read(name)[: 900 if "sheet1" in name else None])
    assert audit((tmp_path / "cut").read_bytes()).status == 2


@pytest.mark.parametrize("columns", [2001, 20_000])
def test_too_many_columns_are_refused(audit, columns):
    assert "columns, over the limit of 2,000" in audit(wide("Time", "{t}" + ",1" * columns, SECONDS[:20])).err


def test_too_many_cells_are_refused(audit, monkeypatch):
    monkeypatch.setattr("controller.audit.readers.rows.MAX_CELLS", 600)
    assert "666 cells, over the limit of 600" in audit(wide("Time,A,B", BOTH)).err


def garbled(seed):
    rng = random.Random(seed)
    files = [*(text.encode() for text in LAYOUTS.values()), *((LOGS / name).read_bytes() for name in SAMPLES)]
    lines = rng.choice(files).split(b"\n")[: rng.choice([2, 4, 8, 30, 300, 300])]
    junk = [b"", b",", b"\t", b'"', b"#", b":", b"\0", b"\xff", b"1e308", b"-", b"99999", b"nan", b"\n", b"Time"]
    for _ in range(rng.choice([1, 3, 30])):
        k = rng.randrange(min(len(lines), rng.choice([5, 300])))
        at = rng.randrange(len(lines[k]) + 1)
        lines[k] = lines[k][:at] + rng.choice(junk) + lines[k][at + rng.choice([0, 1, 9, 99]) :]
    return b"\n".join(lines)


def test_no_garbled_file_ends_in_a_traceback(audit):
    for seed in range(60):
        result = audit(garbled(seed))
        assert "log.csv: " in result.err if result.status == 2 else result.json["ingots"], seed
