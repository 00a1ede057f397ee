import pytest
from click.testing import CliRunner
from made_feeds import DATE, write_feed

import railsim
from railsim.cli.main import main


@pytest.mark.parametrize("tracks", [1, 2])
@pytest.mark.parametrize(
    ("feed", "date", "trips", "length_km"),
    # The lines are 48 and 77 miles long.
    [("smart-2026", "2026-09-16", 48, 77.2), ("caltrain-2017", "2017-09-13", 92, 123.9)],
)
def test_a_real_line_imports_and_runs(shared, feed, date, trips, length_km, tracks):
    result = railsim.import_gtfs(shared / "data/gtfs" / f"{feed}.zip", date, tracks=tracks)
    summary = result.summary
    assert summary["trips"] == trips
    assert summary["sections"] == summary["stations"] - 1
    assert summary["length_km"] == pytest.approx(length_km, abs=1)
    trains = railsim.simulate(result.scenarios["."]).trains
    assert len(trains) == trips
    if tracks == 2:
        assert (trains["arrival_s"] - trains["scheduled_arrival_s"]).max() <= 120


def test_a_national_feed_has_no_lines_for_expresses_alone(shared):
    result = railsim.import_gtfs(shared / "data/gtfs/romania.zip", "2026-03-11")
    assert result.summary["trips"] == 1706
    long = result.links[result.links["length_km"] > 20]
    assert [{*ends} for ends in long[["from", "to"]].to_numpy()] == [{"Ilia", "Margina"}]


def test_the_command_writes_a_scenario_that_runs_as_it_is(tmp_path):
    runs = {"=1": "NAN 8:00, 007 8:10, NO 8:20", "2": "NO 8:00, NAN 8:15"}
    feed = write_feed(tmp_path, runs, {"NAN": (0, 0), "007": (10, 0), "NO": (20, 0)})
    arguments = ["import-gtfs", str(feed), "--date", DATE, "-o", str(tmp_path / "line")]
    done = CliRunner().invoke(main, [*arguments, "--tracks", "1", "--route", "Main"])
    assert done.exit_code == 0, done.output
    assert "Imported 2 rail trips" in done.output
    assert (tmp_path / "line/report.html").is_file()
    run = railsim.simulate(tmp_path / "line")
    assert sorted(run.trains["train"]) == ["2", "=1"]
    assert run.summary["meets"] == 1
