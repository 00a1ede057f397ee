"""The options that the commands which simulate a scenario share."""

import click

days_option = click.option(
    "--days", type=float, metavar="N", help="Release trains and wagons for this many days."
)

seed_option = click.option("--seed", type=int, metavar="N", help="Seed of the random draws.")

dispatch_option = click.option(
    "--no-dispatch",
    is_flag=True,
    help="Give every train the line to itself: much faster, but blind to delays.",
)
