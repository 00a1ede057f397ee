"""`railsim.schedule`: from wishes to a timetable without conflicts."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railsim.formats.scenario.scenario import Scenario, ScenarioSource, load_for
from railsim.formats.schema.limits import MAX_CLOCK_HOURS
from railsim.model.errors import Fault, InputError, InputWarning, did_you_mean
from railsim.model.railway import Railway
from railsim.model.traffic import Traffic
from railsim.model.units import DAY, HOUR, MINUTE
from railsim.planner.search import Progress, prepare
from railsim.report.words import count, listing
from railsim.simulation.planned.graph import TICKS
from railsim.simulation.planned.translation import UNIT_WEIGHT
from railsim.simulation.rounding import DECIMALS, rounded
from railsim.simulation.run import run
from railsim.simulation.timetable_check import shut_out_faults, timetable_findings
from railsim.simulation.timetable_check.booked import lateness
from railsim.simulation.timetabling.calls import own_calls, timetable_calls
from railsim.simulation.timetabling.construct import Construction, Effort
from railsim.simulation.timetabling.paths import Path, Wish
from railsim.simulation.trains.links import Change
from railsim.simulation.trains.orders import TrainOrder
from railsim.simulation.trains.schedule import scheduled_orders
from railsim.studies.arguments import Bounds
from railsim.studies.dispatching.searching import search_bar, stop_on_interrupt
from railsim.studies.dispatching.timetabled import timetabled
from railsim.studies.dispatching.yard_trains import yard_trains
from railsim.studies.progress import bar
from railsim.studies.result import Result

MOVES_PER_TRAIN, MOST_MOVES = 1000, 200_000
MOST_DAYS = 38  # so that the last train is in within the hours that a timetable can name
BUFFER = Bounds("buffer_s", 0, HOUR)
MOVES = Bounds("moves", 0, 1e15, whole=True)
_SHOWN = ("passages", "waits", "nodes", "sections")


def schedule(
    scenario: ScenarioSource,
    *,
    keep_timetable: bool = False,
    fill: str | None = None,
    origin: str | None = None,
    destination: str | None = None,
    buffer_s: float = 0.0,
    moves: int | None = None,
    days: float | None = None,
    seed: int | None = None,
) -> Result:
    """Find a timetable without conflicts for all trains of the timetable, traffic and yards.

    No train is earlier than wished, and the delay, weighted by `delay_weight`, is as small as the
    search can make it. Ctrl-C ends the search, and keeps its best timetable.

    Args:
        scenario: A scenario, or whatever `load` takes.
        keep_timetable: Leave the timetabled trains alone, and fit the others in between.
        fill: A train type. As many such trains as still fit are added.
        origin, destination: Where the added trains start and end.
        buffer_s: Time left between two trains on a track, beyond `dispatch.clearance_s`.
        moves: The effort of the search. By default 1,000 for each train, up to 200,000.
        days, seed: In place of the scenario's.

    Returns:
        The new scenario as `scenarios["scenario"]`, the table `trains`, and the `passages` of a
        run of it.
    """
    faults = BUFFER.faults(buffer_s) + ([] if moves is None else MOVES.faults(moves))
    scenario = load_for(scenario, days, seed)
    railway = scenario.railway
    extra = _extra_train(railway, fill, origin, destination, faults)
    if railway.days > MOST_DAYS:
        cause = f"a timetable can span {MOST_DAYS} days, and {railway.days:g} are asked for"
        faults.append(scenario.document.fault("days", cause, "Schedule fewer days."))
    if faults := faults or shut_out_faults(railway, divert=railway.dispatch.divert):
        raise InputError(faults)
    stocked, formed, transfers = yard_trains(scenario)
    orders = sorted([*scheduled_orders(railway), *formed], key=lambda order: order.ready_s)
    if not orders and extra is None:
        remedy = "Give a timetable or traffic, or a train type to fill the line with."
        raise InputError(Fault("The scenario has no train to schedule", remedy))

    construction = Construction(
        stocked.railway,
        orders,
        keep_timetable=keep_timetable,
        buffer_s=float(buffer_s),
        until_s=MAX_CLOCK_HOURS * HOUR - DAY,
        transfers=transfers,
        extra=extra,
    )
    for text in _cautions(construction.wishes, construction.lost):
        warnings.warn(text, InputWarning, stacklevel=2)
    if moves is None:
        moves = min(MOVES_PER_TRAIN * len(construction.wishes), MOST_MOVES)
    paths, added, history, interrupted = _construct(construction, railway, moves, extra is not None)
    timed = [*paths, *added]
    trains = [(wish.order, own_calls(wish.order)) for wish in construction.kept]
    trains += zip((path.wish.order for path in timed), timetable_calls(timed, railway), strict=True)
    made = timetabled(stocked, trains, construction.links)
    return _result(
        scenario,
        made,
        construction.kept,
        paths,
        added,
        {
            "connections_left_out": len(construction.lost),
            "trains_of_yards": len(formed),
            "keep_timetable": bool(keep_timetable),
            "buffer_s": float(buffer_s),
            "fill": extra and {"train_type": fill, "origin": origin, "destination": destination},
            "moves": history[-1].moves if history else 0,
            "interrupted": interrupted,
        },
    )


def _cautions(wishes: Sequence[Wish], lost: Sequence[Change]) -> Iterator[str]:
    """Yield a sentence on each kind of wish that the timetable will not hold."""
    if lost:
        named = (f"{c.from_order.name!r} to {c.to_order.name!r} at {c.node}" for c in lost)
        yield (
            f"The timetable leaves out {count(len(lost), 'connection')} that the wished times or "
            f"the track do not allow: {listing(named)}. Retime the trains, or raise max_wait_s."
        )
    too_quick = [
        (late_s, wish.order.name)
        for wish in wishes
        if wish.order.calls
        for _, _, late_s in lateness(wish.order, wish.train.alone)
        if late_s > MINUTE
    ]
    if too_quick:
        late_s, name = max(too_quick)
        yield (
            f"Train {name!r} misses a wished time by {late_s:,.0f} s even alone. Such trains get "
            "the times that they can keep, and their delay counts from those. `check` lists them."
        )


def _extra_train(
    railway: Railway,
    fill: str | None,
    origin: str | None,
    destination: str | None,
    faults: list[Fault],
) -> TrainOrder | None:
    """Return the train to fill the line with, whose name lacks its number."""
    if fill is None and origin is None and destination is None:
        return None
    if fill is None or origin is None or destination is None:
        cause = "Filling needs a train type, an origin and a destination"
        faults.append(Fault(cause, "Give --fill, --from and --to together."))
        return None
    types, nodes = [each.name for each in railway.train_types], railway.network.node_index
    named = (("train type", fill, types), ("node", origin, nodes), ("node", destination, nodes))
    unknown = [
        Fault(f"There is no {kind} {name!r}", did_you_mean(str(name), known))
        for kind, name, known in named
        if name not in known
    ]
    faults += unknown
    if unknown:
        return None
    route = railway.stream_route(Traffic(origin, destination, fill, 1.0, "regular"))
    if route is None or len(route) < 2:
        cause = f"A train of type {fill!r} has no route from {origin!r} to {destination!r}"
        faults.append(Fault(cause, "Give two different nodes, joined by track that it may use."))
        return None
    name, taken = f"added {fill} {origin}-{destination}", railway.timetabled
    while any(each.startswith(name) for each in taken):
        name = f"{name}+"
    return TrainOrder(name, "traffic", railway.train_type(fill), route, 0.0)


def _construct(
    construction: Construction, railway: Railway, moves: int, fills: bool
) -> tuple[list[Path], list[Path], list[Progress], bool]:
    """Return the wishes' paths, the added ones, the progress, and whether Ctrl-C came."""
    if len(construction.wishes) > 1:
        prepare()
    history: list[Progress] = []
    added: list[Path] = []
    with stop_on_interrupt() as stop:
        with search_bar(history) as show:

            def progress(report: Progress) -> None:
                show(replace(report, cost=report.cost // (UNIT_WEIGHT * TICKS)))

            paths = construction.build(Effort(moves, railway.seed, stop, progress))
        end_s = railway.days * DAY
        with bar(end_s, "Filling") as shown:
            for path in construction.fill(end_s, stop) if fills else ():
                added.append(path)
                shown.set_description_str(f"Added {len(added):,}", refresh=False)
                shown.update(path.departures[0] - shown.n)
    return paths, added, history, stop.is_set()


def _result(
    scenario: Scenario,
    made: Scenario,
    kept: Sequence[Wish],
    paths: Sequence[Path],
    added: Sequence[Path],
    asked: dict[str, Any],
) -> Result:
    """Check and run the new timetable, without random delays, and tabulate it."""
    findings = timetable_findings(made.railway)
    outcome = run(replace(made.railway, delays=()))
    trains = _trains(outcome.tables["passages"], kept, paths, added)
    wished = trains[trains["status"] != "added"]
    railway = scenario.railway
    summary = {
        "name": railway.name,
        "days": railway.days,
        "seed": railway.seed,
        "trains": len(trains),
        **{f"trains_{s}": int((trains["status"] == s).sum()) for s in ("kept", "retimed", "added")},
        "trains_diverted": int(trains["diverted"].sum()),
        "added_per_day": rounded(len(added) / railway.days),
        "mean_delay_s": rounded(wished["delay_s"].mean()) if len(wished) else 0.0,
        "weighted_delay_s": rounded((wished["delay_s"] * wished["delay_weight"]).sum()),
        "most_run_delay_s": rounded(trains["run_delay_s"].max()) if len(trains) else 0.0,
        "warnings": len(findings),
        **asked,
    }
    rows = [(each.train, each.cause) for each in findings]
    tables = {"trains": trains, **{name: outcome.tables[name] for name in _SHOWN}}
    tables["warnings"] = pd.DataFrame(rows, columns=["train", "cause"])
    ran = {name: table for name, table in outcome.tables.items() if name in ("blocking", "turns")}
    details = {**outcome.details, **ran}
    return Result("schedule", summary, tables, scenario, {"scenario": made}, details=details)


def _trains(
    ran: pd.DataFrame, kept: Sequence[Wish], paths: Sequence[Path], added: Sequence[Path]
) -> pd.DataFrame:
    """Return a row for each train, in order of departure."""

    def row(wish: Wish, status: str, path: Path | None = None) -> dict[str, Any]:
        order, wished = wish.order, 1.0 if status != "added" else math.nan
        arrival_s = path.arrival_s(wish.last) if path else wish.due_s
        return {
            "train": order.name,
            "train_type": order.train_type.kind,
            "origin": order.route[0],
            "destination": order.route[-1],
            "status": status,
            "wished_departure_s": order.ready_s * wished,
            "departure_s": float(path.departures[0]) if path else order.ready_s,
            "wished_arrival_s": wish.booked.due_s * wished,
            "arrival_s": arrival_s,
            "delay_s": (arrival_s - wish.booked.due_s) * wished,
            "delay_weight": order.train_type.delay_weight,
            "added_stops": len(path.stops) - len(wish.stops) if path else 0,
            "diverted": wish.is_diverted,
        }

    rows = [row(wish, "kept") for wish in kept]
    rows += [row(path.wish, "retimed" if path.is_retimed else "as wished", path) for path in paths]
    rows += [row(path.wish, "added", path) for path in added]
    if not rows:
        raise InputError(Fault("Not one train of that type fits", "Shorten the closures."))
    table = pd.DataFrame(rows).sort_values(["departure_s", "train"], ignore_index=True)
    late_s = np.fmax(
        *(ran[time] - ran[f"scheduled_{time}"] for time in ("arrival_s", "departure_s"))
    )
    most_s = pd.Series(late_s).groupby(ran["train"].astype(object)).max()
    table["run_delay_s"] = table["train"].map(most_s).clip(lower=0.0)
    times = table.select_dtypes(float).columns
    table[times] = np.round(table[times], DECIMALS) + 0.0
    return table
