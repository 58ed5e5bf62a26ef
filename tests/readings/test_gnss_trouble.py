import asyncio

from gbe.accounting.gnss_trouble import AidWithoutFix, troubled_groups
from tests.accounting.story import Story, at
from tests.daemon.test_lost_links import hook  # noqa: F401
from tests.support import wire
from tests.support.daemon import add_controlled_aid, serve, until_true
from tests.support.processes import eventually

HOUR_MS = 3_600_000


def groups(*aids):
    """Each aid is its latitude, its longitude and the hour at which it lost its fix."""
    lost = (
        AidWithoutFix(n, north, east, hour * HOUR_MS, 180_000) for n, (north, east, hour) in enumerate(aids)
    )
    return sorted([aid.aton_id for aid in group] for group in troubled_groups(lost))


def test_only_several_aids_that_are_near_each_other_and_lose_their_fix_together_are_a_group():
    assert groups((59, 24, 0), (59.1, 24, 0)) == []
    assert groups((59, 24, 0), (59.5, 24, 0), (60, 24, 0)) == []
    assert groups((59, 24, 0), (59.01, 24, 5), (59.02, 24, 10)) == []
    fairway, across_180 = (
        [(59 + n / 5, 24, n / 3) for n in range(4)],
        [(-17, e, 0) for e in (179.9, -179.9, 180)],
    )
    assert groups(*fairway, (59, 24, -100), *across_180) == [[0, 1, 2, 3], [5, 6, 7]]


def test_a_fix_is_lost_from_the_first_report_without_a_believed_one_until_the_next_with_one():
    def lost(story):
        return (fix := story.ledger.state.lost_fix) and (fix.since, fix.reports)

    assert lost(Story().says([0, 3], "NOFIX")) is None
    assert lost(Story().says(0, "IN").says([3, 6], "NOFIX")) == (at(3), 2)
    story = Story().says(0, "IN", 5).says(3, "NOFIX").says(6, "OUT", 90_000).says(7, "IN", source=6).says(9)
    assert lost(story) == (at(3), 2)
    assert lost(story.says(12, "IN", 5)) is None


async def test_a_spoofed_and_jammed_area_is_one_message_and_a_far_aid_is_its_own(gbe, db, hook):  # noqa: F811
    for number in range(4):
        await add_controlled_aid(db, str(number), floating=True, latitude=59.656923 + number / 10_000)
    await add_controlled_aid(db, "4", floating=True, latitude=58.656923)
    served = await serve(gbe, hook.rule.replace("no_communication", "position_doubted"))
    here, far, nowhere = "5939.4154,N,02452.2811,E", "5839.4154,N,02452.2811,E", "5539.4154,N,02452.2811,E"

    async def report(*places):
        def lines(place):
            return (
                (wire.status(position="IN"), wire.rmc(place=place))
                if place
                else (wire.status(position="NOFIX"),)
            )

        await asyncio.gather(*(wire.report(served.port, f"C{n}", *lines(p)) for n, p in enumerate(places)))
        await asyncio.sleep(1)  # a status has whole seconds

    await report(here, here, here, here, far)
    for _ in range(3):
        await report(nowhere, nowhere, None, here, nowhere)
    await until_true(db, "select count(under_alarm_id) = 2 from gbe.alarms")
    await eventually(lambda: len(hook) >= 2)
    assert hook.told() == [("gnss_trouble", "many aids", True), ("position_doubted", "4", True)]
    assert hook[0]["aids"] == ["0", "1", "2"]
    assert (
        hook[0]["detail"]
        == "3 aids within 1 km of 59.66° N 24.87° E have lost their fix or are doubted: 0, 1, 2"
    )
    assert await db.fetchval("select radius_m from gbe.gnss_areas where active") == 12

    await report(here, here, here)
    await eventually(lambda: len(hook) >= 3)
    assert hook.told()[2:] == [("gnss_trouble", "many aids", False)]
    for _ in range(2):
        await report(None, None, None, None)
    await until_true(
        db,
        "select occurrences = 2 and cardinality(aids) = 4 from gbe.alarms where id = $1",
        hook[0]["alarm_id"],
    )
