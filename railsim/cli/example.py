"""`railsim example`."""

import click

from railsim.cli.common import examples


@click.command("example", epilog=examples("example network mine"))
@click.argument("name", required=False)
@click.argument("folder", metavar="[DIR]", required=False)
@click.option("-o", "--out", metavar="DIR", help="The same as DIR.  [default: NAME]")
@click.option("--xlsx", is_flag=True, help="Write one workbook, with a sheet for each table.")
def command(name: str | None, folder: str | None, out: str | None, xlsx: bool) -> None:
    """List the examples, or copy one to edit.

    Without NAME, the examples are listed. With it, that example is copied into the folder DIR. No
    file is overwritten.
    """
    from railsim.studies.run.example import example

    if folder and out:
        raise click.UsageError("Give the folder once: as DIR, or with -o.")
    found = example(name, folder or out, xlsx=xlsx)
    if isinstance(found, dict):
        width = max(map(len, found), default=0)
        click.echo("\n".join(f"{each:{width}}  {text}" for each, text in found.items()))
    else:
        click.echo(f"Copied {name} to {found}")
