"""What each node is, and a name for it that no other has."""

from collections import Counter
from collections.abc import Iterable

from scipy.spatial import KDTree

from railsim.formats.osm import tags as osm_tags
from railsim.formats.osm.places import Place
from railsim.formats.osm.runs import End, Run
from railsim.formats.osm.stations import Feature

SITE_M = 600.0  # a junction or a loop takes the name of a mapped site within this distance
NEAR_M = 10_000.0  # or else is named after the nearest station within this one


def by_end(runs: Iterable[Run]) -> dict[Place, tuple[list[Run], list[Run]]]:
    """The runs at the two ends of each place."""
    found: dict[Place, tuple[list[Run], list[Run]]] = {}
    for run in runs:
        for end in (run.start, run.finish):
            found.setdefault(end.place, ([], []))[end.end].append(run)
    return found


def neighbour(run: Run, place: Place) -> End:
    return run.finish if run.start.place is place else run.start


def kinds(runs: list[Run]) -> dict[Place, str]:
    return {place: _kind(place, *ends) for place, ends in by_end(runs).items()}


def _kind(place: Place, one: list[Run], other: list[Run]) -> str:
    if place.purpose == "station":
        return "station"
    if max(len(one), len(other)) > 1:
        return "junction"
    if not one or not other:
        return "end of line"
    if place.purpose == "loop":
        return "loop"
    return "waypoint" if one[0].tracks == other[0].tracks else "track change"


def node_names(kind_of: dict[Place, str], features: list[Feature]) -> dict[Place, str]:
    """Return a name for each place: a station's own, or one after a site or station nearby."""
    places = sorted(
        kind_of,
        key=lambda place: (
            not place.name,
            -len(place.marks) * bool(place.name),
            *place.point.tolist(),
        ),
    )
    stations = [place for place in places if place.name]
    wanted = {place: place.name for place in stations}
    if others := places[len(stations) :]:
        tree = KDTree([place.point for place in others])
        sites = [f for f in features if f.name and f.tags.get("railway") in osm_tags.SITES]
        for (gap_m, index), site in sorted(
            ((tree.query(site.point), site) for site in sites), key=lambda pair: pair[0]
        ):
            if gap_m <= SITE_M:
                wanted.setdefault(others[index], site.name)
        tree = KDTree([place.point for place in stations]) if stations else None
        for place in others:
            name = kind_of[place].capitalize()
            if tree is not None and (near := tree.query(place.point))[0] <= NEAR_M:
                name += f" near {stations[near[1]].name}"
            wanted.setdefault(place, name)
    uses = Counter(name.casefold() for name in wanted.values())
    taken, copies, names = set(uses), Counter[str](), {}
    for place, name in wanted.items():
        names[place] = name
        while uses[name.casefold()] > 1 and names[place].casefold() in taken:
            copies[name.casefold()] += 1
            copy = copies[name.casefold()]
            if place.name and copy == 1:
                break
            names[place] = f"{name} ({copy})" if place.name else f"{name} {copy}"
        taken.add(names[place].casefold())
    return names
