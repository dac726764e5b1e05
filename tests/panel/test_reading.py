"""What an operator reads on the panel, in Chromium, from a phone's size up."""

from dataclasses import replace
from functools import partial

import pytest

from controller.display.languages import Language
from controller.logic.interface.alarm_catalogue import Alarm
from controller.logic.interface.commands import Mode
from controller.logic.interface.status import AlarmStatus, Margin, Phase
from tests.panel.screens import HEATS, LONG_ID, NOTE, changed, choose_display, showing, stack_scans, unreadable
from tests.support.journals import snapshot_of, whole_batch, write
from tests.support.rig import wait_for
from tests.support.watching import Beside

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.long]

SIZES = [(360, 740), (768, 1024), (1024, 600)]
PAGES = ("overview", "trends", "alarms", "batches", "signals")
LINES = "return [...document.querySelectorAll('#ingots .ingot')].map((each) => each.offsetTop + each.offsetHeight / 2)"


def positions(page, selector):
    return [int(each.get_attribute("data-key")) for each in page.all(f"#ingots {selector}")]


@pytest.mark.parametrize("size", SIZES)
def test_a_stack_keeps_its_shape_and_its_figures(page, tmp_path, size):
    page.resize(*size)
    cooling, _ = stack_scans()
    with showing(page, tmp_path, cooling):
        page.shows("#ingots", "5")
        lines = [round(middle / 8) for middle in page.driver.execute_script(LINES)]
        assert [lines.count(line) for line in sorted(set(lines))] == [12] * 4
        assert positions(page, ".ingot")[::12] == [37, 25, 13, 1]
        shown = {int(each.get_attribute("data-key")): each.text.split()[-1] for each in page.all("#ingots .ingot")}
        assert {key: float(text) for key, text in shown.items()} == pytest.approx(
            {each.position: each.temperature_c for each in cooling.status.ingots}, abs=0.51
        )


def test_released_logs_stay_measured_or_estimated_and_the_hottest_is_marked(page, tmp_path):
    cooling, _ = stack_scans()
    ingots = [each._replace(released=each.position < 3, temperature_c=290.0) for each in cooling.status.ingots]
    ingots[16] = ingots[16]._replace(temperature_c=333.0)
    with showing(page, tmp_path, changed(cooling, ingots=tuple(ingots))):
        page.shows("#legend", "Hottest: 17, at 333 °C")
        assert positions(page, ".hottest") == [17]
        edges = [each.value_of_css_property("border-top-style") for each in page.all("#ingots .released")]
        assert edges == ["solid", "dashed"]


def test_after_abort_every_log_is_still_drawn(page, tmp_path):
    cooling, aborted = stack_scans()
    with showing(page, tmp_path, cooling, aborted):
        page.shows("#legend", "Not measured")
        assert (sorted(positions(page, ".measured")), len(positions(page, ".unknown"))) == ([1, 12, 30, 48], 44)
        page.click("#ingots [data-key='17']")
        page.shows("#ingot-dialog", f"It was about {cooling.status.ingots[16].temperature_c:.0f}"[:-1])


def test_the_overview_has_the_batchs_particulars_and_one_judgement(page, tmp_path):
    with showing(page, tmp_path, replace(stack_scans()[1], verdict="unproven")):
        page.shows("#finish-tile", "Unproven")
        assert [text for text in (LONG_ID, *HEATS, NOTE) if text not in page.text("#overview")] == []
        assert "utcome" not in page.text("body")


def test_every_page_says_that_the_fan_is_in_manual(page, tmp_path):
    cooling, _ = stack_scans()
    with showing(page, tmp_path, changed(cooling, mode=Mode.MANUAL, manual_percent=2.5)) as show:
        for name in PAGES:
            page.click(f"nav a[href='#{name}']")
            page.shows("#in-manual", "The fan is in MANUAL, set to 2.5 %")
        show(cooling)
        wait_for(lambda: not page.text("#in-manual"), "the strip to go")


def test_a_greyed_button_says_why_also_when_it_is_touched(page, tmp_path):
    with showing(page, tmp_path, stack_scans()[0]) as show:
        greyed = {each.get_attribute("id"): each.text.split("\n")[1] for each in page.all("#commands :disabled")}
        assert greyed == {"start": "A batch runs", "resume": "Not held", "reset": "Nothing to reset"}
        page.touch("#resume", [(0.5, 0.5)])
        page.shows("#answer", "Not held")
        show()
        page.shows("#abort", "Values not live")


def test_fahrenheit_is_shown_throughout_and_the_choice_is_kept(page, tmp_path):
    cooling, _ = stack_scans()
    write(tmp_path, [(snapshot, None) for snapshot, _ in whole_batch()])
    alarms = (AlarmStatus(Alarm.EXHAUST_TOO_HOT, True, False, "The exhaust is at 200 °C, over 150 °C."),)
    ingots = tuple(each._replace(temperature_c=500.0, rate_c_per_h=50.0) for each in cooling.status.ingots)
    with showing(page, tmp_path, changed(cooling, alarms=alarms, ingots=ingots)):
        choose_display(page, "en", "imperial")
        page.driver.refresh()
        page.shows("#banner", "The exhaust is at 392 °F, over 302 °F.")
        assert "".join(page.text("#rate-tile").split()) == "Fastestingot90°F/hIngot1,limit126°F/h"
        assert page.text("#ingots b").split() == ["932"] * 48
        page.click("nav a[href='#trends']")
        page.shows("#trend-name", "b1")
        page.settle()
        page.touch("#rate-chart .u-over", [(0.3, 0.5)])
        page.shows("#readout", "°F/h")
        assert 572 < float(page.text("#readout").split("ingots ")[1].split()[0]) < 608  # 300 to 320 °C
        for name in PAGES:
            page.click(f"nav a[href='#{name}']")
            assert "°C" not in page.text("main"), name


@pytest.mark.parametrize("language", Language)
def test_no_text_is_small_or_cut_off(page, tmp_path, language):
    cooling, aborted = stack_scans()
    write(tmp_path, [(snapshot, None) for snapshot, _ in whole_batch()] + [(cooling, None)])
    alarms = (AlarmStatus(Alarm.RATE_OVER_LIMIT, True, False, "Ingot 17 cools over its limit, at 85 ± 3 °C/h."),)
    manual = changed(cooling, phase=Phase.FAST_COOLING, mode=Mode.MANUAL, alarms=alarms)
    dialogs = [(manual, "#manual"), (manual, "#abort"), (manual, "#ingots .ingot"), (manual, "#language")]
    dialogs += [(replace(aborted, verdict="unproven"), "#reset"), (changed(aborted, phase=Phase.COMPLETE), "#start")]
    faults = {}
    with showing(page, tmp_path, manual, users=["engineer"]) as show:
        choose_display(page, language, "imperial")
        page.log_in("engineer")

        def look(where):
            for size in SIZES:
                page.resize(*size)
                page.settle()
                faults[where, size] = unreadable(page)

        for name, sign in zip(PAGES[1:], ("canvas", "li", "td", "td"), strict=True):
            page.click(f"nav a[href='#{name}']")
            wait_for(partial(page.all, f"#{name} {sign}"), name)
            look(name)
        page.click("nav a[href='#overview']")
        for scan, button in dialogs:
            show(scan)
            page.click(button)
            if button == "#start":
                page.click("#start-dialog option[value=logs]")
            page.ready("dialog[open] form")
            look(button)
            page.click("dialog[open] [data-close]")
    assert {where: found for where, found in faults.items() if found} == {}


def test_the_margins_are_named_while_an_ingot_sets_the_pace(page, tmp_path):
    cooling, aborted = stack_scans()
    margins = ((Margin.DOUBT, 3.14), (Margin.COLDER_AIR, 0.001), (Margin.NO_PROBE, 6.5))
    with showing(page, tmp_path, changed(cooling, margins_c_per_h=margins)) as show:
        page.shows("#margins", "doubt of the rate 3.1 °C/h")
        assert page.text("#margins").count("°C/h") == 2
        show(aborted)
        wait_for(lambda: not page.all("#margins")[0].is_displayed(), "the margins to go")


def test_a_panel_that_only_watches_says_so(page, tmp_path):
    with showing(page, tmp_path, snapshot_of(Beside(450.0).run_to(1800))):
        page.shows("#watching", "Another control has the fans")
        page.shows("#air-tile", "Running at 9.0 %")
        assert "would command" in page.driver.find_element("id", "air-tile").text.lower()
        assert "Only watching" in page.driver.find_element("id", "hold").text
