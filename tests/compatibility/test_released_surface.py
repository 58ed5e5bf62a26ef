"""A program written against a release keeps working. Never change a stored list: add one for each release."""

import ast
import functools
import importlib
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gbe.old_names import MOVED
from tests.compatibility import surface
from tests.support.needs import ROOT


@pytest.fixture(
    params=sorted(Path(__file__).with_name("released").glob("*.json")), ids=lambda path: path.stem
)
def released(request):
    return json.loads(request.param.read_text())


def takes_the_old_arguments(old, new):
    """Each stays in its place with its default, though one may gain a default. Added ones are optional."""
    if new is None:
        return False

    def kept(was, now):
        return now == was or now.partition("=")[0] == was

    by_place = [[p for p in side if not p.startswith(("keyword ", "**"))] for side in (old, new)]
    by_name = [p.removeprefix("keyword ") for p in old if p not in by_place[0]]
    names = {p.removeprefix("keyword ").partition("=")[0] for p in old}
    return (
        len(by_place[1]) >= len(by_place[0])
        and all(map(kept, *by_place))
        and all(any(kept(was, now.removeprefix("keyword ")) for now in new) for was in by_name)
        and all("=" in p or "*" in p or p.removeprefix("keyword ") in names for p in new)
    )


@pytest.mark.parametrize(
    "new, fits",
    [
        (["a", "b=1", "c=2", "keyword k=None"], True),
        (["a=0", "b=1", "k=None"], True),
        (["b=1", "a", "keyword k=None"], False),
        (["a", "b=2", "keyword k=None"], False),
        (["a", "b=1"], False),
        (["a", "b=1", "keyword k=None", "keyword needed"], False),
    ],
)
def test_which_changes_of_a_signature_count_as_a_break(new, fits):
    assert takes_the_old_arguments(["a", "b=1", "keyword k=None"], new) == fits


def test_every_python_name_imports_and_takes_its_old_arguments(released):
    broken = []
    for module, names in released["python"].items():
        for name, old in names.items() or [("__name__", None)]:
            try:
                value = functools.reduce(getattr, name.split("."), importlib.import_module(module))
            except (ImportError, AttributeError) as error:
                broken.append(f"{module}:{name} is gone ({error})")
                continue
            if old is not None and not takes_the_old_arguments(old, new := surface.parameters(value)):
                broken.append(f"{module}:{name} took {old}, and takes {new}")
    assert broken == []


def test_a_new_release_records_the_python_names_that_the_manual_offers_and_no_others():
    [page] = (ROOT / "docs").rglob("development.md")
    table = page.read_text().partition("| Names | For |")[2].partition("\n\n")[0]
    offered = {
        name.rpartition(".")[2]
        for name in re.findall(r"`([\w.]+)`", re.sub(r"\|[^|\n]*\|$", "", table, flags=re.M))
    }
    recorded = set()
    for module, names in surface.python_names().items():
        package = module.partition(".")[0]
        recorded |= {name.partition(".")[0] for name in names} if package == "gbe" else {package}
    assert recorded == offered


def test_every_command_takes_its_old_arguments_and_flags(released):
    commands = surface.flags()
    for path, old in released["flags"].items():
        new, given = commands[path], len(old["arguments"])
        for was, now in zip(old["arguments"], new["arguments"][:given], strict=True):
            assert now.endswith("?") >= was.endswith("?"), (path, was)
        assert all(added.endswith("?") for added in new["arguments"][given:]), path
        for flag, was in old["options"].items():
            choices = new["options"][flag]["choices"]
            assert not choices or set(choices) >= set(was["choices"]) != set(), (path, flag)
        for flag, now in new["options"].items():
            assert not now["required"] or old["options"][flag]["required"], (path, flag)


async def test_every_route_is_still_there_for_the_same_role(released):
    assert set(released["routes"]) - set(await surface.routes()) == set()


def test_every_setting_keeps_its_default_and_no_old_table_gains_a_required_one(released):
    old, new = released["settings"], surface.settings()
    assert {
        name: was for name, was in old.items() if name not in new or was not in (new[name], "required")
    } == {}
    added = [name for name, now in new.items() if now == "required" and name not in old]
    assert [name for name in added if name.rpartition(".")[0] in {"", *old}] == []


async def test_views_and_functions_only_grow_at_the_end(released, db):
    new = await surface.sql(db)
    for view, columns in released["views"].items():
        assert new["views"][view][: len(columns)] == columns, view
    for function, overloads in released["functions"].items():
        for arguments, columns in overloads:
            given = list(filter(None, arguments))
            assert any(
                now[: len(given)] == given
                and all("DEFAULT" in added for added in filter(None, now[len(given) :]))
                and gives[: len(columns)] == columns
                for now, gives in new["functions"][function]
            ), function


def test_an_old_path_gives_the_very_same_module_however_it_is_imported():
    program = """
import gbe.ais.tally, gbe.broadcast.tally
from gbe import clock
from gbe.ais import links
from gbe.daemon import fleet
from gbe.controllers.adapter import completed_session
from gbe.store.database import fetch_table
from gbe.runtime import clock as new_clock
assert gbe.ais.tally is gbe.broadcast.tally and clock is new_clock
print(links.__name__, fleet.__spec__.name, completed_session.__module__, fetch_table.__module__)
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split() == [
        "gbe.runtime.links",
        "gbe.tracking.fleet",
        "gbe.sources.controllers.adapter",
        "gbe.store.connection",
    ], done.stderr


def test_no_code_of_ours_uses_an_old_path():
    used = []
    for folder in ("gbe", "protocol", "simulators", "benchmarks", "tests"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    paths = [alias.name for alias in node.names]
                elif isinstance(node, ast.ImportFrom):
                    paths = [
                        node.module,
                        *(f"{node.module}{sign}{a.name}" for a in node.names for sign in ".:"),
                    ]
                else:
                    continue
                used += (f"{path.name}: {old}" for old in paths if old in MOVED)
    assert used == []
