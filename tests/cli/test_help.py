"""What --help lists, on a terminal of 80 columns."""

import gc
import inspect
import re
import sys

import click
import pytest
from click.testing import CliRunner

from gbe.cli import commands
from gbe.cli.main import gbe


@pytest.fixture(autouse=True)
def thawed():
    """Loading a command freezes the collector, which suits only a process of its own."""
    yield
    gc.unfreeze()


def help_of(*path):
    result = CliRunner().invoke(gbe, [*path, "--help"], terminal_width=80)
    assert result.exit_code == 0, result.output
    return result.output


def sections():
    found = re.findall(r"^(\S.*):\n((?:  .*\n)+)", help_of(), re.MULTILINE)
    return {heading: re.findall(r"^  (\w\S*)", rows, re.MULTILINE) for heading, rows in found}


def groups(group=gbe, path=()):
    context = click.Context(group)
    children = {name: group.get_command(context, name) for name in group.list_commands(context)}
    yield path, children
    for name, child in children.items():
        if isinstance(child, click.Group):
            yield from groups(child, (*path, name))


def test_each_command_is_listed_once_under_those_who_use_it():
    listed = sections()
    assert sorted(name for names in listed.values() for name in names) == gbe.list_commands(
        click.Context(gbe)
    )
    assert "alarm" in listed["For duty officers"]
    assert "report" in listed["For quality managers"]
    assert "serve" in listed["For those who run GBE"]


def test_no_description_is_cut_short_in_any_group():
    for path, children in groups():
        text = help_of(*path)
        assert max(map(len, text.splitlines())) <= 80, path
        for name, child in children.items():
            description = inspect.cleandoc(child.help).split("\n\n")[0]
            # A line may break after a hyphen.
            assert "".join((name + description).split()) in "".join(text.split()), (*path, name)


def test_a_new_module_finds_its_group_or_is_listed_apart(tmp_path, monkeypatch):
    names = ("fault", "token", "tides")
    for name in names:
        (tmp_path / f"{name}.py").write_text(f"import click\ncommand = click.Command({name!r}, help='New.')")
    monkeypatch.setattr(commands, "__path__", [*commands.__path__, str(tmp_path)])
    try:
        listed = sections()
    finally:
        for name in names:
            if str(tmp_path) in sys.modules[f"{commands.__name__}.{name}"].__file__:
                del sys.modules[f"{commands.__name__}.{name}"], vars(commands)[name]
    assert "fault" in listed["For duty officers"]
    assert "token" in listed["For those who run GBE"]
    assert "tides" in listed["Other commands"]
