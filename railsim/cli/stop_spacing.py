"""`railsim stop-spacing`."""

from pathlib import Path

import click

from railsim.cli.common import examples, finish, output_options, results_folder
from railsim.cli.parallel import threads_option


@click.command(epilog=examples("stop-spacing -o feng"))
@click.argument("config", required=False)
@threads_option
@output_options
def command(config: str | None, workers: int | None, out: Path | None, no_report: bool) -> None:
    """Find how the spacing of stops sets the time and energy cost of freight.

    CONFIG is a folder or a YAML file, like the example stop-spacing. Without it, the command
    repeats the study of Feng et al. (2016).
    """
    from railsim.studies.running.stop_spacing import stop_spacing

    out = results_folder(out, "stop-spacing", tables=("stop_spacing", "critical_spacing"))
    finish(stop_spacing(config, workers=workers), out, no_report)
