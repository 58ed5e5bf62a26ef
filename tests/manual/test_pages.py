"""What the manual points to exists: links and anchors, files, commands and their options, and names in SQL."""

import re
import subprocess

import click

from gbe.cli.main import gbe
from tests.support.needs import ROOT

PAGES = {
    path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
}
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)
SOURCES = ["benchmarks", "config", "gbe", "protocol", "simulators", "sql", "tests"]


def anchors(path):
    """As GitHub makes them from the page's headings."""
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", PAGES[path]), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(path):
    """Each link into the project, as the file and the anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", FENCED.sub("", PAGES[path])):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            yield (path.parent / name).resolve() if name else path, anchor


def test_every_link_and_anchor_resolves():
    broken = [
        f"{page.name}: {target}#{anchor}"
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {target for target, _ in links(readme)} == {readme}


def test_every_page_that_the_sources_name_exists():
    search = [
        "grep",
        "-rIoE",
        r"\bdocs/[a-z/-]+\.md",
        "--exclude-dir=migrations",
        *SOURCES,
        "Makefile",
        "Dockerfile",
    ]
    mentions = subprocess.run(
        search, cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert [mention for mention in mentions if not (ROOT / mention.partition(":")[2]).exists()] == []


def test_every_file_that_the_manual_names_exists():
    path = rf"`((?:{'|'.join(SOURCES)})/[\w./*-]+)`"
    named = {name for text in PAGES.values() for name in re.findall(path, text)}
    assert len(named) > 20
    assert [name for name in named if not any(ROOT.glob(name.rstrip("/")))] == []


def unknown_words(line):
    """The subcommand and options of a `gbe` command line that it does not take."""
    command, context = gbe, click.Context(gbe)
    words = re.sub(r"\"[^\"]*\"|'[^']*'|\s[#|].*", " ", line).split()[1:]
    while isinstance(command, click.Group) and words and re.fullmatch(r"[a-z][a-z-]*|\d{4}", words[0]):
        try:
            _, command, words = command.resolve_command(context, words)
        except click.UsageError:
            return words[:1]
    if isinstance(command, click.Group) and command.name == "reliability":
        command = command.commands["figures"]  # which it runs when no other is named
    taken = {
        name for option in command.get_params(context) for name in [*option.opts, *option.secondary_opts]
    }
    return [word for word in words if re.fullmatch(r"--[a-z-]+", word) and word not in taken]


def test_every_command_and_option_that_the_manual_shows_exists():
    assert unknown_words("gbe fault forget 1") == ["forget"]
    assert unknown_words("gbe fault end 1 --comment '--x' --began 2025") == ["--began"]
    shown = {
        found[1] or found[2]
        for text in PAGES.values()
        for found in re.finditer(r"`(gbe [^`]+)`|^(?:\$ )?(gbe .+)", text.replace("\\\n", " "), re.MULTILINE)
    }
    assert len(shown) > 100
    assert {line: unknown for line in shown if (unknown := unknown_words(line))} == {}


async def test_every_view_and_function_that_the_manual_names_exists(db):
    stored = await db.fetchval(
        """select array(select relnamespace::regnamespace || '.' || relname from pg_class
                        union select pronamespace::regnamespace || '.' || proname from pg_proc)"""
    )
    # The same spelling serves for Python's packages, a setting of the session, and files such as gbe.toml.
    others = {f"gbe.{path.stem}" for path in (ROOT / "gbe").iterdir()} | {"gbe.__version__", "gbe.actor"}
    others |= {f"gbe.{ending}" for ending in ("toml", "service", "env", "dump", "cfg", "conf", "example")}
    named = {name for text in PAGES.values() for name in re.findall(r"(?<![\w/.-])gbe(?:_store)?\.\w+", text)}
    assert len(named) > 30
    assert named - set(stored) - others == set()
