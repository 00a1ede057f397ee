"""The log of wagons and yards as tables and key figures."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from railsim.model.columns import Columns, Names, from_rows
from railsim.model.freight import Yard
from railsim.model.path import Flags, Floats, Ints
from railsim.model.units import DAY, HOUR, KM, TONNE
from railsim.simulation.freight.empties import fleet_needed
from railsim.simulation.freight.yards import Yards
from railsim.simulation.rounding import DECIMALS, rounded

MOST_STOCK_SAMPLES = 2000  # of each yard: hourly, or every few hours in a longer run


class _YardWork(NamedTuple):
    """A row of the table `yard_work`."""

    yard: str
    wagons_humped: int
    resortings: int
    trains_formed: int
    hump_load_pct: float
    mean_hump_wait_h: float | None
    mean_dwell_h: float | None
    peak_wagons: int


class WagonResults:
    """Arrays by wagon and by row, a row being one leg of one wagon, in order of wagon and time."""

    def __init__(self, yards: Yards) -> None:
        self._yards, self._wagons = yards, yards.wagons
        legs, index = yards.legs, yards.map.index
        sizes = np.array([len(leg.wagons) for leg in legs], dtype=int)
        carried = np.fromiter(chain.from_iterable(leg.wagons for leg in legs), int, sizes.sum())
        order = carried.argsort(kind="stable")
        self._wagon = carried[order]
        self._leg = np.repeat(np.arange(len(legs)), sizes)[order]
        self._start = np.array([index[leg.start] for leg in legs], dtype=int)[self._leg]
        self._end = np.array([index[leg.end] for leg in legs], dtype=int)[self._leg]
        self._departure_s = np.array([leg.departure_s for leg in legs], dtype=float)[self._leg]
        self._arrival_s = np.array([leg.arrival_s for leg in legs], dtype=float)[self._leg]
        self._km = np.array([leg.distance_m / KM for leg in legs], dtype=float)[self._leg]

        wagons = self._wagons
        last = np.diff(self._wagon, append=-1) != 0
        last &= self._end == wagons.destination[self._wagon]
        self._delivered_s = np.full(len(wagons), np.nan)
        self._delivered_s[self._wagon[last]] = self._arrival_s[last]
        unloaded_s = self._delivered_s[wagons.follows] + yards.railway.freight.handling_s
        self._ready_s = np.append(wagons.ready_s[: wagons.loaded], unloaded_s)
        self._first = np.diff(self._wagon, prepend=-1) != 0
        self._came_s = np.where(
            self._first, self._ready_s[self._wagon], np.roll(self._arrival_s, 1)
        )
        self._boards = ~np.roll(np.array([leg.stays for leg in legs], dtype=bool)[self._leg], 1)
        self._humped_s = np.full(len(self._wagon), np.nan)
        self._humped_s[self._boards] = self._hump_times_s()
        changes = self._wagon[self._boards & ~self._first]
        self._transfers = np.bincount(changes, minlength=len(wagons))
        self._stock, self._work = self._yard_tables()
        self._wagon_km = np.bincount(self._wagon, self._km, minlength=len(wagons))

    def tables(self) -> dict[str, Columns]:
        names = [f"W{number}" for number in range(1, len(self._wagons) + 1)]
        return {
            "wagons": self._wagon_table(names),
            "wagon_legs": self._leg_table(names),
            "yard_stock": self._stock,
            "yard_work": from_rows(_YardWork._fields, self._work),
        }

    def summary(self) -> dict[str, Any]:
        """Return the key figures: totals over all wagons, and means over the loaded ones."""
        wagons, legs = self._wagons, self._yards.legs
        transit_h = (self._delivered_s - self._ready_s) / HOUR
        distances_m = {leg.train: leg.distance_m for leg in legs}
        trains, train_km = len(distances_m), sum(distances_m.values()) / KM
        summary = {
            "wagons": len(wagons),
            "wagons_delivered": int(np.isfinite(self._delivered_s).sum()),
            "wagon_hours": rounded(np.nansum(transit_h)),
            "wagon_km": rounded(self._km.sum()),
            "net_tonne_km": rounded(self._net_tonne_km()),
            "resortings": int(self._transfers.sum()),
            "freight_trains": trains,
            "freight_train_km": rounded(train_km),
            "mean_wagons_per_train": rounded(len(self._leg) / trains) if trains else None,
            "mean_transfers": _mean(self._transfers[: wagons.loaded]),
            "mean_transit_h": _mean(transit_h[: wagons.loaded]),
            "next_morning_pct": _mean(np.where(self._by_next_morning(), 100, 0)),
            "morning_s": self._yards.railway.freight.morning_s,
            "overloaded_yards": [work.yard for work in self._work if work.hump_load_pct > 100],
        }
        if self._yards.railway.freight.empty_wagons and len(wagons):
            handling_s = self._yards.railway.freight.handling_s
            empty_share = self._wagon_km[wagons.loaded :].sum() / self._wagon_km.sum()
            summary["empty_wagons"] = len(wagons.follows)
            summary["empty_wagon_km_pct"] = rounded(100 * empty_share)
            summary["fleet_wagons"] = fleet_needed(
                wagons, self._ready_s, self._delivered_s, handling_s
            )
        return summary

    def _by_next_morning(self) -> Flags:
        """For each load: whether it arrived by the morning of the day after its release."""
        loaded, morning_s = self._wagons.loaded, self._yards.railway.freight.morning_s
        return self._delivered_s[:loaded] <= (self._ready_s[:loaded] // DAY + 1) * DAY + morning_s

    def _hump_times_s(self) -> Floats:
        """For each row that boards, when the wagon went over the hump; NaN if it did not."""
        humps = self._yards.humps
        wagon = np.concatenate([np.empty(0, int), *(np.array(hump.humped) for hump in humps)])
        time_s = np.concatenate([np.empty(0), *(np.array(hump.humped_s) for hump in humps)])
        yard_index = np.repeat(np.arange(len(humps)), np.array([len(h.humped) for h in humps], int))
        # The nth visit of a wagon to a yard is its nth time over that hump.
        visits = (self._wagon * len(self._yards.map.nodes) + self._start)[self._boards]
        passes = wagon * len(self._yards.map.nodes) + yard_index
        rows, order = visits.argsort(kind="stable"), passes.argsort(kind="stable")
        visits, passes = visits[rows], np.append(passes[order], -1)
        nth = np.arange(len(visits)) - visits.searchsorted(visits)
        at = np.minimum(passes[:-1].searchsorted(visits) + nth, len(order))
        humped_s = np.empty(len(rows))
        humped_s[rows] = np.where(
            passes[at] == visits, np.append(time_s[order], np.nan)[at], np.nan
        )
        return humped_s

    def _net_tonne_km(self) -> float:
        """Return the net tonne-km, each load being that of its origin's kind of wagon."""
        yard_map, loaded = self._yards.map, self._wagons.loaded
        if yard_map.railway.plan is not None:
            return math.nan  # a plan has its own kinds of wagon
        km = np.bincount(self._wagons.origin[:loaded], self._wagon_km[:loaded])
        return float(
            sum(
                km[yard_index] * yard_map.train(yard_index, 1).wagons[0].payload_kg / TONNE
                for yard_index in np.flatnonzero(km).tolist()
            )
        )

    def _wagon_table(self, names: list[str]) -> Columns:
        wagons, nodes = self._wagons, self._yards.map.nodes
        return {
            "wagon": _named(np.arange(len(names)), names),
            "origin": _named(wagons.origin, nodes),
            "destination": _named(wagons.destination, nodes),
            "ready_s": self._ready_s,
            "delivered_s": self._delivered_s,
            "transfers": self._transfers,
            "kind": _named(wagons.trainload.astype(int), ("wagonload", "trainload")),
            "loaded": np.arange(len(wagons)) < wagons.loaded,
            "distance_km": self._wagon_km.round(DECIMALS),
        }

    def _leg_table(self, names: list[str]) -> Columns:
        nodes = self._yards.map.nodes
        return {
            "wagon": _named(self._wagon, names),
            "train": _named(self._leg, [leg.train for leg in self._yards.legs]),
            "from": _named(self._start, nodes),
            "to": _named(self._end, nodes),
            "departure_s": self._departure_s,
            "arrival_s": self._arrival_s,
            "humped_s": self._humped_s,
        }

    def _yard_tables(self) -> tuple[Columns, list[_YardWork]]:
        """The stock of each yard over time, and its work over the run. Trainloads are not in it."""
        railway = self._yards.railway
        end_s = self._arrival_s.max(initial=0.0)
        step_s = HOUR * max(1, math.ceil(end_s / HOUR / MOST_STOCK_SAMPLES))
        times_s = np.arange(0.0, end_s + step_s, step_s)
        yards = railway.yards if len(self._leg) else ()
        stock, queue = np.zeros((2, len(yards), len(times_s)), dtype=int)
        work = []
        humped_at = np.where(np.isfinite(self._humped_s), self._start, -1)
        for yard_index, yard in enumerate(yards):
            rows = np.flatnonzero(humped_at == yard_index)
            came_s, humped_s, left_s = (
                np.sort(times[rows]) for times in (self._came_s, self._humped_s, self._departure_s)
            )
            came = came_s.searchsorted(times_s, "right")
            stock[yard_index] = came - left_s.searchsorted(times_s, "right")
            queue[yard_index] = came - humped_s.searchsorted(times_s, "right")
            standing = np.arange(1, len(rows) + 1) - left_s.searchsorted(came_s, "right")
            work.append(
                _YardWork(
                    yard.node,
                    len(rows),
                    int((~self._first[rows]).sum()),
                    int(np.count_nonzero(np.bincount(self._leg[rows]))),
                    _hump_load_pct(yard, len(rows), railway.days),
                    _mean((humped_s - came_s) / HOUR),
                    _mean((left_s - came_s) / HOUR),
                    int(standing.max(initial=0)),
                )
            )
        names = [yard.node for yard in yards]
        stock_table = {
            "time_s": np.tile(times_s, len(yards)),
            "yard": _named(np.repeat(np.arange(len(yards)), len(times_s)), names),
            "wagons": stock.ravel(),
            "hump_queue": queue.ravel(),
        }
        return stock_table, work


def _hump_load_pct(yard: Yard, wagons: int, days: float) -> float:
    """The wagons over what the hump can sort in these days; NaN if it never works in them."""
    working_s = yard.hours.reading_s(days * DAY) if yard.hours else days * DAY
    return rounded(100 * wagons / (yard.hump_wagons_s * working_s)) if working_s else math.nan


def _named(numbers: Ints, names: Sequence[str]) -> Names:
    return Names(numbers, names, plain=True)


def _mean(values: Floats | Ints) -> float | None:
    return rounded(values.mean()) if len(values) else None
