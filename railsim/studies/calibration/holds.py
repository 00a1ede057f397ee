"""Where the records show that another train may have held a train up.

The records give no causes. But a train that leaves just after another has cleared its way, and
later than it could have, was waiting for that one, or would have had to.
"""

from typing import NamedTuple

import numpy as np

from railsim.model.path import Floats, Ints
from railsim.model.railway import Railway
from railsim.model.units import DAY, MINUTE
from railsim.studies.calibration.stretches import Stretches
from railsim.studies.calibration.visits import Days, Times, Visits, groups

NOISE_S = 45.0
"""Assumed: a train may be recorded as leaving this long before the other is as arriving."""

APPROACH_S = 120.0
"""Assumed: a moving train feels a signal for this much longer than one that stands at it."""

LONGEST_RESTART_S = 5 * MINUTE
_ONE_WAIT_S = 2 * MINUTE  # a line that is free for less between two trains lets nobody in
_FEWEST_WAITS = 10


class Holds(NamedTuple):
    """Which events another train held up. The matrices have NaN where none did."""

    margin_s: Times  # how much later it could have been, and still have looked like a wait
    at_least_s: Times  # had its own delay been less than this, it would have gone first
    restart_s: float  # the median time from the way's being clear to a waiting train's leaving


def find_holds(
    railway: Railway,
    visits: Visits,
    stretches: Stretches,
    days: Days,
    least_s: Floats,
    alone_s: Floats,
) -> Holds:
    ready_s, actual_s = _filled(visits, stretches, days, least_s, alone_s)
    lags = _Lags(railway, visits, days, actual_s, least_s)
    lag_s, stops = lags.lag_s, 2 * np.flatnonzero(visits.stop & ~visits.last) + 1
    cleared_s = actual_s - lag_s - ready_s  # from when the train could have gone
    waits_s = lag_s[:, stops][(cleared_s[:, stops] > MINUTE) & ~np.isnan(days.times_s[:, stops])]
    within_s = np.full(len(least_s), _longest_lag_s(waits_s, railway), np.float32) + APPROACH_S
    within_s[stops] -= APPROACH_S
    free = ~((lag_s <= within_s) & (cleared_s + within_s > 0))
    margin_s, at_least_s = within_s - lag_s, lags.shut_s - ready_s
    margin_s[free] = at_least_s[free] = np.nan
    return Holds(margin_s, at_least_s, float(np.median(waits_s)) if len(waits_s) else np.nan)


def _longest_lag_s(waits_s: Times, railway: Railway) -> float:
    """Return how long after its way is clear a waiting train leaves at most: Tukey's fence."""
    least_s = railway.dispatch.clearance_s + 15
    waits_s = waits_s[waits_s < least_s + 2 * LONGEST_RESTART_S]
    if len(waits_s) < _FEWEST_WAITS:
        return least_s + _ONE_WAIT_S
    low_s, high_s = np.quantile(waits_s, [0.25, 0.75]).tolist()
    return float(max(min(high_s + 1.5 * (high_s - low_s), LONGEST_RESTART_S), least_s))


def _filled(
    visits: Visits, stretches: Stretches, days: Days, least_s: Floats, alone_s: Floats
) -> tuple[Times, Times]:
    """Return each event's earliest time, going by the last one recorded, and its real time.

    A train that was not seen at a node is taken to have come early and left late.
    """
    seen_s, positions = days.times_s, visits.by_position()
    counts = np.zeros(len(least_s), bool)
    counts[stretches.end] = True
    ready_s, latest_s = np.empty_like(seen_s), seen_s.copy()
    ready_s[:, positions[0]] = alone_s[positions[0]]
    for events in positions[1:]:
        known = counts[events - 1] & ~np.isnan(seen_s[:, events - 1])
        before_s = np.where(known, seen_s[:, events - 1], ready_s[:, events - 1])
        ready_s[:, events] = np.maximum(before_s + least_s[events], alone_s[events])
    for events in reversed(positions[1:]):
        own_s = seen_s[:, events - 1]
        back_s = latest_s[:, events] - least_s[events]
        latest_s[:, events - 1] = np.where(np.isnan(own_s), back_s, own_s)
    unseen = np.isnan(seen_s[:, ::2])
    latest_s[:, ::2][unseen] = np.minimum(ready_s[:, ::2], latest_s[:, ::2])[unseen]
    return ready_s, latest_s


class _Lags:
    """For each event, `lag_s` is the time since another train last cleared its way.

    `shut_s` is when the way had been shut, without a break, by that train and those before it.
    """

    def __init__(
        self, railway: Railway, visits: Visits, days: Days, actual_s: Times, least_s: Floats
    ) -> None:
        self._railway, self._visits, self._actual_s = railway, visits, actual_s
        self._midnight_s = (days.dates - days.dates[0])[:, None] * DAY
        self.lag_s = np.full(actual_s.shape, np.nan, np.float32)
        self.shut_s = np.full(actual_s.shape, -np.inf, np.float32)
        index = np.arange(len(visits))
        self._from_loop = np.maximum.accumulate(np.where(visits.loop, index, 0))
        loops = np.flatnonzero(visits.loop)
        to_loop = loops[loops.searchsorted(index, "right").clip(max=len(loops) - 1)]
        self._to_loop_s = np.cumsum(least_s)[2 * to_loop] - np.cumsum(least_s)[2 * index + 1]
        going = np.flatnonzero(~visits.last)
        keys = visits.node[going] * len(visits.names) + visits.next_node[going]
        sections = {divmod(k, len(visits.names)): going[at] for k, at in groups(keys).items()}
        for (start, end), own in sections.items():
            self._section(start, end, own, sections.get((end, start), own[:0]))
        for node, own in groups(visits.node).items():
            self._node(node, own)
        self._links()

    def _at(self, events: Ints) -> Floats:
        """Return the times of these events on all days, counted from the first midnight."""
        times_s: Floats = (self._actual_s[:, events] + self._midnight_s).ravel()
        return times_s

    def _note(self, events: Ints, clear_s: Floats, shut_s: Floats, noise_s: float) -> None:
        """Note for each event when another train last shut its way, and when it cleared it."""
        order = np.argsort(clear_s)[: np.count_nonzero(~np.isnan(clear_s))]
        if not len(order) or not len(events):
            return
        clear_s, shut_s, own_s = clear_s[order], shut_s[order], self._at(events)
        last = clear_s.searchsorted(own_s + noise_s) - 1
        last -= shut_s[last] >= own_s  # not the train itself
        breaks = np.append(True, shut_s[1:] > clear_s[:-1] + _ONE_WAIT_S)
        since_s = shut_s[np.maximum.accumulate(np.where(breaks, np.arange(len(order)), 0))]
        lag_s = np.where(last >= 0, own_s - clear_s[last], np.nan).reshape(-1, len(events))
        nearer = (lag_s < self.lag_s[:, events]) | np.isnan(self.lag_s[:, events])
        from_s = since_s[last].reshape(lag_s.shape) - self._midnight_s
        self.lag_s[:, events] = np.where(nearer, lag_s, self.lag_s[:, events])
        self.shut_s[:, events] = np.where(nearer, from_s, self.shut_s[:, events])

    def _after(self, events: Ints, clear_s: Floats, noise_s: float = 0.0) -> None:
        self._note(events, clear_s, np.full(len(clear_s), -np.inf), noise_s)

    def _section(self, start: int, end: int, own: Ints, opposing: Ints) -> None:
        """Note the waits for opposing trains on single track, and for the block ahead."""
        network, names = self._railway.network, self._visits.names
        section = network.sections[network.section_index[names[start], names[end]]]
        enters_s, leaves_s = self._at(2 * own + 1), self._at(2 * own + 2)
        block_s = (leaves_s - enters_s) / section.blocks
        clear_s, shut_s = enters_s + block_s, enters_s - _ONE_WAIT_S
        if section.tracks == 1:  # it may be held for a train that sets out before it is through
            ahead_s = self._to_loop_s[own].mean()
            clear_s = np.append(clear_s, self._at(2 * opposing + 2))
            shut_s = np.append(shut_s, self._at(2 * self._from_loop[opposing] + 1) - ahead_s)
        self._note(2 * own + 1, clear_s, shut_s, min(NOISE_S, np.nanmin(block_s, initial=NOISE_S)))
        if section.blocks > 1:
            self._note(
                2 * own + 2, leaves_s + np.minimum(block_s, APPROACH_S), leaves_s, APPROACH_S
            )
            self.shut_s[:, 2 * own + 2] = -np.inf

    def _node(self, index: int, own: Ints) -> None:
        """Note the waits outside a node that is full, and for moves that cross a train's own."""
        network, visits = self._railway.network, self._visits
        node, coming = network.nodes[index], own[~visits.first[own]]
        if node.tracks is not None:
            ways = [own]
            if network.through_tracks(node.name) > 1:  # each direction has tracks of its own
                ways = [own[at] for at in groups(visits.came_from[own]).values()]
            for way in ways:
                comes_s, goes_s = np.sort(self._at(2 * way)), np.sort(self._at(2 * way + 1))
                present = comes_s.searchsorted(goes_s, "right") - np.arange(len(goes_s))
                full = present >= max(node.tracks // len(ways), 1)
                self._after(2 * way[~visits.first[way]], goes_s[full])
        if node.routes != "free" or node.route_conflicts:
            for way in (coming[at] for at in groups(visits.came_from[coming]).values()):
                others = np.setdiff1d(own, way)
                moves_s = self._at(np.append(2 * others, 2 * others + 1))
                self._after(np.append(2 * way, 2 * way[visits.stop[way]] + 1), moves_s)

    def _links(self) -> None:
        """Note the waits for a train's stock, and for its connections."""
        railway, visits = self._railway, self._visits
        trains = {order.name: at for at, order in enumerate(visits.orders)}
        links = [
            (t.train, t.next_train, visits.orders[trains[t.train]].route[-1], t.min_turn_s)
            for t in railway.turns
        ]
        links += [(c.from_train, c.to_train, c.node, c.min_change_s) for c in railway.connections]
        for first, second, node, gap_s in links:
            here = visits.node == railway.network.node_index[node]
            comes = np.flatnonzero(here & (visits.train == trains[first]) & ~visits.first)
            goes = np.flatnonzero(here & (visits.train == trains[second]) & ~visits.last)
            self._after(2 * goes + 1, self._at(2 * comes) + gap_s, NOISE_S)
