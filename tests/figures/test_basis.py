"""What figures rest on, and the aids that a total leaves out."""

import pytest

from tests.figures.days import DAY, HOUR, figures, put_day, refresh
from tests.support.register import add_aid

COUNTS = "aids_on_telemetry, aids_on_fault_log, aids_on_both, aids_without_figure"


@pytest.fixture
async def fleet(db):
    for number, logged_days in (("heard", 0), ("both", 1), ("logged", 2)):
        aid = await add_aid(db, number, category=1)
        for day in (1, 2):
            measured = {"logged_ms": DAY} if day <= logged_days else {"no_contact_ms": DAY // 4}
            await put_day(db, aid, f"2024-01-0{day}", **measured, ais_sent=2, ais_acked=1)
    await put_day(db, await add_aid(db, "daymark", category=1, light="none"), "2024-01-01", service_ms=0)
    await add_aid(db, "never heard", category=2)
    await add_aid(db, "gone", category=3, retired=True)


async def test_logged_time_names_the_basis_and_has_no_contact_or_ais_figure(db, fleet):
    await db.execute("select gbe.add_leading_line('mixed', '{heard,logged}')")
    query = "select number, basis, gprs, ais from gbe.availability where period = 'year' and light = 1"
    for _ in range(2):
        assert {row[0]: row[1:] for row in await db.fetch(query)} == {
            "heard": ("telemetry", 0.75, 0.5),
            "both": ("both", 0.75, 0.5),
            "logged": ("fault log", None, None),
            "mixed": ("both", None, 0.5),
        }
        await refresh(db)
    await put_day(db, 2, "2024-01-01", logged_ms=20 * HOUR, no_contact_ms=HOUR)
    row = await figures(db, "both", "day", "2024-01-01")
    assert (row["basis"], row["gprs"]) == ("both", 0.75)


async def test_a_total_counts_its_aids_by_basis_and_exists_when_all_are_left_out(db, fleet):
    query = f"select name, aids, verdict, basis, {COUNTS} from gbe.total_availability{{}} order by name"
    for source in (" where period = 'month'", "_between('2024-01-01', '2024-01-02')"):
        assert list(map(tuple, await db.fetch(query.format(source)))) == [
            ("category 1", 4, "met", "both", 1, 1, 1, 1),
            ("category 2", 0, None, None, 0, 0, 0, 1),
            ("fleet", 4, None, "both", 1, 1, 1, 2),
        ]
    *_, before = await db.fetch(query.format("_between('2020-01-01', '2020-12-31')"))
    assert tuple(before) == ("fleet", 0, None, None, 0, 0, 0, 5)


async def test_a_total_that_lacks_a_part_of_a_period_leaves_out_all_of_its_aids(db):
    old, new = await add_aid(db, "old", category=1), await add_aid(db, "new", category=2)
    for aid, year in ((old, 2022), (old, 2023), (old, 2024), (new, 2024)):
        await put_day(db, aid, f"{year}-06-01")
    query = "select name, verdict, aids_without_figure from gbe.total_availability where period = '3-year' order by 1"
    assert list(map(tuple, await db.fetch(query))) == [
        ("category 1", "met", 0),
        ("category 2", None, 1),
        ("fleet", None, 0),
    ]


async def test_the_report_says_what_it_rests_on_and_what_it_leaves_out(gbe, fleet):
    gbe.environment["COLUMNS"] = "200"
    lines = [" ".join(line.split()) for line in gbe("report").splitlines()]
    assert any(line.startswith("logged logged 2 100.00") and " fault log " in line for line in lines)
    assert "Aids on telemetry: 1, on the fault log: 1, on both: 1, left out: 2." in lines
    _, _, headings, _, first, second, *_ = gbe("report", "--by", "category").splitlines()
    assert " ".join(headings.split()).endswith("on telemetry on fault log on both left out")
    assert (first.split()[-4:], second.split()[-4:]) == (["1", "1", "1", "1"], ["0", "0", "0", "1"])
