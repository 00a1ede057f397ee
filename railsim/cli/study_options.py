"""The options that the commands which read a scenario or config share."""

import click


def _overrides(_: click.Context, __: click.Parameter, sets: tuple[str, ...]) -> dict[str, str]:
    from railsim.formats.config.changes import parse_sets

    return parse_sets(sets)


set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    callback=_overrides,
    metavar="KEY=VALUE",
    help="Change the input for this call. KEY is a setting, TABLE.COLUMN for a whole column, or "
    "TABLE.ROW.COLUMN for one cell. May be repeated.",
)

days_option = click.option(
    "--days", type=float, metavar="N", help="Release trains and wagons for this many days."
)

seed_option = click.option("--seed", type=int, metavar="N", help="Seed of the random draws.")

dispatch_option = click.option(
    "--no-dispatch",
    is_flag=True,
    help="Give every train the line to itself: much faster, but blind to delays.",
)
