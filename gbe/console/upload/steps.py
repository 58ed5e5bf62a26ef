"""Importing a table from a page: its first rows, a preview of the changes, and then exactly those changes."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from aiohttp import web

from gbe.console.frame.page import Done
from gbe.console.frame.visit import Fields, Visit
from gbe.console.upload.form import LARGEST_FILE_MB, read_options, uploaded_file
from gbe.console.upload.preview import Preview, digest_of, preview_of
from gbe.console.upload.remembering import offered_choices, remember_choices, take_offer
from gbe.errors import UserError
from gbe.runtime.tables import Table
from gbe.tables.plan import Plan
from gbe.tables.preset import preset_names, shipped_preset
from gbe.tables.preview import FileSummary, Finish, summarise_file
from gbe.tables.reading import TableContents
from gbe.tables.table_kind import TableKind
from gbe.tracking.previewing import moved_figures


@dataclass(frozen=True)
class Upload:
    kind: TableKind
    # It extends uploads.html.
    template: str
    # Stores the reading, or with `dry_run` only plans that. Gives notes on the import as a whole too.
    enter: Callable[[Visit, TableContents, bool], Awaitable[tuple[Plan, Sequence[str]]]]
    download_name: str
    finish: Finish = lambda reading, _options: reading

    async def show(self, visit: Visit) -> web.Response:
        """After a refusal, the form still has its file."""
        file_summary = FileSummary()
        with suppress(UserError):
            file_summary = await self._file_summary(visit)
        return await self._render(visit, file_summary)

    async def act(self, visit: Visit) -> Done | web.Response:
        take_offer(visit.form)
        file_summary, button = await self._file_summary(visit), visit.form["button"]
        if file_summary.reading is None:
            visit.problem = file_summary.refusal
            return await self._render(visit, file_summary, status=422)
        plan, notes = await self.enter(visit, file_summary.reading, button != "store")
        if button == "store":
            done = _stored(visit, plan, [*file_summary.notes, *notes])
            await remember_choices(visit, self.kind, file_summary)
            return done
        if button == "download":
            return visit.download(plan.changes(), self.download_name)
        preview = await asyncio.to_thread(preview_of, self.kind, file_summary.reading, plan, notes)
        return await self._render(
            visit, file_summary, preview, await self._figures(visit, file_summary.reading, plan)
        )

    async def _figures(self, visit: Visit, reading: TableContents, plan: Plan) -> Table | None:
        """The yearly figures that storing the good rows would move. None if that was not tried."""
        if not plan.is_worth_trying():
            return None
        agreed = replace(visit, form=Fields(visit.form, skip_bad="yes", confirmed="yes"))
        with suppress(UserError):
            return await moved_figures(visit.db, lambda: self.enter(agreed, reading, False))
        return None

    async def _file_summary(self, visit: Visit) -> FileSummary:
        content, options = uploaded_file(visit), read_options(visit.form, self.kind)
        return await asyncio.to_thread(
            summarise_file, self.kind, content, options, self.finish, visit.form["kept_name"]
        )

    async def _render(
        self,
        visit: Visit,
        file_summary: FileSummary,
        preview: Preview | None = None,
        figures: Table | None = None,
        status: int = 200,
    ) -> web.Response:
        return visit.render(
            self.template,
            status=status,
            kind=self.kind,
            presets={name: shipped_preset(self.kind, name).description for name in preset_names(self.kind)},
            # A JSON file's lists and an archive's files are only named while none is chosen.
            sheets=file_summary.sheets or visit.form["sheets"].splitlines(),
            largest_mb=LARGEST_FILE_MB,
            file_summary=file_summary,
            preview=preview,
            figures=figures,
            offer=await offered_choices(visit, self.kind, file_summary),
        )


def _stored(visit: Visit, plan: Plan, notes: Sequence[str]) -> Done:
    """Raising rolls the action's transaction back."""
    if digest_of(plan) != visit.form["previewed"]:
        raise UserError("nothing was stored, because the changes are no longer those shown: preview again")
    counts = plan.counts()
    summary = f"{counts['add']} added, {counts['change']} changed, {counts['bad']} skipped."
    sentences = (f"{note[0].upper()}{note[1:]}." for note in notes)
    return Done(" ".join([summary, *sentences]), visit.page.under)
