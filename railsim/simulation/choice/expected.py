"""Which trains are still to come to each node and section."""

from librt.vecs import vec
from mypy_extensions import i64

from railsim.simulation.track.layout import Layout
from railsim.simulation.trains.movement import Movement


class Expected:
    """`at[place]` has the trains that will ask for something there.

    Of several visits to a place it has the next. A train is expected on a section until it is
    given the first block, and at a node until it is given all that it needs of it.
    """

    def __init__(self, layout: Layout) -> None:
        self.at: list[dict[Movement, int]] = [{} for _ in range(layout.places)]
        """For each place: the trains, each with the stage of its way that this is."""
        self.wanted = vec[i64]([0] * layout.places)
        """For each place: how many of those are waiting for a way that includes it."""

    def add(self, train: Movement) -> None:
        """Expect a train wherever it has still to come."""
        at, way = self.at, train.way
        for stage, place in enumerate(way.stage_places):
            at[place][train] = stage
        if way.next_visit:
            for stage in sorted(way.next_visit, reverse=True):
                at[way.stage_places[stage]][train] = stage
        train.expected_from = 0
        if train.at >= 0:
            self.move(train)

    def remove(self, train: Movement) -> None:
        for place in train.way.stage_places:
            self.at[place].pop(train, None)

    def move(self, train: Movement) -> None:
        """Take off the stages that a train has just been given."""
        way, start = train.way, train.expected_from
        train.expected_from = end = way.next_stage[train.at]
        if way.next_visit:
            for stage in range(start, end):
                if stage in way.next_visit:
                    self.at[way.stage_places[stage]][train] = way.next_visit[stage]
                else:
                    del self.at[way.stage_places[stage]][train]
        else:
            for stage in range(start, end):
                del self.at[way.stage_places[stage]][train]

    def want(self, train: Movement) -> None:
        """Note that a train begins to wait for its way to the next place where it can be passed."""
        way, profile = train.way, train.profile
        train.wants = way.stage_of[profile.passing_place[profile.step_end[train.at + 1]]]
        train.wanted = way.stage_places[train.expected_from : train.wants + 1]
        for place in train.wanted:
            self.wanted[place] += 1

    def unwant(self, train: Movement) -> None:
        """Note that a train waits no longer."""
        for place in train.wanted:
            self.wanted[place] -= 1
        train.wants, train.wanted = -1, vec[i64]()
