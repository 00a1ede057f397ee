"""`railsim export-geojson`."""

from pathlib import Path

import click

from railsim.cli.common import examples


@click.command("export-geojson", epilog=examples("export-geojson network -o network.geojson"))
@click.argument("source")
@click.option(
    "-o",
    "--out",
    type=click.Path(path_type=Path, readable=False),
    default="network.geojson",
    metavar="FILE",
    help="The file to write.  [default: network.geojson]",
)
def command(source: str, out: Path) -> None:
    """Save a network and its results for GIS tools.

    SOURCE is a scenario, or the folder of a result.
    """
    from railsim.studies.run.export_geojson import export_geojson

    click.echo(f"Wrote {export_geojson(source, out)}")
