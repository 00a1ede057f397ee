"""Records laid on the timetable: nothing is dropped without a reason."""

import numpy as np
import pandas as pd
import pytest
from support.recorded_lines import regular_line

from railsim.formats.observed.reading import read_observed
from railsim.studies.calibration.matching import match
from railsim.studies.calibration.visits import Visits

COLUMNS = ["date", "train", "node", "arrival", "departure"]
NIGHT = regular_line(each_way=1, nodes=4, first_s=85_500).railway  # R101 leaves at 23:45
RUN = [("Ashby", None, 85_500), ("Brook", 86_040, 86_100), ("Cray", 86_640, 86_700)]
RUN += [("Dunmow", 87_240, None)]


def matched(rows, railway=NIGHT):
    days, left_out = match(
        read_observed(pd.DataFrame(rows, columns=COLUMNS)), railway, Visits(railway)
    )
    return days, left_out[left_out["reason"] != "run not recorded"]


def night_rows(form, late_s=(60, 900, 300)):
    for day, late in enumerate(late_s):
        midnight = pd.Timestamp("2030-03-04") + pd.Timedelta(days=day)
        for node, *times_s in RUN:
            at = [t and midnight + pd.Timedelta(seconds=t + late) for t in times_s]
            date, cells = midnight, [t and t.strftime("%H:%M:%S") for t in at]
            if form == "hours past 24":
                cells = [t and f"{(t + late) // 3600}:{(t + late) // 60 % 60:02}" for t in times_s]
            elif form == "calendar":
                date = (at[0] or at[1]).normalize()
            elif form.endswith("by departure"):
                date, cells = (at[1] or at[0]).normalize(), at if "stamps" in form else cells
            elif form != "wrapping":
                date, cells = (None if form == "stamps alone" else midnight), at
            yield date, "R101", node, *cells


@pytest.mark.parametrize(
    "form", ["wrapping", "hours past 24", "calendar", "stamps", "stamps alone"]
)
def test_a_run_past_midnight_stays_on_the_day_of_its_start(form):
    days, left_out = matched(list(night_rows(form)))
    late_s = days.times_s[:, 1:7] - Visits(NIGHT).booked_s[1:7]
    assert late_s.tolist() == [[60] * 6, [900] * 6, [300] * 6]
    assert left_out.empty


@pytest.mark.parametrize("form", ["calendar", "clock by departure", "stamps by departure"])
def test_a_stop_over_midnight_may_bear_either_date(form):
    late_s = (60, 330, 1200, 330)  # 330 s late, it stands at Brook from 23:59:30 to 00:00:30
    days, left_out = matched(list(night_rows(form, late_s)))
    found_s = days.times_s[:, 1:7] - Visits(NIGHT).booked_s[1:7]
    assert found_s.tolist() == [[late] * 6 for late in late_s]
    assert left_out.empty


def test_a_train_is_not_missed_on_a_date_on_which_it_does_not_run():
    line = regular_line(each_way=1, nodes=4, first_s=85_500)
    table = line.timetable
    table["not_on"] = ["2030-03-05" if train == "R102" else None for train in table["train"]]
    railway = line.replace(timetable=table, start_date="2030-03-04", days=3).railway
    observed = read_observed(pd.DataFrame(night_rows("wrapping"), columns=COLUMNS))
    left_out = match(observed, railway, Visits(railway))[1]
    assert left_out["date"].tolist() == ["2030-03-04", "2030-03-06"]


def test_each_row_that_is_left_out_is_named():
    good = list(night_rows("wrapping", [0]))
    bad = {
        "unknown train": ("2030-03-04", "X9", "Ashby", None, "23:45"),
        "unknown node": ("2030-03-04", "R101", "Nowhere", None, "23:45"),
        "no time": ("2030-03-04", "R102", "Cray", None, None),
        "unreadable time": ("2030-03-04", "R102", "Cray", "?", None),
        "cancelled": ("2030-03-04", "R102", "Brook", "CANCELLED", None),
        "no readable date": ("March", "R101", "Ashby", None, "23:45"),
        "too far from the timetable": ("2030-03-04", "R102", "Dunmow", None, "12:00"),
        "repeated": ("2030-03-04", " r101", "ASHBY station", None, "23:46"),
    }
    days, left_out = matched([*bad.values(), *good])
    assert left_out["reason"].tolist() == list(bad)
    assert left_out["row"].tolist() == list(range(len(bad)))
    assert np.count_nonzero(~np.isnan(days.times_s)) == 6


@pytest.mark.parametrize(
    ("late_s", "wrong"),
    [
        ((0, 3000, 0, 0), ["Brook"]),
        ((7200, 0, 0, 0), ["Ashby"]),
        ((0, 0, -1800, 0), ["Cray"]),
        ((0, 0, 0, 7200), ["Dunmow"]),
        ((0, 7200, 7150, 7100), []),  # later times bear it out
    ],
)
def test_an_outlier_is_a_time_that_the_rest_of_the_run_contradicts(late_s, wrong):
    rows = [list(night_rows("stamps", [late]))[at] for at, late in enumerate(late_s)]
    left_out = matched(rows)[1]
    assert left_out["node"].tolist() == wrong
    assert set(left_out["reason"]) <= {"outlier"}


LINE = regular_line(each_way=6, nodes=4)


def as_booked(dates):
    calls = LINE.timetable[COLUMNS[1:]]
    return pd.concat([calls.assign(date=date) for date in dates], ignore_index=True)[COLUMNS]


@pytest.mark.parametrize(
    ("typed", "rows", "reason"),
    [
        ("2003-03-04", 1, "date far from the others"),
        ("2031-03-04", 48, "date far from the others"),  # the whole day
        ("0203-03-04", 4, "date far from the others"),
        ("2030-04-03", 4, "too few records on that date"),
        ("2030-03-14", 1, "too few records on that date"),
    ],
)
def test_a_mistyped_date_is_no_day(typed, rows, reason):
    table = as_booked(["2030-03-04", "2030-03-05", "2030-03-06"])
    table.loc[: rows - 1, "date"] = typed
    days, left_out = matched(table, LINE.railway)
    assert len(days) == 3 - (rows == 48)
    assert left_out[["reason", "date"]].to_numpy().tolist() == [[reason, typed]] * rows


def test_records_of_several_years_and_days_that_are_half_recorded_are_kept():
    dates = [f"2029-03-0{day}" for day in range(1, 5)] + [f"2030-03-{day}" for day in range(10, 30)]
    days, left_out = matched(as_booked(dates)[24:], LINE.railway)
    assert len(days) == len(dates)
    assert left_out.empty
