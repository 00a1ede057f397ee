"""Each command's help has its whole summary, and an example that the command accepts."""

import re
import shlex
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from ruamel.yaml import YAML

import railsim
from railsim.cli.main import COMMANDS, main


def command(name):
    return main.get_command(click.Context(main), name)


def test_the_list_of_commands_cuts_no_summary():
    listed = " ".join(CliRunner().invoke(main, ["--help"]).output.split())
    for name in COMMANDS:
        summary = " ".join(command(name).help.split("\n\n")[0].split())
        assert f"{name} {summary}" in listed


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_takes_the_examples_in_its_help(name):
    shown = CliRunner().invoke(main, [name, "--help"]).output
    _, examples = re.split(r"Examples?:\n", shown)
    assert examples.strip()
    for example in examples.splitlines():
        program, own, *arguments = shlex.split(example)
        assert (program, own) == ("railsim", name)
        command(name).make_context(name, arguments)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_help_has_a_whole_summary_and_explains_each_argument_and_option(name):
    summary, _, details = command(name).help.partition("\n\n")
    assert summary.endswith(".")
    assert details.strip()
    for parameter in command(name).params:
        if isinstance(parameter, click.Option):
            assert parameter.help, parameter.name
        else:
            shown = re.sub(r"\W", "", parameter.human_readable_name)
            assert shown in details, shown


def test_the_citation_is_of_this_version():
    citation = YAML(typ="safe").load(Path(__file__).parents[2] / "CITATION.cff")
    assert citation["version"] == railsim.__version__
