"""All that an appraisal needs to know of a scenario."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from railsim.analytic.capacity.rules import CapacityRules, TrainClass
from railsim.analytic.capacity.sections import Rating
from railsim.analytic.capacity.sharing import Sharing, stacked
from railsim.model.path import Floats
from railsim.model.railway import Railway
from railsim.planning.design.costs import CostFactors
from railsim.planning.network.closure import Closed
from railsim.planning.network.roads import Roads
from railsim.planning.traffic import scheduled_flows


@dataclass(frozen=True)
class LinePaths:
    """The paths of every link, with arrays in the order of the rating's links."""

    rating: Rating
    sharing: Sharing
    fixed: Floats  # a day, taken by passenger and local trains, which are never moved
    limited: bool = True


@dataclass(frozen=True)
class Prices:
    """Unit costs in SI units. Those of trains, wagons and sorting are the ones of `design`."""

    factors: CostFactors
    time_per_kg_s: float
    road_per_kg_m: float
    yard_per_day: Mapping[str, float]


@dataclass(frozen=True)
class AppraisalCase:
    railway: Railway  # with every yard open
    closed: Closed
    lines: LinePaths
    prices: Prices
    roads: Roads
    max_detour: float  # as a share of the route's length
    connection_margin_s: float

    @property
    def classes(self) -> Mapping[str, TrainClass]:
        """The class of each train type."""
        return self.lines.rating.classes

    @property
    def open_yards(self) -> list[str]:
        return [yard.node for yard in self.railway.yards if yard.node not in self.closed]

    def with_seed(self, seed: int) -> Self:
        return replace(self, railway=replace(self.railway, seed=seed))

    def unrestricted(self) -> Self:
        """Return the case with unlimited lines, as in the first of Kessel's two steps."""
        return replace(self, lines=replace(self.lines, limited=False))

    def closing(self, yard: str) -> Self:
        return replace(self, closed={**self.closed, yard: None})


def rate_lines(railway: Railway, rules: CapacityRules) -> LinePaths:
    """Each link's capacity: given, or by Cook et al."""
    rating = Rating(railway, rules)
    sharing = stacked(paths.sharing for paths in rating.offered.values())
    fixed = np.array(list(rating.removed(scheduled_flows(railway)).values()), float)
    return LinePaths(rating, sharing, fixed)
