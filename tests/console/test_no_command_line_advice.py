"""Someone at a page may have no command line, so nothing that reaches a page names a command or an option."""

import ast
import re

from gbe.cli.main import gbe
from tests.support.needs import ROOT

COMMAND_LINE = re.compile(rf"(?<![\w(\"'-])--[a-z]{{2,}}|\bgbe ({'|'.join(gbe.list_commands(None))})\b")
PACKAGES = ("console", "register", "figures", "notify", "commands", "reliability", "plots", "health")
# Not for a page: the text of `gbe report`, the name of the console's connections, and the OpenAPI description.
NOT_SHOWN = {"gbe/figures/layout.py", "gbe/console/frame/pool.py", "gbe/console/api/description.py"}
# Only the server's keeper can add the first account or mend the clock.
FOR_THE_KEEPER = {"gbe/console/templates/sign_in.html", "sql/topics/tracking/clock.sql"}


def texts_for_pages(source):
    """Every string but docstrings and the first argument of `advice`."""
    nodes = list(ast.walk(ast.parse(source)))
    exempt = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "advice":
            exempt.update(ast.walk(node.args[0]))
    return [str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in exempt]


def test_no_source_of_a_pages_text_names_a_command_or_an_option():
    texts = {
        path: texts_for_pages(source)
        for package in PACKAGES
        for path in (ROOT / "gbe" / package).rglob("*.py")
        if COMMAND_LINE.search(source := path.read_text())
    }
    texts |= {path: [path.read_text()] for path in (ROOT / "gbe/console/templates").rglob("*.html")}
    texts |= {path: [re.sub("-- .*", "", path.read_text())] for path in (ROOT / "sql/topics").rglob("*.sql")}
    found = {str(path.relative_to(ROOT)) for path, all in texts.items() if any(map(COMMAND_LINE.search, all))}
    assert found - FOR_THE_KEEPER == NOT_SHOWN


async def test_a_refused_upload_says_what_to_do_on_the_page(admin):
    for file, advice in [
        (b"Nr,lat,lon\n1,59,24", "choose number above the one that holds it"),
        (b"number,lat,lon,floating\n1,59,24,FL", "choose Not read above it"),
        (b"number,name\n1,\xb5\xc6\xcb\xfe", "Fill in the encoding"),
        (b"number,lat,lon,logged_since\n1,59,24,01/02/2026", "choose an upload's order of dates"),
    ]:
        shown = await admin.post("/register/upload", "upload", file=file)
        assert advice in shown.text and not COMMAND_LINE.search(shown.text)
