"""`railsim export-geojson`."""

from pathlib import Path

import click

from railsim.cli.common import examples, out_option


@click.command("export-geojson", epilog=examples("export-geojson network -o network.geojson"))
@click.argument("source")
@out_option("The file to write.  [default: network.geojson]", "FILE", "network.geojson")
def command(source: str, out: Path) -> None:
    """Save a network and its results for GIS tools.

    SOURCE is a scenario, or the folder of a result.
    """
    from railsim.studies.run.export_geojson import export_geojson

    click.echo(f"Wrote {export_geojson(source, out)}")
