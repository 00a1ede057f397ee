"""The stock that stands at nodes between trains, over the timetable's cycle and by booked times."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from railsim.model.traffic import TimetabledTrain
from railsim.model.turns import Handover, Trains, stands
from railsim.model.units import DAY


class Run(NamedTuple):
    """A timetabled train on one day, which may lie before or after the cycle."""

    train: TimetabledTrain
    day: int

    @property
    def departure_s(self) -> float:
        return self.day * DAY + self.train.departure_s(0)

    @property
    def arrival_s(self) -> float:
        return self.day * DAY + self.train.arrival_s(-1)


@dataclass(frozen=True, eq=False)
class BookedStand:
    """Arriving trains that form leaving ones, all on one track. Both are in order of time."""

    handovers: tuple[Handover, ...]
    arriving: tuple[Run, ...]
    leaving: tuple[Run, ...]
    endless: bool  # its splits and joins reach into the same stand of the next cycle

    @property
    def node(self) -> str:
        return self.leaving[0].train.calls[0].node

    @property
    def stabled(self) -> bool:
        return any(each.turn.stabled for each in self.handovers)

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first arrival to the last departure, counted from the cycle's start."""
        return self.arriving[0].arrival_s, self.leaving[-1].departure_s


def booked_stands(handovers: Sequence[Handover], trains: Trains) -> list[BookedStand]:
    """Each turn, split and join of a cycle."""

    def ends(each: Handover) -> tuple[tuple[str, int], tuple[str, int]]:
        return (each.turn.train, each.day), (each.turn.next_train, each.next_day)

    found = []
    for group in stands(handovers, ends):
        comes, goes = {ends(group[0])[0]: group[0].day}, dict[tuple[str, int], int]()
        known = 0
        while known < (known := len(comes) + len(goes)):
            for each in group:
                one, other = ends(each)
                if one in comes:
                    goes.setdefault(other, comes[one] + each.days_later)
                elif other in goes:
                    comes[one] = goes[other] - each.days_later
        arriving = (Run(trains[name], day) for (name, _), day in comes.items())
        leaving = (Run(trains[name], day) for (name, _), day in goes.items())
        found.append(
            BookedStand(
                tuple(group),
                tuple(sorted(arriving, key=lambda run: (run.arrival_s, run.train.name))),
                tuple(sorted(leaving, key=lambda run: (run.departure_s, run.train.name))),
                any(goes[ends(h)[1]] - comes[ends(h)[0]] != h.days_later for h in group),
            )
        )
    return found


def standing_together(
    spans: Iterable[tuple[float, float, BookedStand]], cycle_s: float
) -> Iterator[tuple[float, list[BookedStand]]]:
    """Find, for the start of each span of a repeating cycle, the stands then, the newest last."""
    timed = [
        (start_s % cycle_s + repeat * cycle_s, end_s - start_s, stand)
        for start_s, end_s, stand in spans
        for repeat in range(-1 - int((end_s - start_s) // cycle_s), 1)
    ]
    present: list[tuple[float, BookedStand]] = []
    for start_s, length_s, stand in sorted(timed, key=lambda each: each[:2]):
        present = [*(each for each in present if each[0] > start_s), (start_s + length_s, stand)]
        if start_s >= 0:
            yield start_s, [each for _, each in present]
