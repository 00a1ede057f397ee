"""The times against which a train's delay counts: those of its booked route, run alone."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from railsim.model.network import Route
from railsim.model.path import Floats
from railsim.simulation.dispatch.lone_runs import LoneRun


class Detour(NamedTuple):
    """Where a train leaves its booked route and rejoins it, as indices of nodes in both routes."""

    leaves: int
    rejoins: int
    booked_leaves: int
    booked_rejoins: int


def detours(route: Route, booked: Route) -> Iterator[Detour]:
    """Each stretch on which two routes with the same ends differ.

    Where they do not pass their common nodes in one order, all is one stretch.
    """
    most = min(len(route), len(booked)) - 2
    start = next((i for i in range(most) if route[i + 1] != booked[i + 1]), most)
    tail = next((i for i in range(most - start) if route[-i - 2] != booked[-i - 2]), most - start)
    ends = len(route) - 1 - tail, len(booked) - 1 - tail
    own = [i for i in range(start + 1, ends[0]) if route[i] in booked[start + 1 : ends[1]]]
    other = [j for j in range(start + 1, ends[1]) if booked[j] in route[start + 1 : ends[0]]]
    alike = [route[i] for i in own] == [booked[j] for j in other]
    common = [(start, start), *(zip(own, other, strict=True) if alike else ()), ends]
    for (leaves, booked_leaves), (rejoins, booked_rejoins) in pairwise(common):
        if (rejoins, booked_rejoins) != (leaves + 1, booked_leaves + 1):
            yield Detour(leaves, rejoins, booked_leaves, booked_rejoins)


def behind_s(alone: LoneRun, booked: LoneRun) -> tuple[Floats, Floats]:
    """By element: how much later than on its booked route a lone train comes to it, and leaves it.

    What a detour costs counts from the node at which it ends.
    """
    comes_s, leaves_s = np.zeros((2, len(alone.end_m)))
    found = [Detour(0, 0, 0, 0), *detours(alone.route, booked.route)]
    until = [each.leaves for each in found[1:]] + [len(alone.route) - 1]
    for detour, last in zip(found, until, strict=True):
        for node in range(detour.rejoins, last + 1):
            own = alone.nodes[node]
            same = booked.nodes[node - detour.rejoins + detour.booked_rejoins]
            comes_s[alone.first[2 * node] :] = alone.reached[own] - booked.reached[same]
            leaves_s[alone.first[2 * node] :] = comes_s[own]
            leaves_s[own:] = comes_s[own + 1 :] = _left_s(alone, own) - _left_s(booked, same)
    return comes_s, leaves_s


def _left_s(run: LoneRun, element: int) -> float:
    return run.reached[element] if math.isnan(run.left[element]) else run.left[element]
