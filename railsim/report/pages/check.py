"""The page of `check`."""

from railsim.report.drawing.spec import Page, Part, Summary, Tables, TableView
from railsim.report.pages import train_views
from railsim.report.words import count

_HOW_TO_READ = (
    "Each line is a timetabled train as it would run alone. A red cross is a conflict: the train "
    "needs a block, track or route that another still has, and the red box is the time that it "
    "lacks. A pair of trains has one warning, and a cross at each place."
)


def answer(tables: Tables, summary: Summary) -> list[str]:
    """Every warning, and then the verdict."""
    return [*(f"warning: {text}" for text in tables["warnings"]["message"]), *_verdict(summary)]


def _verdict(summary: Summary) -> list[str]:
    sizes = ", ".join(f"{name} {rows:,}" for name, rows in summary["rows"].items())
    remarks = f", {count(summary['warnings'], 'warning')}" if summary["warnings"] else ""
    return [
        f"{summary['name']}: read as {summary['kind']}." + (f" Rows: {sizes}." if sizes else ""),
        f"No faults{remarks}.",
    ]


def page(tables: Tables, summary: Summary) -> Page:
    warnings = tables["warnings"].drop(columns="message").rename(columns=str.capitalize)
    parts: list[Part] = [TableView("Warnings", warnings)] if len(warnings) else []
    if len(tables.get("trains", ())):
        diagram, *others = train_views.parts(tables, _HOW_TO_READ)
        parts = [diagram, *parts, *others]
    return Page(f"Check of {summary['name']}", _verdict(summary), parts=parts)
