"""The days on which a feed's services run."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache

from railsim.formats.gtfs.feed import Feed

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


@dataclass
class Service:
    """Weekly patterns between two dates, both included, and the exceptions that overrule them."""

    weeks: list[tuple[dt.date, dt.date, list[bool]]] = field(default_factory=list)
    exceptions: dict[dt.date, bool] = field(default_factory=dict)

    def runs(self, day: dt.date) -> bool:
        usual = any(start <= day <= end and on[day.weekday()] for start, end, on in self.weeks)
        return self.exceptions.get(day, usual)


def read_services(feed: Feed, wanted: Collection[str]) -> dict[str, Service]:
    """Read the wanted services from calendar.txt and calendar_dates.txt."""
    services: dict[str, Service] = {}
    name, columns = "calendar.txt", ("service_id", "start_date", "end_date", *WEEKDAYS)
    for row, (key, first, last, *days) in feed.rows(name, columns, only=wanted.__contains__):
        service = services.setdefault(key, Service())
        start = feed.cell(_date, first, name, row, "start_date")
        end = feed.cell(_date, last, name, row, "end_date")
        on = [
            feed.cell(_flag, d, name, row, c) is True for d, c in zip(days, WEEKDAYS, strict=True)
        ]
        if start and end:
            service.weeks.append((start, end, on))
    name, fields = "calendar_dates.txt", ("service_id", "date", "exception_type")
    for row, (key, text, kind) in feed.rows(name, fields, only=wanted.__contains__):
        exceptions = services.setdefault(key, Service()).exceptions
        day = feed.cell(_date, text, name, row, "date")
        added = feed.cell(_added, kind, name, row, "exception_type")
        if day and added is not None and exceptions.setdefault(day, added) != added:
            cause = f"Service {key!r} is both added and removed on {day}"
            feed.fault(name, row, "exception_type", cause, "Keep one of the two rows.")
    return services


def advice_on_dates(services: Collection[Service], day: dt.date) -> str:
    """What to tell someone whose date has no service."""
    bounds = [date for service in services for week in service.weeks for date in week[:2]]
    bounds += [date for service in services for date, on in service.exceptions.items() if on]
    around = {bound.toordinal() + step for bound in (*bounds, day) for step in range(-7, 8)}
    for ordinal in sorted(around, key=lambda other: (abs(other - day.toordinal()), other)):
        other = dt.date.fromordinal(min(max(ordinal, 1), dt.date.max.toordinal()))
        if any(service.runs(other) for service in services):
            return f"The calendar covers {min(bounds)} to {max(bounds)}: try {other}."
    return "The calendar gives these trips no day at all."


@lru_cache(maxsize=10_000)
def _date(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise ValueError("Write a date as YYYYMMDD.") from None


def _flag(text: str) -> bool:
    if text not in ("0", "1"):
        raise ValueError("Write 1 if the service runs on this weekday, else 0.")
    return text == "1"


def _added(text: str) -> bool:
    if text not in ("1", "2"):
        raise ValueError("Write 1 to add the date, or 2 to remove it.")
    return text == "1"
