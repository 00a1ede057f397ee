"""`railsim close-yards`."""

from pathlib import Path

import click

from railsim.cli.common import examples, finish, output_options, results_folder
from railsim.cli.parallel import scheduler_option, workers_option
from railsim.cli.study_options import days_option, seed_option, set_option


@click.command(
    "close-yards", epilog=examples("close-yards network --days 2 --no-dispatch -o closed")
)
@click.argument("scenario")
@click.option(
    "--down-to", type=int, metavar="N", help="Stop at this many yards.  [default: half of them]"
)
@click.option("--keep", multiple=True, metavar="YARD", help="Keep it open. May be repeated.")
@click.option(
    "--shortlist",
    default=3,
    show_default=True,
    metavar="N",
    help="At each step, simulate the closure of so many yards: the cheapest by the estimate.",
)
@click.option(
    "--replications",
    default=3,
    show_default=True,
    metavar="N",
    help="Simulations of each closure, with other draws.",
)
@days_option
@seed_option
@click.option(
    "--no-dispatch",
    is_flag=True,
    help="Skip the check of each step against line capacity, with every train dispatched.",
)
@set_option
@workers_option
@scheduler_option
@output_options
def command(
    scenario: str,
    down_to: int | None,
    keep: tuple[str, ...],
    shortlist: int,
    replications: int,
    days: float | None,
    seed: int | None,
    no_dispatch: bool,
    workers: int | None,
    scheduler: str | None,
    overrides: dict[str, str],
    out: Path | None,
    no_report: bool,
) -> None:
    """Close yards one by one, each time the one whose loss costs least.

    SCENARIO is a folder, a YAML file, a workbook or the name of an example.
    """
    from railsim.formats.scenario.scenario import load
    from railsim.studies.network.close_yards import close_yards

    loaded = load(scenario, overrides)
    out = results_folder(out, "close-yards", loaded.railway.name, loaded)
    result = close_yards(
        loaded,
        down_to=down_to,
        keep=keep,
        shortlist=shortlist,
        replications=replications,
        days=days,
        seed=seed,
        dispatch=not no_dispatch,
        workers=workers,
        scheduler=scheduler,
    )
    finish(result, out, no_report)
