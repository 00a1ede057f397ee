"""`railsim check`."""

import sys

import click


@click.command("check")
@click.argument("scenario")
@click.option(
    "--set",
    "sets",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a setting, a column or a cell, such as nodes.L03.tracks=3.",
)
def command(scenario: str, sets: tuple[str, ...]) -> None:
    """List every fault of a scenario or config, and its timetable's conflicts.

    Writes nothing. Faults give exit code 2; warnings alone give 0.
    """
    import warnings

    from railsim.formats.changes import parse_sets
    from railsim.model.errors import InputError
    from railsim.studies.check import check

    with warnings.catch_warnings(record=True) as issued:
        try:
            answer = check(scenario, overrides=parse_sets(sets)).answer
        except InputError:
            for warning in issued:
                click.echo(f"warning: {warning.message}", err=True)
            raise
    encoding = sys.stdout.encoding or "utf-8"
    click.echo(answer.encode(encoding, "replace").decode(encoding))
