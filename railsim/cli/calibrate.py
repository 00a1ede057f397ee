"""`railsim calibrate`."""

from pathlib import Path

import click

from railsim.cli.common import examples, finish, output_options, results_folder
from railsim.cli.parallel import workers_option
from railsim.cli.study_options import seed_option, set_option


@click.command(
    "calibrate", epilog=examples("calibrate recorded-line --observed recorded-line/observed.csv")
)
@click.argument("scenario")
@click.option(
    "--observed",
    required=True,
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    help="What really ran: a CSV file or a workbook with date, train, node, arrival, departure.",
)
@click.option(
    "--hold-out",
    default="2",
    metavar="N|DATE,...",
    help="Keep every Nth recorded day, or these dates, out of the fit, and test on them. "
    "0 fits all days.  [default: 2]",
)
@click.option(
    "--distribution",
    type=click.Choice(["empirical", "lognormal", "exponential"]),
    default="empirical",
    show_default=True,
    help="Write the delays as recorded values, or as a fitted distribution.",
)
@click.option(
    "--days",
    type=click.IntRange(min=1),
    metavar="N",
    help="Days of each simulation.  [default: 7 to 182, fewer on a busier line]",
)
@click.option("--show-day", metavar="DATE", help="The recorded day to draw.")
@seed_option
@set_option
@workers_option
@output_options
def command(
    scenario: str,
    observed: Path,
    hold_out: str,
    distribution: str,
    days: int | None,
    show_day: str | None,
    seed: int | None,
    overrides: dict[str, str],
    workers: int | None,
    out: Path | None,
    no_report: bool,
) -> None:
    """Fit a scenario to recorded times, and test it on days kept out of the fit.

    SCENARIO is a folder, a YAML file, a workbook or the name of an example. The fitted scenario is
    written to scenario/ among the results. For the example below, copy its records first with
    `railsim example recorded-line`.
    """
    from railsim.formats.scenario.scenario import load
    from railsim.studies.calibration.calibrate import calibrate

    loaded = load(scenario, overrides)
    inputs = {"scenario": loaded, "observed": observed}
    out = results_folder(out, "calibrate", loaded.railway.name, inputs)
    is_count = hold_out.strip().isdecimal() and len(hold_out) < len("20300515")
    result = calibrate(
        loaded,
        observed,
        hold_out=int(hold_out) if is_count else hold_out.split(","),
        distribution=distribution,
        days=days,
        show_day=show_day,
        seed=seed,
        workers=workers,
    )
    finish(result, out, no_report)
