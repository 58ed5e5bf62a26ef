"""The log that one duty officer hands to the next."""

from aiohttp import web

from gbe.console.frame.page import Page
from gbe.console.frame.visit import Visit, plausible
from gbe.notify import alarms, duty_log, silences
from gbe.store.listing import ROWS_A_PAGE
from gbe.tracking.present_states import aids_with_open_faults

page = Page("Hand-over", "/alarms/log", place=22, under="/alarms")

_SUBJECTS = {"alarm": "Alarms", "fault": "Faults", "silence": "Silences", "position": "Confirmed positions"}
_MOST_EVENTS = 10_000


@page.view()
async def show(visit: Visit) -> web.Response:
    since = await duty_log.start(visit.db, visit.query["since"])
    plausible(since.date())
    subject = visit.choice("subject", "", *_SUBJECTS)
    if visit.query["format"]:
        return visit.download(await duty_log.events(visit.db, since, subject), "hand-over")
    events = (await duty_log.events(visit.db, since, subject, _MOST_EVENTS)).rows
    entries = duty_log.gathered(events)
    return visit.render(
        "hand_over.html",
        since=since,
        subjects=_SUBJECTS,
        entries=entries[visit.offset : visit.offset + ROWS_A_PAGE],
        total=len(entries),
        cut_at=events[-1] if len(events) == _MOST_EVENTS else None,
        kinds=await alarms.counts_by_kind(visit.db, "attention", alarms.AlarmSearch()),
        reported=await aids_with_open_faults(visit.db),
        silences=(await silences.listed(visit.db, everything=False)).rows,
    )
