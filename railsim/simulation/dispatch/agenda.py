"""When each train next asks for a step."""

import math
from collections.abc import Callable
from heapq import heappop, heappush

import simpy

from railsim.simulation.trains.movement import Movement


class Agenda:
    """Calls `ask` for each train at its time. All asks between two other events share one event.

    Of trains that are due at the same time, the one that was put down first asks first.
    """

    def __init__(self, env: simpy.Environment, ask: Callable[[Movement, float], None]) -> None:
        self._env, self._ask = env, ask
        self._alarms: list[tuple[float, int, Movement]] = []
        self._count = 0
        self._now = 0.0
        self._event_s = math.inf  # the time of the event that it has with SimPy
        self._until_s = math.inf  # while trains ask: the time of SimPy's next event

    def add(self, train: Movement) -> None:
        """Put down a new train, from outside an ask."""
        self._now = max(self._now, self._env.now)
        self.wake(train, train.ask_s)
        self._book()

    def wake(self, train: Movement, time_s: float) -> None:
        """Have the train ask at this time, or when it first can, unless it will sooner."""
        if time_s < train.ask_s:
            time_s = train.ask_s
        if time_s < train.alarm_s:
            train.alarm_s = time_s = time_s if time_s > self._now else self._now
            train.alarm = self._count = count = self._count + 1
            heappush(self._alarms, (time_s, count, train))

    def close(self) -> None:
        """Forget whom to call, so that nothing refers to itself and all is freed at once."""
        self._ask = lambda train, now: None

    def event_at(self, time_s: float, value: object = None) -> simpy.Event:
        """Return a SimPy event for this time, which later asks will wait for."""
        self._until_s = min(self._until_s, time_s)
        return self._env.timeout(max(time_s - self._env.now, 0.0), value)

    def _book(self) -> None:
        if self._alarms and self._alarms[0][0] < self._event_s:
            self._event_s = time_s = self._alarms[0][0]
            self.event_at(time_s, time_s).callbacks.append(self._run)

    def _run(self, event: simpy.Event) -> None:
        if event.value != self._event_s:
            return
        alarms, ask = self._alarms, self._ask
        self._until_s = self._env.peek()
        while True:
            now, count, train = heappop(alarms)
            if train.alarm == count:
                self._now, train.alarm_s = now, math.inf
                ask(train, now)
            if not alarms or alarms[0][0] >= self._until_s:
                break
        self._event_s = math.inf
        self._book()
