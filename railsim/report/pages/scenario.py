"""What a notebook shows of a scenario."""

from railsim.report.drawing.spec import MapLayer, NetworkMap, Page, Summary, Tables
from railsim.report.words import number


def page(tables: Tables, summary: Summary) -> Page:
    nodes, sections = tables["nodes"], tables["sections"]
    single_km = sections.loc[sections["tracks"] == 1, "length_km"].sum()
    headlines = [
        ("Nodes", number(len(nodes))),
        ("Line", f"{number(sections['length_km'].sum())} km"),
    ]
    headlines += [("Single track", f"{number(single_km)} km")] * bool(single_km)
    headlines += [(label, number(size)) for label, size in summary["traffic"].items() if size]
    layers = [MapLayer("Yards", nodes=summary["yards"])] if summary["yards"] else []
    network = NetworkMap("network", "Network", nodes, sections, layers)
    return Page(summary["name"], [], [*headlines, ("Days", number(summary["days"]))], [network])
