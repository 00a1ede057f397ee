"""Stretches of single track: the line between two places where trains can really meet."""

from collections import defaultdict
from collections.abc import Iterable

from railsim.analytic.capacity.flows import Flow
from railsim.model.meeting import meeting_places
from railsim.model.network import Network, Route, Section


class Stretches:
    """Finds the stretch that a section lies in.

    A stretch ends at a loop that holds the train, at double track and at the end of the line.
    At a junction without such a loop it goes the way that most of the section's trains go or,
    where none does, along the shortest single-track section.
    """

    def __init__(self, network: Network, flows: Iterable[Flow]) -> None:
        self._network = network
        self._found: dict[tuple[str, str, float], Route] = {}
        self._turns: dict[Route, float] = defaultdict(float)
        for flow in flows:
            for turn in zip(flow.route, flow.route[1:], flow.route[2:], strict=False):
                self._turns[turn] += flow.trains_day
                self._turns[turn[::-1]] += flow.trains_day

    def around(self, section: Section, train_m: float) -> Route:
        """Return the nodes of the section's stretch, in the section's direction.

        A section of several tracks is a stretch by itself.
        """
        route = [section.start, section.end]
        if section.tracks > 1:
            return tuple(route)
        key = section.start, section.end, train_m
        if key not in self._found:
            for _ in range(2):
                while (onward := self._onward(route, train_m)) is not None:
                    route.append(onward)
                route.reverse()
            self._found[key] = tuple(route)
        return self._found[key]

    def _onward(self, route: list[str], train_m: float) -> str | None:
        """The next node of a stretch that has come this far, or None if it ends here."""
        before, here = route[-2:]
        network = self._network
        ways = [node for node in network.neighbours[here] if node not in route]
        if not ways:
            return None

        def rank(node: str) -> tuple[float, bool, float]:
            section = network.section(here, node)
            single_m = section.length_m if section.tracks == 1 else 0.0
            trains_day = self._turns.get((before, here, node), 0.0)
            return -trains_day, network.reverses(before, here, node), single_m

        best = min(ways, key=rank)
        meets = meeting_places(network, (before, here, best), train_m)[1]
        return None if meets or network.section(here, best).tracks > 1 else best
