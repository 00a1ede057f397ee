"""A service plan: freight trains at fixed times, and the wagons' itineraries over them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ServicePlan:
    """Takes the place of route trees in a scenario that has one."""
