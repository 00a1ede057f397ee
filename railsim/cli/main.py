"""The `railsim` command."""

import atexit
import gc
import sys
import warnings
from importlib import import_module

import click

from railsim import __version__

# Each is the `command` of the module of its name, which imports nothing heavy until it runs.
COMMANDS = (
    "run",
    "check",
    "example",
    "calibrate",
    "drive",
    "stop-spacing",
    "import-gtfs",
    "import-osm",
    "export-geojson",
    "link-cost",
    "capacity",
    "validate-delay",
    "assign",
    "compare",
    "close-yards",
    "design",
    "schedule",
    "displib",
)

_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    click.echo(f"warning: {message}", err=True)


class Commands(click.Group):
    """Finds commands by name, and turns bad input into a message and exit code 2."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"railsim.cli.{cmd_name.replace('-', '_')}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List each command with its whole summary, which click would cut at the line's end."""
        commands = ((name, self.get_command(ctx, name)) for name in COMMANDS)
        rows = [(name, each.get_short_help_str(sys.maxsize)) for name, each in commands if each]
        with formatter.section("Commands"):
            formatter.write_dl(rows)

    def invoke(self, ctx: click.Context) -> object:
        from railsim.model.errors import InputError

        # The libraries make objects that last to the end. Searching them for garbage again and
        # again, and once more on leaving, would take a sixth of a short command's time.
        usual = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return super().invoke(ctx)
        except InputError as error:
            click.echo(str(error), err=True)
            ctx.exit(2)
        finally:
            gc.set_threshold(*usual)


@click.group(cls=Commands)
@click.version_option(__version__, prog_name="railsim")
def main() -> None:
    """Simulate railways, and check formulas and plans against the simulation."""
