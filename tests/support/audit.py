"""Checks the dispatcher's contract from the result tables alone, and the railway they ran on.

It shares no code with the simulation. Here are the rules for one train; those between trains are
in `audit_sections`, `audit_nodes` and `audit_operation`.
"""

import math
from itertools import accumulate, pairwise

import numpy as np
from support.audit_nodes import audit_nodes
from support.audit_operation import audit_operation, audit_parts
from support.audit_sections import audit_sections
from support.journeys import SLACK_M, SLACK_S, is_timed, read_journeys


def audit(tables, railway):
    """Raise AssertionError at the first broken rule."""
    journeys = read_journeys(tables, railway)
    audit_operation(journeys, tables, railway)
    audit_sections(journeys, railway)
    audit_nodes(journeys, railway)
    least = {}  # trains of one type on the same tracks share their least times
    for journey in journeys:
        _times(journey)
        _route(journey, railway)
        _stops(journey)
        _running(journey, railway.dispatch.overlap_m, least)
        if railway.dispatch.signalling == "lineside":
            _signals(journey)
    audit_parts(journeys, tables)


def _times(journey):
    """The tables agree, the train is never early, and it has each track before it is on it."""
    train, rows = journey.train, [visit.row for visit in journey.visits]
    assert (rows[0].node, rows[-1].node) == (train.origin, train.destination), train
    assert (rows[0].departure_s, rows[-1].arrival_s) == (train.departure_s, train.arrival_s), train
    assert train.departure_s >= train.ready_s - SLACK_S, train
    for row in rows:
        assert row.reserved_s <= row.arrival_s + SLACK_S, f"on a track not yet given: {row}"
        assert row.arrival_s <= row.departure_s <= row.cleared_s + SLACK_S < math.inf, row
        assert row.stopped or row.departure_s == row.arrival_s, row
        held_s = row.cleared_s if row is rows[-1] else row.departure_s
        early = held_s < row.scheduled_departure_s - SLACK_S
        assert not early or (row is rows[-1] and journey.forms_another), (
            f"gone before its time: {row}"
        )
    for crossing in journey.crossings:
        entered_s, left_s = crossing.blocks[0].entered_s, crossing.start.row.departure_s
        assert abs(entered_s - left_s) <= SLACK_S, f"the tables disagree: {crossing}, {left_s}"
        for block in crossing.blocks:
            assert block.reserved_s <= block.entered_s + SLACK_S, f"not yet given: {block}"
            assert block.entered_s < block.cleared_s < math.inf, block


def _route(journey, railway):
    """It uses no section that is barred to it, and passes the nodes that its stream names."""
    train = journey.train
    for crossing in journey.crossings:
        assert _limit_ms(crossing) > 0, f"on a barred section: {crossing}"
    own = train.train_type, train.origin, train.destination
    if train.kind == "traffic" and train.train.startswith("{} {}-{} ".format(*own)):
        vias = [s.via for s in railway.traffic if (s.train_type, s.origin, s.destination) == own]
        nodes = [visit.row.node for visit in journey.visits]
        assert not vias or any(_in_order(via, nodes) for via in vias), f"not by its via: {train}"


def _in_order(wanted, nodes):
    ahead = iter(nodes)
    return all(node in ahead for node in wanted)


def _stops(journey):
    """It stops at its calls and to reverse, and is not held where it would block a single line."""
    for visit in journey.visits[1:-1]:
        row = visit.row
        if visit.call and visit.call.stop:
            assert row.stopped, f"ran through its stop: {visit}"
        if visit.reverses:
            stood_s = row.departure_s - row.arrival_s if row.stopped else -math.inf
            assert stood_s >= journey.train_type.reverse_s - SLACK_S, f"reversed too fast: {visit}"
        elif row.stopped and not visit.fits and visit.widths[0] == 1:
            assert visit.call or is_timed(row), f"held at a loop that is too short: {visit}"


def _limit_ms(crossing):
    """The lowest limit for the train's direction and type."""
    start, types = crossing.start.node.name, (None, crossing.journey.train_type.kind)
    limits = crossing.section.limits
    found = (each.speed_ms for each in limits if each.start == start and each.train_type in types)
    return min(found, default=math.inf)


def _least_times(journey, nodes_m):
    """Positions along the route, and the time to each if speed could change at once."""
    edges_m, speeds_ms = [], []
    for crossing, from_m, to_m in zip(journey.crossings, nodes_m, nodes_m[1:], strict=False):
        section = crossing.section
        pieces = {0.0: section.speed_ms} | {p.at_m: p.speed_ms for p in section.profile}
        spans = list(zip(pairwise([*pieces, section.length_m]), pieces.values(), strict=True))
        most_ms = min(_limit_ms(crossing), journey.train_type.top_speed_ms)
        for (start_m, end_m), speed_ms in spans if crossing.forward else spans[::-1]:
            edges_m.append(from_m + start_m if crossing.forward else to_m - end_m)
            speeds_ms.append(min(speed_ms, most_ms))
    loops = list(_loop_limits(journey, nodes_m))
    cuts_m = np.unique([*edges_m, nodes_m[-1], *(at_m for loop in loops for at_m in loop[:2])])
    middles_m = (cuts_m[:-1] + cuts_m[1:]) / 2
    speed_ms = np.array(speeds_ms)[np.searchsorted(edges_m, middles_m, "right") - 1]
    for from_m, to_m, limit_ms in loops:
        speed_ms[(from_m < middles_m) & (middles_m < to_m) & (speed_ms > limit_ms)] = limit_ms
    return cuts_m, np.append(0.0, np.cumsum(np.diff(cuts_m) / speed_ms))


def _loop_limits(journey, nodes_m):
    """A track's limit holds over its length before the node, and until the tail is past that.

    A track begins no further back than the node before.
    """
    train_m = journey.train.length_m
    turns_m = [at_m for visit, at_m in zip(journey.visits, nodes_m, strict=True) if visit.reverses]
    for visit, before_m, at_m in zip(journey.visits, [0.0, *nodes_m], nodes_m, strict=False):
        track_m, limit_ms = math.inf, math.inf
        if visit.named_track:
            track_m, limit_ms = visit.named_track.length_m, visit.named_track.speed_ms
        elif visit.in_loop:
            track_m, limit_ms = visit.node.loop_length_m, visit.node.loop_speed_ms
        if limit_ms < math.inf:
            from_m = max(before_m, at_m - (track_m if track_m < math.inf else train_m))
            if visit.undiverted and not (visit.named_track or visit.undiverted.in_loop):
                from_m = at_m  # it may have come in on a through track of its booked way
            to_m = min(nodes_m[-1], at_m + train_m, *(m for m in turns_m if m > at_m))
            yield from_m, to_m, limit_ms


def _least_run(journey, overlap_m):
    """The least time through each block. And for the end of each block and node: the last signal
    that the head passes before the tail is clear of it, and the least time from there.
    """
    nodes_m = [0.0, *accumulate(each.section.length_m for each in journey.crossings)]
    signals_m = [
        from_m + n * crossing.section.length_m / len(crossing.blocks)
        for crossing, from_m in zip(journey.crossings, nodes_m, strict=False)
        for n in range(len(crossing.blocks))
    ]
    signals_m, least = np.array([*signals_m, nodes_m[-1]]), _least_times(journey, nodes_m)
    signals_s, ends_m = np.interp(signals_m, *least), np.append(signals_m[1:], nodes_m[:-1])
    heads_m = np.minimum(ends_m + journey.train.length_m + overlap_m, nodes_m[-1])
    last = np.maximum(signals_m.searchsorted(heads_m - SLACK_M) - 1, 0)
    further_s = np.interp(heads_m, *least) - signals_s[last]
    return np.diff(signals_s).tolist(), last.tolist(), further_s.tolist()


def _running(journey, overlap_m, known):
    """It keeps every limit from signal to signal, and clears nothing that it still covers."""
    train, visits = journey.train, journey.visits
    key = train.train_type, train.length_m, *((v.row.node, v.track) for v in visits)
    if key not in known:
        known[key] = _least_run(journey, overlap_m)
    through_s, last, further_s = known[key]
    blocks, reached_s, taken_in_s = [], [], []
    for crossing in journey.crossings:
        blocks += crossing.blocks
        reached_s += [*(each.entered_s for each in crossing.blocks[1:]), crossing.end.row.arrival_s]
        taken_in_s += [crossing.end.taken_in_s] * len(crossing.blocks)
    for block, end_s, least_s in zip(blocks, reached_s, through_s, strict=True):
        gained_s = least_s - (end_s - block.entered_s)
        assert gained_s <= SLACK_S, f"too fast by {gained_s} s: {block}"

    rows = [*blocks, *(visit.row for visit in visits[:-1])]
    taken_in_s += [visit.taken_in_s for visit in visits[1:]]
    for row, signal, least_s, inside_s in zip(rows, last, further_s, taken_in_s, strict=True):
        early_s = min(blocks[signal].entered_s + least_s, inside_s) - row.cleared_s
        assert early_s <= SLACK_S, f"cleared too soon by {early_s} s: {row}"


def _signals(journey):
    """It has a block when it passes the signal before, unless it is refused there or is to stop."""
    blocks = [(block, each.start) for each in journey.crossings for block in each.blocks]
    for (before, _), (block, visit) in pairwise(blocks):
        if block.reserved_s > before.entered_s + SLACK_S:
            to_stop = block.block == 1 and (visit.call or is_timed(visit.row) or visit.reverses)
            refused = journey.waited(before.entered_s, before.entered_s)
            assert to_stop or refused, f"asked after the signal before: {before}, {block}"
