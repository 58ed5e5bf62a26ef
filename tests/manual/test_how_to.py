"""The how-to pages' commands work, and print what the pages show. tests/peers follows service.md and upgrade.md."""

import re

import openpyxl
import pytest

from tests.manual.following import Reader, is_among
from tests.support.needs import ROOT

FOLLOWED = ["first-figures.md", "watch.md", "yearly-return.md", "tracker.md"]


def test_a_shown_line_must_be_printed_whole_and_in_its_order():
    printed = "id  kind\n 5  light_down  critical\n 6  heel  warning"
    assert is_among(["id kind", "5 ... critical", "... heel ..."], printed)
    assert not is_among(["5 light_down"], printed)
    assert not is_among(["6 ...", "5 ..."], printed)


@pytest.mark.long
async def test_first_figures_then_a_watch_then_the_yearly_return(gbe, db):
    reader = Reader(gbe)
    for name in FOLLOWED[:3]:
        await reader.follow(name)
    assert await db.fetchval("select role from gbe.accounts where name = 'admin'") == "administrator"
    headings, *rows = openpyxl.load_workbook(gbe.folder / "return-2023-2025.xlsx").active.values
    # The third aid was lifted for 95 of the days.
    assert [row[headings.index("days")] for row in rows] == [1096, 1096, 1001]
    assert {row[headings.index("verdict")] for row in rows} == {"met"}


async def test_connecting_a_tracker(gbe):
    await Reader(gbe).follow("tracker.md")


def test_the_console_has_each_button_and_page_that_is_named():
    sources = [*(ROOT / "gbe/console/templates").rglob("*.html"), *(ROOT / "gbe/console/pages").rglob("*.py")]
    console = "".join(path.read_text(encoding="utf-8") for path in sources)
    pages = " ".join(
        " ".join((ROOT / "docs/how-to" / name).read_text(encoding="utf-8").split()) for name in FOLLOWED
    )
    labels = re.findall(r"(?<![*\w])\*([A-Z][^*]+)\*", pages)
    assert len(labels) > 10
    assert [label for label in labels if label not in console] == []
