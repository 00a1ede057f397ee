"""`railsim design`."""

from pathlib import Path
from typing import Any

import click

from railsim.cli.common import examples, finish, number_list, output_options, results_folder
from railsim.cli.study_options import set_option


@click.command("design", epilog=examples("design transalpine --effort 0.1 -o alps"))
@click.argument("scenario")
@click.option(
    "--method",
    type=click.Choice(["search", "paper", "exact"]),
    default="search",
    show_default=True,
    help="Simulated annealing, the method of Guglielminetti et al., or a small case's optimum.",
)
@click.option("--evaluate", is_flag=True, help="Price the scenario's own plan; choose nothing.")
@click.option("--simulate", is_flag=True, help="Also run the plan, and route trees beside it.")
@click.option("--seed", type=int, help="Seed of the search.  [default: the scenario's]")
@click.option("--effort", default=1.0, show_default=True, help="Multiplies the search's work.")
@click.option(
    "--time-limit-s",
    default=300.0,
    show_default=True,
    help="Give up after so long, with the best plan so far.",
)
@click.option(
    "--time-value-factors",
    default="0.5,2",
    show_default=True,
    callback=number_list,
    metavar="LIST",
    help="Design again with the values of time multiplied by each; 1 for none.",
)
@set_option
@output_options
def command(
    scenario: str, overrides: dict[str, str], out: Path | None, no_report: bool, **options: Any
) -> None:
    """Choose the freight services to run, and their frequencies.

    SCENARIO is a folder, a YAML file, a workbook or the name of an example. The plan is written as
    a scenario, plan/, which `railsim run` can simulate.
    """
    from railsim.formats.scenario.scenario import load
    from railsim.studies.network.design import design

    source = load(scenario, overrides)
    out = results_folder(out, "design", source.railway.name, source, ("services", "itineraries"))
    finish(design(source, **options), out, no_report)
