"""One train's movement, from authority to authority.

A train asks for its next step at the moment when it needs it. Refused, it brakes for the end of
its authority; let on, it takes up power again from whatever speed is left. Between those moments
nothing about it changes, so it needs no events.
"""

import math
from typing import Final, NamedTuple

import numpy as np
from librt.vecs import append, extend, vec

from railsim.simulation.track.stages import Lane
from railsim.simulation.trains.legs import NO_LEG, NO_LIMITS, Leg, Limits
from railsim.simulation.trains.lost_time import (
    Loss,
    RunDelay,
    lost_between,
    still_to_lose,
    with_struck,
)
from railsim.simulation.trains.run_profile import EARLY_S, RunProfile
from railsim.simulation.trains.through_works import Start, leg_through_works

KEEP_LEGS_FROM: Final = 8  # trains of a profile; with fewer, a leg is seldom needed twice

SIGHTING_M: Final = 200.0
"""Assumed: a driver who has passed a lineside signal at caution sees the next one from here."""


class PrimaryDelays(NamedTuple):
    """A train's own random delays."""

    entry_s: float = 0.0
    dwell_s: tuple[tuple[int, float], ...] = ()  # (element, extra dwell)
    run_s: tuple[RunDelay, ...] = ()  # each strikes when the train is given its section


NO_DELAYS: Final = PrimaryDelays()


_FIELDS: Final = (
    "_dwell_s", "_flat_out", "_keep", "_leg", "_leg_limits", "_leg_s", "_limits", "_losses",
    "_prospect", "_run_s", "_slow", "ask_s", "at", "cleared", "driven", "energy_j", "halting",
    "hurries_to", "left", "passed", "pending_s", "profile", "reached", "ready_s", "released",
    "reserved", "stand_s", "start_s",
)  # fmt: skip


class _Prospect:
    """A new leg, for a train that is let on at `now` under these limits."""

    __slots__ = ("leg", "leg_s", "limits", "now", "slow")

    def __init__(
        self, now: float, limits: Limits, leg_s: float, leg: Leg, slow: Limits | None
    ) -> None:
        self.now, self.limits, self.leg_s, self.leg, self.slow = now, limits, leg_s, leg, slow


class Train:
    """Four times for each element hold what has happened so far or is certain to.

    It was `reserved` for the train; the head `reached` its mark; the train `left` that, if it
    stood there; its tail `cleared` the element. The head has reached the elements before `passed`.

    `at` is the element where the authority ends, and -1 before the start. `ask_s` is when the
    train asks for more, unless the primary delay `pending_s` strikes then. `cleared` is final
    below `released`; from there on it holds only for as long as the train goes on braking.
    """

    __slots__ = _FIELDS

    def __init__(
        self,
        profile: RunProfile,
        ready_s: float,
        delays: PrimaryDelays | None = None,
        *,
        flat_out: bool = False,
    ) -> None:
        """Without `delays` it meets no works either. `flat_out` it ignores all booked times."""
        self.profile, self.ready_s, self.start_s = profile, ready_s, ready_s
        self.ask_s = ready_s - profile.boarding_s
        self.pending_s = delays.entry_s if delays else 0.0
        self.at, self.passed, self.released = -1, 0, 0
        self.halting, self.stand_s = True, -math.inf
        self.energy_j = 0.0
        self.reserved = unknown = vec[float]([math.nan] * (profile.last + 1))
        self.reached, self.left = unknown[:], unknown[:]
        self.cleared = vec[float]([math.inf] * (profile.last + 1))
        self.driven = vec[float]()  # its legs, for `drives.read_legs`
        self._dwell_s = dict(delays.dwell_s) if delays else {}
        self._run_s = delays.run_s if delays else ()
        self._losses: tuple[Loss, ...] = ()
        self._flat_out = flat_out
        self.hurries_to = -1  # a timed point that it runs to flat out, however early it comes
        self._limits = NO_LIMITS
        self._leg_limits: Limits | None = NO_LIMITS
        self._slow: Limits | None = NO_LIMITS if delays and profile.way.works else None
        self._keep = profile.trains == 0 or (profile.trains > KEEP_LEGS_FROM and not profile.calls)
        self._leg = NO_LEG
        self._leg_s = math.nan  # the time from which the leg counts
        self._prospect: _Prospect | None = None

    @property
    def arrived(self) -> bool:
        """Whether it has its way to the destination, and with that its time of arrival."""
        return self.at == self.profile.last

    def double(self) -> "Train":
        """A copy to run ahead with. It knows of no primary delay that has yet to strike."""
        twin = Train(self.profile, self.ready_s)
        twin.copy_run(self)
        twin.pending_s, twin._dwell_s, twin._run_s = 0.0, {}, ()
        return twin

    def copy_run(self, other: "Train") -> None:
        """Be where another train is, with copies of its times."""
        for name in _FIELDS:
            setattr(self, name, getattr(other, name))
        self.reserved, self.reached = other.reserved[:], other.reached[:]
        self.left, self.cleared, self.driven = other.left[:], other.cleared[:], other.driven[:]

    def forget_leg(self) -> None:
        """Let go of the last leg of a train that has arrived."""
        self._leg = NO_LEG

    def strike(self) -> None:
        """Let the pending primary delay happen. From now on it is known."""
        self.ask_s += self.pending_s
        if self.at < 0:
            self.start_s += self.pending_s
        self.pending_s = 0.0

    def take_over(self, time_s: float) -> None:
        """Stand on a track of the origin from this time, as its stock has arrived there."""
        self.at, self.passed = 0, 1
        self.reserved[0] = self.reached[0] = time_s

    def change_to(self, profile: RunProfile, delays: PrimaryDelays | None) -> None:
        """Go on by another way, which is the same as far as the authority, with its delays."""
        at, fresh = self.at, Train(profile, self.ready_s)
        stage = profile.way.stage_of[max(at, 0)]
        self.profile, self._prospect, self.hurries_to = profile, None, -1
        self.reserved = extend(self.reserved[: at + 1], fresh.reserved[at + 1 :])
        self.reached = extend(self.reached[: at + 1], fresh.reached[at + 1 :])
        self.left = extend(self.left[: at + 1], fresh.left[at + 1 :])
        self.cleared = extend(self.cleared[: at + 1], fresh.cleared[at + 1 :])
        self._dwell_s = dict(delays.dwell_s) if delays else {}
        self._run_s = tuple(each for each in delays.run_s if each.first > at) if delays else ()
        self._limits = frozenset(each for each in self._limits if each[0] <= stage and at >= 0)
        self._leg_limits = None  # so that it begins a new leg
        slow = frozenset(each for each in self._slow or () if each[0] <= stage)
        self._slow = slow if profile.way.works else None

    def run_on(self, stage: int, lane: Lane) -> None:
        """Keep to the limit of this track of a node ahead."""
        usual = self.profile.way.stages[stage].lanes[0]
        behind_m = self.profile.mark_m[max(min(self.at, self.passed) - 1, 0)]
        first, clear_m = self.profile.way.first, self.profile.clear_m
        limits = {each for each in self._limits if each[0] != stage}
        alike = lane.speed_ms == usual.speed_ms
        if not alike or (lane.speed_ms < math.inf and lane.length_m != usual.length_m):
            limits = {each for each in limits if clear_m[first[each[0]]] > behind_m}
            limits.add((stage, lane.speed_ms, lane.length_m))
        if limits != self._limits:
            self._limits = frozenset(limits)

    def prospect(self, now: float) -> tuple[float, Leg]:
        """The leg that the train would run if let on now, and the time from which it counts."""
        if not self.halting and self._limits is self._leg_limits:
            return self._leg_s, self._leg
        new = self._new_leg(now)
        return new.leg_s, new.leg

    def proceed(self, now: float, to: int) -> int:
        """Take the next step now, and those up to element `to` each at the time when it is needed.

        Returns the element up to which `cleared` may have changed.
        """
        profile, changed = self.profile, 0
        if to == 0:
            self.at, self.passed, self.ask_s = 0, 1, max(now, self.start_s)
            self.reserved[0] = self.reached[0] = now
            return 0
        warned_s = math.inf
        struck = bool(self._run_s) and self._run_s[0].first <= to and self._lose_time(now, to)
        if self.halting or self._limits is not self._leg_limits or struck:
            if profile.lineside and not self.halting and to <= self._leg.end:
                # It may pass the signal that warns it before the new leg begins.
                warned_s = max(self._leg_s + self._leg.ask_s[to], now)
            changed = self._move_off(now)
        leg, leg_s = self._leg, self._leg_s
        given_s, step_end = now, profile.step_end
        for element in range(self.at + 1, to + 1):
            self.reserved[element] = given_s
            if step_end[element] == element:
                given_s = leg_s + leg.ask_s[element]
        released, brakes_s = self.released, leg.brake_s[to]
        while (clears_s := leg.clear_s[released]) <= brakes_s:  # whatever happens afterwards
            self.cleared[released] = leg_s + clears_s
            released += 1
        self.released = released
        self.at, self.ask_s = to, warned_s if warned_s < leg_s else leg_s + leg.ask_s[to]
        if to == leg.end:
            return self._call(to)
        if to in profile.due_s and not self._flat_out:
            due_s = self.ready_s + profile.due_s[to]
            if leg_s + leg.reach_s[to] < due_s - EARLY_S:
                changed = self.halt()
                self.ask_s = max(due_s, self.ask_s)
        return released if released > changed else changed

    def halt(self) -> int:
        """Brake for the end of the authority. Returns as `proceed` does."""
        profile, at = self.profile, self.at
        self.halting = True
        self.stand_s = stand_s = self._leg_s + self._leg.stand_s[at]
        stop_m, braking = profile.mark_m[at], self._leg.braking
        for element in range(self.released, profile.rear[at]):
            self.cleared[element] = stand_s - braking.time_s(stop_m, profile.clear_m[element])
        if profile.lineside:
            sighted_s = stand_s - braking.time_s(stop_m, stop_m - SIGHTING_M)
            self.ask_s = max(self.ask_s, sighted_s)
        return profile.rear[at]

    def _lose_time(self, now: float, to: int) -> bool:
        """Let the run delays of the sections up to this element strike."""
        struck = [delay for delay in self._run_s if delay.first <= to]
        leg_s, leg = self.prospect(now)
        reach_s = np.array(leg.reach_s) + (leg_s - self.ready_s)
        self._losses = with_struck(self._losses, struck, self.profile.way.end_m, reach_s)
        self._run_s, self._prospect = self._run_s[len(struck) :], None
        return True

    def _call(self, element: int) -> int:
        """Come to a scheduled stop. At the last, the train is gone when its booked stay is over."""
        self.released = self.halt()
        departure_s, dwell_s = self.profile.stops[element]
        self.ask_s = self.stand_s + dwell_s
        if not self._flat_out:
            self.ask_s = max(self.ready_s + departure_s, self.ask_s)
        self.pending_s = self._dwell_s.get(element, 0.0)
        if element == self.profile.last:
            self._close_leg(self.stand_s)
            self.left[element] = self.stand_s
            for covered in range(self.released, element + 1):
                self.cleared[covered] = self.ask_s
            self.released = element + 1
        return self.released

    def _new_leg(self, now: float) -> _Prospect:
        known = self._prospect
        if known is None or known.now != now or known.limits is not self._limits:
            leg_s, leg, slow = self._plan(now)
            known = self._prospect = _Prospect(now, self._limits, leg_s, leg, slow)
        return known

    def _plan(self, now: float) -> tuple[float, Leg, Limits | None]:
        """A new leg from where the train is now, or from its braking point if that is later."""
        profile, at = self.profile, self.at if self.at > 0 else 0
        x_m, v_ms = profile.mark_m[at], 0.0
        if at:
            brakes_s = self._leg_s + self._leg.brake_s[at]
            now = now if now > brakes_s else brakes_s
            left_s = self._leg_s + self._leg.stand_s[at] - now
            if left_s > 0:
                x_m, v_ms = self._leg.braking.state(x_m, left_s)
            if self._losses and at not in profile.stops:  # what it would have lost meanwhile
                braked = self._leg.brake_m[at], x_m
                now += max(lost_between(self._losses, *braked) + min(left_s, 0.0), 0.0)
            if left_s <= 0 and at not in profile.stops:
                now += profile.restart_s
        lost = still_to_lose(self._losses, x_m) if self._losses else self._losses
        early: tuple[int, ...] = (self.hurries_to,) if at < self.hurries_to else ()
        if self._slow is not None:
            start = Start(at, x_m, v_ms, now, lost, early)
            leg, slow = leg_through_works(profile, start, self.ready_s, self._limits, self._slow)
            return now, leg, slow
        since_s = None if self._flat_out else now - self.ready_s
        if v_ms or lost or early:
            return now, profile.legs.leg(at, x_m, v_ms, since_s, self._limits, lost, early), None
        return now, profile.legs.from_rest(at, since_s, self._limits, keep=self._keep), None

    def _move_off(self, now: float) -> int:
        """End the old leg, and begin a new one from where the train is."""
        new = self._new_leg(now)
        leg_s, leg, self._slow = new.leg_s, new.leg, new.slow
        changed = 0
        if self.at > 0:
            if not self.halting:
                self.halt()
            brakes_s = self._leg_s + self._leg.brake_s[self.at]
            now = now if now > brakes_s else brakes_s
            now = now if now < leg_s else leg_s
            self._close_leg(now)
            changed, cleared = self.profile.rear[self.at], self.cleared
            while self.released < changed and cleared[self.released] <= now:
                self.released += 1
            for element in range(self.released, changed):
                cleared[element] = math.inf
        elif self.at < 0:
            self.reached[0], self.passed = now, 1
        if now >= self.stand_s:
            self.left[self.at if self.at > 0 else 0] = leg_s
        self._leg_s, self._leg, self._leg_limits = leg_s, leg, self._limits
        self.halting, self._prospect = False, None
        return changed

    def _close_leg(self, now: float) -> None:
        """Enter what the head has reached by now: first on the leg, then while braking."""
        leg, mark_m, at, leg_s = self._leg, self.profile.mark_m, self.at, self._leg_s
        passed, brakes_m = self.passed, leg.brake_m[at]
        while passed <= at and mark_m[passed] <= brakes_m:
            self.reached[passed] = leg_s + leg.reach_s[passed]
            passed += 1
        while passed <= at:
            time_s = self.stand_s - leg.braking.time_s(mark_m[at], mark_m[passed])
            if time_s > now:
                break
            self.reached[passed] = time_s
            passed += 1
        self.passed = passed
        self.energy_j += leg.brake_j[at]
        driven = append(append(append(self.driven, leg_s), mark_m[at]), brakes_m)
        self.driven = extend(driven, leg.drive)
