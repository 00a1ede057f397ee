"""Marshalling yards and the wagons that ask to be carried."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Yard:
    node: str
    hump_wagons_s: float  # wagons per second
    min_transfer_s: float  # from a wagon's arrival to its earliest departure
    train_type: str  # its locomotives and its kind of wagon
    min_wagons: int
    max_wagons: int
    max_wait_s: float  # after which a short train leaves


@dataclass(frozen=True)
class Demand:
    """A flow of wagons between two yards. A trainload is never re-sorted, and needs no yard."""

    origin: str
    destination: str
    wagons_per_day: float
    kind: Literal["wagonload", "trainload"] = "wagonload"
    booked: tuple[str, str] | None = None  # its own ends, where a closed yard has moved them


@dataclass(frozen=True)
class FreightRules:
    """How yards route and form trains."""

    route_search: bool = True
    interval_s: float = 3600.0
    empty_wagons: bool = False
    handling_s: float = 6 * 3600.0  # to load a wagon, and again to unload it
