"""The views of the trains in headless Chromium, against times worked out by hand.

A - B - C is single track, 10 km from node to node, with blocks of 5 km. The train has 200 m, runs
at 20 m/s, and takes 40 s and 400 m to start or stop. A block is free 30 s after its tail is out.

`e` leaves A at 01:00:00 and `w` leaves C at 00:58:40. They meet at B, where `w` stands from
01:07:40 and `e` passes at 01:08:40. `e` is at C at 01:17:20, and leaves as `r` at 01:30.
"""

from pathlib import Path

import numpy as np
import pytest
from support.browser import DIAGRAM, boxes, opened, pixel, ranges, trace
from support.made_track import UNIT, nodes, sections, trip
from support.report_scenarios import EXPRESS, FAST, LOOP, hostile_scenario

import railsim
from railsim.report.html import journeys
from railsim.report.html.page import write_page

expect = pytest.importorskip("playwright.sync_api").expect

SPEEDS, STATIONS, MAP = ".speeds .plot", ".stations .plot", ".moving .plot"
RELEASED = Path(__file__).parents[2] / "released" / "format-1" / "run"


def scenario(**changes):
    places = {name: {"lat": 0, "lon": at / 11.12, "tracks": 2} for at, name in enumerate("ABC")}
    late = trip("r", "CBA", 5400, "other")
    tables = {
        "nodes": nodes("ABC", **places),
        "sections": sections("AB", "BC", tracks=1, block_km=5),
        "vehicles": [UNIT],
        "train_types": [
            {"train_type": name, "formation": "unit", "braking_ms2": 0.5}
            for name in ("east", "other")
        ],
        "timetable": trip("e", "ABC", 3600, "east", C={"arrival": "01:17:20"})
        + trip("w", "CBA", 3520, "other")
        + late,
        "turns": [{"train": "e", "next_train": "r", "min_turn_s": 300}],
    }
    return railsim.Scenario(**tables | changes)


def page_of(result, folder):
    """The page alone, as the figure files take long."""
    write_page(result._page(), "", folder / "report.html")
    return folder / "report.html"


@pytest.fixture(scope="module")
def tab(browser, tmp_path_factory):
    works = {"from": "A", "to": "B", "start": "01:30", "end": "02:00", "speed_kmh": 36}
    result = railsim.simulate(scenario(closures=[works]))
    with opened(browser, page_of(result, tmp_path_factory.mktemp("run"))) as opened_tab:
        yield opened_tab


def label_at(tab, x, y, plot):
    tab.locator(plot).scroll_into_view_if_needed()
    across, down = pixel(tab, x, y, plot)
    tab.mouse.move(across + 1, down)
    tab.mouse.move(across, down)
    return tab.locator(f"{plot} .hovertext")


def choose_train(tab, name):
    tab.fill(".speeds input", name)
    tab.keyboard.press("Enter")
    expect(tab.locator(".speeds .story b")).to_have_text(name)


def test_zooming_in_on_a_conflict_shows_the_stairways_and_the_time_waited(tab):
    assert boxes(tab, "type0-blocks") == []
    tab.get_by_label("Next conflict").click()
    expect(tab.locator(".stringLine .story")).to_have_text(
        "Conflict 1 of 1 · Day 1, 01:07:00: w waited 2.3 min at B to meet e."
    )
    # Each block is needed 400 m before it, and left 200 m beyond. The last is left on stopping.
    expected = [(3600, 3910, 0, 5), (3850, 4160, 5, 10), (4100, 4410, 10, 15), (4350, 4670, 15, 20)]
    assert boxes(tab, "type0-blocks") == expected
    assert boxes(tab, "conflict-blocks") == [(4020, 4160, 5, 10)]
    expect(label_at(tab, 3652 / 3600, 3.75, DIAGRAM)).to_have_text(
        "eBlock 1 of 2, A – B, track 1Blocked 01:00:00 to 01:05:10, 5.2 min"
    )
    tab.select_option("select[name='blocking times']", label="towards A")
    tab.wait_for_function(
        "!document.querySelector('.stringLine .plot').data.some(t => t.uid === 'type0-blocks')"
    )
    assert (4160, 4470, 5, 10) in boxes(tab, "type1-blocks")


def test_the_speed_is_drawn_with_its_signal_stop(tab):
    choose_train(tab, "w")
    speed = trace(tab, "speed", SPEEDS)
    km = np.array(speed["x"])
    from_a_stand_km = np.abs(km[:, None] - [0, 10, 20]).min(axis=1)
    by_hand = 3.6 * np.sqrt(2 * 0.5 * 1000 * np.minimum(from_a_stand_km, 0.4))
    assert len(km) > 200
    np.testing.assert_allclose(speed["y"], by_hand, atol=0.01)
    stop = trace(tab, "stopped", SPEEDS)
    assert (stop["x"], stop["y"]) == ([10], [0])
    assert "2.3 min at B to meet e" in stop["hovertext"][0]
    expect(label_at(tab, 5, 72, SPEEDS)).to_contain_text("Between C and BLimit 72 km/h: the line")


def test_a_slow_order_is_drawn_as_the_limit_that_the_train_keeps(tab):
    choose_train(tab, "r")
    works, speed = trace(tab, "works", SPEEDS), trace(tab, "speed", SPEEDS)
    assert (works["x"][0], works["x"][-2], set(works["y"])) == (10, 20, {36, None})
    np.testing.assert_allclose(np.interp([9.7, 10, 15], speed["x"], speed["y"]), [72, 36, 36])


def test_a_station_shows_who_has_each_track_and_the_turn_round(tab):
    tab.select_option("select[name=station]", label="B")
    expect(tab.locator(".stations .story")).to_have_text("B · Day 1: 3 trains, 1 of them stopping.")
    # `w` needs its track 400 m before the home signal, and stands until `e` has cleared A - B.
    stands, blocked = trace(tab, "stands1", STATIONS), trace(tab, "blocked1", STATIONS)
    hours = [stands["base"][0], blocked["base"][0], blocked["x"][0]]
    np.testing.assert_allclose(np.multiply(hours, 3600), [4060, 3970, 248], atol=0.01)
    assert "Stands 01:07:40 to 01:09:20" in blocked["hovertext"][0]
    assert blocked["y"][0] != trace(tab, "blocked0", STATIONS)["y"][0]

    tab.select_option("select[name=station]", label="C")
    expect(tab.locator(".stations .story")).to_contain_text(
        "1 turn-round, the shortest of 12.7 min"
    )
    turn = trace(tab, "turns", STATIONS)
    np.testing.assert_allclose([3600 * turn["x"][0], 3600 * turn["x"][-2]], [4640, 5400])
    assert "e → r" in turn["hovertext"][0]


def set_time(tab, seconds):
    tab.locator(".player input").fill(str(seconds))


def colour_near(tab, east_km, below_px):
    """The colour painted so far below the line, this far east of A."""
    x, y = pixel(tab, east_km, 0, MAP)
    script = """(canvas, [x, y]) => {
      const box = canvas.getBoundingClientRect();
      const pen = new OffscreenCanvas(1, 1).getContext("2d");
      pen.drawImage(canvas, Math.round(box.x - x), Math.round(box.y - y));
      return [...pen.getImageData(0, 0, 1, 1).data];
    }"""
    return bytes(tab.eval_on_selector(".moving canvas", script, [x, y + below_px])).hex()


def test_the_slider_puts_the_trains_where_they_were(tab):
    tab.locator(MAP).scroll_into_view_if_needed()
    set_time(tab, 3870)
    expect(tab.locator(".player output")).to_have_text("Day 1, 01:04:30")
    expect(tab.locator(".moving .count")).to_have_text("2 trains")
    # `e` has run 5 km and `w` 6.6 km, and each keeps to the right.
    east, other = (trace(tab, f"type{n}")["line"]["color"][1:] + "ff" for n in (0, 1))
    assert (colour_near(tab, 5, 6), colour_near(tab, 13.4, -6)) == (east, other)
    assert colour_near(tab, 5.4, 6) == colour_near(tab, 5, -6) == "00000000"

    set_time(tab, 3620)
    tab.mouse.move(*np.add(pixel(tab, 0.1, 0, MAP), [0, 6]))
    expect(tab.locator(".tip")).to_contain_text("36 km/h between A and B")
    set_time(tab, 4100)
    expect(tab.locator(".moving .count")).to_have_text("2 trains, 1 held")
    set_time(tab, 5000)  # the stock of `e` stands at C, as `r`
    expect(tab.locator(".moving .count")).to_have_text("1 train")


def test_a_trains_name_keeps_clear_of_the_name_of_the_node_where_it_stands(tab):
    tab.eval_on_selector(
        ".moving canvas",
        """canvas => {
          const pen = canvas.getContext("2d");
          pen.fillText = (text, x, y) => (window.written[text] = y);
          window.written = {};
        }""",
    )
    set_time(tab, 4100)
    written = tab.evaluate("window.written")
    tab.eval_on_selector(".moving canvas", "canvas => delete canvas.getContext('2d').fillText")
    label = tab.locator(f"{MAP} .annotation", has_text="B").bounding_box()
    middle = label["y"] + label["height"] / 2 - tab.locator(".moving canvas").bounding_box()["y"]
    assert set(written) == {"e", "w"}
    assert min(abs(y - middle) for y in written.values()) > 12


def test_play_runs_the_clock_and_pause_stops_it(tab):
    set_time(tab, 3600)
    tab.get_by_role("button", name="Play").click()
    tab.wait_for_function("document.querySelector('.player input').value > 3610")
    tab.get_by_role("button", name="Pause").click()
    stopped = tab.inner_text(".player output")
    tab.wait_for_timeout(150)
    assert tab.inner_text(".player output") == stopped
    expect(tab.get_by_role("button", name="Play")).to_be_visible()


def test_check_shows_the_overlap_of_the_trains_as_they_would_run_alone(browser, tmp_path):
    """Alone, `w` needs A - B from 01:07:00, and `e` has it until 01:09:20."""
    checked = railsim.check(scenario())
    assert "at 01:07, 140 s before it is free" in checked.answer
    with opened(browser, page_of(checked, tmp_path)) as tab:
        expect(tab.locator("select[name=corridor]")).to_contain_text("20 km, 1 conflict)")
        cross = trace(tab, "conflict")
        assert (round(3600 * cross["x"][0]), cross["y"][0], cross["mode"]) == (4090, 7.5, "markers")
        tab.get_by_label("Next conflict").click()
        expect(tab.locator(".stringLine .story")).to_contain_text(
            "w needs a block between B and A, 140 s before it is free of e"
        )
        assert ranges(tab)[0][1] - ranges(tab)[0][0] < 1
        assert (4020, 4330, 5, 10) in boxes(tab, "type1-blocks")
        assert (3850, 4160, 5, 10) in boxes(tab, "type0-blocks")


def test_a_train_that_has_hurried_is_said_to_be_early(browser, tmp_path):
    """`e` clears the line for `w`, and takes 9 of its 20 minutes."""
    timetable = trip("e", "AB", 3600, "east", B={"arrival": "01:20"})
    timetable += trip("w", "BA", 4320, "other", A={"arrival": "01:21"})
    result = railsim.simulate(scenario(timetable=timetable, turns=None))
    with opened(browser, page_of(result, tmp_path)) as tab:
        for train, words in (("e", "0 s; 11 min ahead of the timetable."), ("w", "0 s; on time.")):
            choose_train(tab, train)
            expect(tab.locator(".speeds .story")).to_contain_text(words)


def test_a_result_of_the_first_release_has_the_views_that_its_tables_allow(browser, tmp_path):
    stored = railsim.load_result(RELEASED)
    with opened(browser, page_of(stored, tmp_path)) as tab:
        expect(tab.locator(".remark")).to_contain_text("This result holds no speeds")
        expect(tab.locator(".stations")).to_contain_text("does not say which track a train used")
        expect(tab.locator(f"{STATIONS} .ytick").first).to_contain_text("Any track")
        expect(tab.locator(".moving .count")).not_to_have_text("0 trains")
        tab.select_option("select[name='blocking times']", label="always")
        tab.wait_for_function("document.querySelector('.plot').data.some(t => t.fill)")
        drawn = {box[:2] for n in range(4) for box in boxes(tab, f"type{n}-blocks")}
        times = stored.blocking[["reserved_s", "cleared_s"]].round().itertuples(index=False)
        assert len(drawn) > 50 and drawn <= set(map(tuple, times))


def test_names_stay_text_and_a_long_run_says_what_it_leaves_out(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(journeys, "_MOST_ROWS", 10)
    with opened(browser, page_of(railsim.simulate(hostile_scenario()), tmp_path)) as tab:
        expect(tab.locator(".stringLine")).to_contain_text("that start in the first 1 day.")
        choose_train(tab, f"{EXPRESS}/1")
        assert LOOP in tab.locator(f"{SPEEDS} .annotation").all_text_contents()
        assert FAST in tab.locator(f"{STATIONS} .legendtext").all_text_contents()
        expect(tab.locator(".moving .key")).to_contain_text(FAST)
        choose_train(tab, f"{EXPRESS}/2")
        expect(tab.locator(".speeds .story")).to_contain_text("Its speeds are left out")
        assert tab.locator("main img, main a[href]").count() == 0
        assert tab.evaluate("window.broken") is None
