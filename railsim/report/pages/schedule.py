"""The page of `schedule`."""

import numpy as np
import pandas as pd

from railsim.model.units import HOUR, MINUTE
from railsim.report.drawing.spec import Chart, Page, Series, Summary, Tables, TableView
from railsim.report.pages import train_views
from railsim.report.words import count, day_and_time, duration, number

MOST_ROWS = 15
KEPT_WITHIN_S = 60

_HOW_TO_READ = (
    "Each line is a train of the new timetable, as a run without random delays drives it. "
    "Point at a train for its delay against its wish."
)


def answer(tables: Tables, summary: Summary) -> list[str]:
    sentences = [f"{summary['name']}: a timetable of {count(summary['trains'], 'train')}."]
    if summary["trains_kept"]:
        sentences[0] += f" The times of {summary['trains_kept']:,} are kept."
    trains = tables["trains"]
    if len(free := trains[trains["status"].isin(["retimed", "as wished"])]):
        sentences.append(
            f"Of {count(len(free), 'wish', 'wishes')}, {summary['trains_retimed']:,} had to be "
            f"retimed. On average all arrive {duration(free['delay_s'].mean())} later than wished, "
            f"and at most {duration(free['delay_s'].max())}."
            if summary["trains_retimed"]
            else "Every train runs as wished."
        )
    if diverted := summary.get("trains_diverted"):
        sentences.append(f"A closure sends {count(diverted, 'train')} by another route.")
    if fill := summary["fill"]:
        added = (
            f"{summary['trains_added']:,} more of type {fill['train_type']} from "
            f"{fill['origin']} to {fill['destination']}"
        )
        sentences.append(
            f"Filling did not finish, and added {added}."
            if summary["interrupted"]
            else f"There is room for {added}: {number(summary['added_per_day'])} a day."
        )
    if summary["interrupted"]:
        sentences.append("The search was interrupted, so a better or fuller timetable may exist.")
    late_s = summary["most_run_delay_s"]
    if summary["warnings"] or late_s > KEPT_WITHIN_S:
        sentences.append(
            f"It is not free of doubts: check gives {count(summary['warnings'], 'warning')}, and "
            f"in a run the latest train is {duration(late_s)} behind it."
        )
    else:
        sentences.append("It has no conflict, and a run keeps to it.")
    return sentences


def page(tables: Tables, summary: Summary) -> Page:
    trains = tables["trains"]
    added = trains["status"] == "added"
    drawn = trains.assign(
        train_type=trains["train_type"].where(~added, trains["train_type"] + " (added)"),
        scheduled_arrival_s=trains["wished_arrival_s"],
        delay_s=trains["delay_s"].fillna(0.0),
    )
    parts = train_views.parts(tables, _HOW_TO_READ, drawn)
    if added.any():
        parts.append(_by_hour(trains[added], summary["days"]))
    if len(retimed := trains[trains["status"] == "retimed"]):
        parts += [_by_type(trains[~added]), _latest(retimed)]
    if len(found := tables["warnings"]):
        rows = pd.DataFrame({"Warning": found["cause"].head(MOST_ROWS)})
        parts.append(TableView("What check finds", rows, "All are in warnings.csv."))
    headlines = [
        ("Trains", number(summary["trains"])),
        ("Retimed", number(summary["trains_retimed"])),
        ("Mean delay", duration(summary["mean_delay_s"])),
        ("Buffer", duration(summary["buffer_s"])),
    ]
    headlines += [("Added a day", number(summary["added_per_day"]))] * bool(summary["fill"])
    return Page(
        f"Timetable: {summary['name']}", answer(tables, summary), headlines, parts, _notes(summary)
    )


def _notes(summary: Summary) -> list[str]:
    notes = [
        "A train's delay is its arrival, less that of the same train alone at its wished time.",
        "The timetable is in the folder scenario. Each of its trains runs once: none is left over "
        "from the day before the first, and none follows the last.",
    ]
    if summary["fill"]:
        notes.append(
            "Added trains run in one direction, move no other, and may wait in loops for as long "
            "as it takes. Without a buffer, any delay spreads among them."
        )
        notes.append("They also fit the trains of the days before and after, which are not shown.")
    if formed := summary.get("trains_of_yards"):
        notes.append(
            f"The {count(formed, 'train')} that yards formed in a run of the scenario are "
            "timetabled with the wagons that they had there. The new scenario has no demand."
        )
    return notes


def _by_hour(added: pd.DataFrame, days: float) -> Chart:
    hours = np.bincount((added["departure_s"] // HOUR % 24).astype(int), minlength=24)
    bars = Series("Added", [f"{hour:02}" for hour in range(24)], hours / max(days, 1), "bar")
    return Chart("added", "When there is room", "Hour of departure", "Added trains a day", [bars])


def _by_type(trains: pd.DataFrame) -> Chart:
    means = trains.groupby("train_type", observed=True)["delay_s"].mean() / MINUTE
    bars = Series("Delay", list(means.index), means.to_numpy(), "bar")
    return Chart("delay", "Delay by train type", "", "Mean delay (min)", [bars], horizontal=True)


def _latest(retimed: pd.DataFrame) -> TableView:
    shown = retimed.nlargest(MOST_ROWS, "delay_s")
    rows = {
        "Train": shown["train"],
        "Wished departure": shown["wished_departure_s"].map(day_and_time),
        "Departure": shown["departure_s"].map(day_and_time),
        "Added stops": shown["added_stops"],
        "Delay": shown["delay_s"].map(duration),
    }
    return TableView("The trains retimed most", pd.DataFrame(rows))
