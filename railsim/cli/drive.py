"""`railsim drive`."""

from pathlib import Path
from typing import Any

import click

from railsim.cli.common import examples, finish, output_options, results_folder


def _number(name: str, meaning: str) -> Any:
    return click.option(name, type=float, metavar="X", help=meaning)


@click.command(
    "drive",
    epilog=examples(
        "drive --train ore --path single-line --allowance-pct 7",
        'drive --train "SS4 + 30 C70" --path line.csv -o fastest',
    ),
)
@click.option(
    "--train",
    required=True,
    metavar="FILE_OR_FORMATION",
    help="A formation such as 'SS4 + 60 C70', a train type, or a railtoolkit file.",
)
@click.option(
    "--path",
    metavar="FILE",
    help="A railtoolkit path, a TTOBench track, a CSV table or a scenario.",
)
@click.option(
    "--scenario",
    metavar="SCENARIO",
    help="Gives vehicles and train types, and the line if there is no --path.",
)
@click.option("--from", "origin", metavar="NODE", help="The first node of a scenario's line.")
@click.option("--to", "destination", metavar="NODE", help="Its last node.")
@click.option("--via", multiple=True, metavar="NODE", help="A node to pass. May be repeated.")
@click.option("--stop", "stops", multiple=True, metavar="NODE", help="A node to stop at, likewise.")
@click.option("--reverse", is_flag=True, help="Run from the end to the start.")
@_number("--dwell-s", "The time at each stop on the way.  [default: 0]")
@_number("--load-factor", "The share of the payload carried.  [default: the train's]")
@_number("--target-speed-kmh", "The speed to keep to.  [default: the train's]")
@_number("--braking-ms2", "The deceleration.  [default: the train's]")
@_number("--max-braking-ms2", "What the brakes can give on the level.  [default: the train's]")
@_number("--build-up-s", "The time in which traction builds up after a stop.  [default: 0]")
@click.option(
    "--mass-model",
    type=click.Choice(["strip", "point"]),
    help="Grade as the mean under the train, or at its head.  [default: strip]",
)
@_number("--curve-k", "Curves resist with X / radius, in N/kN.  [default: Roeckl's formula]")
@_number("--regeneration-pct", "The share of braking energy won back.  [default: 0]")
@_number("--allowance-pct", "Take so much longer than the fastest run, and save energy.")
@_number("--arrival-s", "Arrive so long after the start, and save energy.")
@click.option(
    "--driver",
    type=click.Choice(["hold", "paper"]),
    help="Hold the limit exactly, or drive in the bands of Feng et al.  [default: hold]",
)
@_number("--coast-band-kmh", "The paper's C1: coast this near the limit.  [default: 0.5]")
@_number("--brake-band-kmh", "The paper's C2: brake this near the limit.  [default: 0.1]")
@_number("--safety-speed-kmh", "The paper's v0: roll up to a stop at this speed.  [default: 5]")
@_number("--stop-margin-m", "The paper's Cs: brake this much early.  [default: 5]")
@_number("--step-s", "The time step.  [default: 0.1]")
@output_options
def command(out: Path | None, no_report: bool, **options: Any) -> None:
    """Drive one train on one path, and give its speed profile, times and energy.

    The train runs from rest to rest as fast as it can, unless --allowance-pct or --arrival-s gives
    it time in which to save energy.
    """
    from railsim.studies.running.drive import drive

    out = results_folder(out, "drive", tables=("speed_profile", "points", "energy"))
    finish(drive(**options), out, no_report)
