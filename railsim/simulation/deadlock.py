"""The deadlock rule: a train moves only if all trains can still finish afterwards."""

import numpy as np

from railsim.simulation import clearing
from railsim.simulation.clearing import AT, FIRST, LAST, PINNED, REAR, STUCK, Ints
from railsim.simulation.working import Working

LONGEST_PLAN = 1 << 14
"""Shunts that a plan can hold. A move that would need more is refused, which is safe."""

_NO_TRACKS = np.empty(0, dtype=np.int64)


class DeadlockRule:
    """Keeps the arrays of `clearing`. A train has a seat in them while it matters."""

    def __init__(self, tracks: int) -> None:
        self._route = np.zeros((1024, clearing.ROUTE_COLUMNS), dtype=np.int64)
        self._first: dict[Working, int] = {}
        self._used = 0
        self._seats = np.zeros((0, clearing.SEAT_COLUMNS), dtype=np.int64)
        self._free: list[int] = []
        self._holders = np.full((2, tracks), clearing.NOBODY, dtype=np.int64)
        self._work = np.zeros((clearing.WORK_ROWS, 1), dtype=np.int64)
        self._plans = np.zeros((2, LONGEST_PLAN, 4), dtype=np.int64)

    def seat(self, working: Working) -> int:
        """A seat for a train that has not started yet."""
        if working not in self._first:
            self._add(working)
        if not self._free:
            count = len(self._seats)
            self._seats = _grown(self._seats, count + 16)
            self._work = np.zeros((clearing.WORK_ROWS, len(self._seats) + 1), dtype=np.int64)
            self._free = list(range(len(self._seats) - 1, count - 1, -1))
        seat, first = self._free.pop(), self._first[working]
        self._seats[seat, FIRST] = first
        self._seats[seat, LAST] = first + working.last
        self._seats[seat, AT] = first - 1
        return seat

    def vacate(self, seat: int) -> None:
        """Give back the seat of a train that has been let through to its destination."""
        self._free.append(seat)

    def advance(self, seat: int, tracks: Ints, element: int) -> list[int] | None:
        """Record a move if it is safe. If not, return the seats of the trains involved."""
        stuck = clearing.attempt(
            self._route, self._seats, self._holders, self._plans, self._work, tracks, seat, element
        )
        return self._seats[:stuck, STUCK].tolist() if stuck else None

    def pin(self, seat: int, pinned: bool) -> None:
        """Mark a train that is held by choice or by a closure. Only `can_reach` heeds it."""
        self._seats[seat, PINNED] = pinned

    def can_reach(self, seat: int, element: int) -> bool:
        """Whether this train can get to an element while the other pinned trains stand still."""
        arrays = self._route, self._seats, self._holders, self._plans, self._work
        return not clearing.attempt(*arrays, _NO_TRACKS, seat, element)

    def _add(self, working: Working) -> None:
        first = self._first[working] = self._used
        self._used += working.last + 1
        if self._used > len(self._route):
            self._route = _grown(self._route, 2 * self._used)
        self._route[first : self._used, :REAR] = working.way.table
        self._route[first : self._used, REAR] = working.covered


def _grown(table: Ints, rows: int) -> Ints:
    grown = np.zeros((rows, table.shape[1]), dtype=table.dtype)
    grown[: len(table)] = table
    return grown
