"""A feed's shapes, without their stray points, and the unit of its stated distances."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from railsim.formats.gtfs.feed import Feed, latitude, longitude, whole
from railsim.formats.gtfs.geometry import Line, Point, points
from railsim.model.path import Floats
from railsim.model.units import FOOT, KM, MILE

SHAPE_REACH_M = 500.0  # a station farther from its trip's shape is not on it
LONGEST_STRAY = 5  # points in a row
STRAY_OVER_BRIDGE = 2.0  # the jumps to a stray point and back, over the gap that it leaves
STRAY_OVER_STEP = 3.0  # and over the shape's usual step
LEAST_STRAY_M = 200.0
IN_LINE = 0.87  # the cosine of 30 degrees

UNITS = (FOOT, 1.0, KM, MILE)
LEAST_OF_STRAIGHT = 0.99  # the earth is not quite a sphere
ENDS_SLACK_M = 200.0  # a trip's ends do not lie exactly at its stations' coordinates
MOST_WINDING = 3.0  # a whole trip's stated distance over that measured
NEARLY_ALL = 0.8


def read_shapes(feed: Feed, wanted: Collection[str]) -> dict[str, Line]:
    name = "shapes.txt"
    rows: dict[str, list[tuple[int, float, float]]] = {}
    columns = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
    for row, (key, order, north, east) in feed.rows(name, columns, only=wanted.__contains__):
        sequence = feed.cell(whole, order, name, row, columns[1])
        lat = feed.cell(latitude, north, name, row, columns[2])
        lon = feed.cell(longitude, east, name, row, columns[3])
        if sequence is not None and lat is not None and lon is not None and north and east:
            rows.setdefault(key, []).append((sequence, lat, lon))
    return {
        key: Line(points(*np.array(sorted(own))[:, 1:].T))
        for key, own in rows.items()
        if len(own) > 1
    }


def without_strays(shape: Line, stations: Collection[Point]) -> Line:
    """Return the shape less the points to which it jumps only to jump back, or else itself.

    A jump that alone brings the shape to one of its stations is a spur, and stays.
    """
    corners = shape.corners
    steps_m = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    usual_m = float(np.quantile(steps_m, 0.5, method="lower"))
    least_m = max(LEAST_STRAY_M, STRAY_OVER_STEP * usual_m)
    kept = np.ones(len(corners), bool)
    for at in _spikes(corners, max(LEAST_STRAY_M, usual_m)):
        kept[at] = _leads_to_a_station(corners, at - 1, at + 1, stations)
    jumps = np.flatnonzero(steps_m > least_m).tolist()
    for number, out in enumerate(jumps):
        for back in jumps[number + 1 : number + 1 + LONGEST_STRAY]:
            bridge_m = np.linalg.norm(corners[back + 1] - corners[out])
            if (
                kept[out]
                and back - out <= LONGEST_STRAY
                and min(steps_m[out], steps_m[back]) > STRAY_OVER_BRIDGE * bridge_m
                and not _leads_to_a_station(corners, out, back + 1, stations)
            ):
                kept[out + 1 : back + 1] = False
                break
    return shape if kept.all() else Line(corners[kept])


def _spikes(corners: Floats, least_m: float) -> Iterator[int]:
    """The single points at which a shape turns back, far to the side of a course that it keeps.

    In a coarse shape, the jumps to such a point need not be much longer than the other steps.
    """
    steps = np.diff(corners, axis=0)
    for at in (np.flatnonzero((steps[:-1] * steps[1:]).sum(axis=1) < 0) + 1).tolist():
        beside = steps[[step for step in (at - 2, at + 1) if 0 <= step < len(steps)]]
        bridge = corners[at + 1] - corners[at - 1]
        course = bridge + beside.sum(axis=0)
        course /= np.linalg.norm(course) or 1.0
        kept = np.vstack((beside, bridge))
        in_line = (kept @ course >= IN_LINE * np.linalg.norm(kept, axis=1)).all()
        aside_m = np.linalg.norm(np.cross(steps[at - 1], course))
        if len(beside) and in_line and aside_m > least_m:
            yield at


def _leads_to_a_station(corners: Floats, start: int, end: int, stations: Iterable[Point]) -> bool:
    spur = Line(corners[start : end + 1])
    rest = Line(np.concatenate([corners[: start + 1], corners[end:]]))
    return any(spur.distance_m(at) < SHAPE_REACH_M <= rest.distance_m(at) for at in stations)


class StatedLength(NamedTuple):
    """A trip's length by shape_dist_traveled, beside what the map says of the same hops."""

    stated: float  # in the feed's own unit
    straight_m: float
    measured_m: float  # along its shape, where it has one

    def fits(self, unit_m: float) -> bool:
        """Whether the track is then no shorter than the straight line, nor absurdly long."""
        least_m = LEAST_OF_STRAIGHT * self.straight_m - min(ENDS_SLACK_M, self.straight_m / 10)
        least_m = max(least_m, NEARLY_ALL * self.measured_m)
        return least_m <= unit_m * self.stated < MOST_WINDING * self.measured_m


def distance_unit_m(trips: Sequence[StatedLength]) -> float:
    """Return the feed's unit of distance: the smallest that fits nearly all its trips."""
    fitting = {unit: sum(trip.fits(unit) for trip in trips) for unit in UNITS}
    return next(unit for unit in UNITS if fitting[unit] >= NEARLY_ALL * max(fitting.values()))
