import math

import pytest

from tests.reliability.timelines import add_hourly_aid, hourly
from tests.support.register import add_aid


@pytest.fixture
async def fairway(db, record):
    for number in "123":
        await add_hourly_aid(db, number, group="Sound", category=3)
    await add_aid(db, "4", group="Sound")
    await record(hourly("1", 4, [(10, 16)]) + hourly("2", 4, [(20, 26), (60, 70)]) + hourly("3", 4))


async def test_the_worst_aid_comes_first_and_a_repair_is_followed_through(gbe, db, fairway):
    first, *_, last = gbe("reliability", "--group", "Sound", "--plot", "mtbf.svg").splitlines()[2:5]
    assert " ".join(first.split()).startswith("2 2 light service 2 40 h 11.1 h to 13.8 d 8 h")
    assert "26 h or more" in last
    assert (gbe.folder / "mtbf.svg").read_text().count("<circle") == 2
    (row,) = gbe.rows("reliability", "2", "--from", "2024-01-02", "--to", "2024-01", "--confidence", "90%")
    assert (row["failures"], row["mtbf_low_h"]) == (1, pytest.approx(60 / 4.7439, rel=1e-4))
    assert "no aid or leading line numbered '9'" in gbe.refusal("reliability", "9")

    alarm = await db.fetchval("select alarm_id from gbe.failures where number = '1'")
    gbe("reliability", "milestone", alarm, "arrived", "--at", "2024-01-01 15:30")
    assert "repair         1  30 min" in gbe("reliability", "repairs")
    assert "prepare" in gbe("reliability", "budget", "1", "--travel", "1h").splitlines()[2]


async def test_a_fairway_needs_all_of_its_aids_and_never_passes_an_unheard_one_as_working(gbe, db, fairway):
    await db.execute("select gbe.add_leading_line('L', '{1,2}')")
    (row,) = gbe.rows("reliability", "passage", "L", "3", "--miles", "5", "--knots", "10")
    continuity = math.exp(-0.5 * (1 / 90 + 2 / 80))
    assert (row["aids"], row["availability"]) == (3, pytest.approx(90 / 96 * 80 / 96))
    assert (row["continuity"], row["reliability"]) == pytest.approx(
        (continuity, row["availability"] * continuity)
    )
    assert row["continuity_low"] == pytest.approx(math.exp(-0.5 * 8.7673 / 80), rel=1e-5)
    (row,) = gbe.rows("reliability", "passage", "3", "--mission", "1h")
    assert (row["continuity"], row["continuity_low"]) == (None, pytest.approx(0.025 ** (1 / 96)))
    assert "location of 4" in gbe.refusal("reliability", "passage", "1", "4", "--mission", "1h")
    assert (
        "location of 4, which"
        in gbe.run("reliability", "passage", "--group", "Sound", "--mission", "1h").stderr
    )


async def test_a_system_takes_what_is_measured_and_says_what_is_only_given(gbe, db, fairway):
    await db.execute(
        """insert into gbe_store.run values (default, 'a', '2024-02-01', '2024-02-05', true);
           insert into gbe_store.link_event values ('router', '2024-02-01', true), ('router', '2024-02-04', false)"""
    )
    parts = {row["name"]: row for row in gbe.rows("reliability", "system", "--to", "2024-01")}
    assert parts["Controller and mobile network"]["source"] == "measured: gprs of the fleet"
    assert parts["AIS Router"]["source"] == "given, for link router"
    assert parts["GBE"]["weakest"]
    members = (
        '{name = "A", measured = {aid = "2", figure = "light"}}, {name = "B", measured = {link = "router"}}'
    )
    total, *_ = gbe.rows("reliability", "system", gbe.write("s.toml", f'name = "S"\nseries = [{members}]'))
    assert total["availability"] == pytest.approx(80 / 96 * 3 / 4)


def test_typed_values_compare_before_and_after_without_a_database(embedded_gbe):
    gbe, model = embedded_gbe, ["reliability", "model", "--mission", "3min"]
    before, after = gbe.rows(
        *model,
        *["--mtbf", "360min", "--mttr", "60min", "--mtbf", "390min", "--mttr", "30min", "--plot", "a.svg"],
    )
    assert (round(before["reliability"], 4), round(after["reliability"], 4)) == (0.85, 0.9215)
    assert (gbe.folder / "a.svg").read_text().count("<polyline") == 4
    assert "is negative" in gbe.refusal(*model, "--mtbf", "-5h", "--mttr", "1h")
    sweep = gbe.rows(
        "reliability", "shore-station", "--vary", "mu6", "--between", "1/10d", "1/h", "--plot", "b.svg"
    )
    assert (sweep[0]["rate_per_h"], sweep[-1]["rate_per_h"]) == pytest.approx((1 / 240, 1))
    assert sweep[0]["readiness"] < sweep[-1]["readiness"]
    assert not (gbe.folder / "data").exists()
