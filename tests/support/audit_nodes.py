"""The audit's rules for nodes: their tracks, and the routes into and out of them."""

import cmath
import math
from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from support.journeys import SLACK_M, SLACK_S, Visit


class Hold(NamedTuple):
    """A train's use of a track, or of the route into or out of it."""

    from_s: float
    to_s: float
    visit: Visit
    entering: bool = True

    @property
    def line(self):
        return self.visit.came if self.entering else self.visit.goes


def _ends_as(passing, other, visits):
    """Whether a train that passed the node came back to end there, and formed the other."""
    ends = (v for v in visits if v.train is passing.train and v.goes is None)
    return other.stock is not None and any(end.stock is other.stock for end in ends)


def audit_nodes(journeys, railway):
    by_node = defaultdict(list)
    for journey in journeys:
        for visit in journey.visits:
            _suits(visit)
            by_node[visit.node.name].append(visit)
    clearance_s = railway.dispatch.clearance_s - SLACK_S
    for name, visits in by_node.items():
        tracks = [Hold(v.row.reserved_s, v.row.cleared_s, v) for v in visits if v.track]
        for one, other in _at_once(tracks, clearance_s):
            pair = one.visit, other.visit
            if one.visit.stock is not None and one.visit.stock is other.visit.stock:
                continue
            if _ends_as(*pair, visits) or _ends_as(*pair[::-1], visits):
                continue
            assert one.visit.track != other.visit.track, f"two trains on one track: {pair}"
            filled = _fill_a_pair(*pair) and all(
                _fill_a_pair(_at_first(visit, beside, clearance_s), beside)
                for visit, beside in (pair, pair[::-1])
            )
            assert not filled, f"one direction holds both of a pair: {pair}"
        node = railway.network.node(name)
        if node.routes != "free" or node.route_conflicts:
            for one, other in _at_once([r for v in visits for r in _routes(v)], clearance_s):
                assert not _conflict(one, other, railway), f"conflicting routes: {one}, {other}"


def _suits(visit):
    """The track exists, holds the train, leads its way, and has a platform if it needs one."""
    node, track, call = visit.node, visit.named_track, visit.call
    if not node.named_tracks:
        numbered = visit.track is not None and 1 <= int(visit.track) <= (node.tracks or math.inf)
        assert numbered or node.tracks is None, f"{node.name} is over its tracks: {visit}"
        assert visit.fits or not visit.in_loop, f"{node.name}'s loop is too short: {visit}"
        return
    assert track is not None, f"no such track: {visit}"
    assert visit.train.length_m <= track.length_m + SLACK_M, f"its track is too short: {visit}"
    lines = {visit.came, visit.goes} - {None}
    assert lines <= (track.neighbours or lines), f"its track leads elsewhere: {visit}"
    if call and call.stop and not track.platform:
        operating = any(t.name == call.track and not t.platform for t in node.named_tracks)
        assert operating, f"a stop without a platform: {visit}"


def _at_once(holds, clearance_s):
    """The pairs of holds by two trains that are less than the clearance apart."""
    current = []
    for hold in sorted(holds, key=lambda hold: hold[:2]):
        current = [each for each in current if each.to_s + clearance_s > hold.from_s]
        yield from ((each, hold) for each in current if each.visit.train is not hold.visit.train)
        current.append(hold)


def _at_first(visit, beside, clearance_s):
    """The visit as booked, if the train can have been diverted here once the other had gone."""
    gone = beside.row.cleared_s + clearance_s <= visit.exit_reserved_s
    return visit.undiverted if gone and visit.undiverted else visit


def _fill_a_pair(one, other):
    """Whether a through train and one that runs its way have tracks 1 and 2, or a later pair."""
    if not one.runs_through:
        one, other = other, one
    if one.node.named_tracks or not one.runs_through or other.reverses or other.stock:
        return False
    pair = (int(one.track) + 1) // 2
    return (
        pair == (int(other.track) + 1) // 2
        and all(min(v.widths) > 1 and 2 * pair <= v.through_tracks for v in (one, other))
        and other.came in (None, one.came)
        and other.goes in (None, one.goes)
    )


def _routes(visit):
    row = visit.row
    if visit.came is not None:
        inside_s = visit.taken_in_s if visit.fits else math.inf
        yield Hold(row.reserved_s, min(inside_s, row.cleared_s), visit)
    if visit.goes is not None:
        yield Hold(visit.exit_reserved_s, row.cleared_s, visit, entering=False)


def _conflict(one, other, railway):
    """Whether two routes surely exclude each other. Where the layout leaves doubt, they do not."""
    node = one.visit.node
    for row in node.route_conflicts:
        for a, b in ((one, other), (other, one)):
            if _is_named(a, row.came, row.goes) and _is_named(b, row.other_came, row.other_goes):
                return True
    if node.routes == "one_at_a_time":
        return _at_one_end(one, other, railway.network)
    if node.routes == "flat":
        right = railway.dispatch.running_side == "right"
        if one.visit.runs_through and other.visit.runs_through:
            return _paths_cross(one.visit, other.visit, railway.network, right)
        return _cross_in_throat(one, other, railway.network, right)
    return False


def _is_named(route, came, goes):
    if came is not None and goes is not None:
        return (route.visit.came, route.visit.goes) == (came, goes)
    return (route.line, route.entering) == (came or goes, goes is None)


def _at_one_end(one, other, network):
    """One line is one end. So are two within a right angle, if neither train joins them."""
    node, lines = one.visit.node, {one.line, other.line}
    if len(lines) == 1:
        return True
    if node.same_end:
        return len(lines & node.same_end) != 1
    joined = any({hold.visit.came, hold.visit.goes} == lines for hold in (one, other))
    towards = _directions(node, lines, network)
    return bool(towards) and not joined and (towards[one.line] / towards[other.line]).real > 0.01


def _directions(node, lines, network):
    """Unit steps towards the neighbours, as east + north * 1j; None unless all are distinct."""
    others = [network.node(line) for line in lines]
    if any(each.lat is None or each.lon is None for each in (node, *others)):
        return None
    shrink = math.cos(math.radians(node.lat))
    steps = [complex((each.lon - node.lon) * shrink, each.lat - node.lat) for each in others]
    if not all(steps) or any(abs(cmath.phase(a / b)) < 0.01 for a, b in combinations(steps, 2)):
        return None
    return {each.name: step / abs(step) for each, step in zip(others, steps, strict=True)}


def _paths_cross(one, other, network, right):
    """Whether straight lines from the track of arrival to that of departure cross on the map."""
    node = one.node
    towards = _directions(node, {one.came, one.goes, other.came, other.goes}, network)
    if not towards:
        return False

    def point(line, outward):
        heading = towards[line] if outward else -towards[line]
        aside = heading * (-1j if right else 1j) * (network.section(node.name, line).tracks > 1)
        at = towards[line] + 0.002 * aside
        return at / abs(at)

    def parts(start, end, points):
        left = [((each - start) / (end - start)).imag > 0 for each in points]
        return left[0] != left[1]

    a, b = ([point(v.came, False), point(v.goes, True)] for v in (one, other))
    return len({*a, *b}) == 4 and parts(*a, b) and parts(*b, a)


def _cross_in_throat(one, other, network, right):
    """At the end of a double line, whose platforms count from the left of an arriving train."""
    node = one.visit.node
    if len(network.neighbours[node.name]) > 1 or one.visit.widths[0] == 1:
        return False
    if one.entering == other.entering or None in (one.visit.track, other.visit.track):
        return False
    names = [track.name for track in node.named_tracks]
    place = names.index if names else int
    arriving, leaving = (one, other) if one.entering else (other, one)
    to_the_right = place(arriving.visit.track) - place(leaving.visit.track)
    return to_the_right < 0 if right else to_the_right > 0
