"""Draws the manual's diagrams. The blocking times come from a run."""

from itertools import pairwise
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
    """Mill, as the example of layouts.md describes it."""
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


def route_tree() -> None:
    """The second case of the table in yards.md."""
    figure, axes = plt.subplots(figsize=(7, 1.9))
    waiting = {"A": "root", "B": "4 wagons", "C": "9 wagons", "D": "12 wagons"}
    for start, end in pairwise(range(len(waiting))):
        axes.plot([start, end], [0, 0], color=GREY, lw=2)
    for x, (yard, wagons) in enumerate(waiting.items()):
        circle = {"boxstyle": "circle", "fc": "white", "ec": GREY}
        axes.text(x, 0, yard, ha="center", va="center", bbox=circle)
        axes.text(x, -0.4, wagons, ha="center", va="center")
    for start, end, text, colour in (
        (3, 2, "too few: they join those for C", BLUE),
        (0, 2, "a train of 21", ORANGE),
    ):
        bend = 0.3 if start > end else -0.15
        arrow = {"arrowstyle": "->", "color": colour, "connectionstyle": f"arc3,rad={bend}"}
        axes.annotate("", (end, 0.2), (start, 0.2), arrowprops=arrow)
        axes.text((start + end) / 2, 0.75, text, color=colour, ha="center")
    axes.set(ylim=(-0.6, 1))
    axes.axis("off")
    save(figure, "route-tree.png")


if __name__ == "__main__":
    blocking_times()
    node_tracks()
    route_tree()
