"""`railsim schedule`."""

from pathlib import Path
from typing import Any

import click

from railsim.cli.common import examples, finish, output_options, results_folder
from railsim.cli.study_options import days_option, seed_option, set_option

TABLES = ("nodes", "sections", "trains", "passages", "waits", "warnings")


@click.command(
    "schedule", epilog=examples("schedule single-line --days 1 --buffer-s 60 -o timetable")
)
@click.argument("scenario")
@click.option(
    "--keep-timetable",
    is_flag=True,
    help="Leave the timetabled trains alone, and fit the others in between.",
)
@click.option("--fill", metavar="TYPE", help="Add as many trains of this type as still fit.")
@click.option("--from", "origin", metavar="NODE", help="Where the added trains start.")
@click.option("--to", "destination", metavar="NODE", help="Where they end.")
@click.option(
    "--buffer-s",
    type=float,
    default=0.0,
    metavar="N",
    help="Leave this long between two trains on a track, beyond the clearance.  [default: 0]",
)
@click.option(
    "--moves", type=int, metavar="N", help="The search's effort.  [default: 1,000 for each train]"
)
@days_option
@seed_option
@set_option
@output_options
def command(
    scenario: str, overrides: dict[str, str], out: Path | None, no_report: bool, **options: Any
) -> None:
    """Turn a scenario's trains into a timetable without conflicts.

    SCENARIO is a folder, a YAML file, a workbook or the name of an example. Writes scenario/, which
    `run` and `check` take. Ctrl-C ends the search and keeps the best timetable.
    """
    from railsim.formats.scenario.scenario import load
    from railsim.studies.dispatching.schedule import schedule

    loaded = load(scenario, overrides)
    out = results_folder(out, "schedule", loaded.railway.name, loaded, TABLES)
    finish(schedule(loaded, **options), out, no_report)
