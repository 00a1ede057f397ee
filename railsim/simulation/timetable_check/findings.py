"""What in a timetable cannot be kept: times that a train misses alone, works, links and clashes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, pairwise

from railsim.model.clock import clock
from railsim.model.errors import InputError
from railsim.model.railway import Railway
from railsim.model.traffic import TimetabledTrain
from railsim.model.units import DAY
from railsim.simulation.timetable_check.booked import Booked, Finding, lateness, leaves_s
from railsim.simulation.timetable_check.conflicts import Conflicts
from railsim.simulation.timetable_check.links import link_findings
from railsim.simulation.timetable_check.overlay import TOLERANCE_S
from railsim.simulation.track.layout import Layout
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import daily_orders, first_day_order
from railsim.simulation.trains.train import NO_DELAYS, Train
from railsim.simulation.trains.unhindered import RunProfiles, run_disturbed, run_undisturbed


def timetable_findings(railway: Railway) -> list[Finding]:
    """Return the times that trains miss alone, their tight links, and their conflicts."""
    layout = Layout(railway)
    trains, findings = booked_trains(railway, layout), list[Finding]()
    for booked in trains:
        _, order, alone = booked
        findings += list(_too_fast(order, alone)) or islice(_late(order, alone), 1)
        findings += islice(_works(railway, layout, booked), 1)
    findings += link_findings(railway, {each.train.name: each for each in trains})
    return findings + list(Conflicts(railway, layout, trains).findings())


def booked_trains(railway: Railway, layout: Layout) -> list[Booked]:
    """Return the timetable's trains, each with its run alone."""
    profiles = RunProfiles(layout, railway.dispatch)
    turning = {each.turn.train for each in railway.handovers}
    trains = []
    for train in railway.timetable:
        order = first_day_order(railway, _without_stay(train) if train.name in turning else train)
        trains.append(Booked(train, order, profiles.alone(order)))
    return trains


def _without_stay(train: TimetabledTrain) -> TimetabledTrain:
    """Return a train without the departure in its last row, as a turn says what follows."""
    last = train.calls[-1]
    if last.arrival_s is None:
        return train
    return replace(train, calls=(*train.calls[:-1], replace(last, departure_s=None)))


def _too_fast(order: TrainOrder, alone: Train) -> Iterator[Finding]:
    """Yield the spans between timed calls that take longer, flat out, than the timetable gives."""
    fastest = run_undisturbed(Train(alone.profile, 0.0, flat_out=True))
    timed = [
        (number, int(alone.profile.way.nodes[index]), call.node, times_s)
        for number, (index, call) in enumerate(order.calls)
        if (times_s := [t for t in (call.arrival_s, call.departure_s) if t is not None])
    ]
    for (_, first, start, goes_s), (number, second, end, comes_s) in pairwise(timed):
        allowed_s = min(comes_s) - max(goes_s)
        needed_s = fastest.reached[second] - leaves_s(fastest, first)
        if needed_s > allowed_s + TOLERANCE_S:
            yield Finding(
                order.name,
                number,
                f"Train {order.name!r} has an impossible running time from {start} to "
                f"{end}: it needs {needed_s:.0f} s and is given {allowed_s:.0f} s",
                "Allow more time, or check the train and the speed limits.",
            )


def _late(order: TrainOrder, alone: Train) -> Iterator[Finding]:
    """Yield the booked times that the train misses by itself."""
    for number, event, late_s in lateness(order, alone):
        if late_s > TOLERANCE_S:
            node = order.calls[number][1].node
            cause = f"Train {order.name!r} {event} {node} {late_s:.0f} s late even alone"
            remedy = "Allow more time, or shorten its least dwell or time to reverse."
            yield Finding(order.name, number, cause, remedy)


def _works(railway: Railway, layout: Layout, booked: Booked) -> Iterator[Finding]:
    """Yield the times that works make a train miss, then the closures that it meets."""
    order, alone = booked.order, booked.alone
    if not alone.profile.way.works:
        return
    days = [round(each.day_s / DAY) for each in daily_orders(railway, booked.train)]
    remedy = "Retime the train or the works."
    remedy += " The dispatcher will divert it, if that is quicker." * railway.dispatch.divert
    for day in days:
        that_day = replace(order, ready_s=order.ready_s + day * DAY)
        try:
            disturbed = lateness(order, run_disturbed(that_day, alone.profile, NO_DELAYS))
        except InputError:  # its booked route is never open for it
            if not railway.dispatch.divert:
                raise
            remedy = "Book it by another route, or the dispatcher will divert it."
            break
        for (number, event, late_s), usual in zip(disturbed, lateness(order, alone), strict=True):
            if late_s > max(usual[2], 0.0) + TOLERANCE_S:
                cause = (
                    f"Train {order.name!r} {event} {order.calls[number][1].node} {late_s:.0f} s "
                    f"late even alone, through closures or slow orders on day {day + 1}"
                )
                yield Finding(order.name, number, cause, remedy)
    for day in days:
        for stage, cause in _closures_met(layout, booked, day):
            yield Finding(order.name, booked.call_at(stage), cause, remedy)


def _closures_met(layout: Layout, booked: Booked, day: int) -> Iterator[tuple[int, str]]:
    """Yield each stage in which the train is due while all tracks are closed, with a sentence.

    Where some tracks stay open, the train is hit only if it is in conflict on those.
    """
    order, alone, way = booked.order, booked.alone, booked.alone.profile.way
    ready_s = order.ready_s + day * DAY
    for at in way.works:
        enters_s = ready_s + leaves_s(alone, int(way.nodes[at // 2]))
        clears_s = ready_s + alone.cleared[way.first[at + 1] - 1]
        if until_s := layout.works.reopens_s(way.stages[at].section, enters_s, clears_s):
            cause = (
                f"Train {order.name!r} is due on the line from {order.route[at // 2]} to "
                f"{order.route[at // 2 + 1]} at {clock(enters_s % DAY)[:5]} on day "
                f"{enters_s // DAY + 1:.0f}, while it is closed until {clock(until_s % DAY)[:5]}"
            )
            yield at, cause
