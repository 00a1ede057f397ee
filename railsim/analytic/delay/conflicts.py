"""What pairs of trains cost each other when the line is otherwise empty.

Each function integrates the delay of two trains over the gap between their starts, in s². Times
a flow in trains a second, that is a mean delay.
"""

import numpy as np

from railsim.analytic.delay.line import Line
from railsim.analytic.delay.stairway import Stairway
from railsim.model.path import Flags, Floats


def waiting_s2(window_s: Floats, surcharge_s: Floats) -> float:
    """Integrate the waits from 0 up to each window, each with the surcharge for its stop."""
    longest_s, shortest_s = np.maximum(window_s + surcharge_s, 0.0), np.maximum(surcharge_s, 0.0)
    return float(np.maximum(longest_s**2 - shortest_s**2, 0.0).sum() / 2)


def meeting_nodes(out: Stairway, back: Stairway) -> Flags:
    """The nodes, outbound, at which either of the two can stand aside for the other."""
    return out.fits | back.fits[::-1]


def stretch_times_s(line: Line, out: Stairway, back: Stairway) -> tuple[Floats, ...]:
    """Return for each stretch how long each of two trains blocks it, and their surcharges."""
    first, last = line.stretches(meeting_nodes(out, back))
    end = len(line.route) - 1
    return (
        out.clears_s[last] - out.asks_s[first],
        back.clears_s[end - first] - back.asks_s[end - last],
        out.surcharge_s[first],
        back.surcharge_s[end - last],
    )


def meeting_s2(line: Line, out: Stairway, back: Stairway, weight: float) -> float:
    """Return the delay that two opposing trains cause each other, integrated over their gap.

    They conflict in a stretch over a window of both their blocking times. Of equal trains, each
    waits out the other's time. The lower of two classes waits until that costs it `weight` times
    what it saves the higher.
    """
    out_s, back_s, out_surcharge_s, back_surcharge_s = stretch_times_s(line, out, back)
    window_s = out_s + back_s
    out_waits_s = back_s
    if out.priority > back.priority:
        out_waits_s = np.maximum(back_s, window_s * weight / (weight + 1))
    elif out.priority < back.priority:
        out_waits_s = np.minimum(back_s, window_s / (weight + 1))
    return waiting_s2(out_waits_s, out_surcharge_s) + waiting_s2(
        window_s - out_waits_s, back_surcharge_s
    )


def headway_s(leader: Stairway, follower: Stairway) -> Floats:
    """Return for each block the least gap between two starts that keeps the follower clear."""
    return leader.block_clears_s - follower.block_asks_s


def _needed_s(leader: Stairway, follower: Stairway) -> Floats:
    """Return `headway_s`, but 0 on three tracks or more, where the follower takes another track."""
    return np.where(leader.block_tracks < 3, headway_s(leader, follower).clip(min=0.0), 0.0)


def following_s2(leader: Stairway, follower: Stairway) -> float:
    """Return the delay by following, integrated over the gap between two trains' starts.

    A train that starts too soon after another stays behind it, or passes if it outranks it.
    """
    needed_s = np.maximum.accumulate(_needed_s(leader, follower))
    if follower.priority >= leader.priority:
        return float(needed_s[-1] ** 2 / 2)
    loops = np.flatnonzero(leader.overtaken[:-1])
    reach_s = needed_s[np.append(leader.first_blocks[loops[1:]], len(needed_s)) - 1]
    from_s = np.append(0.0, reach_s[:-1])
    # Started g behind, the follower has cleared the block beyond the loop this much, plus g,
    # after the leader has asked for it.
    behind_s = headway_s(follower, leader)[leader.first_blocks[loops]]
    wait_s = (from_s + reach_s) / 2 + behind_s + leader.surcharge_s[loops]
    return float((reach_s - from_s) @ np.maximum(wait_s, 0.0))
