"""The options and the ending that all commands share."""

import gc
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from railsim.studies.result import Result

Command = TypeVar("Command", bound=Callable[..., Any])


def examples(*commands: str) -> str:
    """The end of a command's help: these command lines, which click is not to wrap."""
    heading = "Examples:" if len(commands) > 1 else "Example:"
    return "\n".join(["\b", heading, *(f"  railsim {command}" for command in commands)])


def out_option(
    text: str, metavar: str = "DIR", default: str | None = None
) -> Callable[[Command], Command]:
    """Return the option -o with this help, which gives the argument `out` as a path."""
    path = click.Path(path_type=Path, readable=False)
    return click.option("-o", "--out", type=path, default=default, metavar=metavar, help=text)


def output_options(command: Command) -> Command:
    """Add -o and --no-report, as the arguments `out` and `no_report`."""
    no_report = click.option("--no-report", is_flag=True, help="Skip report.html and the figures.")
    return out_option("Folder for the results.  [default: in outputs/]")(no_report(command))


def number_list(_: click.Context, __: click.Parameter, text: str | None) -> list[float] | None:
    """The callback of an option that takes numbers with commas between them."""
    try:
        return None if text is None else [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, like 0.5,2,4") from None


def results_folder(
    out: Path | None,
    command: str,
    name: str | None = None,
    inputs: object = None,
    tables: Iterable[str] = ("nodes", "sections"),
    files: Iterable[str] = (),
) -> Path:
    """The folder for a command's results. Refuses, before the work, one that saving would."""
    from railsim.formats.results import check_folder

    folder = _default_folder(command, name) if out is None else out.expanduser()
    check_folder(folder, tables, inputs, files)
    return folder


def finish(result: "Result", out: Path | None, no_report: bool) -> None:
    """Save the result, then print its answer and, last, where it is."""
    if out is None:
        out = _default_folder(result.command, result.summary.get("name"))
    from railsim.model.garbage import without_collecting

    with without_collecting():
        folder = result.save(out, report=not no_report)
        gc.freeze()  # with the next line: nothing is left for a collection just before the end
        gc.unfreeze()
    ending = f"Results: {folder}" if no_report else f"Report: {folder / 'report.html'}"
    encoding = sys.stdout.encoding or "utf-8"  # a narrow console must not fail a finished run
    click.echo(f"{result.answer}\n{ending}".encode(encoding, "replace").decode(encoding))


def _default_folder(command: str, name: str | None) -> Path:
    """outputs/NAME for a run, and outputs/NAME-COMMAND otherwise, so that both can be kept."""
    from railsim.formats.results import folder_name

    if not name or folder_name(name) == command:
        return Path("outputs", command)
    return Path("outputs", folder_name(name) + ("" if command == "run" else f"-{command}"))
