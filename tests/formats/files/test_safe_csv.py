import csv

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railsim.formats.files.safe_csv import guard, plain_text, read_csv, unguard, write_csv

NAMES = st.text(st.sampled_from("=+-@'\" ,\t\r\n1.eA遂$\\"), max_size=5)


def cells(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["=1+1", "+49", "-A1", "@SUM(A1)", "\t=1", " =1", "-2+3"])
@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_a_formula_is_written_as_text(tmp_path, name, dtype):
    write_csv(pd.DataFrame({name: pd.Series([name], dtype=dtype)}), tmp_path / "t.csv")
    assert cells(tmp_path / "t.csv") == [["'" + name], ["'" + name]]


def test_ordinary_names_and_negative_numbers_are_untouched(tmp_path):
    frame = pd.DataFrame(
        {
            "node": ["'s-Hertogenbosch", "遂宁", "A-B", "-5"],
            "grade": [-1.5, np.nan, 0.1, 2.0],
            "stopped": [True, False, True, False],
        }
    )
    write_csv(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes().decode() == (
        "node,grade,stopped\n's-Hertogenbosch,-1.5,True\n遂宁,,False\nA-B,0.1,True\n-5,2,False\n"
    )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "t.csv"), frame)


@given(NAMES)
def test_the_guard_can_be_undone(name):
    assert unguard(guard(name)) == name


@given(st.lists(st.none() | NAMES, max_size=6), st.booleans(), st.booleans())
def test_any_text_is_read_back(tmp_path_factory, names, categorical, alone):
    path = tmp_path_factory.getbasetemp() / "text.csv"
    frame = pd.DataFrame({"name": pd.Series(names, dtype="category" if categorical else object)})
    if not alone:
        frame["row"] = range(len(names))
    back = read_csv(path, write_csv(frame, path))
    assert [None if pd.isna(name) else name for name in back["name"]] == names
    pd.testing.assert_frame_equal(back, plain_text(frame))


@given(st.lists(st.floats(), max_size=6))
def test_any_number_is_read_back_exactly(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    frame = pd.DataFrame({"value": np.array(numbers, float)})
    pd.testing.assert_frame_equal(read_csv(path, write_csv(frame, path)), frame, check_exact=True)


@pytest.mark.parametrize("rows", [3, 0])
def test_every_kind_of_column_keeps_its_type(tmp_path, rows):
    frame = pd.DataFrame(
        {
            "name": ["007", "NAN", "NA"],
            "whole": np.array([1, 2, 3], np.int32),
            "gaps": pd.array([2**60 + 1, None, 3], "Int64"),
            "flag": [True, False, True],
            "maybe": pd.array([True, None, False], "boolean"),
            "tracks": pd.Series([2, "unlimited", None], dtype=object),
            "blank": pd.Series([None] * 3, dtype=object),
            "class": pd.Categorical([1, 2, 1]),
        }
    ).head(rows)
    back = read_csv(tmp_path / "t.csv", write_csv(frame, tmp_path / "t.csv"))
    pd.testing.assert_frame_equal(back, plain_text(frame))
    assert back["name"].tolist() == ["007", "NAN", "NA"][:rows]


def test_categorical_and_plain_text_give_the_same_bytes(tmp_path):
    names = pd.Categorical(["b", "=a", None], categories=["unused, with a comma", "=a", "b"])
    write_csv(pd.DataFrame({"name": names, "row": range(3)}), tmp_path / "one.csv")
    write_csv(pd.DataFrame({"name": ["b", "=a", None], "row": range(3)}), tmp_path / "other.csv")
    assert (tmp_path / "one.csv").read_bytes() == (tmp_path / "other.csv").read_bytes()


@given(
    st.lists(
        st.integers(-(10**14), 10**14).map(lambda thousandths: thousandths / 1000)
        | st.sampled_from([np.nan, -0.0, 0.001, 9999999999.999, 1e10, 0.0005]),
        min_size=1,
        max_size=4,
    )
)
def test_numbers_are_written_as_arrow_writes_them(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "decimals.csv"
    write_csv(pd.DataFrame({"value": numbers, "row": range(len(numbers))}), path)
    expected = pa.array(numbers, from_pandas=True).cast(pa.string()).fill_null("").to_pylist()
    assert [row[0] for row in cells(path)[1:]] == expected


def test_a_table_of_many_batches_and_one_very_long_text_is_read_back(tmp_path):
    names = ["x" * 600_000 if row == 7 else f"n{row % 50}" for row in range(40)]
    long = pd.DataFrame({"row": np.arange(100_000), "time_s": np.arange(100_000) / 8})
    for frame in (pd.DataFrame({"name": names, "row": range(40)}), long):
        back = read_csv(tmp_path / "t.csv", write_csv(frame, tmp_path / "t.csv"))
        pd.testing.assert_frame_equal(back, frame, check_exact=True)
