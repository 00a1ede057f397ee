"""The search behind the deadlock test: a sequence of moves that empties the network.

A train *finishes* if it can run to its destination, or into an unlimited node, while the others
stand still. Where trains block each other, one of them first *advances* out of the way. The *plan*
is the sequence with which the present state is known to clear. docs/models/dispatching.md says why
this keeps every train moving.
"""

from railsim.kinematics.compiled import inner
from railsim.model.path import Ints
from railsim.simulation.safety.standing import (
    AFTER,
    AT,
    AWAITED,
    AWAITED_COUNT,
    BEFORE,
    COUNT,
    FIRST,
    FOUND_LENGTH,
    FROM,
    GONE,
    HANDS_TO,
    HOLDER,
    INVOLVED,
    INVOLVED_COUNT,
    IS_TRACK,
    LAST,
    NOBODY,
    ONE_WAY,
    OPEN,
    OPEN_COUNT,
    PLAN_LENGTH,
    POSITION,
    REAR,
    SCAN,
    SEEN,
    STATE,
    TIED,
    TO,
    WAITS_FOR,
    Standing,
    advance,
    counts_on,
    free_lane,
    hold,
    in_the_way,
    involve,
    lane_is_free,
    lanes_at,
    lanes_to_stand,
    resource_of,
)
from railsim.simulation.safety.stock import (
    BLOCKED,
    hand_over,
    may_start,
    members,
    standing_member,
    way_out,
)

# Columns of a sequence of moves. TARGET is FINISH, or the element to which the train advances.
TRAIN, TARGET, LANES, MOVE_COLUMNS = range(4)
FINISH = -1
# Kinds of move where no train can simply finish, in the order in which they are tried: into a node
# that keeps a track free; into one where another train waits for its section; to its end, where
# its stock takes the last track; further along a track of its own direction.
TO_REFUGE, EXCHANGE, FILL_UP, CLOSE_UP = range(4)


@inner
def _note(net: Standing, found: Ints, train: int, target: int, lanes: int) -> None:
    """Add a move. The count goes on where they no longer fit, which fails the search."""
    row = net.counts[FOUND_LENGTH]
    if row < len(found):
        found[row, TRAIN], found[row, TARGET], found[row, LANES] = train, target, lanes
    net.counts[FOUND_LENGTH] += 1


@inner
def await_end(net: Standing, train: int) -> None:
    """The search succeeds only once this train has finished."""
    net.counts[AWAITED_COUNT] += net.trains[train, STATE] != AWAITED
    net.trains[train, STATE] = AWAITED


@inner
def _blocks(net: Standing, train: int, blocker: int) -> bool:
    """Whether `blocker` is in a train's way where it is blocked. All who are become involved."""
    first, found = net.trains[train, SCAN], False
    low, high = lanes_at(net, train, first)
    for lane in range(low, high):
        if high - low > 1 and not counts_on(net, first, lane):
            continue
        for at in range(first, first + net.elements[first, AFTER] + 1):
            resource = resource_of(net, at, lane)
            for index in range(net.resources[resource, FROM], net.resources[resource, TO]):
                holder = net.resources[net.lists[index], HOLDER]
                if holder != NOBODY:
                    involve(net, holder)
                    found |= holder == blocker
    return found


@inner
def _finish(net: Standing, found: Ints, train: int, lane: int) -> None:
    """Let a train finish. The trains that its stock forms must then finish too."""
    net.counts[AWAITED_COUNT] -= net.trains[train, STATE] == AWAITED
    _note(net, found, train, FINISH, lane)
    if hand_over(net, train, lane):
        start, end = members(net, train, HANDS_TO)
        for index in range(start, end):
            await_end(net, net.lists[index])


@inner
def _finish_all(net: Standing, found: Ints) -> None:
    """Let involved trains finish, until the awaited ones have or no more can."""
    changes = -1
    while changes != net.counts[FOUND_LENGTH] + net.counts[INVOLVED_COUNT]:
        changes = net.counts[FOUND_LENGTH] + net.counts[INVOLVED_COUNT]
        for index in range(net.counts[OPEN_COUNT] - 1, -1, -1):
            train = net.trains[index, OPEN]
            if net.trains[train, STATE] == GONE:
                continue
            lane = way_out(net, train)
            if lane == BLOCKED:
                _blocks(net, train, train)
            elif not _fills_up(net, train, lane):
                _finish(net, found, train, lane)
                if not net.counts[AWAITED_COUNT]:
                    return
                if net.trains[train, HANDS_TO]:
                    _rescan(net)
        left = 0
        for index in range(net.counts[OPEN_COUNT]):
            net.trains[left, OPEN] = train = net.trains[index, OPEN]
            left += net.trains[train, STATE] != GONE
        net.counts[OPEN_COUNT] = left


@inner
def _rescan(net: Standing) -> None:
    """A track has been taken, so no train's way is known to be free any longer."""
    for index in range(net.counts[OPEN_COUNT]):
        train = net.trains[index, OPEN]
        net.trains[train, SCAN] = net.trains[train, POSITION] + 1


@inner
def _fills_up(net: Standing, train: int, lane: int) -> bool:
    """Whether the stock of a train that ends on this lane would take the node's last track."""
    if not net.trains[train, HANDS_TO] or standing_member(net, train, HANDS_TO) >= 0:
        return False
    last = net.trains[train, LAST]
    return not _keeps_a_track_free(net, train, last, resource_of(net, last, lane))


@inner
def _keeps_a_track_free(net: Standing, train: int, at: int, taken: int) -> bool:
    """Whether a like train could still pass a node, if this one takes that resource."""
    before, free = net.resources[taken, HOLDER], False
    hold(net, taken, train)
    for lane in range(net.elements[at, COUNT]):
        free |= in_the_way(net, NOBODY, resource_of(net, at, lane)) == NOBODY
    hold(net, taken, before)
    return free


@inner
def _frees_a_holder(net: Standing, train: int, at: int) -> bool:
    """Whether another train in this node is waiting for the track that the train is on."""
    for lane in range(net.elements[at, COUNT]):
        other = in_the_way(net, train, resource_of(net, at, lane))
        if other != NOBODY:
            involve(net, other)
            if way_out(net, other) == BLOCKED and _blocks(net, other, train):
                return True
    return False


@inner
def _target(net: Standing, train: int, kind: int) -> int:
    """Where an advance of this kind would take a train; its own position if nowhere."""
    start = target = int(net.trains[train, POSITION])
    for at in range(max(start, net.trains[train, FIRST]), net.trains[train, LAST]):
        first = max(at - net.elements[at, BEFORE], start + 1)
        if at > start and free_lane(net, train, first, at) < 0:
            break
        if net.elements[at, IS_TRACK] and net.elements[at, REAR] == 0:
            lane = max(lanes_to_stand(net, train, at), 0)
            if _keeps_a_track_free(net, train, at, resource_of(net, at, lane) if at > start else 0):
                return at if kind == TO_REFUGE else target
            if kind == EXCHANGE and _frees_a_holder(net, train, at):
                return at
        if kind == CLOSE_UP and net.elements[at, ONE_WAY] and net.elements[at, REAR] >= 0:
            target = at
    return target


@inner
def _fill_up(net: Standing, found: Ints) -> bool:
    """Let one train finish: that with the furthest to go, as another's stock might block it."""
    best, most = NOBODY, -1
    for index in range(net.counts[OPEN_COUNT]):
        train = net.trains[index, OPEN]
        to_go = net.trains[train, LAST] - net.trains[train, POSITION]
        if to_go > most and way_out(net, train) != BLOCKED:
            best, most = train, to_go
    if best != NOBODY:
        _finish(net, found, best, way_out(net, best))
    return best != NOBODY


@inner
def _make_way(net: Standing, found: Ints, kind: int) -> bool:
    """Make the moves of one kind that can be made. Returns whether there was any."""
    if kind == FILL_UP:
        return _fill_up(net, found)
    moved = False
    for index in range(net.counts[OPEN_COUNT]):
        train = net.trains[index, OPEN]
        if net.trains[train, WAITS_FOR] and not may_start(net, train):
            continue
        target = _target(net, train, kind)
        lanes = lanes_to_stand(net, train, target) if target > net.trains[train, POSITION] else -1
        # Finding the target may have passed a shared track to this train: `may_start` hands it on.
        if lanes >= 0 and may_start(net, train) and advance(net, train, target, lanes):
            await_end(net, train)
            _note(net, found, train, target, lanes)
            net.trains[train, SCAN], moved = target + 1, True
    return moved


@inner
def find_moves(net: Standing, found: Ints) -> bool:
    """Look for moves after which the awaited trains, and all that are moved, have finished."""
    while net.counts[AWAITED_COUNT]:
        _finish_all(net, found)
        kind = TO_REFUGE if net.counts[AWAITED_COUNT] else -1
        while 0 <= kind <= CLOSE_UP and not _make_way(net, found, kind):
            kind += 1
        if kind > CLOSE_UP:
            return False
        _rescan(net)
    return True


@inner
def replay(net: Standing, plan: Ints) -> bool:
    """Whether the plan still works, now that the awaited trains have come to a new place.

    It does once they have left that place, as all then stand as the plan has them. A train that
    the plan does not know yet finishes last, unless others wait for it.
    """
    for row in range(net.counts[PLAN_LENGTH]):
        train, target, lanes = plan[row, TRAIN], plan[row, TARGET], plan[row, LANES]
        last = net.trains[train, LAST]
        if net.trains[train, AT] == last or 0 <= target <= net.trains[train, AT]:
            continue
        involve(net, train)
        awaited, left = net.trains[train, STATE] == AWAITED, True
        if target == FINISH:
            net.trains[train, SCAN] = net.trains[train, POSITION] + 1
            if way_out(net, train) == BLOCKED:
                return False
            first = last - net.elements[last, BEFORE]
            takes = net.trains[train, HANDS_TO] and standing_member(net, train, HANDS_TO) < 0
            if takes and not lane_is_free(net, train, lanes, first, last):
                return False
            hand_over(net, train, lanes)
        elif may_start(net, train) and advance(net, train, target, lanes):
            rear = target - net.elements[target, REAR]
            left = rear - net.elements[rear, BEFORE] > net.trains[train, AT]
            net.trains[train, STATE] = AWAITED if awaited and not left else SEEN
        else:
            return False
        net.counts[AWAITED_COUNT] -= awaited and left
        if not net.counts[AWAITED_COUNT]:
            return True
    train, row = net.trains[0, INVOLVED], net.counts[PLAN_LENGTH]
    if net.trains[train, TIED] or net.counts[AWAITED_COUNT] > 1 or row == len(plan):
        return False
    plan[row, TRAIN], plan[row, TARGET] = train, FINISH
    net.counts[PLAN_LENGTH] += 1
    return True


@inner
def rewrite(net: Standing, plan: Ints, found: Ints) -> bool:
    """Put the moves found before the plan's own, less those of the trains that now finish first."""
    for row in range(net.counts[PLAN_LENGTH]):
        train = net.trains[plan[row, TRAIN]]
        if train[STATE] != GONE and train[AT] < train[LAST]:
            _note(net, found, plan[row, TRAIN], plan[row, TARGET], plan[row, LANES])
    if net.counts[FOUND_LENGTH] > len(plan):
        return False
    net.counts[PLAN_LENGTH] = net.counts[FOUND_LENGTH]
    for row in range(net.counts[PLAN_LENGTH]):
        for column in range(MOVE_COLUMNS):
            plan[row, column] = found[row, column]
    return True
