"""A train with the network to itself: the measure of its delay, and of where it is due when."""

import math
from collections import Counter
from collections.abc import Iterable

from librt.vecs import vec

from railsim.model.network import Route
from railsim.model.traffic import DispatchRules
from railsim.simulation.track.layout import NO_BERTHS, Berths, Layout
from railsim.simulation.trains.closures import opening
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.run_profile import UNTIMED, RunProfile
from railsim.simulation.trains.train import PrimaryDelays, Train


def run_undisturbed(train: Train) -> Train:
    """Let a train on at every signal."""
    profile = train.profile
    timed = sorted(profile.due_s.keys() | profile.stops.keys() | {0})
    for end in (element for element in timed if profile.step_end[element] == element):
        train.proceed(train.ask_s, end)
    return train


def run_disturbed(order: TrainOrder, profile: RunProfile, delays: PrimaryDelays) -> Train:
    """Run a train alone under its primary delays, and through the works on its way."""
    return run_to_the_end(Train(profile, order.ready_s, delays), order.name)


def run_to_the_end(train: Train, name: str) -> Train:
    """Let a train on at every signal from where it is, but for closures."""
    profile = train.profile
    while not train.arrived:
        train.strike()
        now = train.ask_s
        found = opening(train, name, now) if profile.way.works else None
        if found and found.from_s > now:
            if not train.halting:
                train.halt()
            now = max(found.from_s, train.ask_s)
        train.proceed(now, profile.step_end[train.at + 1])
    return train


class Alone(Train):
    """The run of a profile's train on the empty network, undisturbed and ready at time 0."""

    __slots__ = ("_usual", "clear_slack_s", "flat_out_s", "slack_s", "stage_s")

    def __init__(self, profile: RunProfile, usual: "Alone | None" = None) -> None:
        """Given the `usual` run, it is a copy of that."""
        super().__init__(profile, 0.0)
        self._usual = usual
        self.flat_out_s = self.reached
        """When it would reach each element, with the least dwells and no booked times."""
        self.slack_s = vec[float]([0.0] * (profile.last + 2))
        """The time that a late train can make up before each element, and before its arrival."""
        self.clear_slack_s = self.slack_s
        """The same, before its tail is out of each element."""
        if usual is not None:
            self.copy_run(usual)
            self.flat_out_s = usual.flat_out_s
            self.slack_s, self.clear_slack_s = usual.slack_s[:], usual.clear_slack_s[:]
        else:
            run_undisturbed(self).forget_leg()
            if profile.calls:
                self._find_slack(run_undisturbed(Train(profile, 0.0, flat_out=True)))
        self.stage_s = self._stage_times_s()
        """When it needs each stage."""

    def _find_slack(self, fastest: Train) -> None:
        self.flat_out_s, slack_s, last = fastest.reached, self.slack_s, self.profile.last
        most_s = -math.inf
        for element in range(last + 1):
            most_s = max(most_s, self.reserved[element] - fastest.reserved[element])
            slack_s[element] = most_s
        slack_s[last + 1] = max(most_s, self.stand_s - fastest.stand_s)
        self.clear_slack_s = slack_s[: last + 1]
        for element, clearer in enumerate(self.profile.clearer):
            out_s = self.cleared[element] - fastest.cleared[element]
            self.clear_slack_s[element] = max(slack_s[clearer], out_s)

    @property
    def usual(self) -> "Alone":
        """The run that spends all its slack: this one, unless it is `hurried`."""
        return self._usual or self

    def hurried(self, timed: int) -> "Alone":
        """The times to expect of a train that runs flat out to a timed point from the one before.

        From its departure there on, they are the usual ones.
        """
        profile, run = self.profile, Alone(self.profile, self)
        start = max((e for e in (*profile.due_s, *profile.stops) if e < timed), default=0) + 1
        spent_s = self.slack_s[start]
        for element in range(start, timed + 1):
            run.reserved[element] -= self.slack_s[element] - spent_s
            run.reached[element] = min(self.reached[element], self.flat_out_s[element] + spent_s)
            run.slack_s[element] = spent_s
        gone = timed == profile.last and profile.stops[timed].departure_s == UNTIMED
        for element in range(profile.rear[start - 1], timed + 1 if gone else profile.rear[timed]):
            if self.clear_slack_s[element] > spent_s:
                run.cleared[element] -= self.clear_slack_s[element] - spent_s
                run.clear_slack_s[element] = spent_s
        run.stage_s = run._stage_times_s()
        return run

    def _stage_times_s(self) -> vec[float]:
        return vec[float]([self.reserved[first] for first in self.profile.way.first[:-1]])


class RunProfiles:
    """Finds the profile of each order, and the run of such a train alone."""

    def __init__(self, layout: Layout, rules: DispatchRules) -> None:
        self._layout, self._rules = layout, rules
        self._alone: dict[tuple[int, Route, int, Berths], Alone] = {}
        self._to_come: Counter[int] = Counter()  # runs, by the identity of their calls

    def expect(self, orders: Iterable[TrainOrder]) -> None:
        """Take note of how often each timetabled train will run."""
        self._to_come.update(id(order.calls) for order in orders if order.calls)

    def finish(self, profile: RunProfile) -> None:
        """Count a run as over. With a timetabled train's last one, its profile is let go."""
        if profile.calls:
            self._to_come[id(profile.calls)] -= 1
            if self._to_come[id(profile.calls)] == 0:
                profile.legs.forget()
                key = id(profile.train_type), profile.way.route, id(profile.calls), profile.berths
                self._alone.pop(key, None)

    def alone(self, order: TrainOrder, berths: Berths = NO_BERTHS) -> Alone:
        # The profile keeps both objects alive, so their identities stay unique.
        key = id(order.train_type), order.route, id(order.calls), berths
        if key not in self._alone:
            profile = RunProfile(
                self._layout, self._rules, order.train_type, order.route, order.calls, berths
            )
            self._alone[key] = Alone(profile)
        alone = self._alone[key]
        alone.profile.trains += 1
        return alone
