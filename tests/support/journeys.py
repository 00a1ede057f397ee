"""The result tables of a run, read train by train for the audit."""

import math
from collections import defaultdict, namedtuple
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise

SLACK_S = 0.01  # the tables are rounded
SLACK_M = 1e-3


@dataclass(eq=False, repr=False)
class Visit:
    """One train at one node. `came` is None at its origin, and `goes` at its destination."""

    train: object  # its row of `trains`
    row: object  # of `passages`
    node: object
    came: str | None
    goes: str | None
    widths: list  # the tracks of the sections on which it comes and goes
    call: object = None
    stock: object = None  # the same for all visits that keep one track between their trains
    undiverted: object = None  # where it was diverted: the visit as it was booked
    exit_reserved_s: float = math.nan
    taken_in_s: float = math.inf  # from when no part of the train is behind the node

    def __repr__(self):
        return f"{self.came}>{self.goes} {self.row}"

    @cached_property
    def track(self):
        """The name of its track; None for any of an unlimited number."""
        return self.row.track if isinstance(self.row.track, str) and self.row.track else None

    @cached_property
    def named_track(self):
        return next((t for t in self.node.named_tracks if t.name == self.track), None)

    @cached_property
    def reverses(self):
        if self.came is None or self.goes is None:
            return False
        end = self.node.same_end
        return self.came == self.goes or (bool(end) and len({self.came, self.goes} & end) != 1)

    @cached_property
    def runs_through(self):
        return len(self.widths) == 2 and not self.reverses

    @cached_property
    def through_tracks(self):
        return min(max(self.widths), self.node.tracks or math.inf)

    @cached_property
    def in_loop(self):
        """Whether it is on a track without a name that is no through track."""
        if self.node.named_tracks:
            return False
        return self.track is None or int(self.track) > self.through_tracks

    @cached_property
    def fits(self):
        longest_m = math.inf if self.node.named_tracks else self.node.loop_length_m
        return self.train.length_m <= longest_m + SLACK_M


@dataclass(eq=False, repr=False)
class Crossing:
    """One train's run over one section."""

    journey: "Journey"
    section: object
    start: Visit
    end: Visit
    blocks: list  # its rows of `blocking`

    def __repr__(self):
        first = self.blocks[0]
        times = f"reserved {first.reserved_s}, in {first.entered_s}, out {self.cleared_s}"
        return f"({first.train}, {self.end.came}>{self.start.goes} track {first.track}, {times})"

    @property
    def forward(self):
        return self.start.node.name == self.section.start

    @property
    def position(self):
        """Its track, counted from the side of the trains that leave the section's start."""
        own = int(self.blocks[0].track)
        return own if self.forward else self.section.tracks + 1 - own

    @property
    def cleared_s(self):
        return self.blocks[-1].cleared_s


class Journey:
    """One train's rows of all tables."""

    def __init__(self, train, rows, blocks, waits, railway):
        network, names = railway.network, [row.node for row in rows]
        self.train, self.waits = train, waits
        self.booked, self.forms_another = None, False
        self.train_type = railway.train_type(train.train_type)
        assert all(pair in network.section_index for pair in pairwise(names)), f"no line: {train}"
        self.visits = []
        for came, row, goes in zip([None, *names], rows, [*names[1:], None], strict=False):
            widths = [network.section(row.node, n).tracks for n in (came, goes) if n is not None]
            self.visits.append(Visit(train, row, network.node(row.node), came, goes, widths))
        self.crossings, at = [], 0
        for start, end in pairwise(self.visits):
            section = network.section(start.row.node, end.row.node)
            own, at = blocks[at : at + section.blocks], at + section.blocks
            wanted = [(end.came, start.goes, n + 1) for n in range(section.blocks)]
            assert [(b.start, b.to, b.block) for b in own] == wanted, f"blocks missing: {train}"
            start.exit_reserved_s = own[0].reserved_s
            self.crossings.append(Crossing(self, section, start, end, own))
        assert at == len(blocks), f"blocks off its route: {train}"
        self._take_in()

    def _take_in(self):
        """A node that holds the train takes in its tail, once the train stands there or beyond."""
        stands_s = taken_in_s = self.train.arrival_s
        for visit in self.visits[::-1]:
            stands_s = visit.row.arrival_s if visit.row.stopped else stands_s
            past_km = visit.row.km + self.train.length_m / 1000 - 1e-3  # rounded to the metre
            at_signals = (w.start_s for w in self.waits if w.stopped and w.km >= past_km)
            stands_s = min([stands_s, *at_signals])
            visit.taken_in_s = taken_in_s = stands_s if visit.fits else taken_in_s

    def book(self, booked, diverted):
        """Give each call to the next visit of its node that has its times, if it has any.

        A diverted train keeps its stops, and may leave out the points that it was only to pass.
        """
        self.booked, calls, ahead = booked, booked.calls, self.visits[:-1]
        day_s = self.train.ready_s - calls[0].departure_s
        for call in calls[:-1]:
            visit = next((v for v in ahead if _is_call(v.row, call, day_s)), None)
            if visit is None:
                assert diverted and not call.stop, f"missed its call at {call.node}: {self.train}"
            else:
                visit.call, ahead = call, ahead[ahead.index(visit) + 1 :]
        assert self.train.destination == calls[-1].node, f"missed its last call: {self.train}"
        self.visits[-1].call = calls[-1]

    def waited(self, from_s, to_s):
        """Whether it was kept waiting at some time in the span."""
        return any(w.start_s <= to_s + SLACK_S and w.end_s >= from_s - SLACK_S for w in self.waits)


def _is_call(row, call, day_s):
    times = (call.arrival_s, row.scheduled_arrival_s), (call.departure_s, row.scheduled_departure_s)
    return row.node == call.node and all(
        math.isnan(shown_s) if booked_s is None else abs(day_s + booked_s - shown_s) < SLACK_S
        for booked_s, shown_s in times
    )


def is_timed(row):
    return not (math.isnan(row.scheduled_arrival_s) and math.isnan(row.scheduled_departure_s))


def read_journeys(tables, railway):
    trains = {row.train: row for row in rows_of(tables["trains"])}
    assert len(trains) == len(tables["trains"]), "train names are not unique"
    passages, waits = _by_train(tables["passages"]), _by_train(tables["waits"])
    blocks = _by_train(tables["blocking"])
    assert passages.keys() == blocks.keys() == trains.keys()
    timetable = {train.name: train for train in railway.timetable}
    diverted = set(tables["diversions"]["train"]) if "diversions" in tables else ()
    journeys = []
    for name, train in trains.items():
        journeys.append(Journey(train, passages[name], blocks[name], waits[name], railway))
        booked_as = name.rpartition("/")[0] if railway.days > 1 else name
        if train.kind == "timetable" and booked_as in timetable:
            journeys[-1].book(timetable[booked_as], name in diverted)
    return journeys


def rows_of(table):
    """As named tuples, in which `from` is called `start`."""
    columns = (column.tolist() for _, column in table.items())
    return list(map(_row_type(*table.columns)._make, zip(*columns, strict=True)))


@cache
def _row_type(*columns):
    return namedtuple("Row", ["start" if name == "from" else name for name in columns])


def _by_train(table):
    found = defaultdict(list)
    for row in rows_of(table):
        found[row.train].append(row)
    return found
