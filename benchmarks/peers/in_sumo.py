"""A single line with loops and its trains, built for SUMO and timed there.

SUMO gets the trains of a railsim run: the same formations, ready at the same times. A node becomes
a track for each direction, long enough for the longest train, with a signal at its exit. A train
that passes that signal holds the section and the next node's track, so the line cannot lock.
SUMO knows no priorities, and writes only a row for each train.
"""

import resource
import subprocess
import sys
import xml.etree.ElementTree as ET
from itertools import pairwise
from pathlib import Path

import numpy as np

from railsim.kinematics.forces import inertia_kg, resistance_n, tractive_force_n
from railsim.model.units import DAY, KM, KN

STEP_S = 1.0  # SUMO's default; shorter steps cost it more in proportion
POINTS_M = 60.0  # from the end of a node's tracks to its points
SPARE_M = 50.0  # by which a track is longer than the longest train
APART_M = 5.0  # from the centre line to each track


class SumoLine:
    """Writes SUMO's input into `folder`. `python` is an interpreter that has eclipse-sumo."""

    def __init__(self, python, railway, trains, folder):
        ask = [python, "-c", "import sumo; print(sumo.SUMO_HOME)"]
        found = subprocess.run(ask, capture_output=True, text=True)
        if found.returncode:
            sys.exit(f"{python} has no SUMO: install eclipse-sumo there.")
        self._programs, self._folder = Path(found.stdout.strip(), "bin"), Path(folder)
        self._trains = len(trains)
        line = plain_line(railway, trains)
        longest_m = max(kind.length_m for kind in railway.train_types)
        self._write_routes(railway, trains, self._build(railway.network, line, longest_m + SPARE_M))

    def run(self):
        """Simulate all trains, and return the figures of that run without SUMO's start-up."""
        words = ["--net-file", "line.net.xml", "--route-files", "trains.rou.xml", "--no-step-log"]
        words += ["--step-length", STEP_S, "--time-to-teleport", DAY]  # which ends a locked run
        words += ["--tripinfo-output", "trips.xml", "--statistic-output", "totals.xml"]
        start_up_s = self._cpu_s("sumo", *words, "--end", STEP_S)
        cpu_s = self._cpu_s("sumo", *words) - start_up_s
        trips = [t.attrib for t in ET.parse(self._folder / "trips.xml").findall("tripinfo")]
        totals = ET.parse(self._folder / "totals.xml")
        faults = {
            "did not arrive": self._trains - len(trips),
            "were stuck": int(totals.find("teleports").get("total")),
            "collided": int(totals.find("safety").get("collisions")),
        }
        if any(faults.values()):
            sys.exit("In SUMO, trains " + ", ".join(f"{k}: {n}" for k, n in faults.items()))
        journeys_s = [float(t["departDelay"]) + float(t["duration"]) for t in trips]
        return {
            "cpu_s": cpu_s,
            "train_km": sum(float(t["routeLength"]) for t in trips) / KM,
            "mean_journey_s": float(np.mean(journeys_s)),
            "least_journey_s": min(journeys_s),
        }

    def _build(self, network, line, track_m):
        """Make SUMO's network, and return the edges of the route from each end of the line."""
        at_m = network.positions_m(line)
        if np.diff(at_m).min() <= 1.5 * track_m + 2 * POINTS_M:
            sys.exit("A section is too short for SUMO to have loops as long as the trains.")
        at_m[[0, -1]] += -track_m / 2, track_m / 2  # a train starts with its head at the node
        points, edges, routes = {}, [], {}
        for sign in (1, -1):
            way, passed = list(enumerate(at_m))[::sign], []
            for index, centre_m in way:
                for name, ahead_m, y_m, kind in (
                    (f"points{index}{-sign:+}", -track_m / 2 - POINTS_M, 0, "priority"),
                    (f"signal{index}{sign:+}", track_m / 2, -sign * APART_M, "rail_signal"),
                    (f"points{index}{sign:+}", track_m / 2 + POINTS_M, 0, "priority"),
                ):
                    points[name] = {"x": centre_m + sign * ahead_m, "y": y_m, "type": kind}
                    passed.append((name, index))
            passed.pop()  # the route ends at the last signal's place
            points[passed[-1][0]]["type"] = "priority"
            points[passed[0][0]]["y"] = -sign * APART_M
            route = routes[line[way[0][0]]] = []
            for (start, index), (end, _) in pairwise(passed):
                other = index + sign if 0 <= index + sign < len(line) else index - sign
                speed_ms = network.section(line[index], line[other]).speed_ms
                route.append(f"{start}_{end}")
                edges.append({"id": route[-1], "from": start, "to": end, "speed": speed_ms})
        self._write("line.nod.xml", "nodes", [("node", {"id": k} | v) for k, v in points.items()])
        rail = {"allow": "rail", "spreadType": "center"}  # so that opposite edges are one track
        self._write("line.edg.xml", "edges", [("edge", edge | rail) for edge in edges])
        words = ["--node-files", "line.nod.xml", "--edge-files", "line.edg.xml", "--no-turnarounds"]
        words += ["--junctions.limit-turn-speed", -1, "--output-file", "line.net.xml"]
        self._cpu_s("netconvert", *words)
        built = ET.parse(self._folder / "line.net.xml").findall("edge[@bidi]")
        if sum(edge.get("function") is None for edge in built) != 2 * (len(line) - 1):
            sys.exit("SUMO does not take the sections for single track.")
        return routes

    def _write_routes(self, railway, trains, routes):
        types = {kind.name: f"type{at}" for at, kind in enumerate(railway.train_types)}
        ends = {origin: f"route{at}" for at, origin in enumerate(routes)}
        rows = [("vType", {"id": types[t.name]} | vehicle_type(t)) for t in railway.train_types]
        rows += [("route", {"id": ends[o], "edges": " ".join(own)}) for o, own in routes.items()]
        for at, train in enumerate(trains.sort_values("ready_s").itertuples()):
            names = {"id": at, "type": types[train.train_type], "route": ends[train.origin]}
            start = {"depart": round(train.ready_s), "departSpeed": 0}
            rows.append(("vehicle", names | start))
        self._write("trains.rou.xml", "routes", rows)

    def _write(self, file, tag, rows):
        root = ET.Element(tag)
        for name, attributes in rows:
            ET.SubElement(root, name, {key: str(value) for key, value in attributes.items()})
        ET.indent(root)
        ET.ElementTree(root).write(self._folder / file)

    def _cpu_s(self, program, *words):
        command = [self._programs / program, "--xml-validation", "never", *map(str, words)]
        before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        done = subprocess.run(command, cwd=self._folder, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{program} failed:\n{done.stderr}")
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def plain_line(railway, trains):
    """Return the nodes from end to end, or exit if SUMO would not get the same railway."""
    network = railway.network
    line = [name for name, others in network.neighbours.items() if len(others) == 1][:1]
    while line and len(onward := set(network.neighbours[line[-1]]) - set(line)) == 1:
        line += onward
    loops = [network.node(name) for name in line[1:-1]]
    longest_m, ends = trains["length_m"].max(), set(line[:1] + line[-1:])
    needs = {
        "one line without branches": len(line) == len(network.sections) + 1 == len(network.nodes),
        "level single track with one speed and one block a section": not any(
            s.tracks > 1 or s.blocks > 1 or s.grade or s.profile or s.limits
            for s in network.sections
        ),
        "two tracks for any train at each node on the way": all(
            n.tracks == 2 and n.loop_length_m >= longest_m and not n.named_tracks for n in loops
        ),
        "unscheduled trains from end to end": set(trains["kind"]) == {"traffic"}
        and {*trains["origin"], *trains["destination"]} == ends,
        "no delays or works": not railway.delays and not railway.restrictions,
    }
    if lacking := [need for need, met in needs.items() if not met]:
        sys.exit(f"The comparison with SUMO needs {'; '.join(lacking)}.")
    return line


def vehicle_type(train):
    """Return the attributes of a train type for SUMO's model Rail, whose forces are in kN."""
    speeds_ms = np.linspace(0, train.top_speed_ms, 13).tolist()
    tables = {
        "speedTable": speeds_ms,
        "tractionTable": [tractive_force_n(train, v) / KN for v in speeds_ms],
        "resistanceTable": [resistance_n(train, v) / KN for v in speeds_ms],
    }
    return {
        "vClass": "rail",
        "carFollowModel": "Rail",
        "trainType": "custom",
        "length": train.length_m,
        "mass": round(train.mass_kg),
        "massFactor": inertia_kg(train) / train.mass_kg,
        "maxSpeed": train.top_speed_ms,
        "decel": train.braking_ms2,
        "speedDev": 0,
        **{name: " ".join(map(str, values)) for name, values in tables.items()},
    }
