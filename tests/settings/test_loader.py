import pytest

from controller.errors import InputError
from controller.settings.root import load_settings
from tests.support.rig import EXAMPLE, chamber_document, chamber_settings, ingotcool, write_toml

TEXT = EXAMPLE.read_text(encoding="utf-8")
INGOT = {"diameter_m": 0.24, "length_m": 12.0}


def problems(**changes):
    with pytest.raises(InputError) as raised:
        chamber_settings(**changes)
    return [line.removeprefix("chamber.toml: ") for line in str(raised.value).splitlines()]


def probes(count):
    return [{"device": "io", "table": "input", "address": 200 + k, "type": "int16", "scale": 0.1} for k in range(count)]


@pytest.mark.parametrize("count", [1, 256])
def test_a_load_of_any_size_loads(count):
    settings = chamber_settings(load={"ingots": [INGOT] * count}, signals={"ingot_temperatures": probes(count)})
    assert len(settings.batch("b").load.ingots) == settings.logic.positions == count


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"])
def test_a_file_saved_on_windows_loads(tmp_path, encoding):
    path = tmp_path / "chamber.toml"
    path.write_bytes(("# Камера охлаждения, 70 °C/ч\n" + TEXT).replace("\n", "\r\n").encode(encoding))
    assert load_settings(path) == load_settings(EXAMPLE)


def test_a_legacy_code_page_in_a_value_is_refused_and_not_guessed(tmp_path):
    path = tmp_path / "chamber.toml"
    path.write_bytes(TEXT.replace("AA5083", "АМг6").encode("cp1251"))
    with pytest.raises(InputError, match=r"load\.alloy holds letters in a legacy code page\. Save the file as UTF-8"):
        load_settings(path)


@pytest.mark.parametrize(
    ("typed", "hint"),
    [("0,2", "decimal point"), ("“0.2”", "plain quotes"), ("wide", "in quotes"), ("True", "lower case")],
)
def test_a_syntax_error_names_its_line_and_the_mend(tmp_path, typed, hint):
    path = tmp_path / "chamber.toml"
    path.write_text(TEXT.replace("channel_width_m = 0.2", f"channel_width_m = {typed}"), encoding="utf-8")
    with pytest.raises(InputError, match=f"line 6.*{hint}"):
        load_settings(path)


def test_check_lists_every_mistake_at_once_and_exits_with_2(tmp_path):
    document = chamber_document(
        fan={"max_air_speed_m_s": float("nan"), "min_procent": 3.0},
        load={"ingots": [INGOT, INGOT, {**INGOT, "diameter_m": 240}, INGOT]},
        recipe={"discharge_temperature_c": 350.0, "max_rate_c_per_h": "70"},
        signals={"fan_command": {"device": "oi"}},
    )
    result = ingotcool("check", write_toml(tmp_path / "chamber.toml", document))
    assert (result.returncode, result.stdout) == (2, "")
    assert len(result.stderr.splitlines()) == 7
    for expected in [
        "fan.max_air_speed_m_s is nan. Give a finite number.",
        "fan.min_procent is not a known key. Did you mean min_percent?",
        "load.ingots[2].diameter_m is 240, above the largest allowed, 2.0. Did you mean 0.24 (metres)?",
        "recipe.discharge_temperature_c is 350, not below the critical temperature, 300.",
        'recipe.max_rate_c_per_h is "70". Give a number',
        'signals.fan_command.device is "oi"',
        "signals.ingot_temperatures has 5 probes for the 4 of load.ingots",
    ]:
        assert expected in result.stderr


@pytest.mark.parametrize("content", [None, b"", b"\x00\x01\xff" * 50, b"a = " + b"[" * 5000])
def test_a_file_that_is_missing_empty_or_no_toml_gets_a_message(tmp_path, content):
    path = tmp_path / "chamber.toml"
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=r"chamber\.toml: "):
        load_settings(path)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"chamber": {"channel_width_m": 200}}, "Did you mean 0.2 (metres)?"),
        ({"load": {"ingots": [{**INGOT, "length_m": 12000}] * 5}}, "Did you mean 12 (metres)?"),
        ({"chamber": {"channel_width_m": True}}, "is true. Give a number"),
        ({"name": "n" * 65}, "name is 65 characters long. Give at most 64."),
        ({"devices": {"plc": {"protocol": "opcua", "endpoint": "plc", "namespace": "n"}}}, 'such as "opc.tcp://'),
        ({"scna": {}}, "Did you mean scan?"),
        ({"fan": None}, "fan is missing."),
        ({"fan": {"min_percent": 60.0, "max_percent": 50.0}}, "not above fan.min_percent"),
        ({"scan": {"clock": "fast"}}, "Choose 'real' or 'lockstep'"),
        ({"signals": {"heartbeat": None}}, "signals.heartbeat is missing"),
        ({"load": {"ingots": [INGOT] * 6}}, "none at position 6"),
        ({"load": {"ingots": [{**INGOT, "position": 3}, {**INGOT, "position": 2}]}}, "has position 2 after 3"),
        ({"load": {"ingots": [{**INGOT, "probed": False}] * 5}}, "no ingot with a probe"),
        ({"recipe": {"critical_temperature_c": 50.0, "discharge_temperature_c": None}}, "is 60, not below"),
        ({"recipe": {"min_rate_c_per_h": 80.0}}, "not below the maximum rate"),
        ({"recipe": {"bands": [{"above_c": 250.0, "max_rate_c_per_h": 90.0}]}}, "above the critical"),
    ],
)
def test_a_mistake_is_named_with_its_mend(changes, expected):
    assert expected in problems(**changes)[0]


def test_positions_may_be_left_empty_or_without_a_probe_when_the_file_says_so():
    ingots = [{**INGOT, "position": 2}, INGOT, {**INGOT, "position": 7, "probed": False}]
    settings = chamber_settings(load={"ingots": ingots})
    assert [(ingot.position, ingot.probed) for ingot in settings.batch("b").load.ingots] == [
        (2, True),
        (3, True),
        (7, False),
    ]
    assert settings.logic.positions == 7
