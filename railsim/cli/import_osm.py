"""`railsim import-osm`."""

from pathlib import Path

import click

from railsim.cli.common import examples, finish, number_list, output_options


@click.command(
    "import-osm", epilog=examples("import-osm cologne.osm.pbf --from Horrem --to Bedburg -o erft")
)
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.option(
    "--bbox",
    callback=number_list,
    metavar="WEST,SOUTH,EAST,NORTH",
    help="Keep only the track within this box, in degrees.",
)
@click.option("--from", "start", metavar="STATION", help="Keep only the line from this station.")
@click.option("--to", "end", metavar="STATION", help="The station at the line's other end.")
@click.option(
    "--via", multiple=True, metavar="STATION", help="A station on the way. May be repeated."
)
@click.option(
    "--include",
    multiple=True,
    metavar="KIND",
    help="Keep this track too: light_rail, subway, tram, monorail, funicular, miniature, "
    "industrial, yard, spur, disused, abandoned, construction or proposed. May be repeated.",
)
@output_options
def command(
    file: Path,
    bbox: list[float] | None,
    start: str | None,
    end: str | None,
    via: tuple[str, ...],
    include: tuple[str, ...],
    out: Path | None,
    no_report: bool,
) -> None:
    """Turn the railways of OpenStreetMap into a scenario.

    FILE is an .osm.pbf, .osm or Overpass JSON extract, which may be compressed.
    """
    from railsim.studies.run.import_osm import import_osm

    if (start, end, via) != (None, None, ()) and (start is None or end is None):
        raise click.UsageError("A line needs both --from and --to.")
    between = [] if start is None or end is None else [start, *via, end]
    finish(import_osm(file, bbox=bbox, between=between, include=include), out, no_report)
