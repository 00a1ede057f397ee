"""A scenario as a notebook shows it: its size and its map."""

from railsim.model.railway import Railway
from railsim.report.figures.figures import first_picture
from railsim.report.html.page import notebook_view
from railsim.report.pages.scenario import page
from railsim.simulation.tables.trains import network_tables


def scenario_html(railway: Railway, tables: str) -> str:
    """Return HTML without any script. `tables` lists the scenario's tables."""
    summary = {
        "name": railway.name,
        "days": railway.days,
        "yards": [yard.node for yard in railway.yards],
        "traffic": {
            "Timetabled trains": len(railway.timetable),
            "Other trains a day": sum(each.trains_per_day for each in railway.traffic),
            "Wagons a day": sum(each.wagons_per_day for each in railway.demand),
        },
    }
    shown = page(network_tables(railway.network), summary)
    return notebook_view(shown, first_picture(shown), tables, plots=False)
