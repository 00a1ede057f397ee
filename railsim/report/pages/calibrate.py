"""The page of a calibration."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from railsim.model.units import MINUTE
from railsim.report.drawing.spec import (
    Chart,
    Heading,
    Page,
    Part,
    Series,
    Summary,
    Tables,
    TableView,
)
from railsim.report.drawing.string_line import StringLine
from railsim.report.words import count, duration, listing, number, percent

MOST_ROWS = 25
_MEASURES = {
    "q25_s": "Lower quartile",
    "median_s": "Median",
    "q75_s": "Upper quartile",
    "q90_s": "90th percentile",
    "mean_s": "Mean",
    "punctuality_pct": "Within 5 min",
}
_QUARTILES = ("q25_s", "median_s", "q75_s")
_SOURCES = ("observed", "simulated")
_RECORDS_GOOD_TO_S = 30.0


def answer(tables: Tables, summary: Summary) -> list[str]:
    held, fitted = summary["days_held_out"], count(summary["days_fitted"], "day")
    lines = [f"The scenario was fitted to {fitted}."]
    if summary["observed"]:
        where = f"On {count(held, 'day')} held out" if held else f"On the {fitted} fitted"
        observed, simulated = (_figures(summary[source]) for source in _SOURCES)
        lines = [
            f"{where}, the quartiles of lateness are {observed}.",
            f"The scenario, fitted to {fitted}, gives {simulated}.",
        ]
        if held and len(own := _rows(tables, "fitted days")):
            lines[1] += f" Those days themselves had {_figures(own['observed'].to_dict())}."
    lines.append(_verdict(tables, summary))
    if len(losses := _by_place(tables["losses"])):
        worst = losses.iloc[0]
        lines.append(
            f"Most time is lost {worst.name}: {duration(worst['lost_s'])} a train, of which "
            f"{duration(worst['waiting_s'])} is waiting for others."
        )
    if left_out := summary["left_out"]:
        lines.append(f"Left out: {', '.join(f'{n:,} × {why}' for why, n in left_out.items())}.")
    return lines


def page(tables: Tables, summary: Summary) -> Page:
    tested = "On the days held out" if summary["days_held_out"] else "On the days fitted"
    chapters: dict[str, list[Part]] = {
        tested: [_days(tables["days"]), *_test(tables, summary)],
        "What really ran": [*_recorded_day(tables, summary), *_losses(tables["losses"])],
        "A test that nothing is fitted to": [*_meets(tables["meets"], summary)],
        "What was fitted": [*_least_times(tables)],
        "What was left out": [*_left_out(tables["left_out"])],
    }
    headlines = [
        (f"{_MEASURES[measure]}, {source}", _worded(measure, summary[source].get(measure)))
        for measure in ("median_s", "punctuality_pct")
        for source in _SOURCES
    ]
    parts = [part for title, own in chapters.items() if own for part in (Heading(title), *own)]
    title = f"{summary['name']}: calibration"
    return Page(title, answer(tables, summary), headlines, parts, list(_notes(summary)))


def _figures(found: Mapping[str, float | None]) -> str:
    minutes = (number(round(s / MINUTE, 1) if (s := found[q]) else s) for q in _QUARTILES)
    return f"{listing(minutes)} min, with {percent(found['punctuality_pct'])} within 5 min"


def _rows(tables: Tables, group: str) -> pd.DataFrame:
    lateness = tables["lateness"]
    return lateness[lateness["group"] == group].set_index("measure")


def _reach(rows: pd.DataFrame, source: str, up: "pd.Series[bool]") -> "pd.Series[float]":
    """Return how far each interval reaches from its figure, upwards or downwards."""
    return (rows[f"{source}_high"].where(up, rows[f"{source}_low"]) - rows[source]).fillna(0)


def _verdict(tables: Tables, summary: Summary) -> str:
    """Say whether chance explains the differences: in the days held out, fitted and simulated."""
    if not summary["days_held_out"]:
        return "No day was held out, so there are too few days to tell whether the fit holds."
    if not summary["enough_days"]:
        return "These are too few days to tell whether the fit holds: hold out at least five."
    measures = [*_QUARTILES, "punctuality_pct"]
    rows, fitted = (_rows(tables, group).reindex(measures) for group in ("all", "fitted days"))
    slack = np.where(rows.index == "punctuality_pct", 0.0, _RECORDS_GOOD_TO_S)
    more = rows["simulated"] > rows["observed"]
    sides = (rows, "observed", more), (rows, "simulated", ~more), (fitted, "observed", ~more)
    chance = np.linalg.norm([_reach(*side) for side in sides], axis=0)
    apart = (rows["simulated"] - rows["observed"]).abs() > chance + slack
    if apart.any():
        names = listing(
            f"the {_MEASURES[m].lower()}".replace("the w", "the share w") for m in rows.index[apart]
        )
        return f"The simulation is off by more than days differ in {names}."
    observed, simulated = (
        " and ".join(percent(rows[f"{source}_{end}"].iloc[-1]) for end in ("low", "high"))
        for source in _SOURCES
    )
    return (
        "The differences are no larger than those between days, which put the observed share "
        f"between {observed}, and the simulated between {simulated}."
    )


def _worded(measure: str, value: float | None) -> str:
    return percent(value) if measure.endswith("_pct") else duration(value)


def _cells(row: Mapping[Any, Any]) -> Iterator[str]:
    """Yield each source's figure, and its interval unless that is too narrow to show."""
    for source in _SOURCES:
        value, low, high = (_worded(row["measure"], row[source + e]) for e in ("", "_low", "_high"))
        yield from (value, "" if low == high else f"{low} to {high}")


def _test(tables: Tables, summary: Summary) -> Iterator[Part]:
    lateness, curve, judged = tables["lateness"], tables["punctuality"], f"{summary['judged']}s"
    if not summary["observed"]:
        return
    intervals = f"The {summary['confidence_pct']} % intervals count days, and not {judged}."
    series = [
        Series(
            source.capitalize(),
            curve["within_min"],
            curve[f"{source}_pct"],
            "line+points",
            curve[f"{source}_low_pct"],
            curve[f"{source}_high_pct"],
        )
        for source in _SOURCES
    ]
    labels = "At most this late (min)", f"{judged.capitalize()} (%)"
    yield Chart("punctuality", "Punctuality", *labels, series, intervals, x_range=(0, 31))
    means = lateness[lateness["measure"] == "mean_s"]
    for group, noun in (("node", "station"), ("train", "train")):
        own = means[means["group"] == group]
        shown = own.nlargest(MOST_ROWS, "observed").sort_index()
        bars = [_bars(source, shown) for source in _SOURCES]
        caption = intervals + f" These are the latest of {len(own):,}." * (len(own) > len(shown))
        labels = noun.capitalize(), "Mean lateness (min)"
        yield Chart(f"by_{noun}", f"Lateness by {noun}", *labels, bars, caption, horizontal=True)
    titles = {"all": f"All {judged}", "destination": "Arrivals at the destination"}
    titles |= (
        {"fitted days": f"All {judged} on the days fitted"} if summary["days_held_out"] else {}
    )
    rows = [
        [titles[row["group"]], _MEASURES[row["measure"]], *_cells(row)]
        for row in lateness[lateness["group"].isin(list(titles))].to_dict("records")
    ]
    columns = ["Of", "Lateness", "Observed", "Observed interval", "Simulated", "Simulated interval"]
    yield TableView("Observed beside simulated", pd.DataFrame(rows, columns=columns), intervals)


def _bars(source: str, rows: pd.DataFrame) -> Series:
    mean, low, high = (rows[source + end] / MINUTE for end in ("", "_low", "_high"))
    return Series(source.capitalize(), rows["name"].astype(str).tolist(), mean, "bar", low, high)


def _days(days: pd.DataFrame) -> Chart:
    dates = pd.to_datetime(days["date"])
    day = (dates - dates.iloc[0]).dt.days + 1
    series = [
        Series(
            str(role).capitalize(),
            day[own.index],
            own["mean_s"] / MINUTE,
            "points",
            hover=own["date"].tolist(),
            alert=role == "fitted as bad",
        )
        for role, own in days.groupby("role")
    ]
    labels = f"Day, from {days['date'].iloc[0]}", "Mean lateness (min)"
    return Chart("days", "The recorded days", *labels, series)


def _recorded_day(tables: Tables, summary: Summary) -> Iterator[StringLine]:
    passages = tables["recorded_day"]
    if passages.empty:
        return
    first, last = (passages.drop_duplicates("train", keep=end) for end in ("first", "last"))
    trains = last.assign(origin=first["node"].to_numpy(), destination=last["node"])
    columns = ["train", "node", "km", "start_s", "end_s", "wait_s", "stopped", "cause", "by_train"]
    drawn = {name: tables[name] for name in ("nodes", "sections")}
    drawn |= {"trains": trains, "passages": passages, "waits": pd.DataFrame(columns=columns)}
    caption = (
        "The recorded trains over the dashed timetable. Where a train was not seen, its lateness "
        "is interpolated. Drag a box or turn the wheel to zoom."
    )
    yield StringLine("string_line", f"{summary['shown_day']} as it ran", drawn, caption)


def _by_place(losses: pd.DataFrame) -> pd.DataFrame:
    """Return the mean losses by place for all types of train, with the costliest first."""
    words = {"entry": "on entry at {} for {}", "dwell": "at {} for {}", "run": "from {} to {}"}
    places = zip(losses["kind"], losses["node"], losses["next_node"], strict=True)
    times = losses[["primary_s", "waiting_s", "made_up_s"]].mul(losses["records"], axis=0)
    times = times.assign(lost_s=times["primary_s"] + times["waiting_s"], records=losses["records"])
    names = pd.Index([words[kind].format(*nodes) for kind, *nodes in places], dtype=str)
    sums = times.groupby(names).sum().sort_values("lost_s", ascending=False)
    return sums.div(sums["records"], axis=0)[sums["lost_s"] > 0]


def _losses(losses: pd.DataFrame) -> Iterator[Chart]:
    places = _by_place(losses).head(MOST_ROWS)
    if len(places):
        names = [name[0].upper() + name[1:] for name in places.index]
        parts = {"Its own delay": "primary_s", "Waiting for other trains": "waiting_s"}
        series = [Series(name, names, places[own] / MINUTE, "bar") for name, own in parts.items()]
        caption = (
            "Time lost beyond the least times on the normal days of the fit, by the sum for all "
            "trains. "
            "Only a train's own delay is drawn; waiting comes out of the simulation."
        )
        labels = "Where time is lost", "", "Mean for each train (min)"
        yield Chart("losses", *labels, series, caption, horizontal=True, stacked=True, wide=True)


def _band(row: Mapping[Any, Any]) -> str:
    low, high = row["later_from_min"], row["later_to_min"]
    if math.isnan(high):
        return f"over {low:g} min"
    return f"±{high:g} min" if low < 0 else f"{low:g} to {high:g} min"


def _meets(meets: pd.DataFrame, summary: Summary) -> Iterator[Part]:
    if meets.empty:
        return
    meets = meets.assign(band=[_band(row) for row in meets.to_dict("records")])
    series = [
        Series(
            str(source),
            own["band"].tolist(),
            own["lost_s"] / MINUTE,
            "bar",
            own["lost_low_s"] / MINUTE,
            own["lost_high_s"] / MINUTE,
        )
        for source, own in meets.groupby("source", sort=False)
    ]
    caption = (
        "From leaving the station before a booked meet to leaving that of the meet, on all "
        "recorded days and under each policy. The loss falls again where the meet is moved."
    )
    labels = "The opposing train is later by", "Time lost (min)"
    yield Chart("meets", "Time lost at a booked meet", *labels, series, caption)
    meets = meets.sort_values("later_from_min", kind="stable")
    view = {
        "Opposing train later by": meets["band"],
        "Source": meets["source"],
        "Meets": meets["meets"],
        "Time lost": meets["lost_s"].map(duration),
        "Meet moved": meets["moved_pct"].map(percent),
        "Leaves after the other's arrival": meets["restart_s"].map(duration),
    }
    caption = f"The simulated meets are those of {count(summary['days_simulated'], 'day')}."
    yield TableView("Booked meets", pd.DataFrame(view), caption)


def _least_times(tables: Tables) -> Iterator[TableView]:
    kinds = (
        ("running_times", "running times", "From", "To"),
        ("dwells", "dwells", "At", "Towards"),
    )
    for name, noun, node, next_node in kinds:
        if len(rows := tables[name]):
            view = {node: rows["node"], next_node: rows["next_node"], "Type": rows["train_type"]}
            view |= {"Records": rows["records"], "Before": rows["before_s"].map(duration)}
            view["Fitted"] = rows["fitted_s"].map(duration)
            if "speed_kmh" in rows:
                limits = rows["speed_kmh"]
                view["Limit (km/h)"] = limits.map(number).where(limits.notna(), "as given")
            yield TableView(f"Least {noun}", pd.DataFrame(view))


def _left_out(left_out: pd.DataFrame) -> Iterator[TableView]:
    if len(left_out):
        rows = [
            [
                reason,
                len(own),
                *(listing(own[c].dropna().unique()) for c in ("train", "node", "date")),
            ]
            for reason, own in left_out.groupby("reason")
        ]
        view = pd.DataFrame(rows, columns=["Reason", "Count", "Trains", "Nodes", "Dates"])
        yield TableView("Records left out", view, "left_out.csv has each of them, with its row.")


def _notes(summary: Summary) -> Iterator[str]:
    yield (
        f"Lateness is that of booked {summary['judged']}s, and early counts as on time. Each "
        f"counts as often in {count(summary['days_simulated'], 'simulated day')} as it was seen."
    )
    yield (
        "Records give no causes. A train that left just after another had cleared its way is taken "
        "to have waited. Waits for trains that the scenario lacks count as primary delay, and so "
        "does late stock unless the scenario has turns."
    )
    yield "Cancellations are not simulated: every booked train runs."
    if chance := summary["bad_day_probability"]:
        bad = count(round(chance * summary["days_fitted"]), "such day")
        yield f"{percent(100 * chance)} of the simulated days are bad. That rests on {bad}."
    if summary["own_share"] != 1:
        yield (
            f"Each delay is drawn at {percent(100 * summary['own_share'])} of the length found, "
            "to make the simulation as late as the fitted days."
        )
