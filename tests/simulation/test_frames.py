import numpy as np
import pandas as pd

from railsim.formats.files.safe_csv import write_csv
from railsim.model.columns import Names, from_rows
from railsim.simulation.frames import frame

TABLE = {
    "track": Names.among([2, 0, 1, -1, 3], ["2", "", "=1", "2", "unused, with a comma"]),
    "node": Names([0, 0, -1, 1, 1], ["遂宁", "B"], plain=True),
    "stopped": np.arange(5) > 2,
    **from_rows(["train", "wait_s"], [("a", 1.5), ("b", None), ("a", 0), ("c", 2), ("d", 1 / 3)]),
}


def test_names_become_categorical_or_plain_text_with_blanks():
    made = frame(TABLE)
    assert made["track"].cat.categories.tolist() == ["2", "=1"]
    assert made["track"].cat.codes.tolist() == [1, 0, -1, -1, 0]
    assert made["node"].fillna("-").tolist() == ["遂宁", "遂宁", "-", "B", "B"]
    assert not isinstance(frame(TABLE, plain=True)["track"].dtype, pd.CategoricalDtype)


def test_bare_columns_are_written_as_their_frame_is(tmp_path):
    types = write_csv(TABLE, tmp_path / "bare.csv")
    assert write_csv(frame(TABLE), tmp_path / "frame.csv") == types
    assert (tmp_path / "bare.csv").read_bytes() == (tmp_path / "frame.csv").read_bytes()
    assert (tmp_path / "bare.csv").read_text("utf-8").splitlines()[1] == "'=1,遂宁,False,a,1.5"
