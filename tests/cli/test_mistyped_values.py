"""Decimal commas, and values that are not on offer."""

import pytest

from tests.support.commands import call
from tests.support.rig import EXAMPLE

SEND = "send opc.tcp://127.0.0.1:1"  # it is refused before it connects


def ended(line):
    return call(*(EXAMPLE if word == "CONFIG" else word for word in line.split()))


@pytest.mark.parametrize(
    ("flag", "key", "second"),
    [("--air-speed", "air_speed_m_s", 5), ("--diameter", "diameter_m", 2), ("--channel-width", "channel_width_m", 5)],
)
def test_a_list_that_may_hold_a_decimal_comma_runs_as_a_list_with_a_warning(flag, key, second):
    line = f"sweep CONFIG --air-speed 1 {flag} 1,{second}"
    result, shown = ended(f"{line} --json").json, ended(line)
    assert [design[key] for design in result["designs"]] == [1, second]
    assert f"If you meant 1.{second}, use a decimal point." in result["warnings"][-1]
    assert (shown.status, f"Warning: {flag} 1,{second} is read as a list" in shown.err) == (0, True)


@pytest.mark.parametrize("flags", ["--air-speed 1.0,5", "--air-speed 1:2:3", "--air-speed 1 --ingots 1,5"])
def test_a_list_that_is_plain_gets_no_warning(flags):
    assert ended(f"sweep CONFIG {flags} --json").json["warnings"] == []


@pytest.mark.parametrize(
    "line",
    [
        "sweep CONFIG --air-speed 0,5",
        "sweep CONFIG --diameter 0,24",
        "sweep CONFIG --air-speed 0,5:2:4",
        "predict CONFIG --air-speed 1,5",
        "calc billet --length 1,5 --temperature 450",
        f"{SEND} start b --ingots 0,24x12",
        f"{SEND} set-manual-fan 12,5",
    ],
)
def test_a_decimal_comma_that_cannot_be_read_is_named_as_the_cause(line):
    status, _, err = ended(line)
    assert (status, err.endswith("Use a decimal point, not a comma.\n")) == (2, True)


@pytest.mark.parametrize("line", ["sweep CONFIG --diameter 200,300", f"{SEND} start b --ingots 0.24x12,3y9"])
def test_a_comma_is_not_blamed_for_another_mistake(line):
    status, _, err = ended(line)
    assert (status, "comma" in err) == (2, False)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("plan CONFIG --model best", "'best' is not one of 'published', 'full'."),
        ("audit log.csv --unit R", "'R' is not one of 'C', 'F', 'K'."),
        ("users add a boss", "'boss' is not one of 'viewer', 'operator', 'engineer'."),
        ("predict CONFIG --air-speed fast", "'fast' is not a number."),
        ("memory --probes 1.5", "'1.5' is not a whole number."),
        ("memory --probes 0", "0 should be greater than or equal to 1."),
    ],
)
def test_a_value_that_is_not_on_offer_is_refused_in_plain_words(line, complaint):
    status, _, err = ended(line)
    assert (status, err.endswith(f"': {complaint}\n")) == (2, True), err
