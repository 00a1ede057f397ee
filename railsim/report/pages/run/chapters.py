"""The page of a simulation."""

from collections.abc import Sequence

from railsim.report.drawing.spec import Heading, Page, Part, Summary, Tables
from railsim.report.pages import train_views
from railsim.report.pages.run import (
    causes,
    delay,
    freight,
    network,
    operation,
    replications,
    service_plan,
)
from railsim.report.words import count, duration, number

_KWH_PER_MWH = 1000
_HOW_TO_READ = (
    "Each line is a train; where it is level, the train stands. Point at one for its delay and the "
    "cause, and click it for all its waits. A red box is a conflict: a train needed the track "
    "there, and had to wait for another."
)


def answer(tables: Tables, summary: Summary) -> list[str]:
    return [
        *replications.answer(tables, summary),  # first, as they are the better estimate
        _arrivals(summary),
        *delay.answer(tables),
        *causes.answer(tables),
        *operation.answer(tables, summary),
        *network.answer(tables),
        *(freight.answer(tables, summary) if summary["wagons"] else service_plan.answer(summary)),
    ]


def page(tables: Tables, summary: Summary) -> Page:
    parts: list[Part] = []
    if summary["trains"]:
        parts += train_views.parts(tables, _HOW_TO_READ)
        parts += _chapter("Over all replications", replications.parts(tables, summary))
        first = " in the first replication" if summary.get("replications") else ""
        parts += _chapter(f"Delay{first}", delay.parts(tables))
        parts += _chapter(f"Why trains were late{first}", causes.parts(tables))
        parts += _chapter(f"Operation{first}", operation.parts(tables))
    if summary["wagons"]:
        parts += _chapter("Wagons and yards", freight.parts(tables, summary))
    parts += _chapter("Use of the network", network.parts(tables))
    return Page(
        title=summary["name"],
        answer=answer(tables, summary),
        headlines=_headlines(tables, summary),
        parts=parts,
        notes=[
            *_notes(summary),
            *causes.notes(tables),
            *(freight.notes(tables, summary) if summary["wagons"] else ()),
        ],
    )


def _chapter(title: str, parts: Sequence[Part]) -> list[Part]:
    return [Heading(title), *parts] if parts else []


def _arrivals(summary: Summary) -> str:
    trains, arrived = summary["trains"], summary["trains_arrived"]
    period = count(summary["days"], "day")
    if not trains:
        return f"No train ran in {period}."
    if arrived < trains:
        who = f"Only {arrived:,} of {count(trains, 'train')}"
    else:
        who = "The one train" if trains == 1 else f"All {trains:,} trains"
    if summary.get("replications"):
        who = f"In the first replication, {who.lower()}"
    return f"{who} of {period} arrived, with a mean delay of {duration(summary['mean_delay_s'])}."


def _headlines(tables: Tables, summary: Summary) -> list[tuple[str, str]]:
    first = ", first replication" if summary.get("replications") else ""
    return [
        ("Trains", number(summary["trains"])),
        (f"Mean delay{first}", duration(summary["mean_delay_s"])),
        *delay.headlines(tables),
        *operation.headlines(summary),
        ("Meets", number(summary["meets"])),
        ("Overtakes", number(summary["overtakes"])),
        ("Train-km", number(summary["train_km"])),
        ("Traction energy", f"{number(summary['energy_kwh'] / _KWH_PER_MWH)} MWh"),
        *(freight.headlines(tables, summary) if summary["wagons"] else ()),
        *replications.headlines(tables, summary),
    ]


def _notes(summary: Summary) -> list[str]:
    chance = (
        f"This is one run, with seed {summary['seed']}. Where traffic or disturbances are random, "
        "another seed gives other figures; replications give their confidence intervals."
    )
    return [
        "Delay is a train's arrival less its arrival when alone on the network and undisturbed. "
        "It is not the same as waiting: a stop also costs braking and starting, and a timetable's "
        "slack can make up for a wait.",
        f"Trains and wagons are released for {count(summary['days'], 'day')} onto an empty "
        "railway, and the run ends when all have arrived. Means include the quiet start and end.",
        *(() if summary.get("replications") else [chance]),
    ]
