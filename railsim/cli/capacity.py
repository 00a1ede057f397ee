"""`railsim capacity`."""

from pathlib import Path

import click

from railsim.cli.common import examples, finish, output_options
from railsim.cli.study_options import set_option


@click.command(
    "capacity",
    epilog=examples(
        "capacity single-line -o capacity",
        "capacity terrain-links --set capacity.maintenance_min=180",
    ),
)
@click.argument("scenario")
@set_option
@output_options
def command(scenario: str, overrides: dict[str, str], out: Path | None, no_report: bool) -> None:
    """Compute line capacity, its cost and what investments gain.

    SCENARIO is a folder, a YAML file, a workbook or the name of an example. It may also be a table
    of links with terrain categories, like the example terrain-links.
    """
    from railsim.studies.lines.capacity import capacity

    finish(capacity(scenario, overrides=overrides), out, no_report)
