"""`railsim compare`."""

from pathlib import Path

import click

from railsim.cli.common import examples, finish, output_options, results_folder
from railsim.cli.parallel import scheduler_option, workers_option
from railsim.cli.study_options import days_option, dispatch_option, seed_option, set_option


@click.command("compare", epilog=examples("compare network second-track.yaml --days 2 -o compared"))
@click.argument("base")
@click.argument("variants", nargs=-1, required=True, metavar="VARIANT...")
@click.option(
    "--replications",
    default=5,
    show_default=True,
    metavar="N",
    help="Runs of each scenario, with other draws.",
)
@click.option(
    "--investment",
    "investments",
    type=float,
    multiple=True,
    metavar="COST",
    help="What a variant costs to build; once for each, in their order.  "
    "[default: its planning.investment]",
)
@click.option(
    "--discount-rate-pct",
    type=float,
    metavar="RATE",
    help="Rank by benefit-cost ratio at this real rate a year.",
)
@click.option(
    "--years", default=40, show_default=True, metavar="N", help="Years for which benefits count."
)
@days_option
@seed_option
@dispatch_option
@set_option
@workers_option
@scheduler_option
@output_options
def command(
    base: str,
    variants: tuple[str, ...],
    replications: int,
    investments: tuple[float, ...],
    discount_rate_pct: float | None,
    years: int,
    days: float | None,
    seed: int | None,
    no_dispatch: bool,
    workers: int | None,
    scheduler: str | None,
    overrides: dict[str, str],
    out: Path | None,
    no_report: bool,
) -> None:
    """Compare variants with a base scenario, and rank them.

    BASE and each VARIANT are a folder, a YAML file, a workbook or the name of an example. A variant
    may be a few changes on top of `base: BASE`. All run for the base's days, with the same random
    draws, and are costed at the base's prices. --set changes the base and every variant alike.
    """
    from railsim.studies.network.compare import compare, load_all

    scenarios = load_all([base, *variants], overrides)
    out = results_folder(out, "compare", scenarios[0].railway.name, dict(enumerate(scenarios)))
    result = compare(
        *scenarios,
        replications=replications,
        investments=investments or None,
        discount_rate_pct=discount_rate_pct,
        years=years,
        days=days,
        seed=seed,
        dispatch=not no_dispatch,
        workers=workers,
        scheduler=scheduler,
    )
    finish(result, out, no_report)
