"""`railsim run`."""

import time
from pathlib import Path

import click

from railsim import native
from railsim.cli.common import examples, finish, output_options, results_folder
from railsim.cli.parallel import scheduler_option, workers_option
from railsim.cli.study_options import days_option, seed_option, set_option

TABLES = ("nodes", "sections", "trains", "passages", "waits", "wagons", "lines")
"""The results whose names a user's own files are likely to have."""

_LONG_S = 10.0
_NOT_COMPILED = (
    "Note: simulating is about twice as fast if railsim is installed with a C compiler at hand,"
    " and again after each change to its source."
)


@click.command(
    "run",
    epilog=examples(
        "run single-line --days 2 -o results",
        "run single-line --set dispatch.policy=first_come --replications 20",
    ),
)
@click.argument("scenario")
@days_option
@seed_option
@click.option(
    "--replications",
    type=click.IntRange(min=1),
    metavar="N",
    help="Repeat the run with other draws, and give confidence intervals.",
)
@set_option
@workers_option
@scheduler_option
@output_options
def command(
    scenario: str,
    days: float | None,
    seed: int | None,
    replications: int | None,
    overrides: dict[str, str],
    workers: int | None,
    scheduler: str | None,
    out: Path | None,
    no_report: bool,
) -> None:
    """Simulate a scenario's trains, yards and wagons.

    SCENARIO is a folder, a YAML file, a workbook or the name of an example.
    """
    from railsim.formats.scenario.scenario import load
    from railsim.studies.run.simulate import simulate

    given = {key: value for key, value in (("days", days), ("seed", seed)) if value is not None}
    loaded = load(scenario, overrides | given)
    out = results_folder(out, "run", loaded.railway.name, loaded, TABLES)
    start_s = time.monotonic()
    result = simulate(loaded, replications=replications, workers=workers, scheduler=scheduler)
    if time.monotonic() - start_s > _LONG_S and native.is_wanted() and not native.in_use():
        click.echo(_NOT_COMPILED, err=True)
    finish(result, out, no_report)
