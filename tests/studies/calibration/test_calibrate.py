"""Calibration on records that were simulated from known disturbances."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from support.recorded_lines import DELAYS, mean_lateness_s, records, regular_line

import railsim
from railsim.cli.main import main
from railsim.formats.observed.reading import read_observed
from railsim.model.disturbance import Delay
from railsim.report.pages.calibrate import _verdict
from railsim.studies.calibration.comparison import judged_events
from railsim.studies.calibration.level import own_share
from railsim.studies.calibration.matching import match
from railsim.studies.calibration.simulating import Simulator
from railsim.studies.calibration.visits import Visits

BUSY = regular_line(every_min=20, each_way=12, nodes=4)  # trains meet at every loop
TRUTH = BUSY.replace(
    delays=[  # bounded, so that a few weeks give the mean to a few per cent
        {"kind": kind, "distribution": "uniform", "mean_s": mean_s, "probability": 0.5}
        for kind, mean_s in (("entry", 240), ("dwell", 40), ("run", 40))
    ],
    speed_limits=[{"from": "Brook", "to": "Cray", "speed_kmh": 105}],
    dispatch={"min_dwell_s": 40},
)
SMALL = regular_line(each_way=2, nodes=5)
QUICK = {"days": 7, "workers": 1}


def fixed(kind, delay_s, **more):
    return {"kind": kind, "distribution": "fixed", "mean_s": delay_s, **more}


def drawn_s(scenario):
    """The mean of the delays, by kind and node."""
    means = [(d.kind, d.node, d.probability * d.mean_s) for d in scenario.railway.delays]
    return pd.DataFrame(means).groupby([0, 1])[2].sum().to_dict()


@pytest.fixture(scope="module")
def busy():
    observed = records(TRUTH, 35)
    return observed, railsim.calibrate(BUSY, observed, hold_out=0, days=28, workers=1)


def test_the_mean_lateness_of_a_busy_single_line_is_within_a_tenth_of_the_truth(busy):
    fitted = busy[1].scenarios["scenario"]
    true_s, found_s = (mean_lateness_s(each, 42, seed=99) for each in (TRUTH, fitted))
    assert found_s == pytest.approx(true_s, rel=0.1)


def test_waiting_is_not_taken_for_primary_delay(busy):
    dwells = busy[1].losses.query("kind == 'dwell'")
    assert dwells["waiting_s"].mean() > 20
    assert dwells["primary_s"].mean() == pytest.approx(0.5 * 40, abs=5)


def test_least_times_are_found_by_section_and_direction(busy):
    fitted = busy[1].scenarios["scenario"]
    limits = fitted.speed_limits[["from", "to", "speed_kmh"]].to_numpy().tolist()
    assert limits == [["Brook", "Cray", pytest.approx(105, abs=0.5)]]
    assert set(fitted.timetable["min_dwell_s"].dropna()) == {40}


def test_a_wait_at_a_meet_is_the_opposing_trains_delay_alone():
    """R102 starts 10 min late, and R101 is booked to meet it at Cray."""
    observed = records(SMALL.replace(delays=[fixed("entry", 600, node="Elm Cross")]), 21)
    result = railsim.calibrate(SMALL, observed, hold_out=7, **QUICK)
    drawn = drawn_s(result.scenarios["scenario"])
    assert drawn.pop(("entry", "Elm Cross")) == pytest.approx(600, rel=0.02)
    assert sum(drawn.values()) < 10
    waits = result.losses.query("waiting_s > 60")
    assert waits[["node", "next_node"]].to_numpy().tolist()[0] == ["Cray", "Dunmow"]
    lost_s = result.meets.query("later_from_min == 5").set_index("source")["lost_s"]
    assert lost_s["observed"] > 200
    assert lost_s["priority"] == pytest.approx(lost_s["observed"], abs=40)
    assert "too few days" in result.answer


def shares_for(true, found, recorded_days, seeds):
    """The factor on the delay `found` from a simulated week, for records made with `true`."""
    visits, observed = Visits(SMALL.railway), records(SMALL.replace(delays=[true]), recorded_days)
    days, _ = match(read_observed(observed), SMALL.railway, visits)
    events, week = judged_events(visits, days)[0], Simulator(visits, 7, 1)
    return [own_share(SMALL.replace(seed=s).railway, [found], week, days, events) for s in seeds]


@pytest.mark.parametrize(("found_s", "share"), [(500, 0.8), (350, 8 / 7), (200, 1.25)])
def test_delays_that_are_found_too_long_or_too_short_are_corrected(found_s, share):
    found = Delay("entry", "empirical", found_s, values_s=(found_s,))
    assert shares_for(fixed("entry", 400), found, 7, [1]) == [pytest.approx(share, abs=0.02)]


def test_the_chance_in_a_short_simulation_leaves_right_delays_nearly_as_they_are():
    """Six of a week's 28 trains are struck on average, so its mean is often 40 % out."""
    found = Delay("entry", "empirical", 600, probability=0.2, values_s=(600,))
    shares = shares_for(fixed("entry", 600, probability=0.2), found, 140, range(10, 18))
    assert np.mean(shares) > 0.97
    assert 0.9 < min(shares) <= max(shares) < 1.05


def test_the_days_held_out_do_not_touch_the_fit():
    observed = records(SMALL.replace(delays=DELAYS), 10)
    other = records(SMALL.replace(delays=[fixed("entry", 1500)]), 10)
    held = observed["date"].isin(observed["date"].unique()[1::2])
    plain, upset = (
        railsim.calibrate(SMALL, table, **QUICK)
        for table in (observed, pd.concat([observed[~held], other[held]]))
    )
    assert plain.scenarios == upset.scenarios
    assert plain.summary["enough_days"]
    assert "Those days themselves had" in plain.answer
    assert "off by more than days differ" in upset.answer


def test_a_bad_day_is_fitted_apart():
    normal, bad = (SMALL.replace(delays=[fixed("entry", s)]) for s in (30, 1230))
    observed = pd.concat([records(normal, 5)[20:], records(bad, 2)[:20]])
    result = railsim.calibrate(SMALL, observed, hold_out=0, days=10, workers=1)
    fitted = result.scenarios["scenario"]
    assert fitted.bad_day_probability == 0.2
    assert result.days["role"].tolist() == ["fitted as bad", *["fitted"] * 4]
    (row,) = (delay for delay in fitted.railway.delays if delay.on_days == "bad")
    assert row.probability * row.mean_s == pytest.approx(1200, rel=0.05)


@pytest.mark.parametrize("days", [7, 8])
def test_bad_days_count_by_their_share_however_few_days_are_simulated(days):
    line = SMALL.replace(timetable=SMALL.timetable.query("train == 'R101'"))
    normal, bad = (line.replace(delays=[fixed("entry", s)]) for s in (60, 1800))
    observed = pd.concat([records(normal, 14)[5:], records(bad, 1)])
    summary = railsim.calibrate(line, observed, hold_out=0, days=days, workers=1).summary
    assert summary["own_share"] == pytest.approx(1, abs=0.02)
    assert summary["simulated"]["punctuality_pct"] == pytest.approx(100 * 13 / 14, abs=0.01)


def test_every_weekday_is_simulated():
    table = SMALL.timetable
    table["days"] = ["Sun" if train == "R101" else None for train in table["train"]]
    line = SMALL.replace(timetable=table)
    result = railsim.calibrate(line, records(line, 7), hold_out=0, days=3, workers=1)
    assert result.lateness.query("name == 'R101'")["simulated"].notna().tolist() == [True] * 6


def test_days_recorded_in_another_time_zone_are_not_taken_for_punctual():
    observed = records(SMALL.replace(delays=[fixed("entry", 900)]), 6)
    summer = observed["date"] > "2030-03-07"
    for column in ("arrival", "departure"):
        stamps = pd.to_datetime(observed["date"] + " " + observed[column])
        observed[column] = stamps - summer.astype(int) * pd.Timedelta(hours=1)
    with pytest.warns(railsim.InputWarning) as caught:
        result = railsim.calibrate(SMALL, observed, **QUICK)
    assert "early on 2030-03-08 and 2030-03-09" in str(caught[1].message)
    assert result.summary["left_out"] == {"whole day too early": 40}
    assert result.summary["observed"]["punctuality_pct"] == 0


@pytest.mark.parametrize(("simulated", "off"), [(76, False), (78, True), (42, True)])
def test_the_verdict_is_on_the_difference_and_not_on_overlapping_intervals(simulated, off):
    """With held-out, fitted and simulated days each good to 10 points, chance makes 17.3."""
    sides = [50, 60, 70, simulated - 10, simulated, simulated + 10]
    columns = [
        f"{side}{end}" for side in ("observed", "simulated") for end in ("_low", "", "_high")
    ]
    measures = ["q25_s", "median_s", "q75_s", "punctuality_pct"]
    table = pd.DataFrame([sides] * 4, columns=columns).assign(group="all", measure=measures)
    table = pd.concat([table, table.assign(group="fitted days")])
    verdict = _verdict({"lateness": table}, {"days_held_out": 9, "enough_days": True})
    assert ("off by more" in verdict) == off


@pytest.mark.parametrize("missing", ["arrival", "departure", "Brook"])
def test_records_that_lack_a_column_or_a_station_give_the_same_lateness(missing):
    truth = SMALL.replace(delays=[fixed("entry", 200), fixed("run", 150)])
    observed = records(truth, 6)
    observed = observed[observed["node"] != missing].drop(columns=missing, errors="ignore")
    observed = observed.dropna(thresh=4)
    summary = railsim.calibrate(SMALL, observed, **QUICK).summary
    assert summary["simulated"]["mean_s"] == pytest.approx(summary["observed"]["mean_s"], rel=0.1)


def test_delays_of_trains_without_records_are_kept():
    types = pd.concat([SMALL.train_types, SMALL.train_types.assign(train_type="goods")])
    line = SMALL.replace(
        timetable=SMALL.timetable.assign(train_type="railcar"),
        train_types=types,
        delays=[fixed("entry", 120)],
    )
    result = railsim.calibrate(line, records(line, 4), distribution="lognormal", **QUICK)
    found = {(d.train_type, d.distribution) for d in result.scenarios["scenario"].railway.delays}
    assert found == {("goods", "fixed"), ("railcar", "lognormal")}


def test_trains_that_beat_the_line_speed_are_reported():
    observed = records(SMALL.replace(delays=[fixed("entry", 900)]), 6)
    with pytest.warns(railsim.InputWarning, match="faster than the scenario's.*Ashby to Brook"):
        railsim.calibrate(SMALL.replace(**{"sections.speed_kmh": 90}), observed, **QUICK)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hold_out": 1}, "hold_out is 1"),
        ({"hold_out": ["2031-01-01"]}, "no records of 2031-01-01"),
        ({"hold_out": ["2030-03-04", "2030-03-05"]}, "leaves no day"),
        ({"distribution": "normal"}, "Choose from"),
        ({"scenario": "single-line"}, "timetable: there is none"),
        (
            {"observed": pd.DataFrame({"train": ["X"], "node": "A", "arrival": "7:00"})},
            "1 unknown train",
        ),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(railsim.InputError, match=message):
        railsim.calibrate(**{"scenario": SMALL, "observed": records(SMALL, 2)} | arguments)


def test_the_command_writes_a_scenario_that_runs_and_a_result_that_opens(tmp_path):
    SMALL.save(tmp_path / "line")
    records(SMALL.replace(delays=DELAYS), 4).to_excel(tmp_path / "o.xlsx", index=False)
    words = ["calibrate", tmp_path / "line", "--observed", tmp_path / "o.xlsx", "--days", 7]
    words += ["--hold-out", "2030-03-06", "--workers", 1, "-o", tmp_path / "out"]
    done = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    saved = railsim.load_result(tmp_path / "out")
    assert saved.answer in done.output
    assert {"string_line", "losses", "by_station", "by_train"} <= set(saved.figures)
    assert railsim.simulate(tmp_path / "out" / "scenario", days=7).trains["delay_s"].max() > 0


def test_the_observed_figures_of_the_sligo_line(shared):
    """As published with the records."""
    line = shared / "scenarios" / "sligo"
    with pytest.warns(railsim.InputWarning, match="outlier"):
        result = railsim.calibrate(line, line / "observed.csv", hold_out=0, days=2, workers=1)
    found = result.summary["observed"]
    assert [found[q] / 60 for q in ("q25_s", "median_s", "q75_s")] == [2.5, 5.5, 10]
    assert round(found["punctuality_pct"]) == 49
    meets = result.meets.query("source == 'observed'")
    assert meets["meets"].tolist() == [109, 66, 74, 22]
    assert np.round(meets["lost_s"] / 60, 1).tolist() == [0.2, 2.2, 6.9, 1.8]
