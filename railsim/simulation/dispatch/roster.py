"""Lets go of timetabled trains that are long gone, so that their ways and profiles are freed."""

from typing import Final

from railsim.simulation.safety.interlocking import Interlocking
from railsim.simulation.trains.movement import Movement

_BATCH: Final = 64  # trains, at the least


class Roster:
    """The interlocking names the last holder of each resource, and so keeps that train alive.

    No decision asks for a holder that was gone before each unfinished train began to wait.
    """

    def __init__(self, interlocking: Interlocking) -> None:
        self._interlocking = interlocking
        self.unfinished: set[Movement] = set()
        self._finished: list[Movement] = []
        self._most = _BATCH

    def finish(self, train: Movement, now: float) -> None:
        """Take note of a train that has its way to the destination."""
        self.unfinished.remove(train)
        if not train.profile.calls:  # others of its kind keep the profile anyway
            return
        self._finished.append(train)
        if len(self._finished) >= self._most:
            before_s = min([now, *(each.ask_s for each in self.unfinished)])
            self._finished = [each for each in self._finished if not self._forget(each, before_s)]
            self._most = len(self._finished) + max(_BATCH, len(self.unfinished) // 8)

    def _forget(self, train: Movement, before_s: float) -> bool:
        """Take a train out of the interlocking if it was gone by this time, and say if it was."""
        holder, free_s = self._interlocking.holder, self._interlocking.free_s
        if train.ask_s >= before_s:
            return False
        held = [resource for resource in train.tracks if holder[resource] is train]
        if any(free_s[resource] >= before_s for resource in held):
            return False
        for resource in held:
            holder[resource] = None
        return True
