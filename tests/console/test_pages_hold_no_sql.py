"""A page's queries stand in the package of their subject, where a command can use them too."""

import ast
import re

import pytest

from tests.support.needs import ROOT

CONSOLE = ROOT / "gbe" / "console"
# The console's own subjects: its accounts, and what the frame of every page shows.
HOLD_QUERIES = {CONSOLE / "accounts.py", CONSOLE / "frame/situation.py"}
SQL = re.compile(
    r"^\s*(select|with \w+ as|insert into|update \S+ set|delete from)\s|\b(from|join) gbe(_store)?\.|\border by\b",
    re.IGNORECASE,
)
RUNS_SQL = re.compile(r"fetch(row|val|many|_table)?|execute(many)?|prepare|cursor|copy_(from|to|records)_\w+")


def sql_in(source):
    """The numbers of the lines that hold a query or run one."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    lines = set()
    for node in nodes:
        match node:
            case ast.Constant(str(text)) if node not in docstrings and SQL.search(text):
                lines.add(node.lineno)
            case ast.Attribute(attr=name) | ast.Name(name) | ast.alias(name) if RUNS_SQL.fullmatch(name):
                lines.add(node.lineno)
    return sorted(lines)


@pytest.mark.parametrize(
    "source, lines",
    [
        ('_ALL = "SELECT * FROM tides"', [1]),
        ('_ALL = f"""\n  select {columns}\n"""', [1]),
        ('source = "x join gbe_store.subject using (id)"', [1]),
        ("pass\nrows = visit.db.fetchval(tides.QUERY)", [2]),
        ("from gbe.store.connection import fetch_table as table", [1]),
        ('"""Select an aid from gbe.register."""\nrows = tides.latest(visit.db, "selected")', []),
    ],
)
def test_what_counts_as_sql(source, lines):
    assert sql_in(source) == lines


def test_no_page_holds_sql():
    modules = set(CONSOLE.rglob("*.py"))
    assert CONSOLE / "pages" / "overview.py" in modules
    found = {path: lines for path in modules if (lines := sql_in(path.read_text(encoding="utf-8")))}
    assert set(found) == HOLD_QUERIES, found
