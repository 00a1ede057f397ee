"""Timetables made straight from the model, and the best possible ones of a small single line."""

import math
import random
from dataclasses import replace
from itertools import combinations
from threading import Event

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from support.railways import ACCELERATION, BRAKING, ideal, line

from railsim.model.railway import Railway
from railsim.simulation.timetabling.construct import Construction, Effort
from railsim.simulation.timetabling.trial import timetabled_railway
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import scheduled_orders

HOME_SIGNAL_M, CLEARANCE_S, BIG_S = 1000.0, 30.0, 20_000.0


def construct(railway, orders=None, *, moves=300, buffer_s=0.0):
    """The paths by name, and the railway that has them as its timetable."""
    orders = scheduled_orders(railway) if orders is None else orders
    construction = Construction(
        railway, orders, keep_timetable=False, buffer_s=buffer_s, until_s=3e6
    )
    paths = construction.build(Effort(moves, 1, Event()))
    made = timetabled_railway(railway, paths, [], construction.links)
    return {path.wish.order.name: path for path in paths}, replace(made, days=1.0)


def small_case(seed):
    """Five or six trains of two speeds and weights, on a single line with three loops."""
    draw = random.Random(seed)
    network = line([None, 2, 2, 2, None], [draw.randint(5, 12) * 1000.0 for _ in range(4)])
    types = ideal("slow"), ideal("fast", speed_ms=30.0, delay_weight=draw.choice([1.0, 3.0]))
    orders = [
        TrainOrder(
            f"T{number}",
            "traffic",
            draw.choice(types),
            tuple("ABCDE"[:: 1 if number % 2 else -1]),
            float(draw.randint(0, 3000)),
        )
        for number in range(draw.randint(5, 6))
    ]
    return Railway("small", network, types), orders


def least_weighted_delay_s(railway, orders):
    """The optimum that HiGHS proves, from closed forms. It shares no code with the planner.

    A train leaves each node at a time, and either stops there or passes at full speed.
    """
    model, holds, constant = _Model(), {}, 0.0
    for order in orders:
        train, route = order.train_type, order.route
        v, length_m, weight = train.top_speed_ms, train.length_m, train.delay_weight
        starting_s, braking_s = v / (2 * ACCELERATION), v / (2 * BRAKING)
        stops = [model.variable(name in (route[0], route[-1]), 1, whole=True) for name in route]
        leaves = [model.variable(order.ready_s, order.ready_s + BIG_S / 2) for _ in route]
        for at, name in enumerate(route[1:], 1):
            run_s = railway.network.section(route[at - 1], name).length_m / v
            arrives = leaves[at - 1] + run_s + stops[at - 1] * starting_s + stops[at] * braking_s
            model.at_least(leaves[at], arrives)
            model.at_least(arrives + stops[at] * BIG_S, leaves[at])
            passes = stops[at] * -1 + 1
            takes = leaves[at - 1] + (stops[at - 1] + -1) * braking_s
            section = frozenset(route[at - 1 : at + 1])
            holds.setdefault(section, []).append((takes, arrives + passes * (length_m / v), None))
            if at + 1 < len(route):
                takes = arrives + -(HOME_SIGNAL_M / v + braking_s) + stops[at] * -braking_s
                out_s = math.sqrt(2 * length_m / ACCELERATION)
                clears = leaves[at] + stops[at] * out_s + passes * (length_m / v)
                holds.setdefault(name, []).append((takes, clears, model.variable(0, 1, whole=True)))
            constant += weight * run_s
        model.cost += leaves[-1] * weight
        constant += weight * (order.ready_s + starting_s + braking_s)
    for users in holds.values():
        for (takes, clears, track), (other_takes, other_clears, theirs) in combinations(users, 2):
            first = model.variable(0, 1, whole=True)
            apart = [_Sum()] if track is None else [track + theirs, (track + theirs) * -1 + 2]
            for excused in apart:
                for later, earlier, off in (
                    (other_takes, clears, first * -1 + 1),
                    (takes, other_clears, first),
                ):
                    model.at_least(later + (off + excused) * BIG_S, earlier + CLEARANCE_S)
    return model.solve() - constant


class _Sum:
    """A linear expression: coefficients by variable, with the constant under None."""

    def __init__(self, terms=None):
        self.terms = terms or {}

    def __add__(self, other):
        terms = other.terms if isinstance(other, _Sum) else {None: other}
        return _Sum({k: self.terms.get(k, 0) + terms.get(k, 0) for k in self.terms | terms})

    def __mul__(self, factor):
        return _Sum({key: value * factor for key, value in self.terms.items()})


class _Model:
    def __init__(self):
        self.variables, self.rows, self.cost = [], [], _Sum()

    def variable(self, low, high, whole=False):
        self.variables.append((low, high, whole))
        return _Sum({len(self.variables) - 1: 1})

    def at_least(self, one, other):
        self.rows.append(one + other * -1)

    def solve(self):
        low, high, whole = np.array(self.variables, float).T
        cost, *rows = (
            [e.terms.get(k, 0) for k in range(len(low))] for e in (self.cost, *self.rows)
        )
        least = [-row.terms.get(None, 0) for row in self.rows]
        found = milp(
            cost,
            constraints=LinearConstraint(rows, least),
            integrality=whole,
            bounds=Bounds(low, high),
            options={"mip_rel_gap": 0},
        )
        assert found.status == 0, found.message
        return found.fun
