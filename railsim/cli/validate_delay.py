"""`railsim validate-delay`."""

from pathlib import Path
from typing import Any

import click

from railsim.cli.common import examples, finish, number_list, output_options, results_folder
from railsim.cli.parallel import scheduler_option, workers_option
from railsim.cli.study_options import set_option


@click.command(
    "validate-delay", epilog=examples("validate-delay single-line --trains-per-day 4,8,12 -o delay")
)
@click.argument("scenario")
@click.option(
    "--trains-per-day",
    callback=number_list,
    metavar="A,B,...",
    help="Levels of traffic, each way.  [default: 10 to 90 % of the saturation flow]",
)
@click.option("--origin", metavar="NODE", help="One end of the line.  [default: the busiest route]")
@click.option("--destination", metavar="NODE", help="Its other end.")
@click.option("--train-type", metavar="NAME", help="Run only this type.  [default: the line's mix]")
@click.option(
    "--replications",
    type=int,
    metavar="N",
    help="Runs at each level.  [default: 10, and more towards the precision]",
)
@click.option(
    "--precision-pct",
    type=float,
    metavar="PCT",
    help="Add runs until each interval is within this.  [default: 3, unless --replications]",
)
@click.option(
    "--max-replications",
    type=int,
    metavar="N",
    help="The most runs at a level.  [default: 12, or 100 with --precision-pct]",
)
@click.option(
    "--switch-category",
    type=int,
    metavar="1|2|3",
    help="A stopped train also spends this switching time of the World Bank's Table 1.",
)
@click.option(
    "--trains", type=int, metavar="N", help="Trains measured in each run.  [default: 600]"
)
@click.option(
    "--delay-min-per-100mi",
    type=float,
    metavar="MIN",
    help="Report the traffic at this delay.  [default: 70]",
)
@click.option("--seed", type=int, metavar="N", help="Seed of the random draws.")
@set_option
@workers_option
@scheduler_option
@output_options
def command(
    scenario: str, overrides: dict[str, str], out: Path | None, no_report: bool, **options: Any
) -> None:
    """Check delay formulas against the simulation of a line.

    SCENARIO is a folder, a YAML file, a workbook or the name of an example.
    """
    from railsim.formats.scenario.scenario import load
    from railsim.studies.lines.validate_delay import validate_delay

    loaded = load(scenario, overrides)
    out = results_folder(out, "validate-delay", loaded.railway.name, loaded, ("delay", "formulas"))
    given = {name: value for name, value in options.items() if value is not None}
    finish(validate_delay(loaded, **given), out, no_report)
