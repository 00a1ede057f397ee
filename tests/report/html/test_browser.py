"""The report in headless Chromium."""

import numpy as np
import pytest
from support.browser import DIAGRAM, opened, pixel, ranges
from support.report_scenarios import (
    BRANCH,
    EAST,
    EXPRESS,
    FAST,
    LOOP,
    SLOW,
    TITLE,
    WEST,
    hostile_scenario,
)

import railsim
from railsim.report.drawing.spec import Chart, Page, Series
from railsim.report.html.page import write_page
from railsim.report.words import duration

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect


@pytest.fixture(scope="module")
def result():
    return railsim.simulate(hostile_scenario())


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("report")) / "report.html"


def drag(tab, start, end):
    tab.mouse.move(*start)
    tab.mouse.down()
    tab.mouse.move(*end, steps=4)
    tab.mouse.up()


def wait_for_hours(tab, condition):
    hours = f"document.querySelector('{DIAGRAM}').layout.xaxis.range"
    tab.wait_for_function(f"(([first, last]) => {condition})({hours})")


def test_names_stay_text_and_hover_gives_the_train_its_delay_and_the_cause(browser, report, result):
    held = result.trains[result.trains["train_type"] == SLOW].nlargest(2, "delay_s")
    held = held.sort_values("ready_s").iloc[0]
    rival = result.waits.set_index("train").loc[[held["train"]], "by_train"].iloc[0]
    times = result.passages[result.passages["train"] == held["train"]].set_index("node")
    halfway = (times.loc[LOOP, "departure_s"] + times.loc[EAST, "arrival_s"]) / 2 / 3600
    with opened(browser, report) as tab:
        assert tab.title() == tab.inner_text("h1") == TITLE
        assert tab.locator("main img, main a[href]").count() == 0
        for card, names in {
            "string_line": (WEST, LOOP, EAST, FAST, SLOW),
            "delay_by_type": (FAST, SLOW),
            "network": (WEST, LOOP, EAST, BRANCH),
        }.items():
            drawn = "\n".join(tab.locator(f"[data-name={card}] svg text").all_text_contents())
            assert [name for name in names if name not in drawn] == []

        tab.mouse.move(*pixel(tab, halfway, 40))
        label = tab.locator(f"{DIAGRAM} .hovertext")
        expect(label).to_contain_text(held["train"])
        expect(label).to_contain_text(f"Between {LOOP} and {EAST}")
        expect(label).to_contain_text(f"Delay on arrival: {duration(held['delay_s'])}")
        assert EXPRESS in rival
        expect(label).to_contain_text(rival)
        tab.mouse.click(*pixel(tab, halfway, 40))
        expect(tab.locator(".stringLine .story li")).to_contain_text(f"at {LOOP}")
        assert tab.evaluate("window.broken") is None


def test_the_diagram_zooms_pans_and_offers_corridors_days_and_trains(browser, report):
    with opened(browser, report) as tab:
        drag(tab, pixel(tab, 10, 5), pixel(tab, 14, 45))
        wait_for_hours(tab, "last - first < 5")
        np.testing.assert_allclose(ranges(tab), [[10, 14], [45, 5]], atol=0.3)
        expect(tab.locator(f"{DIAGRAM} .xaxislayer-above")).to_contain_text("12:30")
        tab.keyboard.down("Shift")
        drag(tab, pixel(tab, 13, 30), pixel(tab, 11, 30))
        tab.keyboard.up("Shift")
        wait_for_hours(tab, "Math.abs(first - 12) < 0.2 && last - first < 5")
        tab.mouse.wheel(0, -200)
        wait_for_hours(tab, "last - first < 3.8")
        tab.wait_for_timeout(300)  # Plotly ends a turn of the wheel after a pause
        tab.mouse.dblclick(*pixel(tab, 15, 10))
        wait_for_hours(tab, "first == 0 && last == 24")

        tab.select_option("select[name=day]", index=1)
        wait_for_hours(tab, "first == 24 && last == 48")
        tab.select_option("select[name=corridor]", index=1)
        expect(tab.locator(f"{DIAGRAM} .yaxislayer-above")).to_contain_text(BRANCH)
        tab.fill("input[type=search]", "007")
        tab.keyboard.press("Enter")
        expect(tab.locator(".stringLine .story b")).to_contain_text("007")
        wait_for_hours(tab, "first == 0")

        tab.select_option("select[name=show]", label="Waiting")
        expect(tab.locator("[data-name=network] .legend")).to_contain_text("Time waited")


def test_every_kind_of_series_is_drawn_and_a_stacked_bar_gives_its_own_value(browser, tmp_path):
    x = np.arange(1.0, 6.0)
    kinds = ("line", "dashed", "step", "points", "line+points", "bar", "area")
    series = [Series(kind, x, x, kind, x - 0.5, x + 1, right_axis=kind == "area") for kind in kinds]
    stack = [Series("p", [EAST], [2], "bar"), Series(FAST, [EAST], [3], "bar")]
    charts = [
        Chart("all", "All", "x", "y", series, log_y=True),
        Chart("stack", "Stack", "", "min", stack, stacked=True, horizontal=True),
    ]
    write_page(Page("Kinds", [], parts=charts), "", tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html") as tab:
        assert tab.locator("[data-name=all] .legendtext").all_text_contents() == list(kinds)
        tab.locator("[data-name=stack] .bars .point").last.hover(force=True)
        expect(tab.locator("[data-name=stack] .hovertext")).to_have_text(f"{FAST}{EAST}min: 3")
