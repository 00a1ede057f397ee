"""Moves a real train in the arrays of the deadlock test, if the network can still be cleared."""

from railsim.kinematics.bare_arrays import bare
from railsim.kinematics.compiled import compiled, inner
from railsim.model.path import Ints
from railsim.simulation.safety.deadlock_search import TRAIN, await_end, find_moves, replay, rewrite
from railsim.simulation.safety.standing import (
    AT,
    AT_LANE,
    BEFORE,
    DIVERTING,
    FIRST,
    FOUND_LENGTH,
    GONE,
    HANDS_TO,
    HOLDER,
    IN_WORKS,
    INVOLVED,
    INVOLVED_COUNT,
    LAST,
    NOBODY,
    REAR,
    STANDS_WITH,
    STATE,
    TIED,
    Standing,
    involve,
    put_back,
    resource_of,
)
from railsim.simulation.safety.stock import (
    members,
)


@inner
def _stand(net: Standing, train: int, tracks: Ints, at: int, lane: int) -> bool:
    """Really move a train to `at`, on its `tracks`. Returns whether it holds anything there."""
    row, holds = net.trains[train], False
    for placing in range(2):
        if placing:
            row[AT], row[AT_LANE] = at, lane
        if row[FIRST] <= row[AT] < row[LAST]:
            for element in range(row[AT] - net.elements[row[AT], REAR], row[AT] + 1):
                resource = tracks[element - row[FIRST]]
                if resource and (placing or net.resources[resource, HOLDER] == train):
                    net.resources[resource, HOLDER] = train if placing else NOBODY
                    holds |= placing > 0
    start, end = members(net, train, STANDS_WITH)
    for index in range(start, end):
        other = net.trains[net.lists[index]]
        if other[AT] == other[FIRST]:
            net.resources[tracks[0], HOLDER] = net.lists[index]
    return holds


@inner
def _place(net: Standing, train: int, lane: int, there: bool) -> None:
    """Really put the trains that a train's stock forms on its track, or take them off again."""
    start, end = members(net, train, HANDS_TO)
    for index in range(start, end):
        after = net.trains[net.lists[index]]
        after[AT], after[AT_LANE] = after[FIRST] - (not there), lane
        track = resource_of(net, after[FIRST], lane)
        net.resources[track, HOLDER] = net.lists[index] if there else NOBODY


@inner
def _test(
    net: Standing, plan: Ints, found: Ints, train: int, holds: bool, placed: bool, search: bool
) -> int:
    """Whether the state after a train's move clears, by a search or by the plan: 0 if so.

    Otherwise a search returns the number of trains that are stuck.
    """
    net.counts[FOUND_LENGTH] = stuck = 0
    involve(net, train)
    if holds:
        await_end(net, train)
    else:
        net.trains[train, STATE] = GONE
    start, end = members(net, train, HANDS_TO)
    for index in range(start, end if placed else start):
        involve(net, net.lists[index])
        await_end(net, net.lists[index])
    if not search:
        stuck = 0 if replay(net, plan) else 1
    elif not (find_moves(net, found) and (net.counts[IN_WORKS] or rewrite(net, plan, found))):
        for index in range(net.counts[INVOLVED_COUNT]):
            other = net.trains[net.trains[index, INVOLVED]]
            under_way = other[FIRST] <= other[AT] < other[LAST]
            if index == 0 or (under_way and (other[STATE] != GONE or other[HANDS_TO])):
                found[stuck, TRAIN] = net.trains[index, INVOLVED]
                stuck += 1
    put_back(net)
    if placed and not (search or stuck):
        rewrite(net, plan, found)  # only to drop the moves of the trip that has ended
    return stuck


@compiled
def attempt(
    elements: Ints,
    lists: Ints,
    resources: Ints,
    trains: Ints,
    counts: Ints,
    plans: Ints,
    tracks: Ints,
    train: int,
    element: int,
    lane: int,
) -> int:
    """Move a train to an element of its route, if the network can still be cleared from there.

    Returns 0 if so. If not, nothing changes, and it returns the number of trains that are stuck,
    this one first. They are listed in the column TRAIN of `plans[1]`, which is scratch space.
    With IN_WORKS it only tries the move, on the tracks that the present closures leave.
    With DIVERTING the train has a new route, of which the plan knows nothing.
    """
    lists, trains, counts, tracks = bare(lists), bare(trains), bare(counts), bare(tracks)
    elements, plan, found = bare(elements), bare(plans[0]), bare(plans[1])
    net, row = Standing(elements, lists, bare(resources), trains, counts), trains[train]
    start, start_lane, at = row[AT], row[AT_LANE], row[FIRST] + element
    holds, trying = _stand(net, train, tracks, at, lane), counts[IN_WORKS] > 0
    placed = at == row[LAST] and row[HANDS_TO] > 0
    first, end = members(net, train, HANDS_TO)
    for index in range(first, end):
        placed &= trains[lists[index], AT] < trains[lists[index], FIRST]
    # Further along its own track it is where nobody else could have been first. In an unlimited
    # node it is in nobody's way, and those that wait for it need its moves to stay in the plan.
    harmless = at - elements[at, BEFORE] <= start < at if holds else row[TIED] and at < row[LAST]
    once = trying or counts[DIVERTING] > 0
    if counts[DIVERTING]:
        harmless, holds = False, holds or row[TIED] > 0
    stuck = 0
    for undo in range(2):
        if placed:
            _place(net, train, lane, not undo)
        if undo:
            _stand(net, train, tracks, start, start_lane)
            break
        # A search follows a set through all its trips, so for those the plan is tried first.
        plan_first = row[HANDS_TO] > 0 and not once and (holds or placed)
        for turn in range(0 if harmless else 1 if once else 2):
            search = (turn == 0) != plan_first
            outcome = _test(net, plan, found, train, holds, placed, search)
            stuck = outcome if search or not outcome else stuck
            if not outcome:
                break
        if not (stuck or trying):
            break
    return stuck
