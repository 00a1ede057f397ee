"""Draw the manual's diagrams: `python docs/make_pictures.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.patches import Rectangle

import railsim

HERE = Path(__file__).resolve().parent
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#555555"


def save(figure: plt.Figure, name: str) -> None:
    figure.savefig(HERE / "pictures" / name, dpi=110, bbox_inches="tight", facecolor="white")


def blocking_times() -> None:
    """A fast train that catches up with a slow one, on five blocks of 2 km."""
    clearance_s, block_km = 30, 2
    result = railsim.simulate(
        railsim.Scenario(
            nodes=[{"node": "A", "tracks": 4}, {"node": "B", "tracks": 4}],
            sections=[
                {"from": "A", "to": "B", "length_km": 10, "tracks": 2, "speed_kmh": 120}
                | {"block_km": block_km}
            ],
            train_types=[
                {"train_type": "slow", "formation": "SS4 + 20 C70", "target_speed_kmh": 50},
                {"train_type": "fast", "formation": "SS4 + 5 C70"},
            ],
            timetable=[
                {"train": "slow", "train_type": "slow", "node": "A", "departure": "00:00"},
                {"train": "slow", "train_type": "slow", "node": "B", "arrival": "00:08"},
                {"train": "fast", "train_type": "fast", "node": "A", "departure": "00:07"},
                {"train": "fast", "train_type": "fast", "node": "B", "arrival": "00:08"},
            ],
            dispatch={"clearance_s": clearance_s},
            days=1,
        )
    )
    figure, axes = plt.subplots(figsize=(7, 3.4))
    trains = result.blocking.groupby("train", observed=True, sort=False)
    for colour, (train, blocks) in zip((BLUE, ORANGE), trains, strict=True):
        start_km = (blocks["block"] - 1) * block_km
        taken_min = (blocks["cleared_s"] + clearance_s - blocks["reserved_s"]) / 60
        bars = {"align": "edge", "color": colour, "alpha": 0.25, "edgecolor": colour}
        axes.barh(start_km, taken_min, block_km, blocks["reserved_s"] / 60, **bars)
        arrival_s = result.trains.set_index("train").loc[train, "arrival_s"]
        minutes = [seconds / 60 for seconds in (*blocks["entered_s"], arrival_s)]
        axes.plot(minutes, [*start_km, 10], "o-", ms=3, color=colour, label=train.split("/")[0])
    axes.set(xlabel="minutes", ylabel="km from A", ylim=(0, 10))
    axes.legend(title="head of the train", frameon=False, loc="upper left")
    axes.spines[["top", "right"]].set_visible(False)
    save(figure, "blocking-times.png")


def node_tracks() -> None:
    """Mill, as the example of guides/layouts.md describes it."""
    figure, axes = plt.subplots(figsize=(7.5, 2.7))
    ways = {
        GREY: [
            [(0, 0), (1.5, 0)],
            [(0, -0.15), (1.3, -0.15), (1.5, 0), (8.5, 0), (8.7, -0.15), (10, -0.15)],
            [(8.5, 0), (10, 0)],
            [(7.6, 0), (8.8, 2), (10, 2)],
        ],
        BLUE: [[(2, 0), (2.6, 1), (7, 1), (7.6, 0)], [(7, 1), (8.2, 1)]],
        ORANGE: [[(5.8, 2), (8.8, 2)]],
    }
    for colour, lines in ways.items():
        for line in lines:
            axes.plot(*zip(*line, strict=True), color=colour, lw=2)
    axes.plot([5.8, 5.8], [1.88, 2.12], color=ORANGE, lw=3)
    axes.add_patch(Rectangle((3, 1.15), 4, 0.7, color="#dddddd"))
    labels = [
        (4.8, -0.35, "1: through track, no platform", GREY),
        (4.8, 0.7, "2: loop, 600 m, 40 km/h", BLUE),
        (6.9, 2.3, "3: bay, 120 m, to Dock only", ORANGE),
        (5, 1.5, "platform", GREY),
        (-0.5, -0.08, "West", "black"),
        (10.5, -0.08, "East", "black"),
        (10.5, 2, "Dock", "black"),
    ]
    for x, y, text, colour in labels:
        axes.text(x, y, text, color=colour, ha="center", va="center")
    axes.axis("off")
    save(figure, "node-tracks.png")


def junction_routes() -> None:
    """Two routes through a flat junction, with right-hand running."""
    figure, axes = plt.subplots(figsize=(7.5, 2.7))
    rails = [[(0, 0), (10, 0)], [(0, 1), (10, 1)], [(3.5, 0), (8, 3)], [(3.5, 1), (6.5, 3)]]
    for rail in rails:
        axes.plot(*zip(*rail, strict=True), color="#cccccc", lw=7, solid_capstyle="butt")
    routes = {
        ORANGE: [(0.2, 0), (3.5, 0), (7.85, 2.9)],
        BLUE: [(9.8, 1), (0.2, 1)],
    }
    for colour, points in routes.items():
        axes.plot(*zip(*points[:-1], strict=True), color=colour, lw=2)
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 2, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", points[-1], points[-2], arrowprops=arrow)
    axes.plot(5, 1, "o", ms=20, mfc="none", mec="black", mew=1.5)
    labels = [
        (1.7, -0.4, "West to Branch", ORANGE),
        (8.5, 1.35, "East to West", BLUE),
        (6.9, 0.5, "they cross: one must wait", "black"),
        (-0.6, 0.5, "West", "black"),
        (10.6, 0.5, "East", "black"),
        (7.3, 3.35, "Branch", "black"),
    ]
    for x, y, text, colour in labels:
        axes.text(x, y, text, color=colour, ha="center", va="center")
    axes.axis("off")
    save(figure, "junction-routes.png")


def route_tree() -> None:
    """The tree of a yard with two branches, and the second case of the table in models/yards.md."""
    figure, axes = plt.subplots(figsize=(7.5, 3))
    places = {"A": (0, 0), "B": (1, 0), "C": (2, 0), "D": (3, 0)}
    places |= {"E": (1, -1.3), "F": (2, -1), "G": (2, -1.7)}
    for branch_point, yard in ("AB", "BC", "CD", "AE", "EF", "EG"):
        axes.plot(*zip(places[branch_point], places[yard], strict=True), color=GREY, lw=2)
    for yard, place in places.items():
        circle = {"boxstyle": "circle", "fc": "white", "ec": GREY}
        axes.text(*place, yard, ha="center", va="center", bbox=circle)
    for yard, wagons in {"B": 4, "C": 9, "D": 12}.items():
        axes.text(places[yard][0], -0.35, f"{wagons} wagons", ha="center", va="center")
    axes.text(2.2, -1.35, "another branch, which\nforms its own trains", color=GREY, va="center")
    for start, end, text, colour in (
        (3, 2, "too few: they join those for C", BLUE),
        (0, 2, "a train of 21", ORANGE),
    ):
        bend = 0.3 if start > end else -0.15
        arrow = {"arrowstyle": "->", "color": colour, "connectionstyle": f"arc3,rad={bend}"}
        axes.annotate("", (end, 0.2), (start, 0.2), arrowprops=arrow)
        axes.text((start + end) / 2, 0.75, text, color=colour, ha="center")
    axes.set(ylim=(-1.9, 1))
    axes.axis("off")
    save(figure, "route-tree.png")


def string_line() -> None:
    """The README's picture: the second day of the example corridor."""
    save(railsim.simulate("corridor").plot("string_line", day=2), "string-line.png")


if __name__ == "__main__":
    blocking_times()
    node_tracks()
    junction_routes()
    route_tree()
    string_line()
