"""The tables `delay_parts` and `primary_delays`."""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from railsim.model.columns import Columns, Names
from railsim.model.path import Flags, Floats, Ints
from railsim.simulation.rounding import DECIMALS
from railsim.simulation.tables.record import Record
from railsim.simulation.tables.tracing import setbacks as listed
from railsim.simulation.tables.tracing.contests import contests
from railsim.simulation.tables.tracing.ledger import Parts, trace
from railsim.simulation.tables.tracing.setbacks import KINDS, PRIMARY, Setbacks, Timing
from railsim.simulation.tables.tracing.works import Spell, WorksBlame

SOURCES = *PRIMARY, "timetable_conflict", "traffic_conflict", "other"
_TIMETABLE, _TRAFFIC, _OTHER = range(len(PRIMARY), len(SOURCES))
_LEAST_PART_S = 0.5  # a train's smaller parts are shared among its others


def tracing_tables(record: Record) -> dict[str, Columns]:
    """Both tables; nothing if no random delay struck and no works touched a train."""
    if not (record.orders and (record.struck or record.layout.works.sections)):
        return {}
    timing = Timing(record)
    works, waits = WorksBlame(timing), listed.waits(timing)
    works.claim(waits)
    hits = list(chain(listed.primary_delays(timing), works.setbacks()))
    if not (record.struck or works.spells):
        return {}
    hits += listed.slow_loops(timing)
    setbacks = np.concatenate((listed.starts(record), waits, np.array(hits, listed.SETBACK)))
    setbacks = setbacks[np.lexsort((setbacks["element"], setbacks["end_s"], setbacks["train"]))]
    # Of waits that end together, that for the train ahead in a queue comes last.
    order = np.lexsort((setbacks["kind"] == KINDS.index("queue"), setbacks["end_s"]))
    order = _in_running_order(order, setbacks["train"])
    rivals = contests(timing, setbacks, order)
    sources = _Sources(record, setbacks, rivals.planned, list(works.spells))
    own = np.where(setbacks["works"] < 0, np.arange(len(order)), len(order) + setbacks["works"])
    slack_s, delay_s = timing.slack_s(setbacks), record.delay_s
    parts = trace(setbacks, order, rivals, own, sources.primary, slack_s, delay_s)
    parts = _on_arrival(parts, delay_s, np.flatnonzero(setbacks["kind"] == listed.OTHER))
    ranking, rank = _ranking(parts, sources, own)
    return {"delay_parts": _parts_table(parts, sources, setbacks, rank), "primary_delays": ranking}


def _in_running_order(order: Ints, train: Ints) -> Ints:
    """The same turns for each train, which it fills with its setbacks as they followed."""
    found = np.empty_like(order)
    found[np.argsort(train[order], kind="stable")] = np.arange(len(order))
    return found


class _Sources:
    """Each setback may be a source of delay, and after them each spell of works."""

    def __init__(
        self, record: Record, setbacks: Setbacks, planned: Flags, spells: list[Spell]
    ) -> None:
        self.record = record
        kind, index = setbacks["kind"], record.network.node_index
        conflict = np.where(planned, _TIMETABLE, _TRAFFIC)
        cause = np.where(kind <= listed.RUN, kind, np.where(kind == listed.OTHER, _OTHER, conflict))
        plan = record.first_plan[setbacks["train"]] + np.maximum(setbacks["element"] - 1, 0)
        node, onward = record.last_node[plan], record.next_node[plan]
        node = np.where(kind == listed.LOOP, np.where(setbacks["element"] > 1, onward, node), node)
        on_line = (kind > listed.DWELL) & (kind != listed.LOOP) & (kind != listed.OTHER)

        def both(own: Ints | Floats, of_works: list[Any]) -> Any:
            return np.concatenate((own, np.array(of_works, dtype=own.dtype)))

        limits = [spell.restriction for spell in spells]
        self.cause = both(
            cause, [listed.SLOW_ORDER if r.speed_ms else listed.CLOSURE for r in limits]
        )
        self.primary = self.cause < len(PRIMARY)
        self.train = both(setbacks["train"], [-1] * len(spells))
        self.other = both(setbacks["other"], [-1] * len(spells))
        self.node = both(record.place[node], [index[each.start] for each in limits])
        next_node = np.where(on_line, record.place[onward], -1)
        self.next_node = both(next_node, [index[each.end] for each in limits])
        self.start_s = both(setbacks["start_s"], [spell.start_s for spell in spells])
        self.size_s = both(setbacks["size_s"], [spell.end_s - spell.start_s for spell in spells])

    def causes(self, rows: Ints) -> Names:
        return Names(self.cause[rows], SOURCES)

    def place(self, rows: Ints) -> dict[str, Any]:
        names = self.record.named_nodes
        return {
            "node": names(self.node[rows]),
            "next_node": names(self.next_node[rows]),
            "start_s": self.start_s[rows],
        }


def _on_arrival(parts: Parts, delay_s: Floats, starts: Ints) -> Parts:
    """The parts of the delays on arrival, largest first. They add up when rounded, too."""
    largest_s = np.zeros(len(delay_s))
    np.maximum.at(largest_s, parts.train, parts.delay_s)
    total_s = np.bincount(parts.train, parts.delay_s, len(delay_s))
    delay_s = delay_s.round(DECIMALS)
    left_s = parts.delay_s * delay_s[parts.train] / total_s[parts.train]
    kept = (left_s >= _LEAST_PART_S) | ((parts.delay_s == largest_s[parts.train]) & (left_s > 0))
    bare = np.flatnonzero(
        (delay_s != 0) & (np.bincount(parts.train[kept], None, len(delay_s)) == 0)
    )
    zeros = np.zeros(len(bare), dtype=np.int64)
    extra = Parts(bare, starts[bare], zeros > 0, zeros, starts[bare], np.ones(len(bare)))
    parts = Parts(*(np.append(a[kept], b) for a, b in zip(parts, extra, strict=True)))
    order = np.lexsort((-parts.delay_s, parts.train))
    parts = Parts._make(column[order] for column in parts)
    train = parts.train
    share = parts.delay_s / np.bincount(train, parts.delay_s)[train]
    seconds = (share * delay_s[train]).round(DECIMALS)
    first = np.flatnonzero(np.diff(train, prepend=-1))
    seconds[first] += (delay_s - np.bincount(train, seconds, len(delay_s)))[train[first]]
    return parts._replace(delay_s=seconds)


def _ranking(parts: Parts, sources: _Sources, own: Ints) -> tuple[Columns, Ints]:
    """The primary delays, and the rank of each source: 0 unless it is one."""
    count, source, handed_on = len(sources.cause), parts.source, parts.handed_on
    direct_s = np.bincount(source, parts.delay_s * ~handed_on, count).astype(float)
    knock_on_s = np.bincount(source, parts.delay_s * handed_on, count).astype(float)
    reached = handed_on & (parts.train != sources.train[source])
    steps = np.zeros(count, dtype=np.int64)
    np.maximum.at(steps, source, parts.steps)
    rows = np.unique(own[sources.primary[own]])
    keys = sources.start_s[rows], -direct_s[rows].round(DECIMALS), -knock_on_s[rows].round(DECIMALS)
    rows = rows[np.lexsort(keys)]
    rank = np.zeros(count, dtype=np.int64)
    rank[rows] = np.arange(1, len(rows) + 1)
    columns = {
        "primary_delay": rank[rows],
        "cause": sources.causes(rows),
        "train": sources.record.named_trains(sources.train[rows]),
        **sources.place(rows),
        "duration_s": sources.size_s[rows],
        "direct_s": direct_s[rows],
        "knock_on_s": knock_on_s[rows],
        "trains": np.bincount(source[reached], minlength=count)[rows],
        "steps": steps[rows],
    }
    return columns, rank


def _parts_table(parts: Parts, sources: _Sources, setbacks: Setbacks, rank: Ints) -> Columns:
    names, source = sources.record.named_trains, parts.source
    kind = setbacks["kind"][parts.through]
    columns = {
        "train": names(parts.train),
        "delay_s": parts.delay_s,
        "cause": sources.causes(source),
        "primary_delay": pd.arrays.IntegerArray(rank[source], rank[source] == 0),
        "first_train": names(sources.train[source]),
        "other_train": names(sources.other[source]),
        **sources.place(source),
        "steps": parts.steps,
        "through": Names(kind, KINDS),
        "by_train": names(setbacks["other"][parts.through]),
    }
    return columns
