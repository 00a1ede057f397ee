"""The trains of a result as arrays, from which all views of the operation are drawn."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from railsim.model.path import Flags, Ints
from railsim.model.units import DAY
from railsim.report.drawing.graph import Graph, rows_of

AT_NODE_KM = 0.002  # the tables round positions


class Journeys:
    """A row for each passage, train by train in running order.

    It needs the tables `nodes`, `sections`, `trains`, `passages` and `waits`. `columns` has the
    times and the km of the passages, and `order` their rows in the table.
    """

    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self.tables = tables
        self.graph = Graph(tables["nodes"], tables["sections"])
        self.trains, self.waits = tables["trains"], tables["waits"]
        self.train_keys = pd.Index(self.trains["train"])
        self.train_types: list[str] = sorted(self.trains["train_type"].unique())
        self.train_type = rows_of(self.trains["train_type"], pd.Index(self.train_types))
        tracks = pd.to_numeric(tables["nodes"]["tracks"], errors="coerce")
        self.node_tracks = tracks.to_numpy(float, na_value=np.nan)  # NaN: as many as are wanted

        passages = tables["passages"]
        train = self.train_of(passages)
        self.order = order = np.argsort(train, kind="stable")
        self.train = train[order]
        self.first_row = np.searchsorted(self.train, np.arange(len(self.trains) + 1))
        self.node = rows_of(passages["node"], self.graph.keys)[order]
        self.stopped = passages["stopped"].to_numpy(bool)[order]
        self.columns = {
            name: passages[name].to_numpy(float, na_value=np.nan)[order]
            for name in passages
            if name.endswith("_s") or name == "km"
        }
        self.section = self.graph.section_between(self.node, np.roll(self.node, -1))
        """The section from each passage to the next, or -1 at a train's destination."""
        self.section[np.diff(self.train, append=-1) != 0] = -1

    def train_of(self, table: pd.DataFrame, column: str = "train") -> Ints:
        """Return the row in `trains` of each train that a table names, or -1."""
        return rows_of(table[column], self.train_keys)

    def row_at(self, table: pd.DataFrame) -> Ints:
        """Return the passage at or before each `train` and `km` of a table."""
        span = self.columns["km"].max(initial=0) + 1
        along = self.train * span + self.columns["km"]
        wanted = self.train_of(table) * span + table["km"].to_numpy(float) + AT_NODE_KM
        return np.asarray(np.searchsorted(along, wanted) - 1)

    @property
    def days(self) -> int:
        return int(self.columns["arrival_s"].max(initial=0) // DAY) + 1

    @cached_property
    def routes(self) -> list[Ints]:
        """The nodes of each train."""
        return [self.node[first:end] for first, end in pairwise(self.first_row.tolist())]

    @cached_property
    def stops(self) -> Ints:
        """How many trains stood at each node."""
        return np.bincount(self.node[self.stopped], minlength=len(self.graph))

    @cached_property
    def met(self) -> Flags:
        """For each passage: it comes off single track that an opposing train stands ready for.

        As in the summary's `meets`, both trains are on their way. So a turn-round is no meet.
        """
        moves = np.flatnonzero((self.section >= 0) & self.graph.single[self.section])
        section = self.section[moves]
        forward = self.node[moves] == self.graph.start[section]
        # One key for each end of each section keeps the times of different places apart.
        span = (self.days + 2) * DAY
        entry, exit_ = ((2 * section + end) * span for end in (forward, ~forward))
        arrival, departure = self.columns["arrival_s"], self.columns["departure_s"]
        on_its_way = self.section[moves - 1] >= 0
        came, left = (np.sort((entry + times[moves])[on_its_way]) for times in (arrival, departure))
        when = exit_ + arrival[moves + 1]
        met = np.zeros(len(self.node), dtype=bool)
        met[moves + 1] = came.searchsorted(when, "right") > left.searchsorted(when, "right")
        return met & (self.section >= 0)
