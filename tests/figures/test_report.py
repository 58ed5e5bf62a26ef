import csv
import io

import pytest
from openpyxl import load_workbook

from gbe.figures.layout import percent
from tests.figures.days import DAY, HOUR, put_day
from tests.support.register import add_aid


@pytest.fixture
async def fleet(db):
    light = await add_aid(db, "10", name="=Baily lighthouse on the Howth peninsula", category=1, group="East")
    buoy = await add_aid(db, "9", name="Lune Deep", floating=True, category=2, group="West")
    await put_day(db, light, "2019-12-28", light_down_ms=1)
    await put_day(db, buoy, "2019-12-28", light_unknown_ms=HOUR, floating_ms=DAY, heel_service_ms=HOUR)
    return light, buoy


async def test_with_no_arguments_it_shows_whatever_there_is_and_fits_the_terminal(gbe, fleet):
    gbe.environment["COLUMNS"] = "80"
    text = gbe("report")
    print(text)
    assert max(map(len, text.splitlines())) <= 80
    assert "2019-12-28" in text
    assert "cannot tell" in text
    assert "Discontinued time is left out" in text
    assert text.index("Lune Deep") < text.index("=Baily")
    assert "99.99" in next(line for line in text.splitlines() if "Baily" in line)


async def test_exports_carry_the_views_columns_unrounded_and_names_stay_text(gbe, db, fleet, tmp_path):
    view = dict(await db.fetchrow("select * from gbe.availability where number = '10' and period = 'day'"))
    [row] = csv.DictReader(io.StringIO(gbe("report", "10", "--period", "day", "--format", "csv")))
    assert list(row) == list(view)
    assert float(row["light"]) == view["light"] < 1
    assert (row["location"], row["name"][:3]) == ("", "'=B")
    gbe("report", "10", "-o", "year.xlsx")
    name = load_workbook(tmp_path / "year.xlsx").active.cell(2, list(view).index("name") + 1)
    assert (name.data_type, name.value) == ("s", view["name"])


async def test_rows_are_chosen_by_date_group_and_total(gbe, db, fleet):
    await put_day(db, fleet[0], "2020-01-31", light_down_ms=HOUR)
    months = gbe.rows("report", "--period", "month", "--group", "East", "--from", "2020-01-15")
    assert [(row["number"], row["period_start"], row["light"]) for row in months] == [
        ("10", "2020-01-01", 0.9)
    ]
    [total] = gbe.rows("report", "--by", "fleet", "--to", "2019")
    assert (total["aids"], total["service_ms"]) == (2, 20 * HOUR)
    assert "Means of 2 rows" in gbe("report", "--by", "category", "--means")


async def test_a_mistake_is_refused_and_no_data_is_said(gbe):
    assert "no aid or leading line numbered '11'" in gbe.refusal("report", "11")
    assert "not a date" in gbe.refusal("report", "--from", "2020-02-30")
    empty = gbe.run("report")
    assert (empty.returncode, empty.stdout, empty.stderr) == (0, "", "There are no figures to show.\n")


@pytest.mark.parametrize(
    ("ratio", "shown"),
    [
        (1.0, "100.00"),
        (1 - 1e-15, "99.99"),
        (0.99799, "99.79"),
        (0.998, "99.80"),
        (0.29, "29.00"),
        (None, "-"),
    ],
)
def test_a_percentage_never_flatters(ratio, shown):
    assert percent(ratio) == shown
