"""The days that are marked for review, whose corrections a person must keep or drop."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Struct

from gbe.console.api.operation import Call, Given, Operations, means, shaped
from gbe.figures import corrections

operations = Operations()


class DayToReview(Struct):
    number: str
    date: date
    field: Annotated[str | None, means("What was corrected. Null for a day that has no correction yet.")]
    correction_ms: Annotated[int | None, means("It is subtracted from the measured duration.")]
    measured_then_ms: int | None
    measured_now_ms: int | None
    author: str | None
    comment: str | None


class DaysToReview(Struct):
    items: Annotated[list[DayToReview], means("The oldest 50 corrections that await review.")]


class Review(Given):
    number: str
    date: date
    corrections: Annotated[Literal["keep", "drop"], means("What is to become of the day's corrections.")]
    comment: Annotated[str, means("Why, for the trail.")]


@operations.add("GET", "/days-to-review")
async def list_days_to_review(call: Call) -> DaysToReview:
    """The days that late data or a fault has changed since they were corrected."""
    return DaysToReview([shaped(DayToReview, row) for row in await corrections.days_to_review(call.db)])


@operations.add("POST", "/days-to-review", role="operator")
async def review_day(call: Call, body: Review) -> DaysToReview:
    """Keep or drop the corrections of a day. The answer lists the days that are left."""
    decide = corrections.confirm if body.corrections == "keep" else corrections.drop
    await decide(call.db, body.number, body.date, body.comment)
    return await list_days_to_review(call)
