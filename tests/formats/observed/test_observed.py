"""The table `observed`, in the forms in which people have it."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from railsim import InputError
from railsim.formats.observed import lines
from railsim.formats.observed.reading import read_observed
from railsim.formats.observed.times import CANCELLED, UNREADABLE

MARCH_4 = dt.date(2030, 3, 4).toordinal()
PLAIN = "date,train,node,arrival,departure\n2030-03-04,7,Köln,,7:05\n2030-03-05,7,B,7:15:30,\n"


def read(tmp_path, text, encoding="utf-8"):
    file = tmp_path / "observed.csv"
    file.write_bytes(text.encode(encoding))
    return read_observed(file)


def assert_plain(found):
    assert (found.trains, found.nodes) == (["7"], ["Köln", "B"])
    assert np.maximum(found.date, found.stamp_date.max(1)).tolist() == [MARCH_4, MARCH_4 + 1]
    np.testing.assert_array_equal(found.time_s, [[np.nan, 25_500], [26_130, np.nan]])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace("2030-03-04", "4 March 2030").replace("2030-03-05", "47547"), "utf-8"),
        (PLAIN.replace(",", ";").replace("\n", "\r\n"), "cp1252"),
        ("Export of March\n\n" + PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace("2030-03-04", "04/03/2030").replace("2030-03-05", "5/3/30"), "utf-8"),
        (PLAIN.replace("2030-03-04", "3/4/2030").replace("2030-03-05", "3/5/2030"), "utf-8"),
        (
            "Train No,Station,Actual arrival,Actual departure\n"
            "7,Köln,-,2030-03-04T07:05:00+01:00\n7,B,5.3.2030 7:15:30 AM,n/a\n",
            "utf-8",
        ),
    ],
)
def test_text_files(tmp_path, text, encoding):
    assert_plain(read(tmp_path, text, encoding))


def test_a_workbook_and_a_data_frame(tmp_path):
    frame = pd.DataFrame(
        {
            "date": pd.to_datetime(["2030-03-04", "2030-03-05"]),
            "train": [7, 7],
            "node": ["Köln", "B"],
            "arrival": pd.to_datetime([None, "2030-03-05 07:15:30"]),
            "departure": [dt.timedelta(hours=7, minutes=5), None],
        }
    )
    assert_plain(read_observed(frame))
    frame.assign(departure=[dt.time(7, 5), None]).to_excel(tmp_path / "o.xlsx", index=False)
    assert_plain(read_observed(tmp_path / "o.xlsx"))


def test_a_large_file_is_read_in_blocks_with_the_rows_of_the_whole(tmp_path, monkeypatch):
    rows = [f'2030-03-04,{n},A,7:00,7:01,"two\nlines"\n' for n in range(50)]
    text = "date,train,node,arrival,departure,notes\n" + "".join(rows)
    whole = read(tmp_path, text)
    monkeypatch.setattr(lines, "BLOCK_BYTES", 100)
    cut = read(tmp_path, text)
    assert cut.row.tolist() == whole.row.tolist() == list(range(2, 102, 2))
    assert cut.trains == whole.trains


def test_bad_cells_and_cancellations_are_marked(tmp_path):
    text = (
        "train,node,departure,status\n1,A,soon,\n2,A,Cancelled,\n3,A,7:00,cancelled\n4,A,7:00,ran"
    )
    assert read(tmp_path, text).time_s[:, 1].tolist() == [UNREADABLE, CANCELLED, CANCELLED, 25_200]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("1,2,3\n", "no header"),
        ("date,train,departure\n", "row 1, column node: this column is missing"),
    ],
)
def test_what_is_no_table_of_records_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_actual_times_are_read_and_not_the_booked_ones_beside_them(tmp_path):
    found = read(
        tmp_path, "train,node,arrival,departure,Act arr,actual_departure\n7,B,1:00,1:01,1:05,1:06"
    )
    assert found.time_s.tolist() == [[3900, 3960]]
    assert "arrival is read from 'Act arr'" in str(found.warnings[0])


def test_a_status_that_is_not_understood_is_named(tmp_path):
    rows = "".join(f"7,B,1:00,{state}\n" for state in ("not run", "", "no", "Cancelled"))
    (warning,) = read(tmp_path, f"train,node,arrival,status\n{rows}").warnings
    assert "rows marked 'not run' are taken to have run" in str(warning)


DAY_S = np.arange(5 * 3600, 24 * 3600, 37 * 60)  # whole minutes, all over the day


@pytest.mark.parametrize(
    ("write", "told"),
    [
        (lambda h, m: f"{h:02}{m:02}", "hours and minutes"),
        (lambda h, m: 100 * h + m, "hours and minutes"),
        (lambda h, m: f"{h:02}{m:02}00", "hours, minutes and seconds"),
        (lambda h, m: 10_000.0 * h + 100 * m, "hours, minutes and seconds"),
        (lambda h, m: h + m / 100, "hours.minutes"),
        (lambda h, m: f"{h},{m:02}", "hours.minutes"),
        (lambda h, m: round(h + m / 60, 4), "decimal hours"),
        (lambda h, m: (h + m / 60) / 24, "parts of a day"),
        (lambda h, m: 60 * h + m, "minutes from midnight"),
        (lambda h, m: 3600 * h + 60 * m, "seconds from midnight"),
        (lambda h, m: 47546 + (h + m / 60) / 24, "a spreadsheet's dates with times"),
        (lambda h, m: f"{h}h{m:02}", None),
        (lambda h, m: f"{h}.{m:02}.00", None),
        (lambda h, m: f"{h:02}{m:02} hrs", None),
        (lambda h, m: f"{(h - 1) % 12 + 1}.{m:02} {'pm' if h >= 12 else 'am'}", None),
        (lambda h, m: pd.Timedelta(hours=h, minutes=m), None),
        (lambda h, m: f"0 days {h:02}:{m:02}:00", None),
    ],
)
def test_times_without_colons(write, told):
    cells = [write(*divmod(time_s // 60, 60)) for time_s in DAY_S.tolist()]
    found = read_observed(pd.DataFrame({"train": 7, "node": "B", "departure": cells}))
    assert found.time_s[:, 1].tolist() == DAY_S.tolist()
    assert [f"read as {told}:" in str(warning) for warning in found.warnings] == [True] * bool(told)


def test_a_bare_number_that_does_not_fit_the_others_is_unreadable():
    cells = [*(f"{h:02}05" for h in range(5, 15)), "0775", "9999", "7:05"]
    found = read_observed(pd.DataFrame({"train": 7, "node": "B", "departure": cells}))
    assert found.time_s[-4:, 1].tolist() == [50_700, UNREADABLE, UNREADABLE, 25_500]


@pytest.mark.parametrize(
    "cell",
    [
        "2030-03-04 0705",
        "20300304T070500Z",
        "20300304070500",
        203003040705,
        "04-MAR-30 07.05.00",
        "Mon, 4 March 2030 7:05",
        "March 4th, 2030, 7:05 AM",
        "4. 3. 2030 7h05",
        "2030年3月4日 7:05",
        47546.295139,
    ],
)
def test_timestamps(cell):
    found = read_observed(pd.DataFrame({"train": [7], "node": "B", "departure": cell}))
    assert (found.stamp_date[0, 1], found.time_s[0, 1]) == (MARCH_4, 25_500)


def workbook(tmp_path, sheets):
    with pd.ExcelWriter(tmp_path / "o.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns, index=[0]).to_excel(book, sheet_name=name, index=False)
    return read_observed(tmp_path / "o.xlsx")


CALL = {"date": "2030-03-04", "train": 7, "node": "B", "arrival": "7:05"}


def test_all_sheets_with_records_are_read_each_by_its_own_header(tmp_path):
    april = {"Station": "C", "Arr": 706, "Train No": 7, "Day": "2030-04-01"}
    day = {"train": 7, "node": "B", "arrival": "7:07"}
    sheets = {"Read me": {"Kept by": "control"}, "March": CALL, "April": april, "2.5.2030": day}
    found = workbook(tmp_path, sheets)
    assert [found.sheets[at] for at in found.sheet] == ["March", "April", "2.5.2030"]
    assert (found.date - MARCH_4).tolist() == [0, 28, 59]
    assert found.time_s[:, 0].tolist() == [25_500, 25_560, 25_620]
    assert "sheet Read me: left out" in str(found.warnings[0])


def test_a_sheet_of_booked_times_is_not_taken_for_records(tmp_path):
    booked = CALL | {"arrival": "7:00"}
    with pytest.raises(InputError, match="'Actual' and 'Plan' have times for the same trains"):
        workbook(tmp_path, {"Actual": CALL, "Plan": booked})
    found = workbook(tmp_path, {"Observed": CALL, "Plan": booked})
    assert found.time_s[:, 0].tolist() == [25_500]
    assert "sheet Plan: left out" in str(found.warnings[0])


def test_a_sheet_that_lacks_a_column_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="sheet April, row 1, column node: this column is missing"):
        workbook(tmp_path, {"March": CALL, "April": {"date": 1, "train": 7, "arrival": "7:05"}})
