"""Whether each journey that a scenario asks for has a route, and a train fit for its grades."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from railsim.formats.config.document import Document
from railsim.formats.scenario.layout_checks import LAYOUT_TABLES, layout_faults
from railsim.formats.scenario.passage_checks import passage_faults
from railsim.formats.scenario.trips import Trip
from railsim.formats.schema.limits import MAX_FAULTS
from railsim.formats.schema.rows import BROKEN
from railsim.kinematics.descents import LEAST_BRAKING_MS2
from railsim.kinematics.forces import balancing_speed_ms, curve_resistance
from railsim.kinematics.running import Runaway, find_stall
from railsim.model.errors import Fault, nearest
from railsim.model.network import Network
from railsim.model.railway import Railway
from railsim.model.stock import TrainType
from railsim.model.units import GRAVITY, KM, KN, PERMILLE, TONNE

_GRADE_MARGIN = 0.1 * PERMILLE
_SAFE_SPEED_MS = 1.0  # well above the crawl that the kernel takes for a stall


def check_trips(document: Document, railway: Railway, trips: list[Trip]) -> list[Fault]:
    """The faults of the layout, and of the trips over it."""
    layout = list(layout_faults(document, railway.network))
    faults = [*_without_route(document, trips), *_stalls(railway, trips)]
    if not layout and document.whole(*LAYOUT_TABLES):
        faults += passage_faults(railway, trips)
    return layout + faults


def _without_route(document: Document, trips: Iterable[Trip]) -> Iterator[Fault]:
    parts = _parts(document)
    for trip in (trip for trip in trips if trip.needed):
        for (start, end), (row, column) in zip(pairwise(trip.nodes), trip.cells[1:], strict=True):
            if start in parts and end in parts and parts[start] != parts[end]:
                remedy = "Add the sections that join them."
                yield row.fault(column, f"there is no route from {start!r} to {end!r}", remedy)


def _parts(document: Document) -> dict[str, int]:
    """Number the connected parts of the network, and return each node's number.

    The result is empty where faults leave the connections in doubt.

    A section with a faulty value still joins its ends, and a misspelt end is taken as meant.
    """
    names = dict.fromkeys(r["node"] for r in document.tables["nodes"] if r["node"] is not BROKEN)
    index = {name: number for number, name in enumerate(names)}
    ends = [row[end] for row in document.tables["sections"] for end in ("from", "to")]
    unknown = {end for end in ends if end not in index}
    if document.unread & {"nodes", "sections"} or BROKEN in unknown or len(unknown) > MAX_FAULTS:
        return {}
    for name in sorted(unknown):
        index[name] = index.get(nearest(name, names) or "", len(index))
    joined_to = list(range(len(index)))

    def part(node: int) -> int:
        while joined_to[node] != node:
            joined_to[node] = joined_to[joined_to[node]]
            node = joined_to[node]
        return node

    for one, other in zip(ends[::2], ends[1::2], strict=True):
        joined_to[part(index[one])] = part(index[other])
    return {name: part(index[name]) for name in names}


def _stalls(railway: Railway, trips: Iterable[Trip]) -> Iterator[Fault]:
    """One fault for each train and each section that it cannot climb, or be held on."""
    network, seen = railway.network, set[object]()
    worst = _worst_grade(network) + _GRADE_MARGIN
    may_stall = cache(lambda train: not _takes_any_grade(train, worst))
    for trip in trips:
        train, nodes = trip.train, trip.nodes
        if train is None or not trip.climbs or len(nodes) < 2 or not may_stall(train):
            continue
        known = all(node in network.node_index for node in nodes)
        if known and (train, nodes, trip.stops, trip.direct) not in seen:
            seen.add((train, nodes, trip.stops, trip.direct))
            location, fault = _stall(railway, trip, train) or (None, None)
            if fault and (train, location) not in seen:
                seen.add((train, location))
                yield fault


def _takes_any_grade(train: TrainType, grade: float) -> bool:
    """Whether the train climbs this grade from rest, and is held on it downhill."""
    held = train.most_braking_ms2 - GRAVITY * grade >= LEAST_BRAKING_MS2
    return held and balancing_speed_ms(train, grade) >= _SAFE_SPEED_MS


def _worst_grade(network: Network) -> float:
    """Return the network's steepest grade plus the resistance of its tightest curve.

    A train that can start on that stalls nowhere.
    """
    pieces = [piece for section in network.sections for piece in section.profile]
    grades = [0.0, *(each.grade for each in network.sections), *(piece.grade for piece in pieces)]
    curvatures = np.array([0.0, *(piece.curvature for piece in pieces)])
    return max(map(abs, grades)) + float(curve_resistance(curvatures).max())


def _stall(railway: Railway, trip: Trip, train: TrainType) -> tuple[object, Fault] | None:
    found = trip.itinerary(railway)
    if found is None or len(found[0]) < 2:
        return None
    route, route_indices = found
    positions_m = railway.network.positions_m(route)
    stops = {at for at, stop in zip(route_indices, trip.stops, strict=True) if stop}
    stops_m = [float(positions_m[at]) for at in sorted(stops) if 0 < at < len(route) - 1]
    stall = find_stall(train, railway.network.path(route, train.kind), stops_m)
    if stall is None:
        return None
    at = min(int(np.searchsorted(positions_m, stall.position_m + 1, "right")), len(route) - 1) - 1
    past_km = max(0.0, stall.position_m - positions_m[at]) / KM
    where = f"at {route[at]!r}" if past_km < 0.05 else f"{past_km:.1f} km after {route[at]!r}"
    what = f"is too heavy: it {'cannot start' if stall.starting else 'stalls'}"
    remedy = "Add a locomotive, or take off wagons or load."
    if isinstance(stall, Runaway):
        what, remedy = "cannot be held by its brakes on the descent", stall.remedy
    cause = (
        f"{trip.label} ({train.mass_kg / TONNE:,.0f} t) {what} {where}, towards {route[at + 1]!r}, "
        f"lacking {stall.force_lacking_n / KN:,.1f} kN"
    )
    row, column = trip.cell_before(route_indices, at)
    column = "train_type" if "train_type" in row else column
    fault = row.fault(column, cause, remedy)
    return route[at : at + 2], fault
