"""The `dry_run` of an operation: it answers with the figures that the change would move, and stores nothing."""

from collections.abc import Awaitable, Callable
from typing import Annotated, TypeVar

from msgspec import Struct

from gbe.console.api.operation import Call, means, shaped
from gbe.runtime.tables import named
from gbe.tracking.previewing import moved_figures

Result = TypeVar("Result")

DryRun = Annotated[
    bool, means("Store nothing, and answer with the yearly figures that the change would move.")
]


class MovedFigure(Struct):
    """If too many aids are touched, a last item has no year, and its `number` says how many were left out."""

    number: str
    year: int | None
    figure: str | None
    before: Annotated[float | None, means("In per cent.")]
    after: Annotated[float | None, means("In per cent.")]
    verdict_before: str | None
    verdict_after: str | None


async def made_or_previewed(
    call: Call, change: Callable[[], Awaitable[Result]], dry_run: bool
) -> tuple[Result, list[MovedFigure] | None]:
    if not dry_run:
        return await change(), None
    results = []

    async def tried() -> None:
        results.append(await change())

    moved = await moved_figures(call.db, tried)
    return results[0], [shaped(MovedFigure, row) for row in named(moved)]
