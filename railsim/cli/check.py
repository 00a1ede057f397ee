"""`railsim check`."""

import sys
from pathlib import Path

import click

from railsim.cli.common import examples, out_option
from railsim.cli.study_options import set_option


@click.command("check", epilog=examples("check junction", "check junction -o checked"))
@click.argument("scenario")
@set_option
@out_option("Write a report here, which draws the timetable's blocking times and conflicts.")
def command(scenario: str, overrides: dict[str, str], out: Path | None) -> None:
    """List every fault of a scenario or config, and its timetable's conflicts.

    SCENARIO is a folder, a YAML file, a workbook or the name of an example. It may also be a config
    of stop-spacing, link-cost or capacity. Faults give exit code 2, and warnings alone 0. No file
    is written without -o.
    """
    import warnings

    from railsim.model.errors import InputError
    from railsim.studies.run.check import check

    with warnings.catch_warnings(record=True) as issued:
        try:
            result = check(scenario, overrides=overrides)
        except InputError:
            for warning in issued:
                click.echo(f"warning: {warning.message}", err=True)
            raise
    answer = result.answer
    if out is not None:
        answer += f"\nReport: {result.save(out) / 'report.html'}"
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(answer.encode(encoding, "replace").decode(encoding))
