"""`railsim link-cost`."""

from pathlib import Path

import click

from railsim.cli.common import examples, finish, output_options
from railsim.cli.study_options import set_option


@click.command(
    "link-cost",
    epilog=examples(
        "link-cost colombia --sweep sidings=10,15,20 -o costs",
        "link-cost colombia --set links.locomotives=2",
    ),
)
@click.argument("config")
@click.option(
    "--as-published",
    is_flag=True,
    help="Treat tonnes as short tons, as the paper's print-out does.",
)
@click.option(
    "--sweep",
    multiple=True,
    metavar="COLUMN=A,B,...",
    help="Cost each link with each of these values in a column of links. May be repeated.",
)
@set_option
@output_options
def command(
    config: str,
    as_published: bool,
    sweep: tuple[str, ...],
    overrides: dict[str, str],
    out: Path | None,
    no_report: bool,
) -> None:
    """Cost single-track links by the World Bank's model.

    CONFIG is a folder, a YAML file or an example's name, such as colombia. It is not a scenario.
    """
    from railsim.studies.lines.link_cost import link_cost

    axes: dict[str, list[str]] = {}
    for text in sweep:
        column, _, values = text.partition("=")
        if not values.strip():
            raise click.BadParameter(f"{text!r} is not COLUMN=A,B,...", param_hint="--sweep")
        axes.setdefault(column.strip(), []).extend(value.strip() for value in values.split(","))
    finish(
        link_cost(config, as_published=as_published, sweep=axes, overrides=overrides),
        out,
        no_report,
    )
