"""The speed of each train as it ran. A run keeps only how each leg was driven."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from railsim.kinematics.course import Course, build_course
from railsim.kinematics.curves import AT_M, AT_MS, AT_S, CURVE_SIZE, LIMIT_MS, MANNER, Driver
from railsim.model.garbage import without_collecting
from railsim.model.network import Network, Route
from railsim.model.path import Floats, Ints, Path
from railsim.model.stock import TrainType
from railsim.model.units import KM, KMH
from railsim.simulation.tables.record import ints, spans
from railsim.simulation.trains.drives import DrivenLeg, Span, read_legs

LIMITS = ("line", "train", "track", "slow_order")
MANNERS = ("flat_out", "slack", "delay")  # as `kinematics.curves` numbers them

_SAME_S = 0.01  # a point this near the next, at the same speed, says nothing more
_SAME_MS = 0.01
_SAME_M = 1e-3


@dataclass(frozen=True, eq=False)
class Drives:
    """The trains of a run. Each has the numbers of its `Train.driven` from `first` to `end`."""

    network: Network
    names: Sequence[str]
    train_types: Sequence[TrainType]
    routes: Sequence[Route]
    driven: Floats
    first: Ints
    end: Ints
    zero_s: Floats  # from when each train's times count

    @without_collecting()
    def table(self) -> pd.DataFrame:
        """Return the table `speeds`. Legs that were driven alike are driven again only once."""
        alike: dict[tuple[Route, str], dict[int, list[int]]] = defaultdict(dict)
        for train, (train_type, route) in enumerate(
            zip(self.train_types, self.routes, strict=True)
        ):
            alike[route, train_type.kind].setdefault(id(train_type), []).append(train)
        driver, curves, legs = Driver(), list[Floats](), []
        for key, groups in alike.items():
            path = self.network.path(*key)
            for trains in groups.values():
                kind = _Kind(self.train_types[trains[0]], path, driver, curves)
                for train in trains:
                    own = list(read_legs(self.driven[self.first[train] : self.end[train]].tolist()))
                    for leg, after in zip(own, [*own[1:], None], strict=True):
                        legs.append((train, kind.curve(leg, after), leg.start_s))
        return self._joined(curves, np.array(legs, dtype=float).reshape(-1, 3))

    def _joined(self, curves: list[Floats], legs: Floats) -> pd.DataFrame:
        """Return the legs, each given by its train, curve and start, end to end."""
        legs = legs[np.argsort(legs[:, 0], kind="stable")]
        sizes, curve = ints(map(len, curves)), legs[:, 1].astype(np.int64)
        count, start_s = sizes[curve], legs[:, 2] + self.zero_s[legs[:, 0].astype(np.int64)]
        every = np.concatenate([np.empty((0, CURVE_SIZE)), *curves])
        rows = spans((np.cumsum(sizes) - sizes)[curve], count)
        train = np.repeat(legs[:, 0].astype(np.int32), count)
        time_s, v_ms = every[rows, AT_S] + np.repeat(start_s, count), every[rows, AT_MS]
        kept = np.ones(len(rows), dtype=bool)
        kept[:-1] = (np.diff(time_s) > _SAME_S) | (np.abs(np.diff(v_ms)) > _SAME_MS)
        kept[:-1] |= np.diff(train) != 0
        rows = rows[kept]
        limit, manner = np.divmod(every[:, MANNER].astype(np.int8), len(MANNERS))
        return pd.DataFrame(
            {
                "train": pd.Categorical.from_codes(train[kept], pd.Index(self.names, dtype=str)),
                "km": np.round(every[:, AT_M] / KM, 3)[rows],
                "time_s": np.round(time_s[kept], 2),
                "speed_kmh": np.round(every[:, AT_MS] / KMH, 2)[rows],
                "limit_kmh": np.round(every[:, LIMIT_MS] / KMH, 2)[rows],
                "limit": pd.Categorical.from_codes(limit[rows], LIMITS),
                "running": pd.Categorical.from_codes(manner[rows], MANNERS),
            },
            copy=False,
        )


class _Kind:
    """The curves of one kind of train on one route. New ones are added to `curves`.

    In those, MANNER also counts the kind of limit, in multiples of the number of manners.
    """

    def __init__(
        self, train_type: TrainType, path: Path, driver: Driver, curves: list[Floats]
    ) -> None:
        self._train_type, self._path = train_type, path
        self._driver, self._curves = driver, curves
        self._courses: dict[tuple[Span, ...], Course] = {}
        self._known: dict[tuple[object, ...], int] = {}

    def curve(self, leg: DrivenLeg, after: DrivenLeg | None) -> int:
        """Return the number of a leg's curve, which ends where the leg `after` it begins."""
        end_m = after.x_m if after else leg.stop_m
        key = end_m, *leg[1:]
        if key not in self._known:
            self._known[key] = len(self._curves)
            # Time is not lost while braking to a stand at a signal: the stand takes it up.
            until_m = end_m if after and after.v_ms else leg.brake_m
            paces = [(a, min(b, until_m), lost_s / (b - a)) for a, b, lost_s in leg.lost]
            course, start = self._course(leg.spans), (leg.x_m, leg.v_ms)
            curve = self._driver.curve(course, start, leg.stop_m, end_m, leg.caps, paces)
            self._name_limits(curve, leg.spans)
            self._curves.append(curve)
        return self._known[key]

    def _course(self, limits: tuple[Span, ...]) -> Course:
        if limits not in self._courses:
            path = self._path
            for start_m, end_m, speed_ms, _ in limits:
                path = path.limited(start_m, end_m, speed_ms)
            self._courses[limits] = build_course(self._train_type, path)
        return self._courses[limits]

    def _name_limits(self, curve: Floats, limits: tuple[Span, ...]) -> None:
        limit_ms, x_m = curve[:, LIMIT_MS], curve[:, AT_M] + _SAME_M
        kind = (limit_ms == self._train_type.top_speed_ms) * LIMITS.index("train")
        for start_m, end_m, speed_ms, slow_order in limits:
            under = (start_m <= x_m) & (x_m < end_m + self._train_type.length_m)
            kind[under & (limit_ms == speed_ms)] = LIMITS.index("track") + slow_order
        curve[:, MANNER] += len(MANNERS) * kind
