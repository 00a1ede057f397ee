"""An audit of the wagons of a run, from its result tables and its inputs alone."""

import numpy as np
import pandas as pd

TOLERANCE_S = 0.01


def audit_wagons(tables, railway):
    """Raise an AssertionError that lists every rule which the run broke.

    Under a service plan, the rules of formation by route tree do not apply.
    """
    wagons, trains = tables["wagons"], tables["trains"]
    trains = trains.astype(dict.fromkeys(trains.select_dtypes("category"), str))
    legs = _legs(tables)
    checks = [_chains(wagons, legs), _humps(legs, railway)]
    if railway.plan is None:
        checks += [
            _release(wagons, railway),
            _trainloads(wagons, legs),
            _trains(legs, trains, railway),
            _sizes(legs, railway),
        ]
    broken = [
        f"{rule}: {len(rows)}, first {rows.iloc[0].to_dict()}"
        for check in checks
        for rule, rows in check
        if len(rows)
    ]
    assert not broken, "\n".join(broken)


def _legs(tables):
    """The legs in order, each with its wagon's row and with what went before it."""
    legs = tables["wagon_legs"].sort_values(["wagon", "departure_s"], kind="stable")
    legs = legs.merge(tables["wagons"].drop_duplicates("wagon"), on="wagon", how="left")
    first = ~legs["wagon"].duplicated()
    return legs.assign(
        last=~legs["wagon"].duplicated(keep="last"),
        came_s=legs["ready_s"].where(first, legs["arrival_s"].shift()),
        stood_at=legs["origin"].where(first, legs["to"].shift()),
    )


def _differ(one, other, tolerance=TOLERANCE_S):
    return ~(np.abs(one - other) <= tolerance)


def _yard_values(legs, railway, field):
    return (
        legs["from"].map({yard.node: getattr(yard, field) for yard in railway.yards}).astype(float)
    )


def _worked_s(hours, times_s):
    """The time on the clock of `hours`, summed piece by piece over each week."""
    times_s = np.asarray(times_s, dtype=float)
    if hours is None:
        return times_s
    weeks, within_s = np.divmod(times_s, 7 * 86400)
    starts_s, lengths_s = np.array(hours.edges_s[:-1]), np.diff(hours.edges_s)
    pieces_s = np.clip(within_s[..., None] - starts_s, 0, lengths_s) + weeks[..., None] * lengths_s
    return pieces_s @ np.array(hours.rates)


def _working_s(legs, railway, times_s):
    """Times at the yards where the legs start, in working time. Trainloads keep no hours."""
    found = pd.Series(times_s, dtype=float).copy()
    for yard in (yard for yard in railway.yards if yard.hours):
        here = (legs["from"] == yard.node) & (legs["kind"] != "trainload")
        found[here] = _worked_s(yard.hours, found[here])
    return found


def _release(wagons, railway):
    keys = ["origin", "destination", "kind"]
    loaded = wagons[wagons["loaded"]]
    asked = {}
    for flow in railway.demand:
        expected = flow.wagons_per_day * _worked_s(flow.hours, railway.days * 86400) / 86400
        asked.setdefault((flow.origin, flow.destination, flow.kind), []).append(expected)
    released = loaded.groupby(keys).size().to_dict()
    wrong = [
        key
        for key in {**asked, **released}
        if abs(released.get(key, 0) - sum(asked.get(key, ()))) >= max(len(asked.get(key, ())), 1)
    ]
    yield "flows not released as demanded", pd.DataFrame(wrong, columns=keys)
    yield "released outside the days", loaded[~loaded["ready_s"].between(0, railway.days * 86400)]


def _chains(wagons, legs):
    yield "names used twice", wagons[wagons["wagon"].duplicated()]
    yield "legs of unknown wagons", legs[legs["origin"].isna()]
    count = wagons["wagon"].map(legs["wagon"].value_counts()).astype(float).fillna(0)
    yield "wagons lost", wagons[(count == 0) | wagons["delivered_s"].isna()]
    yield "transfers miscounted", wagons[wagons["transfers"] != count - 1]
    yield "legs that do not chain", legs[legs["from"] != legs["stood_at"]]
    yield "legs that take no time", legs[~(legs["arrival_s"] > legs["departure_s"])]
    yield "left before it came", legs[legs["departure_s"] < legs["came_s"] - TOLERANCE_S]
    last = legs[legs["last"]]
    yield "delivered elsewhere", last[last["to"] != last["destination"]]
    yield "delivered at another time", last[_differ(last["arrival_s"], last["delivered_s"])]
    circled = legs.duplicated(["wagon", "to"]) | (legs["to"] == legs["origin"])
    yield "wagons that circle", legs[circled]


def _humps(legs, railway):
    times = ("came_s", "humped_s", "departure_s")
    legs = legs.assign(
        real_came_s=legs["came_s"],
        **{name: _working_s(legs, railway, legs[name]) for name in times},
    )
    stay_s = legs["departure_s"] - legs["came_s"]
    least_s = _yard_values(legs, railway, "min_transfer_s")
    yield "transfer time not kept", legs[stay_s < least_s - TOLERANCE_S]
    sorted_ = legs[(legs["kind"] != "trainload") & least_s.notna()]
    service_s = 1 / _yard_values(sorted_, railway, "hump_wagons_s")
    inside = sorted_["humped_s"].between(
        sorted_["came_s"] + service_s - TOLERANCE_S, sorted_["departure_s"] + TOLERANCE_S
    )
    yield "not humped during the stay", sorted_[~inside]
    queue = sorted_.assign(service_s=service_s).sort_values("humped_s", kind="stable")
    before = queue.groupby("from")[["humped_s", "real_came_s"]].shift()
    gap_s = queue["humped_s"] - before["humped_s"]
    yield "hump rate exceeded", queue[gap_s < queue["service_s"] - TOLERANCE_S]
    yield "queue jumped", queue[queue["real_came_s"] < before["real_came_s"] - TOLERANCE_S]
    due_s = np.fmax(before["humped_s"], queue["came_s"]) + queue["service_s"]
    yield "hump idle before a queue", queue[queue["humped_s"] > due_s + TOLERANCE_S]


def _trainloads(wagons, legs):
    trainloads = wagons[wagons["kind"] == "trainload"]
    yield "trainloads re-sorted", trainloads[trainloads["transfers"] != 0]
    yield (
        "trainloads mixed with wagonloads",
        legs[legs.groupby("train")["kind"].transform("nunique") > 1],
    )


def _trains(legs, trains, railway):
    """Each leg is its train's journey, and the train is as long and as heavy as its wagons."""
    runs = legs.merge(trains, on="train", how="left", suffixes=("", "_train"))
    elsewhere = (runs["from"] != runs["origin_train"]) | (runs["to"] != runs["destination_train"])
    yield "legs that no train ran", runs[elsewhere]
    for column in ("departure_s", "arrival_s"):
        yield f"{column} not the train's", runs[_differ(runs[column], runs[f"{column}_train"])]
    formed = trains[trains["kind"].isin(["yard", "trainload"])]
    aboard = legs.groupby("train")["loaded"].agg(["size", "sum"]).reindex(formed["train"])
    size, loaded = aboard["size"].to_numpy(float), aboard["sum"].to_numpy(float)
    yield "wagons of a train miscounted", formed[formed["wagons"] != size]
    length_m, mass_kg = np.zeros((2, len(formed)))
    for name in formed["train_type"].unique():
        formation = railway.train_type(name).formation
        engines = [group for group in formation if group.vehicle.powered]
        kind = next(group for group in formation if not group.vehicle.powered)
        rows = (formed["train_type"] == name).to_numpy()
        length_m[rows] = sum(group.count * group.vehicle.length_m for group in engines)
        length_m[rows] += size[rows] * kind.vehicle.length_m
        mass_kg[rows] = sum(group.mass_kg for group in engines) + size[rows] * kind.vehicle.tare_kg
        mass_kg[rows] += loaded[rows] * kind.load_factor * kind.vehicle.payload_kg
    yield "length not that of the wagons", formed[_differ(formed["length_m"], length_m, 0.06)]
    yield "mass not that of the wagons", formed[_differ(formed["mass_t"], mass_kg / 1000, 0.06)]
    types = formed["origin"].map({yard.node: yard.train_type for yard in railway.yards})
    yield "not the yard's train type", formed[types.notna() & (types != formed["train_type"])]
    yield from _formation(runs[_yard_values(runs, railway, "max_wait_s").notna()], railway)


def _formation(runs, railway):
    """Trains are formed in working hours, of sorted wagons, when full or due, on few tracks."""
    sorted_s = runs["came_s"] + _yard_values(runs, railway, "min_transfer_s")
    for yard in (yard for yard in railway.yards if yard.hours):
        here = (runs["from"] == yard.node) & (runs["kind"] != "trainload")
        sorted_s[here] = [yard.after_s(s, yard.min_transfer_s) for s in runs["came_s"][here]]
    sorted_s, formed_s = np.fmax(runs["humped_s"], sorted_s), runs["ready_s_train"]
    due_s = sorted_s + _yard_values(runs, railway, "max_wait_s")
    before_s, after_s = (_working_s(runs, railway, formed_s + step) for step in (-1, 1))
    yield "formed in a closed yard", runs[after_s - before_s < 0.9]
    yield "in a train before it was sorted", runs[formed_s < sorted_s - TOLERANCE_S]
    late_s = _working_s(runs, railway, formed_s) - _working_s(runs, railway, due_s)
    yield "waited too long", runs[late_s > TOLERANCE_S]
    early = formed_s < due_s.groupby(runs["train"]).transform("min") - TOLERANCE_S
    short = runs["wagons"] < _yard_values(runs, railway, "min_wagons")
    unlimited = _yard_values(runs, railway, "sorting_tracks").isna()
    yield "short train left early", runs[short & early & unlimited]


def _sizes(legs, railway):
    size = legs.groupby("train")["wagon"].transform("size")
    yield "trains too long", legs[size > _yard_values(legs, railway, "max_wagons")]
