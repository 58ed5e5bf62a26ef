"""What one duty officer hands to the next: what is wrong now, the notes, and the log of the watch."""

from aiohttp import web

from gbe.broadcast.warning_lists import warnings_due
from gbe.console.frame.page import Done, Page
from gbe.console.frame.visit import Visit, plausible, whole_number
from gbe.notify import duty_log, watch_notes
from gbe.notify.open_matters import open_matters, unwatched_times
from gbe.store.listing import ROWS_A_PAGE, groups, numbers_looked_after

page = Page("Hand-over", "/alarms/log", place=22, under="/alarms")

_MOST_EVENTS = 10_000
# In each list of what is open, and in each fold of the log, unless the whole is asked for.
_MOST_LISTED = 30
# A new edition of the register may change every aid, which is too much to fetch at each refresh.
_MOST_REGISTER_CHANGES = 100


@page.view()
async def show(visit: Visit) -> web.Response:
    since = await duty_log.start(visit.db, visit.query["since"])
    plausible(since.date())
    district, owner = visit.query["district"], visit.query["owner"]
    asked = duty_log.LogSearch(since, visit.choice("subject", "", *duty_log.SUBJECTS), district, owner)
    if visit.query["format"]:
        return visit.download(await duty_log.watch_events(visit.db, asked), "hand-over")
    whole = bool(visit.choice("whole", "", "yes"))
    if not (whole or asked.subject):
        asked = asked._replace(
            register_after=await duty_log.register_cut(visit.db, since, _MOST_REGISTER_CHANGES)
        )
    events = (await duty_log.watch_events(visit.db, asked, _MOST_EVENTS)).rows
    entries = duty_log.gathered(events)
    most = None if whole else _MOST_LISTED
    return visit.render(
        "hand_over.html",
        since=since,
        whole=whole,
        most=most,
        subjects=duty_log.SUBJECTS,
        entries=entries if whole else entries[visit.offset : visit.offset + ROWS_A_PAGE],
        total=len(entries),
        cut_at=events[-1] if len(events) == _MOST_EVENTS else None,
        register_cut=asked.register_after,
        warnings_due=await warnings_due(visit.db, await numbers_looked_after(visit.db, district, owner)),
        matters=await open_matters(visit.db, district, owner, most),
        unwatched=await unwatched_times(visit.db, since),
        notes=await watch_notes.current_notes(visit.db, since),
        groups=await groups(visit.db),
    )


@page.action("leave-note", role="operator")
async def leave_note(visit: Visit) -> Done:
    await watch_notes.leave_note(visit.db, visit.form["text"])
    return Done("The note is left for the next watch.")


@page.action("sign-note", role="operator")
async def sign_note(visit: Visit) -> Done:
    await watch_notes.sign_note(visit.db, _note_id(visit))
    return Done("You have signed the note as read.")


@page.action("withdraw-note", role="operator")
async def withdraw_note(visit: Visit) -> Done:
    await watch_notes.withdraw_note(visit.db, _note_id(visit))
    return Done("The note is withdrawn.")


def _note_id(visit: Visit) -> int:
    return whole_number("id", visit.form["id"], watch_notes.LARGEST_ID)
